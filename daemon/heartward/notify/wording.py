"""What the contacts read and hear. Our own words keep to plain ASCII, which makes for the fewest segments."""

import time

from heartward.devices.gpsd import Fix
from heartward.notify.cases import Case, Delivery, Moment, Notice
from heartward.notify.ladder import place_at
from heartward.notify.outcomes import Message
from heartward.notify.settings import NotifySettings, PatientSettings

FRESH_FIX_S = 60  # a walker is still within sight of it
MOST_CONDITIONS = 4
# The gravest first.
CONDITIONS = {
    "vf": "possible cardiac arrest (ventricular fibrillation)",
    "asystole": "possible cardiac arrest (no heartbeat seen)",
    "sos": "a call for help (SOS button)",
    "st_elevation": "possible heart attack (ST elevation{grade})",
    "vt": "a dangerous heart rhythm (ventricular tachycardia)",
    "bradycardia": "a dangerously slow pulse{detail}",
    "tachycardia": "a dangerously fast pulse{detail}",
}
CARDIAC_ARREST = {"vf", "asystole"}
LATE_S = 120  # from here on a time is also given as so long ago
_UNITS = ((86400, "days", "days"), (3600, "h", "hours"), (60, "min", "minutes"), (1, "s", "seconds"))


def is_fresh(fix: Fix | None, now: float) -> bool:
    age_s = fix.age_s(now) if fix else None
    return age_s is not None and age_s <= FRESH_FIX_S


def compose(case: Case, delivery: Delivery, settings: NotifySettings, now: Moment) -> Message:
    return _Writer(case, settings, now, spoken=delivery.route.channel == "call").message(delivery)


def trial_message(patient: PatientSettings) -> Message:
    headline = f"HEARTWARD TEST: this is only a test of the heart monitor of {patient.name}."
    return _message(headline, "Nothing is wrong, and you need do nothing. Please save this sender.")


def _message(headline: str, *lines: str) -> Message:
    return Message(headline.rstrip("."), tuple(filter(None, (headline, *lines))))


class _Writer:
    def __init__(self, case: Case, settings: NotifySettings, now: Moment, spoken: bool) -> None:
        assert now.monotonic is not None
        self._case = case
        self._settings = settings
        self._name = settings.patient.name
        self._wall, self._monotonic = now.wall, now.monotonic
        self._spoken = spoken

    def message(self, delivery: Delivery) -> Message:
        if delivery.purpose == "position":
            return _message(f"HEARTWARD: new position for {self._name}.", *self._where())
        closed = self._case.closed
        if self._case.topic == "alarm":
            return self._all_clear(closed) if closed else self._alarm(delivery)
        return self._resumed(closed) if closed else self._not_monitored()

    def _alarm(self, delivery: Delivery) -> Message:
        kinds = {notice.kind for notice in self._case.notices}
        if kinds & CARDIAC_ARREST:
            action = f"Call an ambulance now, then {self._phone()}. If not breathing normally, start CPR."
        else:
            action = f"Call {self._phone()} now. If no answer or unwell, call an ambulance."
        return _message(
            f"HEARTWARD ALARM for {self._name}: {self._conditions()}.",
            f"Began {self._began()}" + ("." if kinds == {"sos"} else ", not answered."),
            action,
            *self._where(),
            {
                "sms": "Reply OK if you are helping.",
                "call": "If you are helping, text OK to this number.",
                "email": "Replies to this e-mail are not read.",
            }[delivery.route.channel],
        )

    def _all_clear(self, closed: Moment) -> Message:
        return _message(
            f"HEARTWARD all clear: {self._name} answered the alarm at {self._when(closed)}.",
            f"It began {self._began()}: {self._conditions()}.",
            f"Answering does not prove that all is well, so please call {self._phone()}.",
        )

    def _not_monitored(self) -> Message:
        return _message(
            f"HEARTWARD: {self._name} is not being monitored: {_detail(self._case.notices[-1])}.",
            f"Since {self._began()}.",
            f"Please check by calling {self._phone()}.",
        )

    def _resumed(self, closed: Moment) -> Message:
        return _message(
            f"HEARTWARD: monitoring of {self._name} resumed at {self._when(closed)}.",
            f"It had stopped at {self._began()}: {_detail(self._case.notices[-1])}.",
        )

    def _conditions(self) -> str:
        rank = {kind: index for index, kind in enumerate(CONDITIONS)}
        notices = sorted(self._case.notices, key=lambda notice: rank.get(notice.kind, len(rank)))
        return "; ".join(map(_condition, notices[:MOST_CONDITIONS]))

    def _phone(self) -> str:
        phone = self._settings.patient.phone
        if phone is None:
            return self._name
        return "plus " + " ".join(phone[1:]) if self._spoken else phone

    def _began(self) -> str:
        return self._when(self._case.notices[0].began)

    def _when(self, moment: Moment) -> str:
        """Counted back from the present, which is right even if the wall clock has been set since."""
        age_s = None if moment.monotonic is None else max(0.0, self._monotonic - moment.monotonic)
        wall = moment.wall if age_s is None else self._wall - age_s
        label = time.strftime("%H:%M %Z on %d %b", time.localtime(wall))
        return label if age_s is None or age_s < LATE_S else f"{label} ({self._span(age_s)} ago)"

    def _where(self) -> list[str]:
        fix, home = self._case.fix, self._settings.patient.home_address
        fresh = is_fresh(fix, self._monotonic)
        lines = [self._position(fix, fresh) if fix else "Position unknown."]
        return lines if fresh or not home else [*lines, f"Home address: {home}"]

    def _position(self, fix: Fix, fresh: bool) -> str:
        age_s = fix.age_s(self._monotonic)
        notes = ["age unknown" if age_s is None else f"{self._span(age_s)} old"]
        if place := place_at(fix, self._settings.places, self._monotonic):
            notes.append(f"at {place.name}")
        if fix.error_m:
            notes.append(f"within {fix.error_m:.0f} {'metres' if self._spoken else 'm'}")
        lead = f"{'Position' if fresh else 'Last known position'} ({', '.join(notes)}):"
        if self._spoken:
            return f"{lead} latitude {fix.latitude:.4f}, longitude {fix.longitude:.4f}."
        return f"{lead} https://maps.google.com/?q={fix.latitude:.5f},{fix.longitude:.5f}"

    def _span(self, seconds: float) -> str:
        unit_s, short, long = next(unit for unit in _UNITS if seconds >= 2 * unit[0] or unit[0] == 1)
        return f"{seconds / unit_s:.0f} {long if self._spoken else short}"


def _condition(notice: Notice) -> str:
    grade = f", grade {notice.grade} of 3" if notice.grade else ""
    detail = f" ({_detail(notice)})" if notice.detail else ""
    if notice.kind in CONDITIONS:
        return CONDITIONS[notice.kind].format(grade=grade, detail=detail)
    return f"heart alarm, {notice.kind.replace('_', ' ')}{detail}"


def _detail(notice: Notice) -> str:
    return notice.detail.rstrip(".") or "cause unknown"
