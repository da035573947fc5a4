from dataclasses import replace

import pytest

from heartward.alarms.actions import Did
from heartward.alarms.faults import FAULTS
from heartward.events import Priority
from heartward.status import Request, Stage
from tests.alarms.rig import Rig

LINK_LOST = {"link_lost": ""}


@pytest.mark.parametrize("cause", ["electrodes off", "too much noise", "too much motion"])
def test_a_lasting_loss_of_the_ecg_is_told_once_with_its_cause_and_so_is_its_end(cause):
    rig = Rig()
    episode = rig.open("no_signal", Priority.MEDIUM, detail=cause)
    assert cause in rig.machine.present_faults()[0].words
    rig.press(then_s=890)
    assert not rig.did(Did.UNMONITORED)
    rig.wait(7200)
    (told,) = rig.did(Did.UNMONITORED)
    assert told.detail == cause
    rig.send(replace(episode, end_s=1))
    rig.wait(120)
    assert [action.answers for action in rig.did(Did.RESUMED)] == [(told.id,)]


def test_a_short_loss_tells_nobody():
    rig = Rig()
    for _ in range(5):
        rig.machine.faults(LINK_LOST)
        rig.wait(800)
        rig.machine.faults({})
        rig.wait(100)
    assert not rig.did(Did.UNMONITORED) + rig.did(Did.RESUMED)


def test_glimpses_of_ecg_neither_reset_the_count_nor_flood_the_contacts():
    rig = Rig()
    for _ in range(60):
        rig.machine.faults(LINK_LOST)
        rig.wait(100)
        rig.machine.faults({})
        rig.wait(20)
    assert len(rig.did(Did.UNMONITORED)) == 1
    assert not rig.did(Did.RESUMED)


def test_monitoring_has_not_resumed_until_there_is_a_usable_ecg():
    rig = Rig()
    rig.machine.faults(LINK_LOST)
    rig.wait(901)
    rig.machine.faults({})
    rig.wait(300, ecg_usable=False)
    assert not rig.did(Did.RESUMED)


@pytest.mark.parametrize("cause", [cause for cause, kind in FAULTS.items() if not kind.blinds])
def test_a_fault_that_leaves_monitoring_whole_sends_no_text(cause):
    rig = Rig(fault_after_s=5)
    rig.machine.faults({cause: ""})
    rig.wait(10)
    assert [fault.cause for fault in rig.machine.present_faults()] == [cause]
    assert not rig.did(Did.UNMONITORED)


def test_a_pause_quiets_the_sensors_faults_shows_on_a_light_and_ends_by_itself():
    rig = Rig()
    rig.triple_tap()
    rig.machine.faults(LINK_LOST)
    rig.wait(1790)
    assert set(rig.signal) == {"blue"}
    assert not rig.did(Did.UNMONITORED)
    rig.wait(20)
    assert "buzzer" in rig.signal
    rig.wait(900)
    assert rig.did(Did.UNMONITORED)


def test_a_pause_does_not_cover_a_failed_detector():
    rig = Rig()
    rig.triple_tap()
    rig.machine.faults({"analysis_failed": "st"})
    rig.wait(901)
    assert rig.stages == {"analysis_failed": Stage.SOUNDING}
    assert rig.did(Did.UNMONITORED)


def test_pausing_again_and_again_cannot_keep_the_contacts_in_the_dark():
    rig = Rig(pause_s=100, fault_after_s=50)
    rig.machine.faults(LINK_LOST)
    for _ in range(251):
        rig.patient.command(Request.PAUSE)
        rig.wait(1)
    assert rig.did(Did.UNMONITORED)
    assert len(rig.did(Did.REMINDED)) == 2


def test_an_answered_fault_sounds_again():
    rig = Rig()
    rig.machine.faults({"sensor_battery": "9%"})
    rig.press(then_s=3590)
    assert "buzzer" not in rig.signal
    rig.wait(20)
    assert "buzzer" in rig.signal
