"""Floors on real recordings. They use the shipped weights; the published figures hold each person out."""

from functools import partial

import pytest

from heartward.events import Priority
from tools import corpus, runs
from tools.evaluate import qrs, rhythm

pytestmark = [pytest.mark.usefixtures("ecg_root"), pytest.mark.parametrize("sensor", [None, "alive"])]


def shipped(sensor):
    return partial(runs.analyse_record, sensor=sensor)


@pytest.mark.parametrize(("database", "se", "ppv"), [("mitdb", 99.75, 99.75), ("nstdb", 99.0, 95.0)])
def test_qrs_detection(sensor, database, se, ppv):
    sensitivity, predictivity = qrs.score(corpus.annotated_records(database), sensor)
    assert sensitivity.percent >= se
    assert predictivity.percent >= ppv


def test_deadly_rhythms_are_found_and_arrests_sound_in_time(sensor):
    deadly = rhythm.score_deadly(shipped(sensor))
    assert deadly.found.percent >= 95
    assert deadly.sounded.percent >= 90
    assert deadly.arrests_in_time.percent == 100


def test_true_icu_alarms_are_found_and_false_ones_stay_quiet(sensor):
    challenge = rhythm.score_challenge(shipped(sensor))
    assert challenge.found["Asystole"].percent == 100
    assert challenge.sounded["Asystole"].hits >= 10
    assert challenge.sounded["Ventricular_Flutter_Fib"].percent == 100
    assert challenge.quiet.percent >= 90


@pytest.mark.parametrize("database", ["nsrdb", "nstdb"])
def test_health_and_noise_raise_no_high_alarm(sensor, database):
    priorities, hours = rhythm.count_alarms(shipped(sensor), database, (0, 1))
    assert hours > 5
    assert priorities[Priority.HIGH] == 0
    if database == "nsrdb":
        # A high take-off may cost one question at fitting, which is no rate: each lead here is a new fitting.
        outcomes = [
            shipped(sensor)(record, channel) for record in corpus.records(database) for channel in (0, 1)
        ]
        questions = [sum(alarm.kind == "st_unconfirmed" for alarm in outcome.alarms) for outcome in outcomes]
        assert max(questions) <= 1
        assert sum(questions) <= 4
        assert (priorities[Priority.MEDIUM] - sum(questions)) * 24 / hours <= 2
        assert priorities[Priority.LOW] * 24 / hours <= 12


def test_short_runs_and_slow_hearts_are_logged(sensor):
    found = rhythm.score_challenge(shipped(sensor)).found
    assert found["Ventricular_Tachycardia"].hits >= 14
    assert found["Bradycardia"].hits >= 7


def test_t_waves_halfway_between_beats_are_no_extreme_rate(sensor):
    alarms = shipped(sensor)(corpus.ROOT / "challenge2015" / "t817l").alarms
    assert [alarm for alarm in alarms if alarm.kind == "tachycardia" and alarm.priority != Priority.LOW] == []


def test_small_spikes_do_not_hide_a_heart_at_20_a_minute(sensor):
    outcome = shipped(sensor)(corpus.ROOT / "challenge2015" / "b187l")
    assert rhythm.sounds_from_s(outcome, ["bradycardia"], rhythm.CHALLENGE_EVENT_S) < 300
