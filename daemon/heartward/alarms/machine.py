"""Runs the table in `table.py` for every condition, with its timers and messages."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import count

from heartward.alarms.actions import Action, Did
from heartward.alarms.condition import Condition
from heartward.alarms.faults import FAULTS, NO_SIGNAL, describe
from heartward.alarms.outage import Outage
from heartward.alarms.raised import raises_alarm
from heartward.alarms.settings import AlertSettings
from heartward.alarms.table import TRANSITIONS, Trigger
from heartward.events import Episode, Priority
from heartward.status import AlarmStatus, Fault, Stage

SOS = "sos"
SHORT_COUNTDOWN_KINDS = frozenset({SOS, "vf", "asystole"})
# Whoever answered one of these may be unconscious a minute later.
SHORT_ANSWER_KINDS = frozenset({"vf", "vt", "asystole"})
SHORT_ANSWER_S = 60.0
RETELL_S = 600.0  # a condition that keeps coming back unanswered is one message in this time, not a flood
SOS_RETELL_S = 60.0
PAUSE_GAP_S = 3.0  # between two pauses, so that a fault is heard at least once
ALL_CLEAR_IDS = 20  # the most emergencies of one condition that an all-clear names


class AlarmMachine:
    """Call `advance` with the monotonic time, then give it what happened, then `take_actions`.

    `run_id` must differ at each start: it makes the alarms' ids unique.
    """

    def __init__(self, settings: AlertSettings, run_id: str, now: float) -> None:
        self.settings = settings
        self.now = now
        self.conditions: dict[tuple[str, Priority], Condition] = {}
        self.outage: Outage | None = None
        self._ids: Iterator[str] = (f"{run_id}-{number}" for number in count(1))
        self._newest_id = next(self._ids)
        self._episodes: dict[int, Episode] = {}
        self._pause_ends: float | None = None
        self._next_pause_at = now
        self._actions: list[Action] = []

    def advance(self, now: float, ecg_usable: bool) -> None:
        step_s, self.now = now - self.now, now
        self._count_outage(step_s, ecg_usable)
        if self._pause_ends is not None and now >= self._pause_ends:
            self.resume()
        for condition in list(self.conditions.values()):
            if condition.deadline is not None and now >= condition.deadline:
                self._fire(condition, Trigger.TIME_UP)

    def episode(self, episode: Episode) -> None:
        before = self._episodes.pop(episode.id, None)
        if before and before.priority and before.priority != episode.priority:
            self._end(before.kind, before.priority)
        if episode.priority and raises_alarm(before, episode):
            self._raise(episode.kind, episode.priority, episode.grade, episode.peak_uv, episode.detail)
        elif episode.priority and (condition := self.conditions.get((episode.kind, episode.priority))):
            condition.peak_uv = _larger(condition.peak_uv, episode.peak_uv)
            condition.detail = episode.detail
        if episode.end_s is None:
            self._episodes[episode.id] = episode
        elif episode.priority:
            self._end(episode.kind, episode.priority)

    def faults(self, present: Mapping[str, str]) -> None:
        """Every fault of the device that there is now: its cause in `FAULTS`, and its detail."""
        for cause, kind in FAULTS.items():
            condition = self.conditions.get((cause, kind.priority))
            if cause in present and condition:
                condition.detail = present[cause]
            elif cause in present:
                self._raise(cause, kind.priority, detail=present[cause])
            elif condition and cause != NO_SIGNAL:
                self._end(cause, kind.priority)

    def sos(self) -> None:
        """Asking a second time skips the wait."""
        if asked_before := self.conditions.get((SOS, Priority.HIGH)):
            escalated = asked_before.stage is Stage.ESCALATED
            asked_before.deadline = asked_before.told_at + SOS_RETELL_S if escalated else self.now
        self._raise(SOS, Priority.HIGH)
        self._end(SOS, Priority.HIGH)

    def answer(self, begun_at: float | None = None) -> None:
        """Answers what sounds. A press that was `begun_at` before an alarm cannot have been meant for it."""
        told_ids: tuple[str, ...] = ()
        for condition in list(self.conditions.values()):
            if condition.sounds and (begun_at is None or condition.since <= begun_at):
                told_ids += condition.told_ids
                self._fire(condition, Trigger.ANSWER)
        if unanswered := next((c for c in self.conditions.values() if c.stage is Stage.ESCALATED), None):
            unanswered.told_ids = told_ids + unanswered.told_ids  # all is not clear yet
        elif told_ids:
            self._actions.append(Action(Did.ALL_CLEAR, next(self._ids), self.now, answers=told_ids))

    def pause(self) -> None:
        """Quiets the sensor's faults for `pause_s`. A running pause is never made longer."""
        if self._pause_ends is None and self.now >= self._next_pause_at:
            self._pause_ends = self.now + self.settings.pause_s
            self._actions.append(Action(Did.PAUSED, next(self._ids), self.now))
            for condition in self.conditions.values():
                if condition.pausable:
                    self._fire(condition, Trigger.PAUSE)

    def resume(self) -> None:
        if self._pause_ends is not None:
            self._pause_ends, self._next_pause_at = None, self.now + PAUSE_GAP_S
            self._actions.append(Action(Did.PAUSE_ENDED, next(self._ids), self.now))
            for condition in self.conditions.values():
                self._fire(condition, Trigger.PAUSE_OVER)

    def unanswered(self) -> list[Condition]:
        """The high alarms that have to outlive a restart."""
        return [c for c in self.conditions.values() if c.priority is Priority.HIGH and c.sounds]

    def restore(self, unanswered: Iterable[Condition], outage: Outage | None) -> None:
        """Whether their episodes go on is not known; if they do, the analysis raises them again."""
        self.conditions |= {(c.kind, c.priority): replace(c, ongoing=False) for c in unanswered}
        self.outage = outage and replace(outage, seeing_s=0.0)

    def adopt(self, kind: str, grade: int, told_ids: tuple[str, ...]) -> None:
        """Takes up an unanswered alarm of which the contacts have already been told."""
        lost = Condition(
            kind, Priority.HIGH, next(self._ids), Stage.ESCALATED, self.now, ongoing=False, grade=grade
        )
        condition = self.conditions.setdefault((kind, Priority.HIGH), lost)
        condition.told_at, condition.told_ids = self.now, told_ids

    def take_actions(self) -> list[Action]:
        actions, self._actions = self._actions, []
        return actions

    @property
    def pause_left_s(self) -> float | None:
        return None if self._pause_ends is None else self._pause_ends - self.now

    @property
    def answer_id(self) -> str | None:
        return self._newest_id if any(c.sounds for c in self.conditions.values()) else None

    @property
    def blind(self) -> bool:
        """Whether a fault keeps the patient from being monitored."""
        return bool(self._reasons_for_blindness())

    def alarms(self) -> tuple[AlarmStatus, ...]:
        def urgency(c: Condition) -> tuple[bool, int, bool, bool, float]:
            return c.sounds, c.priority.rank, c.kind in SHORT_COUNTDOWN_KINDS, c.kind not in FAULTS, c.since

        ordered = sorted(self.conditions.values(), key=urgency, reverse=True)
        return tuple(condition.shown(self.now, self._countdown_s(condition)) for condition in ordered)

    def present_faults(self) -> tuple[Fault, ...]:
        return tuple(describe(c.kind, c.detail) for c in self.conditions.values() if c.kind in FAULTS)

    def _raise(
        self, kind: str, priority: Priority, grade: int = 0, peak_uv: int | None = None, detail: str = ""
    ) -> None:
        condition = self.conditions.setdefault((kind, priority), Condition(kind, priority))
        if condition.stage is Stage.ESCALATED:
            due = self.now if grade > condition.grade else condition.told_at + RETELL_S
            condition.deadline = min(due, condition.deadline or due)
        if condition.sounds:  # nobody has answered the worst of it yet, so that stays on show
            grade, peak_uv = max(grade, condition.grade), _larger(peak_uv, condition.peak_uv)
        condition.ongoing, condition.grade, condition.peak_uv, condition.detail = True, grade, peak_uv, detail
        self._renew(condition, Did.RAISED)
        self._fire(condition, Trigger.RAISE)
        if self._pause_ends is not None and condition.pausable:
            self._fire(condition, Trigger.PAUSE)

    def _end(self, kind: str, priority: Priority) -> None:
        if condition := self.conditions.get((kind, priority)):
            condition.ongoing = False
            self._fire(condition, Trigger.END)

    def _renew(self, condition: Condition, did: Did) -> None:
        condition.id, condition.since = next(self._ids), self.now
        if condition.priority is not Priority.LOW:
            self._newest_id = condition.id
        self._actions.append(condition.action(did))

    def _fire(self, condition: Condition, trigger: Trigger) -> None:
        table = TRANSITIONS[condition.priority]
        if (condition.stage, trigger) not in table:
            return
        condition.stage, condition.deadline = table[condition.stage, trigger], None
        if condition.stage in (Stage.COUNTDOWN, Stage.SOUNDING) and trigger is not Trigger.RAISE:
            self._renew(condition, Did.REMINDED)
        match condition.stage:
            case Stage.COUNTDOWN:
                condition.deadline = self.now + self._countdown_s(condition)
            case Stage.ESCALATED:
                condition.told_at = self.now
                condition.told_ids = (*condition.told_ids, condition.id)[-ALL_CLEAR_IDS:]
                self._actions.append(condition.action(Did.ESCALATED))
            case Stage.ANSWERED:
                condition.deadline, condition.told_ids = self.now + self._answer_s(condition), ()
                self._actions.append(condition.action(Did.ANSWERED))
                if not condition.ongoing:
                    self._fire(condition, Trigger.END)
            case None:
                del self.conditions[condition.kind, condition.priority]
                self._actions.append(condition.action(Did.CLEARED))

    def _countdown_s(self, condition: Condition) -> float:
        if condition.kind in SHORT_COUNTDOWN_KINDS:
            return min(self.settings.short_countdown_s, self.settings.countdown_s)
        return self.settings.countdown_s

    def _answer_s(self, condition: Condition) -> float:
        if condition.kind in SHORT_ANSWER_KINDS:
            return min(SHORT_ANSWER_S, self.settings.answer_s)
        if condition.priority is Priority.HIGH or condition.blinds:
            return self.settings.answer_s
        return self.settings.medium_answer_s

    def _reasons_for_blindness(self) -> list[tuple[str, str]]:
        reasons = [(c.kind, c.detail) for c in self.conditions.values() if c.blinds and c.kind != NO_SIGNAL]
        # The time counts from the episode's opening, which is before it sounds.
        return reasons + [(e.kind, e.detail) for e in self._episodes.values() if e.kind == NO_SIGNAL]

    def _count_outage(self, step_s: float, ecg_usable: bool) -> None:
        if reasons := self._reasons_for_blindness():
            self.outage = self.outage or Outage(next(self._ids), self.now - step_s)
            paused = self._pause_ends is not None and all(FAULTS[cause].pausable for cause, _ in reasons)
            if self.outage.go_on(step_s, paused, self.settings):
                cause, detail = reasons[0]
                self._actions.append(
                    Action(Did.UNMONITORED, self.outage.id, self.outage.since, cause, detail=detail)
                )
        elif self.outage and ecg_usable and self.outage.mend(step_s, self.settings):
            if self.outage.told:
                self._actions.append(
                    Action(Did.RESUMED, next(self._ids), self.now, answers=(self.outage.id,))
                )
            self.outage = None


def _larger(one_uv: int | None, other_uv: int | None) -> int | None:
    return max((uv for uv in (one_uv, other_uv) if uv is not None), key=abs, default=None)
