"""A marked test message through every channel to every contact, past the outbox."""

import time
from concurrent.futures import ThreadPoolExecutor

from heartward.notify.cases import Route
from heartward.notify.channels import Channels
from heartward.notify.ladder import routes
from heartward.notify.outcomes import Verdict
from heartward.notify.settings import NotifySettings
from heartward.notify.status import Progress, Stage
from heartward.notify.wording import trial_message

_STAGES: dict[Verdict, Stage] = {Verdict.TAKEN: "sent", Verdict.DELIVERED: "delivered"}


def send_test_messages(settings: NotifySettings, wait_s: float = 30) -> list[Progress]:
    """Blocks for up to `wait_s` to learn of delivery. E-mail gets no further than "sent"."""
    channels = Channels(settings)

    def try_route(route: Route) -> Progress:
        outcome = channels.send(route, trial_message(settings.patient))
        sid, deadline = outcome.sid, time.monotonic() + wait_s
        while sid and outcome.verdict is Verdict.TAKEN and time.monotonic() < deadline:
            time.sleep(settings.escalation.poll_s)
            outcome = channels.phone().poll(route, sid)
        unconfirmed = "delivery not confirmed" if sid and outcome.verdict is Verdict.TAKEN else ""
        stage = _STAGES.get(outcome.verdict, "failed")
        return Progress(route.name, route.channel, stage, outcome.detail or unconfirmed)

    every_route = [route for contact in settings.contacts for route in routes(contact)]
    with ThreadPoolExecutor(len(every_route)) as pool:
        return list(pool.map(try_route, every_route))
