import os
import subprocess
import sys
import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from heartward.alarms.actions import Action, Did
from heartward.errors import HeartwardError
from heartward.events import Priority, Samples
from heartward.store import recent
from heartward.store import recorder as module
from heartward.store.period import Period
from heartward.store.recorder import Recorder
from heartward.store.segments import Tape
from heartward.store.settings import RecordingSettings
from tests.daemon.harness import wait_until
from tests.store.rig import ALIVE, NOON, ecg_of, episode, everything, noise
from tools.corpus import REPOSITORY


@pytest.fixture
def clock(monkeypatch):
    """Stands still until a test moves it."""
    clock = SimpleNamespace(wall_s=NOON, elapsed_s=0.0)
    fake = SimpleNamespace(time=lambda: clock.wall_s + clock.elapsed_s, monotonic=lambda: clock.elapsed_s)
    monkeypatch.setattr(module, "time", fake)
    return clock


@pytest.fixture
def recorder(tmp_path, clock):
    recorder = Recorder(RecordingSettings(), tmp_path / "state", ALIVE)
    recorder.start()
    yield recorder
    recorder.stop()


def on_disk(tmp_path):
    try:
        return everything(tmp_path / "state")
    except HeartwardError:
        return SimpleNamespace(duration_s=0, wall_s=0)


def ticks(samples):
    return [Samples(part, 300.0) for part in samples.ecg_mv.reshape(-1, 30)]


def test_signal_is_synced_within_ten_seconds_in_few_writes(recorder, tmp_path, monkeypatch):
    synced, sync = [], os.fsync
    monkeypatch.setattr(os, "fsync", lambda file: (sync(file), synced.append(file)))
    for index, tick in enumerate(ticks(noise(60))):
        recorder.record([tick], [])
        if index % 10 == 0:
            wait_until(lambda index=index: on_disk(tmp_path).duration_s >= index / 10 - 6)
    assert 9 <= len(synced) <= 16


def test_an_episode_does_not_wait_for_the_next_batch(tmp_path, monkeypatch):
    monkeypatch.setattr(module, "BATCH_S", 3600)
    recorder = Recorder(RecordingSettings(), tmp_path, ALIVE)
    recorder.start()
    recorder.record([noise(2)], [episode(0)])
    assert wait_until(lambda: recent.entries(tmp_path))[0].ongoing
    recorder.stop()


def test_a_backlog_is_packed_in_short_pieces(tmp_path):
    recorder = Recorder(RecordingSettings(), tmp_path, ALIVE)
    recorder.record(ticks(noise(300)), [])
    recorder.start()
    recorder.stop()
    tape = Tape(tmp_path)
    counts = [record.count for number in tape.sizes() for record in tape.read(number)]
    assert sum(counts) == 300 * 300 and max(counts) <= 300 * (module.JOINED_S + 0.1)


def test_a_stream_at_speed_is_kept_whole_with_its_marks(recorder, tmp_path):
    samples = noise(700)
    for tick in ticks(samples):
        recorder.record([tick], [])
    recorder.mark("symptom")
    recorder.action(Action(Did.ANSWERED, "a", 0.0, "vf", Priority.HIGH))
    recorder.action(Action(Did.RAISED, "b", 0.0, "anomaly", Priority.LOW))
    recorder.stop()
    assert_array_equal(ecg_of(on_disk(tmp_path)), samples.ecg_mv)
    assert [(round(m.t_s), m.what) for m in on_disk(tmp_path).marks()] == [
        (700, "symptom"),
        (700, "answered"),
    ]


@pytest.mark.parametrize("step_s", [86400, -86400])
def test_setting_the_clock_labels_the_run_anew_and_breaks_nothing(recorder, tmp_path, clock, step_s):
    recorder.record([noise(5)], [])
    wait_until(lambda: on_disk(tmp_path).duration_s == 5)
    clock.wall_s += step_s
    recorder.record([noise(5)], [])
    recorder.stop()
    assert (on_disk(tmp_path).wall_s, on_disk(tmp_path).duration_s) == (NOON - 5 + step_s, 10)


