"""What passes between the daemon and the page's process.

The daemon sends pickles. The other way, from the process that faces the network, come only lines of text.
"""

import pickle
import socket
import struct
import time
from dataclasses import dataclass, field
from pathlib import Path

from heartward.events import Finding, Samples
from heartward.status import Acknowledge, Command, Request, Status
from heartward.web.summary import Summary

LENGTH = struct.Struct("!I")
UNSENT_BYTES = 1_000_000  # over a minute of signal
READY = b"ready\n"
IDLE = b"idle\n"  # nobody has asked for a while, so the process ends
WATCHED = b"watched\n"  # repeated while a page is open
WATCHED_EVERY_S = 2.0
BUTTONS = (Request.SOS, Request.SYMPTOM, Request.PAUSE, Request.OFF, Request.RESUME)


@dataclass(frozen=True)
class Setup:
    """The first message."""

    state_dir: Path
    hostnames: frozenset[str]
    emergency_number: str | None
    token: str | None = field(repr=False)
    idle_s: float


@dataclass(frozen=True)
class Update:
    sent_at: float  # on the monotonic clock, which both processes share
    signal: list[tuple[Samples, float, float]]  # each with the signal time of its end, and when it arrived
    findings: list[Finding]
    status: Status
    summary: Summary | None = None  # all that went before, in place of findings: at first, or to catch up


class Sender:
    """Never waits. While the other side does not read, whole messages are left out."""

    def __init__(self, channel: socket.socket) -> None:
        self._channel = channel
        self._unsent = bytearray()
        self.jammed_since: float | None = None

    def send(self, message: Setup | Update) -> bool:
        """False if it is left out."""
        if has_room := len(self._unsent) < UNSENT_BYTES:
            data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
            self._unsent += LENGTH.pack(len(data)) + data
        try:
            del self._unsent[: self._channel.send(self._unsent, socket.MSG_DONTWAIT)]
            self.jammed_since = None
        except BlockingIOError:
            self.jammed_since = self.jammed_since or time.monotonic()
        except OSError:  # the process has ended, and is being started again
            self._unsent.clear()
        return has_room


def needs_page(status: Status | None) -> bool:
    """In an alarm about the wearer, the page has to open without the wait for its process."""
    alarms = status.alarms if status else ()
    return any(alarm.stage.sounds and not alarm.technical for alarm in alarms)


def encode_command(command: Command) -> bytes:
    words = f"acknowledge {command.answer_id}" if isinstance(command, Acknowledge) else command
    return f"{words}\n".encode()


def decode_command(line: bytes) -> Command | None:
    word, _, answer_id = line.decode(errors="replace").rstrip("\n").partition(" ")
    if word == "acknowledge":
        return Acknowledge(answer_id)
    return Request(word) if word in BUTTONS else None
