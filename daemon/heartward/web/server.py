"""A small HTTP server in which everything is bounded, so that no client can crowd out the patient."""

import asyncio
import logging
import socket
from collections import Counter
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from http import HTTPStatus
from typing import cast

import h11

log = logging.getLogger(__name__)

REQUEST_BYTES = 16_384  # head and body together; leaves room for the cookies of other sites on localhost
REQUEST_S = 10.0  # to send a whole request, counted from connecting or from the last answer
UNREAD_BYTES = 262_144  # of answers that a client has not taken
# Two pools, so that those without the token can only push out one another.
STRANGERS = 96
ADMITTED = 32
ACCEPT_AT_ONCE = 8  # far below STRANGERS, so a newcomer's request is read before a flood can push it out
BACKLOG = 512

HEADERS = (
    (
        "Content-Security-Policy",
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'",
    ),
    ("Cache-Control", "no-store"),
    ("Cross-Origin-Opener-Policy", "same-origin"),
    ("Cross-Origin-Resource-Policy", "same-origin"),
    ("Referrer-Policy", "same-origin"),
    ("X-Content-Type-Options", "nosniff"),
    ("X-Frame-Options", "DENY"),
)


@dataclass(frozen=True)
class Request:
    method: str
    path: str
    query: str
    headers: Mapping[str, str]  # by lower-case name
    body: bytes


@dataclass(frozen=True)
class Response:
    body: bytes
    content_type: str = "application/json"
    status: HTTPStatus = HTTPStatus.OK
    admitted: bool = False  # the client has shown its right to the patient's data


class Refusal(Exception):
    """Raised by a handler: the client is told why, and its connection is closed."""

    def __init__(self, status: HTTPStatus, reason: str) -> None:
        super().__init__(reason)
        self.response = Response(f"{reason}\n".encode(), "text/plain; charset=utf-8", status)


Handler = Callable[[Request], Awaitable[Response]]


class _Pool:
    """Connections, the longest silent first."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._members: dict[_Connection, None] = {}

    def discard(self, connection: "_Connection") -> None:
        self._members.pop(connection, None)

    def add(self, connection: "_Connection") -> None:
        """When the pool is full, whoever holds the most places gives one up."""
        if len(self._members) >= self._size:
            greediest = Counter(member.peer for member in self._members).most_common(1)[0][0]
            next(member for member in self._members if member.peer == greediest).drop()
        self._members[connection] = None


class _Connection(asyncio.Protocol):
    def __init__(self, handle: Handler, strangers: _Pool, admitted: _Pool) -> None:
        self._handle, self._pool, self._admitted = handle, strangers, admitted
        self._http = h11.Connection(h11.SERVER)
        self._answering: asyncio.Task[None] | None = None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._transport.set_write_buffer_limits(UNREAD_BYTES)
        self.peer: str = (transport.get_extra_info("peername") or ("",))[0]
        self._await_request()

    def connection_lost(self, exc: Exception | None) -> None:
        self.drop()

    def pause_writing(self) -> None:
        self.drop()

    def drop(self) -> None:
        self._pool.discard(self)
        self._deadline.cancel()
        if self._answering:
            self._answering.cancel()
        self._transport.abort()

    def data_received(self, data: bytes) -> None:
        self._received += len(data)
        if self._answering:  # a browser waits for its answer before it asks again
            self.drop()
        elif self._received > REQUEST_BYTES:
            self._send(Refusal(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, "The request is too large.").response)
        else:
            self._http.receive_data(data)
            try:
                self._read_events()
            except h11.RemoteProtocolError:
                self._send(Refusal(HTTPStatus.BAD_REQUEST, "That is not an HTTP request.").response)

    def _await_request(self) -> None:
        self._received, self._body = 0, b""
        self._deadline = asyncio.get_running_loop().call_later(REQUEST_S, self.drop)
        self._pool.add(self)

    def _read_events(self) -> None:
        while isinstance(event := self._http.next_event(), h11.Event):
            if isinstance(event, h11.Request):
                self._head = event
            elif isinstance(event, h11.Data):
                self._body += event.data
            else:
                self._answering = asyncio.create_task(self._answer(_request(self._head, self._body)))
                return

    async def _answer(self, request: Request) -> None:
        try:
            response = await self._handle(request)
        except Refusal as refusal:
            response = refusal.response
        except Exception:
            log.exception("the live page failed to answer a request")
            response = Refusal(HTTPStatus.INTERNAL_SERVER_ERROR, "Something went wrong.").response
        self._answering = None
        self._send(response, with_body=request.method != "HEAD")

    def _send(self, response: Response, *, with_body: bool = True) -> None:
        keep_open = response.status == HTTPStatus.OK and not self._http.trailing_data[0]
        headers = [("Content-Type", response.content_type), ("Content-Length", str(len(response.body)))]
        headers += HEADERS if keep_open else (*HEADERS, ("Connection", "close"))
        head = h11.Response(status_code=response.status, reason=response.status.phrase, headers=headers)
        events: list[h11.Event] = [head, h11.Data(response.body)] if with_body else [head]
        try:
            data = b"".join(self._http.send(event) or b"" for event in (*events, h11.EndOfMessage()))
        except h11.LocalProtocolError:  # such as a body in answer to a broken HEAD
            self.drop()
            return
        self._transport.write(data)
        if self._http.our_state is not h11.DONE or self._transport.is_closing():
            self._transport.close()  # the deadline still runs, in case the client never takes the answer
            return
        self._http.start_next_cycle()
        self._deadline.cancel()
        self._pool.discard(self)
        if response.admitted:
            self._pool = self._admitted
        self._await_request()


def _request(head: h11.Request, body: bytes) -> Request:
    path, _, query = head.target.decode("latin-1").partition("?")
    headers = {name.decode("latin-1"): value.decode("latin-1") for name, value in head.headers}
    return Request(head.method.decode("latin-1"), path, query, headers, body)


async def serve(listener: socket.socket, handle: Handler) -> asyncio.Server:
    strangers, admitted = _Pool(STRANGERS), _Pool(ADMITTED)
    server = await asyncio.get_running_loop().create_server(
        lambda: _Connection(handle, strangers, admitted), sock=listener, backlog=ACCEPT_AT_ONCE
    )
    listener.listen(BACKLOG)  # asyncio takes one number for both
    return server
