"""What the outbox holds. These classes are also its stored form, so fields may only be added."""

from dataclasses import dataclass, field
from typing import Literal

from heartward.devices.gpsd import Fix
from heartward.notify.status import Channel, Stage

Topic = Literal["alarm", "fault"]
Purpose = Literal["notice", "position", "closing"]


@dataclass(frozen=True)
class Moment:
    wall: float
    monotonic: float | None  # None once the machine has rebooted


@dataclass(frozen=True)
class Notice:
    id: str
    kind: str
    began: Moment
    grade: int = 0
    detail: str = ""


@dataclass(frozen=True)
class Route:
    name: str
    channel: Channel
    address: str


@dataclass(eq=False)
class Delivery:
    """One message to one address. Its words are chosen as it leaves, so they are never out of date."""

    route: Route
    purpose: Purpose
    due: float | None  # when to send it or, once sent, to ask after it; None when there is no more to do
    state: Stage = "sending"
    detail: str = ""
    attempts: int = 0
    bounces: int = 0  # how often it was taken by the server and then not delivered
    polls: int = 0
    sid: str | None = None
    lacked_position: bool = False
    reached_before: bool = False  # in an earlier round

    @property
    def is_unsent(self) -> bool:
        return self.state in ("sending", "retrying")

    @property
    def has_reached(self) -> bool:
        return self.reached_before or self.state in ("sent", "delivered")


@dataclass(eq=False)
class Case:
    """An emergency or a lapse in monitoring, from the first message to the closing one."""

    topic: Topic
    notices: list[Notice]  # the worst of each kind, oldest first
    ids: list[str]
    opened_at: float
    rungs: list[list[Route]]  # each begins with the route whose failure moves the ladder on
    climbed: int = 0  # rungs begun, over all rounds
    next_rung_at: float | None = None
    deliveries: list[Delivery] = field(default_factory=list)
    fix: Fix | None = None
    replies_since: float | None = None  # on Twilio's clock, because ours may be wrong
    helper: str | None = None
    closed: Moment | None = None

    def find(self, route: Route, purpose: Purpose) -> Delivery | None:
        return next((d for d in self.deliveries if d.route == route and d.purpose == purpose), None)


@dataclass
class Ledger:
    cases: dict[Topic, Case] = field(default_factory=dict)
    # Recent ids, each with whether it has been closed, so that being told twice sends nothing twice.
    known_ids: dict[str, bool] = field(default_factory=dict)
    seen_replies: list[str] = field(default_factory=list)
