from dataclasses import replace

import numpy as np
import pytest

from heartward.errors import HeartwardError
from heartward.events import Priority
from tests.st.wearer import (
    NARROW,
    OTHER_LEAD,
    analyzer,
    course,
    during,
    emergencies,
    episodes,
    record,
    relearnings,
    restarted,
    st_episodes,
    switch,
    vitals_at,
)

HOUR_S = 3600


@pytest.fixture(scope="module")
def fitted():
    learned = analyzer()
    learned.feed(record(200))
    return learned


@pytest.mark.parametrize("rate_bpm", [40, 70, 140])
def test_there_is_a_baseline_within_45_s(rate_bpm):
    findings = analyzer().feed(record(50, 80, rate_bpm))
    assert vitals_at(findings, 10).st_note == "learning the baseline"
    assert vitals_at(findings, 45).st_uv == pytest.approx(0, abs=15)


def test_drift_over_hours_is_followed():
    findings = analyzer().feed(record(3 * HOUR_S, course((0, 0), (3 * HOUR_S, 200))))
    assert not st_episodes(findings)
    assert vitals_at(findings, 3 * HOUR_S - 5).st_uv < 60


def test_an_infarction_that_builds_over_30_minutes_and_stays_for_hours_is_never_absorbed():
    findings = analyzer().feed(record(3 * HOUR_S, course((600, 0), (2400, 250))))
    (episode,) = emergencies(findings)
    assert episode.detected_s < 600 + 720 + 45
    assert episode.end_s is None
    assert vitals_at(findings, 3 * HOUR_S - 5).st_uv == pytest.approx(250, abs=20)


def test_marked_elevation_at_switch_on_alarms_and_is_not_learned():
    watching = analyzer()
    (episode,) = emergencies(watching.feed(record(600, 350)))
    assert episode.detected_s < 60
    assert episode.end_s is None
    assert "st" not in watching.save()["detectors"]


def test_calibration_pulses_are_neither_an_elevation_nor_a_baseline():
    samples = record(150)
    samples.ecg_mv[during(0, 60)] = np.tile(np.repeat([0.0, 1.0], 125), 60)
    findings = analyzer().feed(samples)
    assert not st_episodes(findings)
    assert vitals_at(findings, 55).st_uv is None
    assert vitals_at(findings, 140).st_uv == pytest.approx(0, abs=15)


def test_the_absolute_limit_can_be_raised_for_one_wearer():
    assert not st_episodes(analyzer(absolute_limit_uv=500).feed(record(200, 350)))


def test_the_end_of_an_elevation_present_at_switch_on_is_no_depression_and_the_next_one_alarms():
    findings = analyzer().feed(record(600, course((60, 170), (80, 0), (400, 0), (420, 170))))
    assert [episode.start_s > 400 for episode in st_episodes(findings)] == [True]
    assert "during an elevation" in relearnings(findings)[0].detail


def test_recovery_from_a_depression_is_not_an_elevation():
    at_switch_on = course((100, -250), (280, 30))
    for_an_hour = course((200, 0), (260, -250), (HOUR_S, -250), (HOUR_S + 60, 0))
    assert not episodes(analyzer().feed(record(3 * HOUR_S, at_switch_on)))
    assert not episodes(analyzer().feed(record(HOUR_S + 400, for_an_hour)))


def test_a_depression_that_has_long_been_normal_does_not_excuse_a_rise():
    findings = analyzer().feed(record(2400, course((2200, -200), (2260, 0))))
    assert [episode.priority for episode in episodes(findings)] == [Priority.MEDIUM]


def test_an_elevation_that_came_during_a_restart_is_found(fitted):
    (episode,) = emergencies(restarted(fitted).feed(record(90, 160)))
    assert episode.peak_uv == pytest.approx(160, abs=20)


def test_a_baseline_from_months_ago_is_learned_afresh_and_that_is_logged(fitted):
    findings = restarted(fitted, 90 * 86400).feed(record(90, 160))
    assert not st_episodes(findings)
    assert "days old" in relearnings(findings)[0].detail


@pytest.mark.parametrize(
    "damage", [{"format": 3}, {"views": []}, {"shapes": [{"j": 9000}]}, {"idle_s": float("nan")}]
)
def test_a_damaged_baseline_is_refused_and_the_watch_goes_on(fitted, damage):
    saved = fitted.save()
    saved["detectors"]["st"] |= damage
    after = analyzer()
    with pytest.raises(HeartwardError, match=next(iter(damage))):
        after.restore(saved, 60)
    assert emergencies(after.feed(record(200, course((100, 0), (120, 300)))))


def test_relearning_on_request_ends_the_episode_and_is_logged(fitted):
    watching = restarted(fitted)
    watching.feed(record(90, 160))
    watching.relearn()
    findings = watching.feed(record(90, 160))
    assert [episode.end_s is not None for episode in st_episodes(findings)] == [True]
    assert len(relearnings(findings)) == 1
    assert vitals_at(findings, 170).st_uv == pytest.approx(0, abs=15)


def test_moved_electrodes_with_the_same_st_are_learned_and_then_watched():
    samples = record(
        600, course((210, 0), (211, 60), (450, 60), (470, 310)), qrs=switch(210, NARROW, OTHER_LEAD)
    )
    samples.ecg_mv[during(200, 230)] = 0
    findings = analyzer().feed(samples)
    assert "QRS has changed" in relearnings(findings)[0].detail
    assert [episode.start_s > 440 for episode in st_episodes(findings)] == [True]


def test_swapped_electrodes_are_pointed_out(fitted):
    samples = record(150)
    (notice,) = relearnings(restarted(fitted).feed(replace(samples, ecg_mv=-samples.ecg_mv)))
    assert "swapped" in notice.detail
    assert notice.priority is Priority.LOW


def test_an_infarction_that_changed_the_qrs_during_a_gap_still_alarms():
    samples = record(600, switch(250, 0, 400), qrs=switch(250, NARROW, OTHER_LEAD))
    samples.ecg_mv[during(200, 300)] = np.nan
    assert [episode.end_s for episode in emergencies(analyzer().feed(samples))] == [None]
