"""Readiness and the watchdog: through systemd-python where it is installed, else by the same datagrams."""

import logging
import os
import queue
import socket
import threading
from collections.abc import Callable
from contextlib import suppress

log = logging.getLogger(__name__)

FEEDS_PER_PERIOD = 4
STOP_WAIT_S = 1.0


class Supervisor:
    """Sending can block, so a thread does it. That thread sends nothing of its own accord."""

    def __init__(self) -> None:
        self._enabled = bool(os.environ.get("NOTIFY_SOCKET"))
        self._feed_every_s = _watchdog_s() / FEEDS_PER_PERIOD
        self._fed_at = -self._feed_every_s
        self._summary: str | None = None
        self._messages: queue.Queue[str | None] = queue.Queue(maxsize=8)
        self._thread = threading.Thread(target=self._send_all, name="systemd", daemon=True)
        if self._enabled:
            self._thread.start()

    def loop_advanced(self, now: float, summary: str) -> None:
        """The first call says that we are ready. `summary` is the line that `systemctl status` shows."""
        if self._summary is None:
            self._post("READY=1")
        if self._feed_every_s and now - self._fed_at >= self._feed_every_s:
            self._fed_at = now
            self._post("WATCHDOG=1")
        if summary != self._summary:
            self._summary = summary
            self._post(f"STATUS={' '.join(summary.split())}")

    def stopping(self) -> None:
        self._post("STOPPING=1")
        self._post(None)
        if self._enabled:
            self._thread.join(STOP_WAIT_S)

    def _post(self, message: str | None) -> None:
        if self._enabled:
            with suppress(queue.Full):  # nobody is reading
                self._messages.put_nowait(message)

    def _send_all(self) -> None:
        send, failing = _sender(), False
        while (message := self._messages.get()) is not None:
            try:
                send(message)
                failing = False
            except (OSError, ValueError) as error:
                if not failing:
                    log.warning("Cannot notify systemd: %s", error)
                failing = True


def _watchdog_s() -> float:
    microseconds = os.environ.get("WATCHDOG_USEC", "")
    ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
    return int(microseconds) / 1e6 if ours and microseconds.isdecimal() else 0.0


def _sender() -> Callable[[str], object]:
    try:
        # Not a bare `import systemd`, which the checkout's folder of that name would satisfy.
        from systemd.daemon import notify
    except ImportError:
        return _send_datagram
    return notify  # type: ignore[no-any-return]


def _send_datagram(message: str) -> None:
    address = os.environ["NOTIFY_SOCKET"]
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
        channel.sendto(message.encode(), "\0" + address[1:] if address.startswith("@") else address)
