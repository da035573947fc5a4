import json
import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import resample_poly

from heartward.analysis import Analyzer, Detector
from heartward.errors import HeartwardError
from heartward.events import Beat, DetectorFailed, Episode, Priority, Samples, SensorProfile, Vitals
from heartward.simulation.patient import Patient
from tools import corpus
from tools.runs import analyse

ALIVE = SensorProfile(high_pass_hz=0.5, range_mv=2.56)


def findings_of(samples, cuts=(), sensor=ALIVE):
    analyzer = Analyzer(sensor)
    edges = [0, *sorted(cuts), len(samples.ecg_mv)]
    findings = []
    for part in map(slice, edges, edges[1:]):
        accel_g = None if samples.accel_g is None else samples.accel_g[part]
        findings += analyzer.feed(Samples(samples.ecg_mv[part], samples.rate_hz, accel_g))
    return findings + analyzer.finish()


@cache
def eventful_day():
    patient = Patient(pvc_every=9).at(50, st_uv=400, over_s=10).at(110, lost=True).at(117, lost=False)
    patient.at(125, rhythm="af", motion_g=0.3).at(165, rhythm="vt").at(180, rhythm="vf").at(
        195, rhythm="asystole"
    )
    samples = patient.take(210)
    return samples, findings_of(samples)


def test_the_eventful_day_exercises_the_detectors():
    kinds = {finding.kind for finding in eventful_day()[1] if isinstance(finding, Episode)}
    assert kinds >= {"st_elevation", "no_signal", "vf", "asystole"}


@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(cuts=st.lists(st.integers(0, 210 * 300), max_size=60), stride=st.integers(37, 5000))
def test_any_chunking_gives_the_same_findings(cuts, stride):
    samples, whole = eventful_day()
    assert findings_of(samples, [*cuts, *range(0, len(samples.ecg_mv), stride)]) == whole


def test_a_plugin_sees_the_episodes_that_were_open_in_each_second_of_a_long_block():
    samples, whole = eventful_day()
    kinds, seen = ("st_elevation", "no_signal", "vf", "asystole", "anomaly"), []

    class Onlooker(Detector):
        def on_second(self, second):
            seen.append({kind for kind in kinds if self.episodes.any_open(kind)})

    analyzer = Analyzer(ALIVE, plugins={"onlooker": Onlooker})
    assert analyzer.feed(samples) + analyzer.finish() == whole
    episodes, told = {}, []
    for finding in whole:
        if isinstance(finding, Episode):
            episodes[finding.id] = finding
        elif isinstance(finding, Vitals):
            told.append(
                {each.kind for each in episodes.values() if each.end_s is None and each.kind in kinds}
            )
    assert seen == told
    assert list(episodes) == list(range(1, len(episodes) + 1))


def test_a_sample_at_a_time_gives_the_same_findings():
    samples = Patient().take(12)
    assert findings_of(samples, range(len(samples.ecg_mv))) == findings_of(samples)


@pytest.mark.parametrize(("name", "channel"), [("mitdb/207", 0), ("edb/sele0112", 0), ("nstdb/119e06", 0)])
def test_real_recordings_give_the_same_findings_in_packets(ecg_root, name, channel):
    samples = corpus.read_signal(ecg_root / name, channel)
    samples = replace(samples, ecg_mv=samples.ecg_mv[: round(800 * samples.rate_hz)])
    assert findings_of(samples, range(0, len(samples.ecg_mv), 211)) == findings_of(samples)


def test_nothing_depends_on_the_future():
    samples, whole = eventful_day()
    early = Analyzer(ALIVE).feed(Samples(samples.ecg_mv[:45_000], 300, samples.accel_g[:45_000]))
    assert len(early) > 200
    assert early == whole[: len(early)]


@pytest.mark.parametrize("rate_hz", [125, 150, 250, 360, 500, 1000])
@pytest.mark.parametrize("polarity", [1, -1])
def test_beats_are_marked_on_the_r_wave_at_any_rate_and_polarity(rate_hz, polarity):
    ecg_mv = Patient(noise_uv=0).take(40).ecg_mv
    peaks = (ecg_mv[1:-1] > 0.8) & (ecg_mv[1:-1] > ecg_mv[:-2]) & (ecg_mv[1:-1] >= ecg_mv[2:])
    r_s = (np.flatnonzero(peaks) + 1) / 300
    beats = analyse(Samples(polarity * resample_poly(ecg_mv, rate_hz, 300), rate_hz)).beats
    assert len(r_s) - len(beats) in (0, 1)  # the last may be cut off
    assert max(abs(beat.t_s - t_s) for beat, t_s in zip(beats, r_s, strict=False)) <= 0.005


