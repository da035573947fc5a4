"""Floors on people who move. Each is scored with weights that were fitted without them."""

import pytest

from heartward.events import Priority
from tools import corpus, fall_trials, runs
from tools.evaluate import qrs, rhythm, wear
from tools.evaluate.rhythm import within
from tools.judge import collapses

pytestmark = pytest.mark.usefixtures("ecg_root")


def test_moving_people_raise_few_alarms_and_blindness_is_told():
    worn = wear.score_wear(None, held_out=True)
    assert worn.heart.total > 66 * 3600
    assert worn.count(Priority.HIGH) <= 3
    assert worn.count(Priority.HIGH, "fall") == 0
    assert worn.count(Priority.MEDIUM) <= 22
    assert worn.count(Priority.MEDIUM) - worn.count(Priority.MEDIUM, "st_unconfirmed") <= 7
    assert worn.count(Priority.MEDIUM, "af") <= 4
    assert worn.st_judged.percent >= 35
    assert worn.count(Priority.MEDIUM, "no_signal") <= 100
    assert worn.blind_told.percent == 100
    assert worn.heart.percent >= 75


def test_a_real_jump_to_200_is_told():
    alarms = runs.analyse_record(corpus.ROOT / "wear" / "sport_ten09_09", held_out=True).alarms
    assert any(a.kind == "tachycardia" and a.priority != Priority.LOW and 2720 < a.t_s < 2745 for a in alarms)


def test_beats_on_dry_electrodes_are_seldom_false():
    sensitivity, predictivity = qrs.score([corpus.ROOT / "wear" / "unisens_dry"], held_out=True)
    assert sensitivity.percent >= 65
    assert predictivity.percent >= 95


def test_onsets_of_fibrillation_sound_in_time():
    delays_s = rhythm.onset_delays_s(
        lambda record, channel: runs.analyse_record(record, channel, "alive", True)
    )
    assert within(delays_s, 10).percent >= 80
    assert within(delays_s, 20).hits >= len(delays_s) - 1


@pytest.mark.parametrize("kind", ["vf", "asystole"])
def test_an_arrest_after_sport_sounds(kind):
    assert within(wear.delays_after_sport_s(kind, None, held_out=True), collapses.ARREST_S).percent >= 95


def test_fibrillation_in_noise_sounds():
    assert within(wear.delays_in_noise_s(None, held_out=True), 30).percent >= 90


def test_real_falls_sound_and_other_activities_do_not(unavailable):
    if not fall_trials.PATH.exists():
        unavailable(f"needs the acted falls in {fall_trials.PATH}")
    falls, others = wear.score_falls("alive")
    assert falls.percent >= 93
    assert others.hits <= 2
    assert others.total > 300
