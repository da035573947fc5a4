"""Texts and calls through Twilio. Every call blocks, and reports a failure instead of raising it."""

import logging
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Any
from urllib.parse import urlsplit

import requests
from twilio.base.exceptions import TwilioException, TwilioRestException
from twilio.http.http_client import TwilioHttpClient
from twilio.rest import Client
from twilio.twiml.voice_response import VoiceResponse
from urllib3.exceptions import MaxRetryError

from heartward.notify.cases import Route
from heartward.notify.outcomes import Message, Outcome, Reply, Verdict
from heartward.notify.settings import TwilioSettings, is_loopback

log = logging.getLogger(__name__)

# Both log addresses that hold the account's id.
for _name in ("twilio.http_client", "urllib3"):
    logging.getLogger(_name).setLevel(logging.WARNING)

LONGEST_TEXT = 1600
VALID_FOR_S = 900  # otherwise a text may wait ten hours in Twilio's queue
RING_S = 30
TIMES_SPOKEN = 3
MOST_REPLIES = 50
# Twilio's error codes that no retry cures. Any other is retried.
PERMANENT = {
    20003: "Twilio refuses the account's credentials",
    21211: "not a valid number",
    21214: "the number cannot be reached",
    21215: "calls to that region are switched off at Twilio",
    21217: "not a valid number",
    21219: "a trial account can call only verified numbers",
    21408: "texts to that region are switched off at Twilio",
    21606: "from_number cannot send texts",
    21608: "a trial account can text only verified numbers",
    21610: "the contact replied STOP, and must text START",
    21612: "no route to that number",
    21614: "not a mobile number",
    21617: "the text is too long",
    30002: "the Twilio account is suspended",
    30004: "the text was blocked",
    30005: "unknown number",
    30006: "not a mobile number",
    30007: "the carrier filtered the text",
    30034: "from_number is not registered for US texts",
}
_TRY_AGAIN_STATUSES = {408, 429}
_QUEUE_FULL = 21611


class Phone:
    def __init__(self, settings: TwilioSettings, timeout_s: float) -> None:
        self._settings = settings
        self._timeout_s = timeout_s
        self._replies_problem = ""
        # The client loads these on first use; an emergency should not wait for the disk.
        client = self._client()
        _ = client.messages, client.calls

    def send(self, route: Route, message: Message) -> Outcome:
        return self._attempt(partial(self._create, route, message))

    def poll(self, route: Route, sid: str) -> Outcome:
        outcome = self._attempt(partial(self._fetch, route, sid))
        return outcome if outcome.sid else Outcome(Verdict.TAKEN)  # a failed poll says nothing of the text

    def replies(self) -> list[Reply]:
        """The newest texts to our number. None are asked for by date, since our clock may be wrong."""
        found: list[Reply] = []

        def fetch(client: Client) -> Outcome:
            for text in client.messages.page(to=self._settings.from_number, page_size=MOST_REPLIES):
                sent_at = _timestamp(text.date_created or text.date_sent)
                found.append(Reply(str(text.sid), str(text.from_), str(text.body), sent_at))
            return Outcome(Verdict.DELIVERED)

        problem = self._attempt(fetch).detail
        if problem and problem != self._replies_problem:
            log.warning("Replies cannot be read, so an OK would go unseen: %s", problem)
        self._replies_problem = problem
        return found

    def _client(self) -> Client:
        settings = self._settings
        http = TwilioHttpClient(timeout=self._timeout_s)
        client = Client(settings.account_sid, settings.auth_token.get_secret_value(), http_client=http)
        if settings.base_url:
            # An edge, a region or a proxy in the environment would send it elsewhere.
            client.edge = client.region = None
            client.api.base_url = settings.base_url
            http.session.trust_env = not is_loopback(urlsplit(settings.base_url).hostname or "")
        return client

    def _create(self, route: Route, message: Message, client: Client) -> Outcome:
        ends = {"to": route.address, "from_": self._settings.from_number}
        if route.channel == "sms":
            body = "\n".join(message.lines)[:LONGEST_TEXT]
            created = client.messages.create(**ends, body=body, validity_period=VALID_FOR_S)
        else:
            speech = VoiceResponse()
            speech.say(" ".join(message.lines).replace("HEARTWARD", "Heartward"), loop=TIMES_SPOKEN)
            created = client.calls.create(**ends, twiml=str(speech), timeout=RING_S)
        outcome = _judge(created)
        if outcome.verdict in (Verdict.BOUNCED, Verdict.REFUSED):
            return outcome
        return Outcome(Verdict.TAKEN, sid=outcome.sid, server_time=_timestamp(created.date_created))

    def _fetch(self, route: Route, sid: str, client: Client) -> Outcome:
        records = client.messages if route.channel == "sms" else client.calls
        return replace(_judge(records(sid).fetch()), sid=sid)

    def _attempt(self, request: Callable[[Client], Outcome]) -> Outcome:
        """The errors' own words are not passed on, because they hold the account's id."""
        client = self._client()
        try:
            return request(client)
        except TwilioRestException as error:
            return _refusal(error)
        except requests.exceptions.SSLError:
            return Outcome(
                Verdict.RETRY, "Twilio's certificate is not trusted: a wrong clock, or a login page"
            )
        except requests.RequestException as error:
            if any(isinstance(cause, MaxRetryError) for cause in error.args):  # it failed while connecting
                return Outcome(Verdict.RETRY, "no connection to Twilio")
            return Outcome(Verdict.IN_DOUBT, "Twilio did not answer")
        except (TwilioException, ValueError, AttributeError, TypeError):
            return Outcome(Verdict.RETRY, "the answer is not Twilio's; does the network want a login?")
        finally:
            client.http_client.session.close()


def _refusal(error: TwilioRestException) -> Outcome:
    if error.code in PERMANENT:
        return Outcome(Verdict.REFUSED, f"{PERMANENT[error.code]} (error {error.code})")
    # Without one of Twilio's five-digit codes, the answer may be a proxy's or a login page's.
    from_twilio = isinstance(error.code, int) and error.code >= 10_000
    passing = error.status // 100 != 4 or error.status in _TRY_AGAIN_STATUSES or error.code == _QUEUE_FULL
    if from_twilio and not passing:
        return Outcome(Verdict.REFUSED, f"Twilio refused it (error {error.code})")
    return Outcome(Verdict.RETRY, f"Twilio answered with HTTP {error.status}")


def _judge(record: Any) -> Outcome:
    """`record` is Twilio's account of a text or a call."""
    status, code = record.status, getattr(record, "error_code", None)
    sid = record.sid if isinstance(record.sid, str) else None
    if status in ("delivered", "read", "in-progress", "completed"):
        return Outcome(Verdict.DELIVERED, sid=sid)
    if status not in ("undelivered", "failed", "canceled", "busy", "no-answer"):
        return Outcome(Verdict.TAKEN, sid=sid)
    if not hasattr(record, "error_code"):
        return Outcome(Verdict.REFUSED, f"the call ended as {status}", sid)  # rung again in the next round
    if code in PERMANENT:
        return Outcome(Verdict.REFUSED, f"{PERMANENT[code]} (error {code})", sid)
    return Outcome(Verdict.BOUNCED, "not delivered" + (f" (error {code})" if code else ""), sid)


def _timestamp(moment: object) -> float | None:
    return moment.timestamp() if isinstance(moment, datetime) else None