def test_the_rate_may_change_within_a_stream():
    ecg_mv = Patient().take(60).ecg_mv
    analyzer = Analyzer()
    findings = analyzer.feed(Samples(ecg_mv[:9000], 300)) + analyzer.feed(Samples(ecg_mv[9000::2], 150))
    times_s = [finding.t_s for finding in findings + analyzer.finish() if isinstance(finding, Beat)]
    assert analyzer.duration_s == 60
    assert times_s == pytest.approx([beat.t_s for beat in analyse(Samples(ecg_mv, 300)).beats], abs=0.01)


BAD_SIGNALS = {
    "flat": np.zeros(90_000),
    "offset": np.full(90_000, 0.7),
    "clipped": np.full(90_000, 2.56),
    "lost": np.full(90_000, np.nan),
    "infinite": np.tile([np.inf, -np.inf, 1e300], 30_000),
    "hiss": np.random.default_rng(0).normal(0, 0.3, 90_000),
    "mains": np.sin(2 * np.pi * 50 * np.arange(90_000) / 300),
    "last bit": np.random.default_rng(0).integers(0, 2, 90_000) * 0.02,
}


@pytest.mark.parametrize("name", BAD_SIGNALS)
def test_a_bad_signal_is_a_fault_and_never_an_emergency(name):
    findings = findings_of(Samples(BAD_SIGNALS[name], 300))
    assert not [finding for finding in findings if isinstance(finding, DetectorFailed)]
    sounding = {(f.kind, f.priority) for f in findings if isinstance(f, Episode) and f.priority}
    assert ("no_signal", Priority.MEDIUM) in sounding
    assert Priority.HIGH not in {priority for _, priority in sounding}
    assert name == "hiss" or not [
        finding for finding in findings if isinstance(finding, Beat) and finding.t_s > 0.1
    ]


@pytest.mark.parametrize("length", [0, 1, 299, 1000])
def test_a_very_short_signal_is_a_result(length):
    assert analyse(Samples(Patient().take(4).ecg_mv[:length], 300)).episodes == []


@pytest.mark.parametrize("flat_from_s", [0, 40, 90])
def test_a_flat_stretch_has_no_beats_and_the_rest_has_all(flat_from_s):
    whole = Patient().take(120)
    flat = slice(flat_from_s * 300, (flat_from_s + 30) * 300)
    ecg_mv = whole.ecg_mv.copy()
    ecg_mv[flat] = 0
    expected_s = [b.t_s for b in analyse(whole).beats if not flat_from_s - 1 < b.t_s < flat_from_s + 31]
    found_s = [beat.t_s for beat in analyse(Samples(ecg_mv, 300)).beats]
    assert not [t_s for t_s in found_s if flat_from_s + 0.1 < t_s < flat_from_s + 29.9]
    assert set(expected_s) <= set(found_s)


def test_memory_does_not_grow_in_endless_noise():
    analyzer = Analyzer()
    random = np.random.default_rng(0)
    sizes = []
    for _ in range(2):
        for _ in range(600):
            analyzer.feed(Samples(random.normal(0, 0.3, 300), 300))
        sizes.append(len(pickle.dumps(analyzer._observer)))
    assert sizes[1] < 1.2 * sizes[0]


def test_what_was_learned_passes_through_json():
    analyzer = Analyzer()
    analyzer.feed(Patient().take(120))
    restarted = Analyzer()
    restarted.restore(json.loads(json.dumps(analyzer.save())), away_s=10)
    findings = restarted.feed(Patient(st_uv=160).take(120))
    assert "st_elevation" in {finding.kind for finding in findings if isinstance(finding, Episode)}


@pytest.mark.parametrize("saved", [{}, {"format": 2, "detectors": {}}, {"format": 1, "detectors": {"st": 5}}])
def test_an_unusable_saved_state_is_refused_and_analysis_goes_on(saved):
    analyzer = Analyzer()
    with pytest.raises(HeartwardError, match="baseline"):
        analyzer.restore(saved)
    assert any(isinstance(finding, Beat) for finding in analyzer.feed(Patient().take(10)))
