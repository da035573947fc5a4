"""The daemon's side of the live page.

The server is a process of its own, of lower priority, so no client can take the interpreter from the loop.
The port belongs to the daemon, and so stays the same when that process is started again.
"""

import logging
import os
import select
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from heartward.events import Finding, Samples
from heartward.status import Command, Status
from heartward.web.addresses import own_hostnames, page_address
from heartward.web.channel import READY, WATCHED, WATCHED_EVERY_S, Sender, Setup, Update, decode_command
from heartward.web.key import load_token
from heartward.web.settings import WebSettings

log = logging.getLogger(__name__)

UPDATE_S = 0.19  # twice for each time that a page asks
UNWATCHED_UPDATE_S = 1.0  # most of the time no page is open, and each waking costs battery
FIRST_RETRY_S = 1.0
LONGEST_RETRY_S = 30.0
HUNG_S = 30.0
LINE_BYTES = 1024


class LivePage:
    """`submit` takes the page's commands, on a thread that is not the loop's."""

    def __init__(self, settings: WebSettings, state_dir: Path, submit: Callable[[Command], object]) -> None:
        self._settings, self._state_dir, self._submit = settings, state_dir, submit
        self._stopping = threading.Event()
        self._supervisor = threading.Thread(target=self._supervise, name="live page", daemon=True)
        self._listener: socket.socket | None = None
        self._child: subprocess.Popen[bytes] | None = None
        self._sender: Sender | None = None
        self._port: int | None = None
        self._token: str | None = None
        self._token_problem: str | None = None
        self._server_problem: str | None = None
        self._retry_s = FIRST_RETRY_S
        self._signal: list[tuple[Samples, float]] = []
        self._findings: list[Finding] = []
        self._signal_s = 0.0
        self._sent_at = 0.0
        self._watched_until = 0.0

    @property
    def address(self) -> str | None:
        """It holds the token: show it to the user, and keep it out of logs."""
        return page_address(self._settings, self._port, self._token) if self._port else None

    @property
    def problem(self) -> str | None:
        return self._server_problem or self._token_problem

    def start(self) -> None:
        if not self._settings.enabled:
            return
        if self._settings.needs_token:
            self._token, self._token_problem = load_token(self._state_dir)
            if self._token_problem:
                log.warning("%s", self._token_problem)
        self._listen()
        self._supervisor.start()

    def stop(self) -> None:
        self._stopping.set()
        if child := self._child:
            child.kill()  # it holds nothing that needs saving
        if self._supervisor.is_alive():
            self._supervisor.join(timeout=5)

    def publish(self, samples: Sequence[Samples], findings: Sequence[Finding], status: Status) -> None:
        """Call it on every tick, news or none: the page takes it as proof that the loop lives."""
        lengths_s = [len(part.ecg_mv) / part.rate_hz for part in samples]
        self._signal_s = max(self._signal_s, status.signal_s - sum(lengths_s))  # the page may have begun late
        for part, length_s in zip(samples, lengths_s, strict=True):
            self._signal_s += length_s
            self._signal.append((part, self._signal_s))
        self._findings += findings
        now = time.monotonic()
        if now - self._sent_at >= (UPDATE_S if now < self._watched_until else UNWATCHED_UPDATE_S):
            update = Update(now, self._signal, self._findings, status)
            self._signal, self._findings, self._sent_at = [], [], now
            if sender := self._sender:
                sender.send(update)

    def _listen(self) -> None:
        host, port = self._settings.host, self._settings.port
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            self._listener = socket.create_server((host, port), family=family, dualstack_ipv6=host == "::")
            self._port = self._listener.getsockname()[1]
        except (OSError, ValueError) as error:
            reason = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else error
            self._report(f"the live page cannot listen on {host} port {port}: {reason}")

    def _report(self, problem: str) -> None:
        if problem != self._server_problem and not self._stopping.is_set():
            log.warning("%s", problem)
            self._server_problem = problem

    def _supervise(self) -> None:
        while not self._stopping.is_set():
            try:
                if not self._listener:
                    self._listen()
                if self._listener:
                    self._report(
                        f"the live page's server {self._run_child(self._listener)}; starting it again"
                    )
            except Exception as error:
                self._report(f"the live page's server cannot run: {error}")
            self._stopping.wait(self._retry_s)
            self._retry_s = min(2 * self._retry_s, LONGEST_RETRY_S)
        self._port = None
        if self._listener:
            self._listener.close()

    def _run_child(self, listener: socket.socket) -> str:
        """Returns when it has ended, with how."""
        ours, theirs = socket.socketpair()
        with ours, theirs:
            self._child = child = subprocess.Popen(
                [sys.executable, "-P", "-m", "heartward.web", str(listener.fileno())],
                stdin=theirs.fileno(),
                stdout=subprocess.DEVNULL,
                pass_fds=[listener.fileno()],
                env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
                process_group=0,  # out of reach of the terminal's Ctrl-C
            )
            try:
                theirs.close()
                sender = Sender(ours)
                hostnames = own_hostnames(self._settings)
                sender.send(Setup(self._state_dir, hostnames, self._settings.emergency_number, self._token))
                self._sender = sender
                with suppress(ConnectionError):
                    self._relay_commands(ours, sender)
            finally:
                self._sender = None
                child.kill()
                child.wait()
        return "hung" if _hung(sender) else "stopped"

    def _relay_commands(self, channel: socket.socket, sender: Sender) -> None:
        started_at = time.monotonic()
        with channel.makefile("rb", buffering=0) as lines:
            while not self._stopping.is_set() and not _hung(sender):
                if time.monotonic() - started_at > LONGEST_RETRY_S:
                    self._retry_s = FIRST_RETRY_S
                if not select.select([channel], [], [], HUNG_S / 3)[0]:
                    continue
                line = lines.readline(LINE_BYTES)
                if not line:
                    return
                if line == READY:
                    self._server_problem = None
                elif line == WATCHED:
                    self._watched_until = time.monotonic() + 2 * WATCHED_EVERY_S
                elif command := decode_command(line):
                    self._submit(command)


def _hung(sender: Sender) -> bool:
    since = sender.jammed_since
    return since is not None and time.monotonic() - since > HUNG_S
