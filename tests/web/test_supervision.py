"""Whatever happens to the page's port or process, the loop goes on and the page comes back."""

import os
import signal
import socket
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from heartward.events import Beat, Samples
from heartward.status import Request
from heartward.web import channel, page
from heartward.web.settings import WebSettings
from tests.web.scripted import WELL, ScriptedLoop, eventually, sounding


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(page, "FIRST_RETRY_S", 0.05)


def test_a_port_in_use_is_reported_and_taken_when_free(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        with ScriptedLoop(tmp_path, port=port) as loop:
            assert loop.page.address is None
            assert f"port {port}: Address already in use" in loop.page.problem
            other.close()
            eventually(lambda: loop.page.problem is None)
            assert loop.request("/").status == 200


def test_a_dead_or_hung_server_is_started_again_at_the_same_address(tmp_path, monkeypatch, caplog, capfd):
    monkeypatch.setattr(page, "HUNG_S", 1.5)
    with ScriptedLoop(tmp_path, hostnames=["heart.example"]) as loop:
        address = loop.page.address
        for blow, word in ((signal.SIGKILL, "stopped"), (signal.SIGSTOP, "hung")):
            loop.wait_until_served()
            pid = loop.page._child.pid
            assert (
                os.getpriority(os.PRIO_PROCESS, pid) > os.getpriority(os.PRIO_PROCESS, 0) or os.nice(0) == 19
            )
            command_line = Path(f"/proc/{pid}/cmdline").read_text()
            os.kill(pid, blow)
            loop.next_tick = lambda pid=pid: (
                [Samples(np.zeros(9000), 300)] * (loop.page._child.pid == pid),
                [],
            )
            eventually(lambda word=word: f"server {word}" in caplog.text)
        loop.wait_until_served()
        assert loop.page.address == address
        eventually(lambda: loop.page.problem is None)
    assert address.partition("#")[2] not in caplog.text + capfd.readouterr().err + command_line


def test_the_server_runs_only_while_it_is_wanted_and_misses_nothing_meanwhile(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(page, "IDLE_S", 0.2)
    monkeypatch.setattr(page, "UNWATCHED_UPDATE_S", 0.1)
    with ScriptedLoop(tmp_path) as loop:
        eventually(lambda: loop._ticks > 20)  # two beats
        assert loop.page._child is None
        assert loop.request("/api/sos", "{}").status == 200
        first = loop.page._child
        eventually(lambda: first.poll() is not None)
        assert (loop.commands, loop.page.problem, caplog.text) == ([Request.SOS], None, "")

        eventually(lambda: loop.page._sender is None)
        loop.show(**sounding())
        eventually(lambda: loop.page._child is not first)
        beats = loop._ticks // 10
        assert loop.get("/api/summary")["statistics"]["beats"]["N"] >= beats - 1 > 0
        assert loop.get("/api/live")["trace"]["channels"][0]


def test_a_server_that_does_not_read_costs_the_loop_no_wait_and_little_memory():
    ours, theirs = socket.socketpair()
    update = channel.Update(0, [(Samples(np.zeros(3000), 300), 10, 0)], [], WELL)
    with ours, theirs:
        sender = channel.Sender(ours)
        tracemalloc.start()
        for _ in range(1000):
            sender.send(update)
        held, _ = tracemalloc.get_traced_memory()
        tracemalloc.stop()
    assert sender.jammed_since is not None
    assert held < 2 * channel.UNSENT_BYTES


def test_a_flood_of_findings_is_counted_whole_without_being_held(loop):
    before = loop.get("/api/summary")["statistics"]["beats"]["V"]
    floods = [[Beat(0.0, "V")] * (3 * page.MOST_FINDINGS)]
    loop.next_tick = lambda: ([], floods.pop() if floods else [])
    try:
        eventually(lambda: not floods)
        assert not loop.page._findings
        counted = before + 3 * page.MOST_FINDINGS
        eventually(lambda: loop.get("/api/summary")["statistics"]["beats"]["V"] == counted)
    finally:
        del loop.next_tick


def test_updates_come_faster_once_a_page_is_open(loop, monkeypatch):
    monkeypatch.setattr(page, "UNWATCHED_UPDATE_S", 3600)
    end_s = loop.get("/api/live")["trace"]["end_s"]
    assert eventually(lambda: loop.get("/api/live")["trace"]["end_s"] > end_s + 0.3)


def test_a_page_that_starts_late_keeps_to_the_time_of_the_beats(tmp_path):
    loop = ScriptedLoop(tmp_path)
    loop.show(signal_s=500.0)
    with loop:
        assert eventually(lambda: loop.get("/api/live")["trace"])["end_s"] >= 500


def test_switched_off_it_opens_nothing(tmp_path):
    off = page.LivePage(WebSettings(enabled=False), tmp_path, print)
    off.start()
    off.publish([Samples(np.zeros(30), 300)], [], WELL)
    assert (off.address, off.problem) == (None, None)
    off.stop()
