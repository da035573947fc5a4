"""Decides what is sent when. No I/O and no clock: events and the time go in, deliveries fall due.

There is at most one case about an emergency and one about monitoring, and in each at most one message of a
purpose to an address. Newer news replaces what is still unsent, so a day offline cannot end in a flood.
"""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace

from heartward.devices.gpsd import Fix
from heartward.notify import ladder
from heartward.notify.cases import Case, Delivery, Ledger, Moment, Notice, Route, Topic
from heartward.notify.outcomes import Outcome, Reply, Verdict, back_off_s
from heartward.notify.settings import NotifySettings
from heartward.notify.status import NotifyStatus, Progress
from heartward.notify.wording import is_fresh

log = logging.getLogger(__name__)

# The longest waits, as multiples of `poll_s`: by default 30 s, and 15 min where each try may be a duplicate.
LONGEST_WAIT = 15
LONGEST_WAIT_IN_DOUBT = 450
MOST_POLLS = 35  # by default 15 min, after which Twilio drops a text that it has not sent
MOST_BOUNCES = 3
MOST_ROUNDS = 18  # while nobody at all has been reached: by default three hours
REPEAT_S = 600  # the same condition again within this time is not news
SOS_REPEAT_S = 60  # a person who asks again means it
ATTENTION_S = 3600  # how long after the ladder's start replies and a position are still looked for
REMEMBERED = 200


