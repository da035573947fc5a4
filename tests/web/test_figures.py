"""The trace's data and the two summaries."""

import numpy as np
import pytest

from heartward.events import Beat, Episode, Intervals, Quality, Samples, Vitals
from heartward.web.signal_tail import KEPT_S, SignalTail
from heartward.web.summary import Summary


def summary_of(*findings):
    summary = Summary()
    for finding in findings:
        summary.add(finding)
    return summary.as_json()


@pytest.mark.parametrize(("motion", "step"), [(False, 1), (True, 6)])
def test_a_page_that_keeps_asking_gets_each_sample_once(motion, step):
    ramp = np.arange(3000) / 1000
    tail, received, after_s, end = SignalTail(), [], 0.0, 0
    for part in np.split(ramp, [1, 3, 50, 51, 700, 1999]):
        end += len(part)
        tail.add(Samples(part, 300, np.column_stack([part] * 3)), end / 300)
        trace = tail.since(after_s, motion=motion)
        received += trace["channels"][-1]
        after_s = trace["end_s"]
    assert received == list(range(0, 3000, step))


def test_lost_samples_stay_a_gap():
    tail = SignalTail()
    tail.add(Samples(np.array([0.5, np.nan, -0.25]), 300), 0.01)
    assert tail.since(0, motion=False)["channels"] == [[500, None, -250]]


@pytest.mark.parametrize(("rate_hz", "end_s"), [(150, 3.0), (300, 9.0)], ids=["new rate", "updates left out"])
def test_signal_that_does_not_follow_on_is_not_joined(rate_hz, end_s):
    tail = SignalTail()
    tail.add(Samples(np.zeros(600), 300), 2.0)
    tail.add(Samples(np.ones(rate_hz), rate_hz), end_s)
    trace = tail.since(0, motion=False)
    assert (trace["start_s"], trace["channels"]) == (end_s - 1, [[1000] * rate_hz])


def test_only_the_last_seconds_are_kept():
    tail = SignalTail()
    tail.add(Samples(np.zeros(300 * 100), 300), 100.0)
    assert tail.since(0, motion=False)["start_s"] == 100 - KEPT_S


def test_features_are_those_of_the_recent_normal_beats():
    usual = Intervals(p_ms=None, pr_ms=160, qrs_ms=90, qt_ms=380, qtc_ms=400)
    beats = [Beat(t_s, "N", rr_s=0.8, intervals=usual) for t_s in (1, 2)]
    beats += [Beat(t_s, "V", rr_s=0.8, intervals=Intervals(qrs_ms=170)) for t_s in (3, 4, 5)]
    expected = {"rr_ms": 800, "p_ms": None, "pr_ms": 160, "qrs_ms": 90, "qt_ms": 380, "qtc_ms": 400}
    assert summary_of(*beats, Vitals(6, Quality.GOOD))["features"] == expected
    assert summary_of(*beats, Vitals(60, Quality.FLAT))["features"] == dict.fromkeys(expected)


def test_statistics_leave_out_noise_and_count_an_episode_once():
    statistics = summary_of(
        *(Vitals(t_s, Quality.GOOD, bpm) for t_s, bpm in enumerate([60, 60, 90])),
        Vitals(3, Quality.NOISY, 240),
        *(Beat(1, label) for label in "NNV"),
        *(Episode(1, "st_elevation", 0, 1, 2, end_s) for end_s in (None, None, 3)),
        Episode(2, "st_elevation", 4, 5, 5),
        Episode(3, "af", 4, 5, 5),
    )["statistics"]
    assert [statistics[name] for name in ("low_bpm", "average_bpm", "high_bpm")] == [60, 70, 90]
    assert statistics["beats"] == {"N": 2, "S": 0, "V": 1, "F": 0, "Q": 0}
    assert statistics["st_episodes"] == {"st_elevation": 2, "st_depression": 0}


def test_the_trend_has_a_gap_where_st_cannot_be_judged():
    seconds = [Vitals(t_s, Quality.GOOD, 60, 40, "motion" if t_s == 10 else "") for t_s in range(1, 16)]
    assert summary_of(*seconds)["st_trend"] == [(-10, 40), (-5, None), (0, 40)]
