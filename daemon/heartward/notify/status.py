"""What the rest of the daemon is told of the messages. Plain values, cheap to import and to pickle."""

from dataclasses import dataclass
from typing import Literal

Channel = Literal["sms", "call", "email"]
# "sent" means only that the server took it. A call is "delivered" once answered, perhaps by voicemail.
Stage = Literal["sending", "retrying", "sent", "delivered", "failed"]


@dataclass(frozen=True)
class Progress:
    name: str
    channel: Channel
    state: Stage
    detail: str = ""  # why it failed or is being retried


@dataclass(frozen=True)
class NotifyStatus:
    alarm_ids: tuple[str, ...] = ()  # the open alarms that `progress` and `helper` are about
    alarm_kinds: tuple[tuple[str, int], ...] = ()  # what they are: each kind, with its worst grade
    progress: tuple[Progress, ...] = ()
    helper: str | None = None  # who replied OK: help is coming
    outbox_depth: int = 0  # messages and documents that no server has taken yet
    unreachable: str | None = None  # why a message gets through to nobody
    problems: tuple[str, ...] = ()  # for the technician
    gps: str = ""  # the receiver's state, in a few words
