"""The life of an alarm, as one table.

A condition is one kind of trouble at one priority, and each goes through the table by itself, so an answer to
one never quiets another. Three rules can be read off the table:

1. Only an answer takes a high alarm out of COUNTDOWN or ESCALATED. The episode's end and a pause do not.
2. Each quiet stage of a medium or high alarm leads back to a sounding one when its time is up.
3. A new episode, or a worse one, breaks through an answer.

A pair that is not listed changes nothing. None stands for "no alarm".
"""

from enum import StrEnum

from heartward.events import Priority
from heartward.status import Stage


class Trigger(StrEnum):
    RAISE = "raise"  # a new episode or fault, or a worse grade
    ANSWER = "answer"
    TIME_UP = "time up"
    END = "end"  # the episode or fault is over
    PAUSE = "pause"  # given to faults of the sensor only
    PAUSE_OVER = "pause over"


TRANSITIONS: dict[Priority, dict[tuple[Stage | None, Trigger], Stage | None]] = {
    Priority.HIGH: {
        (None, Trigger.RAISE): Stage.COUNTDOWN,
        (Stage.COUNTDOWN, Trigger.ANSWER): Stage.ANSWERED,
        (Stage.COUNTDOWN, Trigger.TIME_UP): Stage.ESCALATED,
        (Stage.ESCALATED, Trigger.ANSWER): Stage.ANSWERED,
        (Stage.ESCALATED, Trigger.TIME_UP): Stage.ESCALATED,  # it came back or grew worse: tell them again
        (Stage.ANSWERED, Trigger.RAISE): Stage.COUNTDOWN,
        (Stage.ANSWERED, Trigger.TIME_UP): Stage.COUNTDOWN,
        (Stage.ANSWERED, Trigger.END): None,
    },
    Priority.MEDIUM: {
        (None, Trigger.RAISE): Stage.SOUNDING,
        (Stage.SOUNDING, Trigger.ANSWER): Stage.ANSWERED,
        (Stage.SOUNDING, Trigger.PAUSE): Stage.PAUSED,
        (Stage.SOUNDING, Trigger.END): None,
        (Stage.ANSWERED, Trigger.RAISE): Stage.SOUNDING,
        (Stage.ANSWERED, Trigger.TIME_UP): Stage.SOUNDING,
        (Stage.ANSWERED, Trigger.PAUSE): Stage.PAUSED,
        (Stage.ANSWERED, Trigger.END): None,
        (Stage.PAUSED, Trigger.PAUSE_OVER): Stage.SOUNDING,
        (Stage.PAUSED, Trigger.END): None,
    },
    Priority.LOW: {
        (None, Trigger.RAISE): Stage.SHOWN,
        (Stage.SHOWN, Trigger.END): None,
    },
}
