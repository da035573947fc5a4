import pytest

from heartward.alarms.signals import ALL_WELL, HIGH_ALARM, MEDIUM_ALARM, STEADY, signal_for
from heartward.events import Priority
from heartward.status import Status
from tests.alarms.rig import Rig


def test_the_high_burst_keeps_to_the_standards_timing():
    *burst, between_bursts = HIGH_ALARM["buzzer"].steps_ms
    pulses, gaps = burst[::2], burst[1::2]
    pulse, gap = pulses[0], gaps[0]
    assert pulses == [pulse] * 10
    assert 75 <= pulse <= 200 and 50 <= gap <= 125
    assert gaps[:4] == gaps[5:] == [gap, gap, 2 * gap + pulse, gap]
    assert 350 <= gaps[4] <= 1300 and 2500 <= between_bursts <= 15_000


def test_the_medium_burst_keeps_to_the_standards_timing():
    *burst, between_bursts = MEDIUM_ALARM["buzzer"].steps_ms
    assert len(burst[::2]) == 3
    assert all(125 <= step <= 250 for step in burst)
    assert 2500 <= between_bursts <= 30_000


def test_the_lights_flash_at_the_standards_rates():
    assert 1.4 <= 1 / HIGH_ALARM["red"].period_s <= 2.8
    assert 0.4 <= 1 / MEDIUM_ALARM["yellow"].period_s <= 0.8


@pytest.mark.parametrize(
    ("priority", "signal"),
    [
        (None, {"green": ALL_WELL}),
        (Priority.LOW, {"green": ALL_WELL, "yellow": STEADY}),
        (Priority.MEDIUM, MEDIUM_ALARM),
        (Priority.HIGH, HIGH_ALARM),
    ],
)
def test_each_priority_has_its_own_signal(priority, signal):
    rig = Rig()
    rig.open("some_kind", priority)
    assert rig.signal == signal


def test_an_answered_alarm_still_shows():
    rig = Rig()
    rig.open("vt")
    rig.press()
    assert rig.signal == {"red": STEADY}


@pytest.mark.parametrize("grade", [1, 2, 3])
def test_blue_counts_the_st_grade_and_no_grade_is_green(grade):
    rig = Rig()
    rig.open("st_depression", Priority.MEDIUM, grade=grade)
    assert len(rig.signal["blue"].steps_ms) == 2 * grade
    assert "green" not in rig.signal


def test_green_never_shows_without_monitoring():
    assert signal_for(Status(monitoring=False)) == {}


def test_the_buzzer_goes_on_when_help_is_coming():
    rig = Rig()
    rig.open("vf")
    status = Status(alarms=rig.machine.alarms(), help_coming=("Ann",))
    assert signal_for(status) == {**HIGH_ALARM, "green": STEADY}
