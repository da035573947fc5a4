"""A loopback server that answers as Twilio does, and fails on request as networks do."""

import base64
import json
import re
import sys
import threading
import time
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, Literal, Self
from urllib.parse import parse_qsl, urlsplit

ACCOUNT_SID = "AC" + "0" * 32
AUTH_TOKEN = "stand-in-token"
FROM_NUMBER = "+12025550102"
_PATH = re.compile(r"/2010-04-01/Accounts/[^/]+/(Messages|Calls)(?:/(\w+))?\.json")
_PORTAL = "<html><body>Accept the terms to use this network.</body></html>"

# A number is an HTTP status. "hang" never answers; "take_and_hang" does the work first.
Fault = Literal["hang", "take_and_hang", "portal"] | int | None
Answer = tuple[int, dict[str, Any] | str]


@dataclass(frozen=True)
class Received:
    sid: str
    to: str
    sender: str
    body: str  # the text, or a call's TwiML
    created: float = field(default_factory=time.time)


class TwilioStandIn:
    """Use it in a `with` block. Its attributes may be changed while it runs."""

    def __init__(self, on_message: Callable[[Received], object] | None = None) -> None:
        self.messages: list[Received] = []
        self.calls: list[Received] = []
        self.posts = 0  # failed ones too
        self.fault: Fault = None
        self.faults: dict[str, Fault] = {}  # for sending to one number
        self.poll_fault: Fault = None
        self.refusals: dict[str, int] = {}  # Twilio's error code for sending to a number
        self.outcome: tuple[str, int | None] = ("delivered", None)  # what polls say of a text
        self.outcomes: dict[str, tuple[str, int | None]] = {}  # the same, for one number
        self.call_outcome = "completed"
        self._replies: list[Received] = []
        self._on_message = on_message
        self._closing = threading.Event()
        self._server = _Server(("127.0.0.1", 0), _Handler)
        self._server.stand_in = self
        self.base_url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self) -> Self:
        threading.Thread(target=self._server.serve_forever, args=(0.1,), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._server.shutdown()
        self._server.server_close()

    def settings(self) -> dict[str, str]:
        """The `twilio` section that leads here."""
        account = {"account_sid": ACCOUNT_SID, "auth_token": AUTH_TOKEN}
        return {**account, "from_number": FROM_NUMBER, "base_url": self.base_url}

    def reply(self, sender: str, text: str, age_s: float = 0.0) -> None:
        self._replies.append(
            Received(f"SM{uuid.uuid4().hex}", FROM_NUMBER, sender, text, time.time() - age_s)
        )

    def answer(self, method: str, path: str, form: dict[str, str], authorization: str) -> Answer | None:
        self.posts += method == "POST"
        fault = self.fault or (self.faults.get(form.get("To", "")) if method == "POST" else self.poll_fault)
        if isinstance(fault, int):
            return _error(fault, 20000 + fault)
        if fault == "portal":
            return 200, _PORTAL
        answer = None if fault == "hang" else self._serve(method, path, form, authorization)
        if fault:
            self._closing.wait()
            return None
        return answer

    def _serve(self, method: str, path: str, form: dict[str, str], authorization: str) -> Answer:
        if authorization != "Basic " + base64.b64encode(f"{ACCOUNT_SID}:{AUTH_TOKEN}".encode()).decode():
            return _error(401, 20003)
        if not (match := _PATH.fullmatch(path)):
            return _error(404, 20404)
        is_text, sid = match[1] == "Messages", match[2]
        if method == "POST":
            return self._create(is_text, form)
        if sid is None:
            replies = [_record(reply, "received") for reply in reversed(self._replies)]
            return 200, {"messages": replies, "next_page_uri": None, "page": 0}
        for item in self.messages if is_text else self.calls:
            if item.sid == sid:
                outcome = self.outcomes.get(item.to, self.outcome) if is_text else (self.call_outcome, None)
                return 200, _record(item, *outcome)
        return _error(404, 20404)

    def _create(self, is_text: bool, form: dict[str, str]) -> Answer:
        body = form.get("Body" if is_text else "Twiml")
        if not (body and form.get("To") and form.get("From")):
            return _error(400, 21604)
        if code := self.refusals.get(form["To"]):
            return _error(400, code)
        item = Received(("SM" if is_text else "CA") + uuid.uuid4().hex, form["To"], form["From"], body)
        (self.messages if is_text else self.calls).append(item)
        if is_text and self._on_message:
            self._on_message(item)
        return 201, _record(item, "queued")


def _record(item: Received, status: str, error_code: int | None = None) -> dict[str, Any]:
    ends = {"sid": item.sid, "to": item.to, "from": item.sender, "body": item.body}
    return {**ends, "status": status, "error_code": error_code, "date_created": formatdate(item.created)}


def _error(status: int, code: int) -> Answer:
    return status, {"code": code, "message": "refused by the stand-in", "status": status}


class _Server(ThreadingHTTPServer):
    stand_in: TwilioStandIn
    request_queue_size = 64

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), ConnectionError):  # a client may be killed at any moment
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: _Server

    def do_GET(self) -> None:
        length = int(self.headers.get("Content-Length", 0))
        content = self.rfile.read(length)
        if len(content) < length:
            return
        form = dict(parse_qsl(content.decode(errors="replace")))
        authorization = self.headers.get("Authorization", "")
        answer = self.server.stand_in.answer(self.command, urlsplit(self.path).path, form, authorization)
        if answer is None:
            return
        status, body = answer
        encoded = (body if isinstance(body, str) else json.dumps(body)).encode()
        self.send_response(status)
        self.send_header("Content-Type", "text/html" if isinstance(body, str) else "application/json")
        self.send_header("Content-Length", str(len(encoded)))
        self.end_headers()
        self.wfile.write(encoded)

    do_POST = do_GET

    def log_message(self, format: str, *args: Any) -> None:
        """Keeps the demo's terminal clean."""
