"""Carries unanswered alarms, and messages not yet in the outbox, over a kill or a reboot."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import ConfigDict, TypeAdapter, with_config

from heartward.alarms.actions import Action
from heartward.alarms.condition import Condition
from heartward.alarms.machine import AlarmMachine
from heartward.alarms.outage import Outage
from heartward.events import Priority
from heartward.service.state_file import SavedAt, StateFile
from heartward.status import Stage

FORMAT = 1
# About what a Pi takes to boot. Charging it to the countdown means that even a reboot loop ends in a message.
REBOOT_S = 30.0
OUTAGE_STEP_S = 60.0  # so much of an outage's count can be lost to a restart


@with_config(ConfigDict(allow_inf_nan=False))
@dataclass
class _Saved:
    unanswered: list[Condition]
    outage: Outage | None
    messages: list[Action]


_SAVED = TypeAdapter(_Saved)


class AlarmFile(StateFile):
    def __init__(self, state_dir: Path) -> None:
        super().__init__(state_dir / "alarms.json", FORMAT)
        self._saved_gist: object = None

    def restore(self, machine: AlarmMachine, now: SavedAt) -> list[Action]:
        """Gives back the messages that have to be handed over again."""
        saved = self.load(lambda content, saved_at: _read(content, saved_at, now))
        if saved is None:
            return []
        machine.restore(saved.unanswered, saved.outage)
        return saved.messages

    def keep(self, machine: AlarmMachine, messages: list[Action]) -> None:
        """Saves only what a restart would otherwise get wrong, for the card's sake."""
        unanswered, outage = machine.unanswered(), machine.outage
        if outage and not outage.told and outage.blind_s < OUTAGE_STEP_S:
            outage = None
        gist = (
            [(condition.id, condition.stage, condition.deadline) for condition in unanswered],
            outage and (outage.id, -1 if outage.told else outage.blind_s // OUTAGE_STEP_S),
            [(message.did, message.id) for message in messages],
        )
        if gist != self._saved_gist:
            self._saved_gist = gist
            self.save(_SAVED.dump_python(_Saved(unanswered, outage, messages), mode="json"))


def _read(content: Any, saved_at: SavedAt, now: SavedAt) -> _Saved:
    saved = _SAVED.validate_python(content)
    for condition in saved.unanswered:
        counting = condition.stage is Stage.COUNTDOWN and condition.deadline is not None
        if condition.priority is not Priority.HIGH or not (counting or condition.stage is Stage.ESCALATED):
            raise ValueError(f"{condition.id} is not an unanswered high alarm")
    if saved_at.age_s(now) is not None:
        return saved
    # The monotonic clock has started again. The wall clock may say how long ago things began, but no more.
    shift_s = now.monotonic - saved_at.monotonic - REBOOT_S
    label_shift_s = now.monotonic - saved_at.monotonic - max(now.wall - saved_at.wall, REBOOT_S)
    for condition in saved.unanswered:
        condition.since += label_shift_s
        condition.told_at += shift_s
        if condition.deadline is not None:
            condition.deadline += shift_s
    if saved.outage:
        saved.outage.since += label_shift_s
    saved.messages = [replace(message, since=message.since + label_shift_s) for message in saved.messages]
    return saved
