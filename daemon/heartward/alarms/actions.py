"""What the alarm logic tells the outer parts."""

from dataclasses import dataclass
from enum import StrEnum

from heartward.events import Priority


class Did(StrEnum):
    RAISED = "raised"
    REMINDED = "reminded"  # it sounds again after an answer or a pause
    ANSWERED = "answered"
    CLEARED = "cleared"
    PAUSED = "paused"
    PAUSE_ENDED = "pause_ended"
    # The contacts are to be told of these four.
    ESCALATED = "escalated"
    ALL_CLEAR = "all_clear"
    UNMONITORED = "unmonitored"
    RESUMED = "resumed"

    @property
    def tells_contacts(self) -> bool:
        return self in (Did.ESCALATED, Did.ALL_CLEAR, Did.UNMONITORED, Did.RESUMED)


@dataclass(frozen=True, slots=True)
class Action:
    did: Did
    id: str  # with `did` it is unique for ever, so a message that is handed over twice is sent once
    since: float  # when the matter began, on the caller's monotonic clock
    kind: str = ""
    priority: Priority | None = None
    grade: int = 0
    peak_uv: int | None = None
    detail: str = ""
    answers: tuple[str, ...] = ()  # the ids of the messages that an ALL_CLEAR or RESUMED closes
