"""The way to a running daemon: a Unix socket, one line of JSON each way."""

import hashlib
import json
import os
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import TypeAdapter, ValidationError

from heartward.errors import HeartwardError
from heartward.status import Acknowledge, Command, Status

UNIT_RUNTIME_DIR = Path("/run/heartward")
LONGEST_ADDRESS = 100  # of a Unix socket: 107 bytes on Linux, 103 elsewhere
TIMEOUT_S = 10.0
TAP_S = 0.2


class NotRunning(HeartwardError):
    """No daemon answers."""


class PinState(NamedTuple):
    on: bool
    rises: int


class Client:
    def __init__(self, state_dir: Path) -> None:
        self._state_dir = state_dir

    def status(self) -> Status:
        try:
            return _status_adapter().validate_python(self._ask("status"))
        except ValidationError:
            raise HeartwardError("the running daemon is of another version; restart it") from None

    def send(self, command: Command) -> None:
        if isinstance(command, Acknowledge):
            self._ask("acknowledge", answer_id=command.answer_id)
        else:
            self._ask("request", request=command.value)

    def page_address(self) -> str | None:
        """It holds the page's token."""
        address = self._ask("page_address")
        return address and str(address)

    def metrics(self) -> str:
        return str(self._ask("metrics"))

    def ticks(self, count: int) -> list[tuple[float, float]]:
        """The seconds that each of the loop's last ticks took, on the clock and of its thread's CPU time."""
        return [(wall_s, cpu_s) for wall_s, cpu_s in self._ask("ticks", count=count)]

    def pins(self) -> dict[str, PinState]:
        """This, `button` and `tap` need `gpio.driver: mock`."""
        return {name: PinState(*state) for name, state in self._ask("pins").items()}

    def button(self, down: bool) -> None:
        self._ask("button", down=down)

    def tap(self) -> None:
        self.button(down=True)
        time.sleep(TAP_S)
        self.button(down=False)

    def _ask(self, question: str, **arguments: object) -> Any:
        with self._connect() as channel, channel.makefile("rb") as lines:
            try:
                channel.sendall(json.dumps({"ask": question, **arguments}).encode() + b"\n")
                reply = json.loads(lines.readline())
            except (OSError, ValueError) as error:
                raise NotRunning(f"the daemon does not answer ({error})") from None
        if "error" in reply:
            raise HeartwardError(reply["error"])
        return reply["answer"]

    def _connect(self) -> socket.socket:
        problem = f"no daemon is running on {self._state_dir}"
        for folder in filter(None, (self._state_dir, runtime_dir(), UNIT_RUNTIME_DIR)):
            channel = socket.socket(socket.AF_UNIX)
            channel.settimeout(TIMEOUT_S)
            try:
                with short_address(folder / socket_name(self._state_dir)) as address:
                    channel.connect(address)
                return channel
            except OSError as error:
                channel.close()
                if isinstance(error, PermissionError):
                    problem = f"no permission to reach the daemon in {folder}; try sudo"
        raise NotRunning(problem)


def runtime_dir() -> Path | None:
    """systemd's folder in memory, which works whatever the state of the card."""
    named = os.environ.get("RUNTIME_DIRECTORY", "").split(":")[0]
    return Path(named) if named else None


def socket_name(state_dir: Path) -> str:
    return f"control-{hashlib.sha256(os.fsencode(os.path.realpath(state_dir))).hexdigest()[:8]}.sock"


@contextmanager
def short_address(path: Path) -> Iterator[str]:
    """An address for the socket at `path`, however long that is."""
    if len(os.fsencode(path)) <= LONGEST_ADDRESS:
        yield str(path)
        return
    folder = os.open(path.parent, os.O_RDONLY | os.O_DIRECTORY)
    try:
        yield f"/proc/self/fd/{folder}/{path.name}"
    finally:
        os.close(folder)


@cache
def _status_adapter() -> TypeAdapter[Status]:
    return TypeAdapter(Status)
