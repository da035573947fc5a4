from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import resample_poly

from heartward.analysis import Analyzer
from heartward.events import Beat, Samples
from heartward.simulation.patient import Patient
from tests.beats.drawn import Shape, drawn
from tools import corpus, runs
from tools.train.held_out import unseen_by


def labels(samples, start_s=0, end_s=np.inf):
    return "".join(beat.label for beat in runs.analyse(samples).beats if start_s < beat.t_s < end_s)


def first_minutes(record, minutes):
    samples = corpus.read_signal(record)
    return Samples(samples.ecg_mv[: round(minutes * 60 * samples.rate_hz)], samples.rate_hz)


@pytest.mark.parametrize("polarity", [1, -1])
@pytest.mark.parametrize("skipped_s", [0, 1, 2, 3])
def test_bigeminy_from_the_first_beat_leaves_the_normal_beat_dominant(polarity, skipped_s):
    patient = Patient(pvc_every=2)
    ecg_mv = patient.take(90).ecg_mv[round(skipped_s * 0.75 * 300) :]
    outcome = runs.analyse(Samples(polarity * ecg_mv, 300))
    beats = [beat for beat in outcome.beats if beat.t_s > 10]
    assert [beat.label for beat in beats] == ["V" if beat.rr_s < 60 / 72 else "N" for beat in beats]


def test_a_long_ventricular_tachycardia_never_becomes_the_normal_beat():
    samples = Patient().at(30, rhythm="vt").at(630, rhythm="sinus").take(660)
    assert set(labels(samples, 33, 628)) == {"V"}
    assert set(labels(samples, 635)) == {"N"}


@pytest.mark.parametrize(
    "change",
    [{"heart_rate_bpm": 170, "over_s": 60}, {"heart_rate_bpm": 190}, {"heart_rate_bpm": 150, "rhythm": "af"}],
    ids=["exercise", "svt", "fast af"],
)
def test_fast_narrow_rhythms_are_not_ventricular(change):
    assert "V" not in labels(Patient().at(40, **change).take(160))


@pytest.mark.parametrize("rr_s", [0.85, 0.5])
@pytest.mark.parametrize("change", [{"r_mv": 0.4, "s_mv": -0.9}, {"r_mv": -1.0, "s_mv": 0.2, "t_mv": -0.2}])
def test_a_change_of_posture_is_no_ventricular_run(rr_s, change):
    usual = Shape(rr_s=rr_s, t_peak_s=0.22)
    assert "VV" not in labels(drawn((100, usual), (150, replace(usual, **change))))


def test_a_new_bundle_branch_block_is_normal_with_a_wide_qrs():
    beats = runs.analyse(drawn((100, Shape()), (200, Shape(width=1.9, s_mv=-0.5)))).beats
    assert "VVV" not in "".join(beat.label for beat in beats)
    assert beats[-5].label == "N"
    assert beats[90].intervals.qrs_ms < 100 < 120 <= beats[-5].intervals.qrs_ms


def test_a_bundle_branch_block_that_comes_and_goes_is_seldom_ventricular(ecg_root):
    """No P wave shows in this lead, so only its keeping in step tells that the wide beat is conducted."""
    beats = runs.analyse_record(ecg_root / "mitdb" / "212", channel=1).beats
    assert np.mean([beat.label == "V" for beat in beats]) < 0.07


def test_an_early_beat_of_the_usual_shape_is_supraventricular():
    early = Shape(rr_s=0.55, p_mv=-0.05)
    assert labels(drawn((60, Shape()), (1, early), (1, Shape(rr_s=1.0)), (9, Shape())))[57:64] == "NNNSNNN"


def test_a_tachycardia_that_starts_within_a_beat_is_supraventricular_throughout():
    fast = Shape(rr_s=0.38, p_mv=0, t_peak_s=0.19)
    found = labels(drawn((60, Shape()), (400, fast), (40, Shape())))
    assert (set(found[65:455]), set(found[466:])) == ({"S"}, {"N"})


def test_a_rate_that_climbs_is_not():
    assert set(labels(Patient().at(40, heart_rate_bpm=170, over_s=60).take(160), 10)) == {"N"}


