import pytest

from heartward.events import Samples
from heartward.simulation.patient import Patient
from tests.beats.drawn import Shape, drawn
from tools import runs


def settled(samples):
    return runs.analyse(samples).beats[-5].intervals


def test_a_plain_beat_has_textbook_intervals_in_either_polarity():
    samples = drawn((70, Shape()))
    intervals = settled(samples)
    assert 80 <= intervals.p_ms <= 125
    assert 150 <= intervals.pr_ms <= 200
    assert 65 <= intervals.qrs_ms <= 100
    assert 360 <= intervals.qt_ms <= 420
    assert intervals.qtc_ms == pytest.approx(intervals.qt_ms / 0.85 ** (1 / 3), abs=3)
    assert settled(Samples(-samples.ecg_mv, samples.rate_hz)).qt_ms == pytest.approx(intervals.qt_ms, abs=4)


def test_qt_follows_a_t_wave_that_comes_later():
    usual, long = (settled(drawn((70, Shape(rr_s=1.0, t_peak_s=at_s)))) for at_s in (0.26, 0.4))
    assert long.qt_ms - usual.qt_ms == pytest.approx(140, abs=20)


def test_an_absent_p_wave_is_not_measurable():
    for samples in (drawn((70, Shape(p_mv=0))), Patient(rhythm="af").take(90)):
        intervals = settled(samples)
        assert (intervals.p_ms, intervals.pr_ms) == (None, None)
        assert intervals.qrs_ms


def test_an_absent_t_wave_is_not_measurable():
    intervals = settled(drawn((70, Shape(t_mv=0))))
    assert (intervals.qt_ms, intervals.qtc_ms) == (None, None)
    assert intervals.pr_ms


def test_a_ventricular_beat_has_its_own_wide_qrs_and_no_pr():
    beats = runs.analyse(Patient(pvc_every=5).take(90)).beats[40:]
    normal, ventricular = (next(beat.intervals for beat in beats if beat.label == label) for label in "NV")
    assert ventricular.qrs_ms > normal.qrs_ms + 30
    assert ventricular.pr_ms is None


def test_real_fibrillation_seldom_shows_a_p_wave(ecg_root):
    beats = runs.analyse_record(ecg_root / "mitdb" / "221").beats
    assert sum(beat.intervals.p_ms is not None for beat in beats) < 0.1 * len(beats)
