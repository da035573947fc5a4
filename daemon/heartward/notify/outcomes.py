"""What a channel is given, and what it reports back."""

from dataclasses import dataclass
from enum import Enum, auto


@dataclass(frozen=True)
class Message:
    subject: str
    lines: tuple[str, ...]


class Verdict(Enum):
    TAKEN = auto()  # by the server; delivery is still unknown
    DELIVERED = auto()
    RETRY = auto()  # it did not go out
    IN_DOUBT = auto()  # the answer was lost: it may have gone out
    BOUNCED = auto()  # taken, then not delivered; it may work later
    REFUSED = auto()  # trying again would not help


@dataclass(frozen=True)
class Outcome:
    verdict: Verdict
    detail: str = ""
    sid: str | None = None  # the server's name for it, if its delivery can be asked after
    server_time: float | None = None


@dataclass(frozen=True)
class Reply:
    sid: str
    sender: str
    text: str
    server_time: float | None


def back_off_s(first_s: float, tries: int, most_times: float) -> float:
    return float(first_s * min(2 ** min(tries - 1, 30), most_times))
