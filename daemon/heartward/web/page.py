"""The daemon's side of the live page.

The server is a process of its own, of lower priority, so no client can take the interpreter from the loop.
The port belongs to the daemon, which starts that process when someone connects or an alarm sounds. It ends
when nobody has asked for a while, so that most of the day the page costs no memory and no waking.
"""

import logging
import os
import select
import socket
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from heartward.events import Finding, Samples
from heartward.status import Command, Status
from heartward.web.addresses import own_hostnames, page_address
from heartward.web.channel import (
    IDLE,
    READY,
    WATCHED,
    WATCHED_EVERY_S,
    Sender,
    Setup,
    Update,
    decode_command,
    needs_page,
)
from heartward.web.key import load_token
from heartward.web.settings import WebSettings
from heartward.web.signal_tail import KEPT_S
from heartward.web.summary import Summary

log = logging.getLogger(__name__)

UPDATE_S = 0.19  # twice for each time that a page asks
UNWATCHED_UPDATE_S = 1.0  # each waking costs battery
MOST_FINDINGS = 300  # in one update; the summary of any number is smaller
IDLE_S = 300.0
FIRST_RETRY_S = 1.0
LONGEST_RETRY_S = 30.0
HUNG_S = 30.0
START_S = 120.0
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
        self._wake_in, self._wake_out = socket.socketpair()
        self._alarmed = False
        self._summary = Summary()
        self._caught_up: Sender | None = None
        self._signal: deque[tuple[Samples, float, float]] = deque()
        self._findings: list[Finding] = []
        self._lacks_findings = False  # some were left out, so the next update brings the whole summary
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
        self._wake_in.close()
        if child := self._child:
            child.kill()  # it holds nothing that needs saving
        if self._supervisor.is_alive():
            self._supervisor.join(timeout=5)
        self._wake_out.close()

    def publish(self, samples: Sequence[Samples], findings: Sequence[Finding], status: Status) -> None:
        """Call it on every tick, news or none: the page takes it as proof that the loop lives."""
        if not self._settings.enabled:
            return
        now = time.monotonic()
        lengths_s = [len(part.ecg_mv) / part.rate_hz for part in samples]
        self._signal_s = max(self._signal_s, status.signal_s - sum(lengths_s))  # the page may have begun late
        for part, length_s in zip(samples, lengths_s, strict=True):
            self._signal_s += length_s
            self._signal.append((part, self._signal_s, now))
        while self._signal and self._signal[0][1] < self._signal_s - KEPT_S:
            self._signal.popleft()
        for finding in findings:
            self._summary.add(finding)
        if sender := self._sender:
            self._findings += findings
            if len(self._findings) > MOST_FINDINGS:
                self._findings, self._lacks_findings = [], True
            self._send_if_due(sender, status, now)
            return
        was_alarmed, self._alarmed = self._alarmed, needs_page(status)
        if self._alarmed and not was_alarmed:
            with suppress(OSError):
                self._wake_in.send(b"!", socket.MSG_DONTWAIT)

    def _send_if_due(self, sender: Sender, status: Status, now: float) -> None:
        is_new = sender is not self._caught_up
        if not is_new and now - self._sent_at < (
            UPDATE_S if now < self._watched_until else UNWATCHED_UPDATE_S
        ):
            return
        findings, summary = ([], self._summary) if is_new or self._lacks_findings else (self._findings, None)
        self._lacks_findings = not sender.send(Update(now, list(self._signal), findings, status, summary))
        self._signal.clear()
        self._caught_up, self._findings, self._sent_at, self._alarmed = sender, [], now, False

    def _listen(self) -> None:
        host, port = self._settings.host, self._settings.port
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            self._listener = socket.create_server((host, port), family=family, dualstack_ipv6=host == "::")
            self._port = self._listener.getsockname()[1]
            self._server_problem = None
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
                    self._serve_on_demand(self._listener)
            except Exception as error:
                self._report(f"the live page's server cannot run: {error}")
            self._stopping.wait(self._retry_s)
            self._retry_s = min(2 * self._retry_s, LONGEST_RETRY_S)
        self._port = None
        if self._listener:
            self._listener.close()

    def _serve_on_demand(self, listener: socket.socket) -> None:
        """Returns when the server has failed. It is then tried again unasked, to see whether it is mended."""
        while True:
            if (
                not self._server_problem
                and self._wake_out in select.select([listener, self._wake_out], [], [])[0]
            ):
                self._wake_out.recv(LINE_BYTES)
            if self._stopping.is_set():
                return
            if failure := self._run_child(listener):
                self._report(f"the live page's server {failure}; starting it again")
                return

    def _run_child(self, listener: socket.socket) -> str | None:
        """Returns when it has ended, with how it failed."""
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
                number = self._settings.emergency_number
                sender.send(Setup(self._state_dir, hostnames, number, self._token, IDLE_S))
                with suppress(ConnectionError):
                    return self._relay_commands(ours, sender)
            finally:
                self._sender = None
                child.kill()
                child.wait()
        return "stopped"

    def _relay_commands(self, channel: socket.socket, sender: Sender) -> str | None:
        started_at = time.monotonic()
        with channel.makefile("rb", buffering=0) as lines:
            while not self._stopping.is_set() and not _hung(sender):
                if time.monotonic() - started_at > LONGEST_RETRY_S:
                    self._retry_s = FIRST_RETRY_S
                if not self._sender and time.monotonic() - started_at > START_S:
                    break
                if not select.select([channel], [], [], HUNG_S / 3)[0]:
                    continue
                line = lines.readline(LINE_BYTES)
                if line in (b"", IDLE):
                    return None if line else "stopped"
                if line == READY:
                    self._server_problem, self._sender = None, sender
                elif line == WATCHED:
                    self._watched_until = time.monotonic() + 2 * WATCHED_EVERY_S
                elif command := decode_command(line):
                    self._submit(command)
        return "hung"


def _hung(sender: Sender) -> bool:
    since = sender.jammed_since
    return since is not None and time.monotonic() - since > HUNG_S