def test_a_slow_sensor_clock_does_not_make_the_labels_drift(recorder, tmp_path, clock):
    recorder.record([noise(5)], [])
    wait_until(lambda: on_disk(tmp_path).duration_s == 5)
    recorder.record([noise(590)], [])
    wait_until(lambda: on_disk(tmp_path).duration_s == 595)
    clock.elapsed_s = 605
    recorder.record([noise(5)], [])
    wait_until(lambda: on_disk(tmp_path).duration_s == 600)
    recorder.mark("symptom")
    recorder.record([noise(1)], [])
    recorder.stop()
    assert recent.entries(tmp_path / "state")[0].at == NOON + 605


def test_a_card_that_hangs_blocks_no_call_and_loses_no_episode(recorder, tmp_path, clock, monkeypatch):
    entered, released = threading.Event(), threading.Event()
    monkeypatch.setattr(os, "fsync", lambda _: (entered.set(), released.wait(90)))
    recorder.record([noise(5)], [])
    assert entered.wait(90)
    for _ in range(30):
        recorder.record([noise(60)], [])
    recorder.record([], [episode(1700)])
    clock.elapsed_s = 60
    assert "does not answer" in recorder.write_problem and "not recorded" in recorder.problem
    released.set()
    wait_until(lambda: not recorder.write_problem and recent.entries(tmp_path / "state"))
    recorder.record([noise(5)], [])
    recorder.stop()
    assert_array_equal(np.flatnonzero(np.isnan(ecg_of(on_disk(tmp_path))[::300])), np.arange(1205, 1805))


def test_an_unwritable_folder_is_a_problem_until_it_is_mended(recorder, tmp_path):
    (tmp_path / "state").write_text("in the way")
    recorder.record([noise(5)], [episode(1)])
    assert "cannot be saved" in wait_until(lambda: recorder.write_problem)
    (tmp_path / "state").unlink()
    recorder.record([noise(5)], [])
    wait_until(lambda: not recorder.write_problem)
    assert not np.isnan(ecg_of(on_disk(tmp_path))).any()
    assert len(recent.entries(tmp_path / "state")) == 1


def test_a_corrupt_history_is_reported_and_recording_goes_on(tmp_path):
    (tmp_path / "history.sqlite").write_bytes(b"rubbish" * 999)
    recorder = Recorder(RecordingSettings(), tmp_path, ALIVE)
    recorder.start()
    recorder.record([noise(5)], [episode(1)])
    recorder.stop()
    assert "set aside" in recorder.problem and not recorder.write_problem
    assert abs(recent.entries(tmp_path)[0].at - time.time()) < 90


def test_a_kill_at_any_moment_leaves_a_store_that_the_next_run_continues(tmp_path):
    script = """
import itertools, pathlib, sys
from tests.store.rig import episode, noise, writer_on
from tools.corpus import REPOSITORY
writer = writer_on(pathlib.Path(sys.argv[1]), float(sys.argv[2]))
for n in itertools.count():
    writer.add_signal(5 * n, noise(5))
    writer.add_findings([episode(5 * n, id=n)])
    assert writer.flush() is None
    print(flush=True)
"""
    for run in range(4):
        start_s = NOON + run * 86400
        with subprocess.Popen(
            [sys.executable, "-c", script, tmp_path, str(start_s)], stdout=subprocess.PIPE, cwd=REPOSITORY
        ) as child:
            assert all(child.stdout.readline() for _ in range(3 + run))
            time.sleep(run / 1000)
            child.kill()
            saved = 3 + run + len(child.stdout.read())
        period = Period.between(tmp_path, start_s, start_s + 86400)
        assert len(list(period.episodes())) >= saved and not period.warnings
        assert_array_equal(ecg_of(period)[: saved * 1500], np.tile(noise(5).ecg_mv, saved))