def test_no_beat_is_early_in_confirmed_fibrillation():
    assert "S" not in labels(Patient(rhythm="af", heart_rate_bpm=100).take(150), 70)


def test_fast_sinus_beats_in_real_exercise_make_no_ventricular_run(ecg_root):
    record = ecg_root / "wear" / "sport_aer01_01"
    samples = corpus.read_signal(record)
    part = Samples(samples.ecg_mv[5900 * 250 : 6300 * 250], samples.rate_hz)
    beats = runs.analyse(part, weights=unseen_by(record)).beats
    found = "".join(beat.label for beat in beats if beat.t_s > 280)
    assert len(found) > 100
    assert "VVV" not in found


@pytest.mark.parametrize(("record", "channel"), [("svdb/857", 0), ("svdb/841", 1), ("ptbdb/s0014lre", 7)])
def test_a_wide_or_unusual_sinus_beat_is_neither_paced_nor_unreadable(ecg_root, record, channel):
    samples = corpus.read_signal(ecg_root / record, channel)
    found = labels(Samples(samples.ecg_mv[: round(300 * samples.rate_hz)], samples.rate_hz), 10)
    assert found.count("N") > 0.85 * len(found)
    assert found.count("Q") < 0.05 * len(found)


@pytest.mark.parametrize("kind", ["em", "ma"])
def test_bursts_of_real_noise_make_no_ventricular_run(ecg_root, kind):
    samples = first_minutes(ecg_root / "mitdb" / "103", 10)
    noise_mv = first_minutes(ecg_root / "nstdb" / kind, 10).ecg_mv
    in_burst = np.arange(len(noise_mv)) // (30 * 360) % 2
    noisy = Samples(samples.ecg_mv + in_burst * 0.6 * (noise_mv - noise_mv.mean()) / noise_mv.std(), 360)
    assert "VVVVV" not in labels(noisy)


def test_paced_beats_are_q_and_say_that_they_are_paced(ecg_root):
    beats = runs.analyse(first_minutes(ecg_root / "mitdb" / "107", 4)).beats[10:]
    assert np.mean([(beat.label, beat.fine_label) == ("Q", "paced") for beat in beats]) > 0.95


@pytest.mark.parametrize("record", ["111", "214", "212"])
def test_bundle_branch_block_is_not_taken_for_pacing(ecg_root, record):
    beats = runs.analyse_record(ecg_root / "mitdb" / record).beats
    assert np.mean([beat.fine_label in ("paced", "paced_fusion") for beat in beats]) < 0.005


@pytest.mark.parametrize("rate_hz", [125, 1000])
def test_the_classes_hold_at_any_rate(ecg_root, rate_hz):
    samples = first_minutes(ecg_root / "mitdb" / "221", 4)
    resampled = Samples(resample_poly(samples.ecg_mv, rate_hz, 360, padtype="line"), rate_hz)
    assert labels(resampled).count("V") == pytest.approx(labels(samples).count("V"), abs=2)
    assert labels(samples).count("V") > 50


@pytest.mark.parametrize("record", ["203", "209"], ids=["few plain beats", "mostly plain"])
def test_batching_changes_no_label_interval_or_episode(ecg_root, record):
    samples = first_minutes(ecg_root / "mitdb" / record, 5)

    def findings(step):
        analyzer = Analyzer()
        parts = [samples.ecg_mv[start : start + step] for start in range(0, len(samples.ecg_mv), step)]
        return [finding for part in parts for finding in analyzer.feed(Samples(part, 360))]

    assert findings(360) == findings(7001) == findings(10**6)


def test_relearning_accepts_the_new_shape_at_once():
    analyzer = Analyzer()
    analyzer.feed(drawn((60, Shape())))
    analyzer.relearn()
    findings = analyzer.feed(drawn((40, Shape(rr_s=0.55, width=2.5, r_mv=-1.0, t_peak_s=0.24))))
    found = "".join(finding.label for finding in findings if isinstance(finding, Beat))
    assert "V" not in found[-20:]
    assert set(found[-10:]) == {"N"}  # the rate jumps too, so some beats before these are early
