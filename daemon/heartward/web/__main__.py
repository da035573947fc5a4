"""The page's own process. The daemon starts it with the listening socket, and talks to it on its stdin."""

import asyncio
import logging
import os
import pickle
import signal
import socket
import sys
import time
from contextlib import suppress
from typing import Any

from heartward.common.memory import Memory
from heartward.web.channel import IDLE, LENGTH, READY, needs_page
from heartward.web.live import Live
from heartward.web.routes import Routes
from heartward.web.server import serve

NICENESS = 10
FIRST_UPDATE_S = 3.0


async def _receive(reader: asyncio.StreamReader) -> Any:
    (length,) = LENGTH.unpack(await reader.readexactly(LENGTH.size))
    return pickle.loads(await reader.readexactly(length))


async def _run(listener: socket.socket, channel: socket.socket) -> None:
    reader, writer = await asyncio.open_connection(sock=channel)
    setup = await _receive(reader)
    live, memory = Live(setup.emergency_number), Memory()
    routes = Routes(setup, live, writer.write)
    writer.write(READY)
    with suppress(EOFError, ConnectionError):
        # The request that started us needs the daemon's state, but is served even if the loop has stalled.
        first = asyncio.create_task(_receive(reader))
        await asyncio.wait([first], timeout=FIRST_UPDATE_S)
        if first.done():
            live.add(first.result())
        await serve(listener, routes.handle)
        if live.status is None:
            live.add(await first)
        while time.monotonic() - routes.asked_at < setup.idle_s or needs_page(live.status):
            live.add(update := await _receive(reader))
            memory.tidy(update.status.signal_s)
        writer.write(IDLE)
    os._exit(
        0
    )  # at once, even if a thread is stuck on the disk: if the daemon has gone, its port must be free


def main() -> None:
    logging.basicConfig(format="%(message)s")
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # systemd signals us all; the daemon ends this one
    try:
        os.nice(NICENESS)
    except OSError as error:
        logging.warning("the live page runs at the daemon's own priority: %s", error.strerror)
    with suppress(EOFError, ConnectionError):
        asyncio.run(_run(socket.socket(fileno=int(sys.argv[1])), socket.socket(fileno=os.dup(0))))


if __name__ == "__main__":
    main()
