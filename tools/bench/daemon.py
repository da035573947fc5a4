"""A real `heartward run`, with recording and the live page on, fed by the emulator in another process."""

import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any
from urllib.request import ProxyHandler, build_opener

import numpy as np

from heartward.simulation.twilio_stand_in import TwilioStandIn
from heartward.status import Request
from tests.daemon.harness import Daemon, free_port, wait_until
from tools.bench.workload import DAY_S, HEARTWARD, write_days
from tools.tables import print_table

LIVE_S = 300  # everything that is saved at intervals is saved in this time
FIRST_S, ALARM_S, LOADED_S = 60, 20, 90
STARTS = 5
PAGE_POLL_S, POLLS_PER_SUMMARY = 0.4, 10  # as the page asks
SPIN = "while True: pass"
WRITE = """
import os, sys
with open(sys.argv[1], "wb") as file:
    while True:
        file.seek(0); file.write(bytes(32 << 20)); file.flush(); os.fsync(file.fileno())
"""


@contextmanager
def _process(*command: str | Path) -> Iterator[None]:
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.kill()


@contextmanager
def monitoring(folder: Path, record: Path, speed: str, **sections: object) -> Iterator[Any]:
    address = f"tcp://127.0.0.1:{free_port()}"
    emulate = [*HEARTWARD, "emulate", str(record), "--listen", address, "--speed", speed, "--loop"]
    with TwilioStandIn() as twilio, _process(*emulate):
        config = {
            "sensor": {"address": address},
            "web": {"enabled": True},
            "twilio": twilio.settings(),
            "escalation": None,  # the usual pace, not the tests'
        }
        with Daemon(folder, config | sections) as daemon:
            daemon.wait_for(lambda status: status.monitoring)
            yield daemon


@contextmanager
def open_page(address: str) -> Iterator[None]:
    """Asks what a phone's page asks. The drawing would be the phone's work."""
    closed = threading.Event()
    answers = []

    opener = build_opener(ProxyHandler({}))

    def ask(route: str) -> Any:
        with opener.open(f"{address}api/{route}", timeout=10) as reply:
            return json.load(reply)

    def poll() -> None:
        after_s = 0.0
        while not closed.wait(PAGE_POLL_S):
            after_s = (ask(f"live?after_s={after_s}")["state"] or {}).get("signal_s", 0.0)
            answers.append(after_s)
            if len(answers) % POLLS_PER_SUMMARY == 0:
                ask("summary")

    thread = threading.Thread(target=poll)
    thread.start()
    try:
        yield
        assert thread.is_alive() and answers, "the page was not served"
    finally:
        closed.set()
        thread.join()


def _family(pid: int) -> list[Path]:
    children = []
    for listing in Path(f"/proc/{pid}/task").glob("*/children"):
        with suppress(FileNotFoundError, ProcessLookupError):  # its thread has just ended
            children += listing.read_text().split()
    return [Path(f"/proc/{member}") for member in (pid, *children)]


def memories_mb(pid: int, with_files: bool = True) -> list[float]:
    """Resident memory of the daemon and of each child. Pages of files that they share count twice."""
    pages = []
    for member in _family(pid):
        with suppress(FileNotFoundError, ProcessLookupError):  # it has just ended
            resident, of_files = map(int, (member / "statm").read_text().split()[1:3])
            pages.append(resident if with_files else resident - of_files)
    return [count * os.sysconf("SC_PAGESIZE") / 2**20 for count in pages]


def _cpu_s(pid: int) -> float:
    fields = [(path / "stat").read_text().rpartition(")")[2].split() for path in _family(pid)]
    return sum(int(ticks) for row in fields for ticks in row[11:15]) / os.sysconf("SC_CLK_TCK")


def _written_bytes(pid: int) -> int:
    """Whole pages sent to the disk. The file system's journal and the card's own copying come on top."""
    return int(Path(f"/proc/{pid}/io").read_text().partition("\nwrite_bytes:")[2].split()[0])


def _watch(daemon: Any, name: str, length_s: int, begin: Callable[[], object] = lambda: None) -> list[str]:
    before, cpu_s, written = daemon.status(), _cpu_s(daemon.pid), _written_bytes(daemon.pid)
    begin()
    time.sleep(length_s)
    cpu_percent = 100 * (_cpu_s(daemon.pid) - cpu_s) / length_s
    daily_mb = (_written_bytes(daemon.pid) - written) / 1e6 * DAY_S / length_s
    memory_mb, after = sum(memories_mb(daemon.pid)), daemon.status()
    ticks_ms = 1000 * np.array(daemon.client.ticks(after.ticks - before.ticks))
    slow_ms = np.percentile(ticks_ms, [99, 100], axis=0, method="higher")
    written_in_a_day = f"{daily_mb:.0f} MB" if daily_mb else "unknown: set TMPDIR to a folder on a disk"
    return [
        f"{name}, {length_s} s",
        *(f"{wall_ms:.1f} ({cpu_ms:.1f}) ms" for wall_ms, cpu_ms in slow_ms),
        f"{after.missed_deadlines - before.missed_deadlines} of {len(ticks_ms)}",
        f"{cpu_percent:.2f}%",
        f"{memory_mb:.0f} MB",
        written_in_a_day if length_s >= LIVE_S else "",
    ]


def _live(scratch: Path, record: Path) -> None:
    with monitoring(scratch / "live", record, "1") as daemon:
        rows = [_watch(daemon, "From the first signal", FIRST_S), _watch(daemon, "All is well", LIVE_S)]
        rows.append(_watch(daemon, "An SOS is texted", ALARM_S, lambda: daemon.client.send(Request.SOS)))
        wait_until(lambda: any(contact.state == "delivered" for contact in daemon.status().contacts))
        with ExitStack() as load:
            for _ in range(os.cpu_count() or 1):
                load.enter_context(_process(sys.executable, "-c", SPIN))
            load.enter_context(_process(sys.executable, "-c", WRITE, scratch / "ballast"))
            for _ in range(2):
                load.enter_context(open_page(daemon.client.page_address()))
            rows.append(_watch(daemon, "Then two pages open, cores and disk busy", LOADED_S))
        starts_s = []
        for _ in range(STARTS):
            daemon.stop()
            began = time.monotonic()
            daemon.start()
            starts_s.append(time.monotonic() - began)
    header = [
        "At real speed",
        "99th percentile of ticks (their CPU time)",
        "Slowest",
        "Deadlines missed",
        "Of one core",
        "Memory",
        "Written in a day",
    ]
    print_table("The daemon", header, rows)
    print(
        f"\nStart to ready: {median(starts_s):.1f} s (median of {STARTS}; the longest {max(starts_s):.1f} s)"
    )


def main(folder: Path | None) -> None:
    with TemporaryDirectory() as scratch:
        _live(Path(scratch), write_days(Path(scratch), 1, folder))