class Outbox:
    def __init__(self, settings: NotifySettings, ledger: Ledger, now: float) -> None:
        self.ledger = ledger
        self._settings = settings
        self._pace = settings.escalation
        self._routes = [route for contact in settings.contacts for route in ladder.routes(contact)]
        self._fix: Fix | None = None
        for case in ledger.cases.values():
            self._fix = self._fix or case.fix
            self._follow_configuration(case, now)

    def open(self, topic: Topic, notice: Notice, now: float) -> None:
        if notice.id in self.ledger.known_ids:
            return
        self._remember(notice.id, closed=False)
        before = self.ledger.cases.get(topic)
        going_on = before if before and not before.closed else None
        if going_on and _is_repeat(notice, going_on, now):
            log.info("Holding a repeat of %s: the contacts are already being told", notice.kind)
            going_on.ids = [*going_on.ids, notice.id][-REMEMBERED:]
            return
        if topic == "fault":
            going_on = None
        recent = going_on.notices if going_on and self.is_emergency(now) else []
        case = self.ledger.cases[topic] = Case(
            topic,
            notices=_merge(recent, notice),
            ids=[*(going_on.ids if going_on else []), notice.id][-REMEMBERED:],
            opened_at=now,
            rungs=ladder.rungs(topic, self._settings, self._fix, now),
            next_rung_at=now,
            fix=self._fix,
        )
        # Whoever knows of the emergency hears that it is worse. An all-clear not yet sent is now untrue.
        for delivery in before.deliveries if before else []:
            if (going_on or delivery.is_unsent) and delivery.route.channel != "call":
                self._queue(case, delivery.route, now)

    def close(self, topic: Topic, notice_id: str, when: Moment, now: float) -> None:
        self._remember(notice_id, closed=True)
        case = self.ledger.cases.get(topic)
        if case is None or case.closed or case.ids[-1] != notice_id:
            return
        if case.climbed == 0:
            self._climb(case, now)
        case.closed, case.next_rung_at = when, None
        # The closing message tells the whole story, so it also stands in for a notice not yet sent.
        told = [delivery for delivery in case.deliveries if delivery.purpose == "notice"]
        texted = {d.route.name for d in told if d.route.channel == "sms" and d.state != "failed"}
        routes = [d.route for d in told if d.route.channel != "call" or d.route.name not in texted]
        case.deliveries = [Delivery(route, "closing", due=now) for route in routes]

    def locate(self, fix: Fix | None) -> None:
        self._fix = fix or self._fix

    def advance(self, now: float) -> None:
        for case in self.ledger.cases.values():
            while case.next_rung_at is not None and (now >= case.next_rung_at or _rung_failed(case)):
                self._climb(case, now)
        if self.is_emergency(now) and is_fresh(self._fix, now):
            self._follow_up(self.ledger.cases["alarm"], now)

    def scheduled(self) -> Iterator[tuple[float, Case, Delivery]]:
        """Each delivery that is to be sent or asked after, and when."""
        for case in self.ledger.cases.values():
            yield from ((d.due, case, d) for d in case.deliveries if d.due is not None)

    def begin(self, case: Case, delivery: Delivery, now: float) -> None:
        """Noted before sending: if we are killed now, the next try waits as for any try in doubt."""
        delivery.attempts += 1
        delivery.due = now + back_off_s(self._pace.poll_s, delivery.attempts, LONGEST_WAIT_IN_DOUBT)
        if case.topic == "alarm" and not case.closed:
            case.fix = self._fix
            delivery.lacked_position = not is_fresh(case.fix, now)

    def sent(self, case: Case, delivery: Delivery, outcome: Outcome, now: Moment) -> None:
        assert now.monotonic is not None
        if outcome.verdict is Verdict.TAKEN:
            delivery.state, delivery.detail, delivery.sid, delivery.polls = "sent", "", outcome.sid, 0
            delivery.due = now.monotonic + self._pace.poll_s if outcome.sid else None
            if case.replies_since is None and delivery.route.channel != "email":
                case.replies_since = (outcome.server_time or now.wall) - (now.monotonic - case.opened_at)
        else:
            self._settle(delivery, outcome, now.monotonic)
        _log(case, delivery)

    def polled(self, case: Case, delivery: Delivery, outcome: Outcome, now: float) -> None:
        """Only a definite failure sends it again. A poll that fails or says "queued" for ever never does."""
        if outcome.verdict in (Verdict.DELIVERED, Verdict.BOUNCED, Verdict.REFUSED):
            self._settle(delivery, outcome, now)
            _log(case, delivery)
        else:
            delivery.polls += 1
            wait_s = back_off_s(self._pace.poll_s, delivery.polls, LONGEST_WAIT)
            delivery.due = now + wait_s if delivery.polls < MOST_POLLS else None

    def heard(self, replies: Iterable[Reply]) -> None:
        case = self.ledger.cases.get("alarm")
        if case is None or case.closed or case.replies_since is None:
            return
        names = {route.address: route.name for route in reversed(self._routes)}
        for reply in replies:
            if reply.sid in self.ledger.seen_replies or reply.sender not in names:
                continue
            self.ledger.seen_replies = [*self.ledger.seen_replies, reply.sid][-REMEMBERED:]
            is_new = reply.server_time is None or reply.server_time >= case.replies_since
            if is_new and case.helper is None and ladder.says_ok(reply.text):
                case.helper, case.next_rung_at = names[reply.sender], None
                case.deliveries = [d for d in case.deliveries if _outlives_reply(d, case.helper)]
                log.info("%s replied OK", case.helper)

    def is_emergency(self, now: float) -> bool:
        case = self.ledger.cases.get("alarm")
        return bool(case and not case.closed and (case.next_rung_at or now < case.opened_at + ATTENTION_S))

    def wants_replies(self, now: float) -> bool:
        case = self.ledger.cases.get("alarm")
        return bool(case and case.replies_since is not None and not case.helper and self.is_emergency(now))

    def status(self) -> NotifyStatus:
        cases = self.ledger.cases.values()
        status = NotifyStatus(
            outbox_depth=sum(delivery.is_unsent for case in cases for delivery in case.deliveries),
            unreachable=next(filter(None, map(_unreachable, cases)), None),
        )
        case = self.ledger.cases.get("alarm")
        if case is None or case.closed:
            return status
        notices = (d for d in case.deliveries if d.purpose == "notice")
        progress = tuple(Progress(d.route.name, d.route.channel, d.state, d.detail) for d in notices)
        kinds = tuple((notice.kind, notice.grade) for notice in case.notices)
        return replace(
            status, alarm_ids=tuple(case.ids), alarm_kinds=kinds, progress=progress, helper=case.helper
        )

    def _remember(self, notice_id: str, closed: bool) -> None:
        known = self.ledger.known_ids
        known[notice_id] = closed
        if len(known) > REMEMBERED:
            del known[next(iter(known))]

    def _follow_configuration(self, case: Case, now: float) -> None:
        """The contacts may have been edited while the case lay on disk."""
        case.deliveries = [delivery for delivery in case.deliveries if delivery.route in self._routes]
        rungs = ladder.rungs(case.topic, self._settings, case.fix, now)
        if {route for rung in rungs for route in rung} != {route for rung in case.rungs for route in rung}:
            unfinished = case.next_rung_at is not None or not any(d.has_reached for d in case.deliveries)
            case.rungs, case.climbed = rungs, 0
            case.next_rung_at = now if unfinished and not case.closed and not case.helper else None

    def _climb(self, case: Case, now: float) -> None:
        rounds_done, index = divmod(case.climbed, len(case.rungs))
        rounds = self._pace.rounds if case.topic == "alarm" else 1
        reached = any(delivery.has_reached for delivery in case.deliveries)
        if index == 0 and rounds_done >= (rounds if reached else MOST_ROUNDS):
            case.next_rung_at = None
            return
        for route in case.rungs[index]:
            self._queue(case, route, now, again=rounds_done > 0)
        case.climbed += 1
        case.next_rung_at = now + (
            self._pace.step_s if index + 1 < len(case.rungs) else self._pace.round_gap_s
        )

    def _queue(self, case: Case, route: Route, now: float, again: bool = False) -> None:
        earlier = case.find(route, "notice")
        if earlier is None:
            case.deliveries.append(Delivery(route, "notice", due=now))
        elif again and not earlier.is_unsent:
            fresh = Delivery(route, "notice", due=now, reached_before=earlier.has_reached)
            case.deliveries[case.deliveries.index(earlier)] = fresh

    def _follow_up(self, case: Case, now: float) -> None:
        for delivery in list(case.deliveries):
            owed = delivery.lacked_position and delivery.state in ("sent", "delivered")
            if owed and delivery.route.channel != "call" and not case.find(delivery.route, "position"):
                case.deliveries.append(Delivery(delivery.route, "position", due=now))

    def _settle(self, delivery: Delivery, outcome: Outcome, now: float) -> None:
        verdict = outcome.verdict
        delivery.detail, delivery.due = outcome.detail, None
        delivery.bounces += verdict is Verdict.BOUNCED
        if verdict is Verdict.DELIVERED:
            delivery.state = "delivered"
        elif verdict is Verdict.REFUSED or delivery.bounces >= MOST_BOUNCES:
            delivery.state = "failed"
        else:
            longest = LONGEST_WAIT_IN_DOUBT if verdict is Verdict.IN_DOUBT else LONGEST_WAIT
            wait_s = back_off_s(self._pace.poll_s, delivery.attempts, longest)
            if verdict is Verdict.BOUNCED:  # a phone that is out of reach needs time
                wait_s = self._pace.poll_s * LONGEST_WAIT * delivery.bounces
            delivery.state, delivery.due = "retrying", now + wait_s


