import json
from dataclasses import replace

import pytest

from heartward.alarms.actions import Did
from heartward.alarms.machine import AlarmMachine
from heartward.alarms.settings import AlertSettings
from heartward.service.alarm_file import AlarmFile
from heartward.service.state_file import SavedAt
from heartward.status import Stage

# As format 1 was first written, 5 s into a countdown. It has to stay readable.
FORMAT_1 = {
    "format": 1,
    "saved_at": {"monotonic": 5005.0, "wall": 1_800_000_000.0, "boot_id": "first"},
    "content": {
        "unanswered": [
            {
                "kind": "st_elevation", "priority": "high", "id": "a-2", "stage": "countdown",
                "since": 5000.0, "deadline": 5060.0, "ongoing": True, "grade": 2, "peak_uv": 520,
                "detail": "", "told_at": 0.0, "told_ids": [],
            }
        ],
        "outage": {"id": "a-1", "since": 4000.0, "blind_s": 900, "paused_s": 0, "seeing_s": 0, "told": True},
        "messages": [
            {
                "did": "unmonitored", "id": "a-1", "since": 4000.0, "kind": "link_lost", "priority": None,
                "grade": 0, "peak_uv": None, "detail": "", "answers": [],
            }
        ],
    },
}  # fmt: skip
SAVED_AT = SavedAt(**FORMAT_1["saved_at"])


def restart(folder, now, stored=FORMAT_1):
    if stored:
        (folder / "alarms.json").write_text(stored if isinstance(stored, str) else json.dumps(stored))
    machine, file = AlarmMachine(AlertSettings(), "b", now.monotonic), AlarmFile(folder)
    return machine, file, file.restore(machine, now)


@pytest.mark.parametrize("wall_jump_s", [-1e8, 0, 1e8])
def test_after_a_kill_the_countdown_keeps_its_deadline(tmp_path, wall_jump_s):
    machine, _, _ = restart(tmp_path, SavedAt(5020.0, SAVED_AT.wall + wall_jump_s, "first"))
    (alarm,) = machine.alarms()
    assert (alarm.id, alarm.grade, alarm.countdown_left_s) == ("a-2", 2, 40)


@pytest.mark.parametrize("wall_jump_s", [-1e8, 0, 1e8])
def test_after_a_reboot_the_countdown_goes_on_whatever_the_wall_clock_says(tmp_path, wall_jump_s):
    machine, _, _ = restart(tmp_path, SavedAt(25.0, SAVED_AT.wall + wall_jump_s, "second"))
    assert machine.alarms()[0].countdown_left_s == 25


def test_a_message_after_hours_without_power_says_when_the_alarm_began(tmp_path):
    machine, _, messages = restart(tmp_path, SavedAt(25.0, SAVED_AT.wall + 7200, "second"))
    machine.advance(55.0, ecg_usable=False)
    (told,) = machine.take_actions()
    assert (told.did, machine.now - told.since) == (Did.ESCALATED, 5 + 7200 + 30)
    assert 25.0 - messages[0].since == 1005 + 7200


def test_a_reboot_loop_still_ends_in_a_message(tmp_path):
    stored = FORMAT_1
    for boot in ("second", "third"):
        now = replace(SavedAt.now(), boot_id=boot)
        machine, file, messages = restart(tmp_path, now, stored)
        machine.advance(now.monotonic, ecg_usable=False)
        file.keep(machine, messages)
        file.flush()
        stored = None
    assert machine.alarms()[0].stage is Stage.ESCALATED


def test_a_lapse_that_was_told_is_closed_after_a_restart(tmp_path):
    machine, _, _ = restart(tmp_path, SAVED_AT)
    machine.advance(SAVED_AT.monotonic + 61, ecg_usable=True)
    assert [action.answers for action in machine.take_actions() if action.did is Did.RESUMED] == [("a-1",)]


@pytest.mark.parametrize(
    "stored",
    [
        "\0" * 300,
        "[]",
        json.dumps(FORMAT_1)[:200],
        json.dumps(FORMAT_1 | {"format": 2}),
        json.dumps(FORMAT_1).replace("5060.0", "null"),
        json.dumps(FORMAT_1).replace("5060.0", "NaN"),
    ],
    ids=["zeros", "not ours", "cut off", "newer", "no deadline", "no number"],
)
def test_an_unreadable_file_is_set_aside_and_reported(tmp_path, stored):
    machine, file, messages = restart(tmp_path, SAVED_AT, stored)
    assert (machine.alarms(), messages) == ((), [])
    assert "alarms.json" in file.read_problem
    assert (tmp_path / "alarms.json.unreadable-1").read_text() == stored
