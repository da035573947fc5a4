"""The outbox on a pretend clock, with pretend servers that answer at once."""

from dataclasses import dataclass

from heartward.devices.gpsd import Fix
from heartward.notify.cases import Ledger, Moment, Notice
from heartward.notify.outbox import Outbox
from heartward.notify.outcomes import Outcome, Reply, Verdict
from heartward.notify.wording import compose
from tests.notify.people import settings_for

EPOCH = 1_800_000_000  # 08:00 UTC on 15 January 2027


@dataclass
class Try:
    at: float
    name: str
    channel: str
    text: str
    verdict: Verdict


class Rehearsal:
    def __init__(self, *contacts, **sections):
        self.settings = settings_for(*contacts, **sections)
        self.outbox = Outbox(self.settings, Ledger(), 0)
        self.now = 0.0
        self.wall_offset = EPOCH
        self.tries = []
        # The verdicts on sending and on polling, by name and channel, or "all".
        self.sending = {"all": Verdict.TAKEN}
        self.polling = {"all": Verdict.DELIVERED}

    @property
    def moment(self):
        return Moment(self.wall_offset + self.now, self.now)

    @property
    def taken(self):
        return [each for each in self.tries if each.verdict is Verdict.TAKEN]

    @property
    def timeline(self):
        return [(each.at, each.name, each.channel) for each in self.taken]

    def escalate(self, alarm_id="a", kind="st_elevation", grade=1, detail=""):
        self.outbox.open("alarm", Notice(alarm_id, kind, self.moment, grade, detail), self.now)
        return self.run(0)

    def fault(self, fault_id="f", why="electrodes off"):
        self.outbox.open("fault", Notice(fault_id, "not_monitored", self.moment, detail=why), self.now)
        return self.run(0)

    def close(self, topic="alarm", notice_id="a"):
        self.outbox.close(topic, notice_id, self.moment, self.now)
        return self.run(0)

    def reply(self, contact, text, age_s=0):
        sid = f"{contact['name']}-{text}-{self.now - age_s}"
        self.outbox.heard([Reply(sid, contact["sms"], text, EPOCH + self.now - age_s)])

    def locate(self, latitude=51.5007, longitude=-0.1246, age_s=0):
        self.outbox.locate(Fix(latitude, longitude, taken_at=self.now - age_s))
        return self

    def run(self, seconds):
        end = self.now + seconds
        while True:
            self.outbox.advance(self.now)
            scheduled = list(self.outbox.scheduled())
            due = [(case, delivery) for at, case, delivery in scheduled if at <= self.now]
            for case, delivery in due:
                self._serve(case, delivery)
            if due:
                continue
            if self.now >= end:
                return self
            rungs = [case.next_rung_at for case in self.outbox.ledger.cases.values() if case.next_rung_at]
            self.now = min([end, *rungs, *(at for at, _, _ in scheduled)])

    def _serve(self, case, delivery):
        route = delivery.route
        verdicts = self.sending if delivery.is_unsent else self.polling
        verdict = verdicts.get((route.name, route.channel), verdicts["all"])
        detail = "" if verdict in (Verdict.TAKEN, Verdict.DELIVERED) else "it failed"
        outcome = Outcome(verdict, detail, None if route.channel == "email" else "SM1", EPOCH + self.now)
        if not delivery.is_unsent:
            self.outbox.polled(case, delivery, outcome, self.now)
            return
        self.outbox.begin(case, delivery, self.now)
        text = "\n".join(compose(case, delivery, self.settings, self.moment).lines)
        self.tries.append(Try(self.now, route.name, route.channel, text, verdict))
        self.outbox.sent(case, delivery, outcome, self.moment)
