import shutil
import socket
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from heartward.devices.systemd import Supervisor
from tests.daemon.harness import FakeSystemd, wait_until

UNIT = Path(__file__).parents[2] / "systemd" / "heartward.service"


@pytest.fixture
def systemd(monkeypatch):
    fake = FakeSystemd()
    monkeypatch.setenv("NOTIFY_SOCKET", fake.address)
    monkeypatch.setenv("WATCHDOG_USEC", "8000000")
    monkeypatch.setitem(sys.modules, "systemd.daemon", None)
    yield fake
    fake.close()


def run_for_five_seconds():
    supervisor = Supervisor()
    for now in range(5):
        supervisor.loop_advanced(now, "Monitoring")
    supervisor.stopping()


EXPECTED = ["READY=1", "WATCHDOG=1", "STATUS=Monitoring", "WATCHDOG=1", "WATCHDOG=1", "STOPPING=1"]


def test_without_systemd_python_the_datagrams_are_sent_directly(systemd):
    run_for_five_seconds()
    wait_until(lambda: systemd.messages == EXPECTED)


def test_systemd_python_is_used_where_it_is_installed(systemd, monkeypatch):
    sent = []
    monkeypatch.setitem(sys.modules, "systemd.daemon", SimpleNamespace(notify=sent.append))
    run_for_five_seconds()
    wait_until(lambda: sent == EXPECTED)
    assert systemd.messages == []


def test_a_listener_that_never_reads_cannot_block_the_loop(systemd, monkeypatch):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as deaf:
        deaf.bind(f"\0{systemd.address}-deaf")
        monkeypatch.setenv("NOTIFY_SOCKET", f"@{systemd.address}-deaf")
        supervisor = Supervisor()
        for now in range(20_000):
            supervisor.loop_advanced(now, "")
        supervisor.stopping()
        assert deaf.recv(100) == b"READY=1"


@pytest.fixture
def analyze(unavailable):
    if not shutil.which("systemd-analyze"):
        unavailable("needs systemd-analyze")
    return lambda *words: subprocess.run(["systemd-analyze", *words], capture_output=True, text=True)


def test_the_unit_is_hardened(analyze):
    result = analyze("security", "--offline=true", "--threshold=30", str(UNIT))
    assert result.returncode == 0, result.stdout


def test_systemd_understands_every_line_of_the_unit(analyze, tmp_path):
    unit = tmp_path / UNIT.name
    unit.write_text(UNIT.read_text().replace("/opt/heartward/current/bin/heartward", sys.executable))
    result = analyze("verify", "--recursive-errors=no", str(unit))
    assert result.returncode == 0, result.stderr