def _is_repeat(notice: Notice, case: Case, now: float) -> bool:
    recent = now - case.opened_at < (SOS_REPEAT_S if notice.kind == "sos" else REPEAT_S)
    return recent and any(known.kind == notice.kind and known.grade >= notice.grade for known in case.notices)


def _merge(notices: list[Notice], new: Notice) -> list[Notice]:
    """One notice of each kind, with its first time and its worst grade."""
    if all(notice.kind != new.kind for notice in notices):
        return [*notices, new]
    return [
        replace(new, began=old.began, grade=max(old.grade, new.grade)) if old.kind == new.kind else old
        for old in notices
    ]


def _rung_failed(case: Case) -> bool:
    """Within a round there is no point in waiting for a reply to a message that did not arrive."""
    index = case.climbed % len(case.rungs)
    lead = case.find(case.rungs[index - 1][0], "notice") if index else None
    return lead is not None and (lead.state == "failed" or (lead.is_unsent and lead.bounces > 0))


def _outlives_reply(delivery: Delivery, helper: str) -> bool:
    """A reply withdraws what has not left yet, but the helper still needs to know where to go."""
    return not delivery.is_unsent or (delivery.purpose == "position" and delivery.route.name == helper)


def _unreachable(case: Case) -> str | None:
    deliveries = [delivery for delivery in case.deliveries if delivery.purpose != "position"]
    trying = case.next_rung_at is not None or any(delivery.is_unsent for delivery in deliveries)
    if not trying or case.helper or any(delivery.has_reached for delivery in deliveries):
        return None
    # One failed try is a hiccup.
    failing = (d for d in deliveries if d.state == "failed" or (d.state == "retrying" and d.attempts > 1))
    untried = any(d.state == "sending" for d in deliveries) and case.climbed <= len(case.rungs)
    worst = next(failing, None)
    return None if worst is None or (untried and worst.state == "failed") else worst.detail


def _log(case: Case, delivery: Delivery) -> None:
    level = logging.WARNING if delivery.detail else logging.INFO
    what = f"{case.topic} {delivery.purpose} by {delivery.route.channel} to {delivery.route.name}"
    log.log(level, "The %s: %s", what, ", ".join(filter(None, [delivery.state, delivery.detail])))
