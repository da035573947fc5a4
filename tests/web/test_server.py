"""Slow, greedy and broken clients of our own server."""

import asyncio
import http.client
import random
import select
import socket
from contextlib import ExitStack, suppress

from heartward.status import Request
from heartward.web import server
from tests.web.scripted import eventually

GOOD = b"POST /api/x HTTP/1.1\r\nHost: localhost\r\nTransfer-Encoding: chunked\r\n\r\n2\r\n{}\r\n0\r\n\r\n"


def connect(loop):
    return socket.create_connection(("127.0.0.1", loop.port), timeout=30)


def exchange(loop, request):
    with connect(loop) as client, suppress(ConnectionError):
        client.sendall(request)
        client.shutdown(socket.SHUT_WR)
        return client.makefile("rb").read()
    return b""


def test_stalled_clients_cannot_lock_the_patient_out(loop):
    surplus = 50
    with ExitStack() as stack:
        open_page = http.client.HTTPConnection("127.0.0.1", loop.port, timeout=30)
        stack.callback(open_page.close)

        def poll():
            token = loop.page.address.partition("#")[2]
            open_page.request("GET", "/api/live", headers={"Authorization": f"Bearer {token}"})
            return open_page.getresponse().read()

        poll()
        stalled = [stack.enter_context(connect(loop)) for _ in range(server.STRANGERS + surplus)]
        assert loop.request("/api/sos", "{}").status == 200
        assert b"Ada Example" in poll()  # on the connection that it had before
        assert len(select.select(stalled, [], [], 0)[0]) >= surplus  # these were closed
    assert eventually(lambda: loop.commands) == [Request.SOS]


def test_a_request_that_trickles_in_is_cut_off(monkeypatch):
    monkeypatch.setattr(server, "REQUEST_S", 0.2)

    async def trickle():
        listener = socket.create_server(("127.0.0.1", 0))
        async with await server.serve(listener, handle=None):
            reader, writer = await asyncio.open_connection(*listener.getsockname())
            writer.write(b"GET /")
            for _ in range(500):
                await asyncio.sleep(0.02)
                if reader.at_eof() or reader.exception():
                    return True
                writer.write(b"a")
        return False

    assert asyncio.run(trickle())


def test_a_large_request_is_refused(loop):
    assert loop.request("/api/sos", "x" * server.REQUEST_BYTES).status == 413


def test_requests_sent_without_reading_get_one_answer(loop):
    with connect(loop) as client:
        client.sendall(b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n" * 100)
        assert client.makefile("rb").read().count(b"HTTP/1.1 200") == 1


def test_a_burst_of_presses_reaches_the_loop_as_few(loop):
    for _ in range(60):
        loop.request("/api/symptom", "{}")
    loop.request("/api/pause", "{}")
    eventually(lambda: Request.PAUSE in loop.commands)
    assert 1 <= loop.commands.count(Request.SYMPTOM) < 30


def test_garbage_is_refused_and_the_server_goes_on(loop):
    stream = loop.get("/api/live")["stream"]
    chance = random.Random(1)
    for _ in range(200):
        request = bytearray(GOOD)
        for _ in range(chance.randint(1, 4)):
            request[chance.randrange(len(request))] = chance.randrange(256)
        assert not exchange(loop, request).startswith((b"HTTP/1.1 2", b"HTTP/1.1 500"))
    assert [loop.request(f"/api/live?after_s={n}").status for n in ("nan", "x", "-1e308")] == [400, 400, 200]
    assert loop.get("/api/live")["stream"] == stream
