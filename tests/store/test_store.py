import errno
import os
import sqlite3
import stat
from collections import namedtuple
from contextlib import closing

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from heartward.errors import HeartwardError
from heartward.events import Beat, Priority, Quality, Samples, Vitals
from heartward.store import recent, retention
from heartward.store.history import Mark
from heartward.store.period import Period
from heartward.store.segments import Origin, Tape, signal_records
from tests.store.rig import ALIVE, NOON, ecg_of, episode, everything, noise, store, writer_on


def segment_files(folder):
    return sorted((folder / "signal").iterdir())


def in_batches(writer, samples, step):
    for first in range(0, len(samples.ecg_mv), step):
        accel_g = None if samples.accel_g is None else samples.accel_g[first : first + step]
        part = Samples(samples.ecg_mv[first : first + step], samples.rate_hz, accel_g)
        writer.add_signal(first / samples.rate_hz, part)
        assert writer.flush() is None


@pytest.mark.parametrize("rate_hz", [300.0, 130.0, 199.805])
def test_signal_and_gaps_come_back_exactly_across_files(tmp_path, rate_hz):
    samples = noise(1250.3, rate_hz, moves=True)
    samples.ecg_mv[5000:40000] = samples.accel_g[5000:40000] = np.nan
    in_batches(writer_on(tmp_path), samples, 14999)
    period = everything(tmp_path)
    assert_array_equal(ecg_of(period), samples.ecg_mv)
    assert_array_equal(np.concatenate([block.accel_g for block in period.blocks()]), samples.accel_g)
    assert (period.wall_s, period.profile, period.warnings) == (NOON, ALIVE, [])


def test_a_range_by_the_clock_holds_just_that_time(tmp_path):
    samples = noise(700)
    store(tmp_path, samples, [Beat(589.0, "N"), Beat(601.0, "V"), episode(100, 595), episode(10, 20, id=2)])
    period = Period.between(tmp_path, NOON + 590, NOON + 610)
    assert_array_equal(ecg_of(period), samples.ecg_mv[590 * 300 : 610 * 300])
    assert list(period.beats()) == [Beat(11.0, "V")]
    assert [(e.episode.start_s, e.episode.end_s) for e in period.episodes()] == [(-490, 5)]


def test_a_change_of_rate_keeps_the_time(tmp_path):
    writer = writer_on(tmp_path)
    writer.add_signal(0, Samples(np.full(1500, 1.0), 150))
    writer.add_signal(10, Samples(np.full(3000, 2.0), 300))
    writer.flush()
    assert_array_equal(ecg_of(everything(tmp_path)), np.repeat([1.0, 2.0], 3000))


def test_only_the_service_and_its_group_may_read_it(tmp_path):
    before = os.umask(0)
    try:
        store(tmp_path / "state", noise(5), [episode(1)])
    finally:
        os.umask(before)
    assert {stat.S_IMODE(path.stat().st_mode) for path in tmp_path.rglob("*")} == {0o640, 0o750}


def test_a_restart_leaves_a_gap_and_closes_the_open_episode(tmp_path):
    first, second = noise(20), noise(10, seed=1)
    writer = writer_on(tmp_path)
    writer.add_findings([episode(0)])
    in_batches(writer, first, 1500)  # and then the power fails
    store(tmp_path, second, [episode(2)], wall_s=NOON + 50)
    period = everything(tmp_path)
    assert_array_equal(ecg_of(period), np.r_[first.ecg_mv, np.full(9000, np.nan), second.ecg_mv])
    found = [(e.episode.start_s, e.episode.end_s, e.cut_off) for e in period.episodes()]
    assert found == [(0, 20, True), (52, None, False)]


def test_a_restart_with_the_clock_behind_overwrites_nothing(tmp_path):
    first, second = noise(60), noise(60, seed=1)
    store(tmp_path, first)
    store(tmp_path, second, wall_s=NOON - 10)
    period = everything(tmp_path)
    assert_array_equal(ecg_of(period), np.r_[first.ecg_mv, second.ecg_mv])
    assert "clock ran back" in period.warnings[0]


def test_a_file_torn_anywhere_loses_only_the_last_batch(tmp_path):
    samples = noise(15)
    in_batches(writer_on(tmp_path), samples, 1500)
    (path,) = segment_files(tmp_path)
    whole = path.read_bytes()
    for cut in range(1, len(whole) // 4, 97):
        path.write_bytes(whole[:-cut] + b"\0" * (cut % 2 * cut))
        period = everything(tmp_path)
        assert_array_equal(ecg_of(period), samples.ecg_mv[:3000])
        assert not period.warnings


def test_damage_costs_one_batch_and_is_named(tmp_path):
    samples = noise(15)
    in_batches(writer_on(tmp_path), samples, 1500)
    (path,) = segment_files(tmp_path)
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)
    period = everything(tmp_path)
    samples.ecg_mv[1500:3000] = np.nan
    assert_array_equal(ecg_of(period), samples.ecg_mv)
    assert path.name in period.warnings[0]


def test_random_damage_never_reads_as_other_signal(tmp_path):
    samples = noise(20)
    writer = writer_on(tmp_path)
    in_batches(writer, samples, 300)
    writer.flush(final=True)
    (path,) = segment_files(tmp_path)
    whole, random = path.read_bytes(), np.random.default_rng(1)
    for _ in range(100):
        at, length = random.integers(len(whole)), random.integers(1, 300)
        path.write_bytes(whole[:at] + random.bytes(random.integers(300)) + whole[at + length :])
        read = ecg_of(everything(tmp_path))
        assert np.isnan(read).sum() <= 600
        assert_array_equal(read[~np.isnan(read)], samples.ecg_mv[~np.isnan(read)])


def test_newer_signal_is_refused_and_left_alone(tmp_path):
    store(tmp_path, noise(5))
    (path,) = segment_files(tmp_path)
    path.write_bytes(newer := path.read_bytes().replace(b"signal 1", b"signal 2"))
    with pytest.raises(HeartwardError, match="newer"):
        ecg_of(everything(tmp_path))
    store(tmp_path, noise(5), wall_s=NOON + 10)
    assert path.read_bytes() == newer


def make_newer(path):
    with closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA user_version = 2")


@pytest.mark.parametrize("spoil", [make_newer, lambda path: path.write_bytes(b"rubbish" * 999)])
def test_an_unreadable_history_is_set_aside_and_the_old_signal_found_again(tmp_path, spoil):
    old = noise(610)
    store(tmp_path, old)
    spoil(history := tmp_path / "history.sqlite")
    spoilt = history.read_bytes()
    with pytest.raises(HeartwardError, match=r"history\.sqlite"):
        everything(tmp_path)
    writer = writer_on(tmp_path, NOON + 700)
    writer.add_signal(0, noise(5))
    writer.add_findings([episode(1)])
    assert writer.flush() and "set aside" in writer.notice
    assert writer.flush() is None
    assert (tmp_path / "history.sqlite.unreadable-1").read_bytes() == spoilt
    assert_array_equal(ecg_of(Period.between(tmp_path, NOON, NOON + 650)), old.ecg_mv)
    assert [entry.at for entry in recent.entries(tmp_path)] == [NOON + 701]


def test_a_full_disk_is_reported_and_nothing_is_lost_once_it_clears(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    samples, writer = noise(5), writer_on(tmp_path)
    writer.add_signal(0, samples)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        assert "No space left" in writer.flush()
    assert writer.flush() is None
    assert_array_equal(ecg_of(everything(tmp_path)), samples.ecg_mv)


def test_a_dead_disk_keeps_the_alarms_and_the_newest_signal_within_bounds(tmp_path):
    (folder := tmp_path / "state").write_text("not a folder")
    writer = writer_on(folder)
    writer.add_findings([episode(0, 2, id=0)])
    for second in range(2000):
        writer.add_signal(second, noise(1, 125))
        writer.add_findings([episode(second, second + 1, "anomaly", Priority.LOW, second + 1)])
    assert "cannot be saved" in writer.flush()
    folder.unlink()
    assert writer.flush() is None
    period = everything(folder)
    kept = [logged.episode for logged in period.episodes()]
    assert len(kept) == 500 and kept[0].priority is Priority.HIGH
    assert_array_equal(np.isnan(ecg_of(period)[::125]), np.arange(2000) < 560)


def segments_kept(folder, cap_mb):
    writer = writer_on(folder, cap_mb=cap_mb)
    findings = {2: episode(1500, 1510), 4: episode(2700, 2710, "anomaly", Priority.LOW, 2)}
    writer.add_mark(Mark(3900, "symptom"))
    for index in range(20):
        writer.add_signal(index * 600, noise(600, 125))
        writer.add_findings([findings[index]] if index in findings else [])
        assert writer.flush() is None
    return [int(path.stem) - writer.run for path in segment_files(folder)]


def test_the_cap_drops_routine_signal_first_and_alarms_last(tmp_path):
    roomy = segments_kept(tmp_path / "roomy", 2)
    assert roomy[:6] == [2, 3, 4, 5, 6, 7] and roomy[6] > 12 and roomy[-1] == 19
    assert sum(path.stat().st_size for path in (tmp_path / "roomy").rglob("*.*")) <= 2e6
    assert segments_kept(tmp_path / "tight", 1) == [2, 3, 17, 18, 19]
    assert len(recent.entries(tmp_path / "tight")) == 3


def test_a_disk_filled_by_something_else_never_costs_the_signal_of_an_alarm(tmp_path, monkeypatch):
    monkeypatch.setattr(retention.shutil, "disk_usage", lambda _: namedtuple("Usage", "free")(0))
    monkeypatch.setattr(retention, "LEAST_BYTES", 0)
    assert segments_kept(tmp_path, 1000) == [2, 3, 6, 7, 17, 18, 19]


def test_the_history_is_capped_too_but_keeps_alarms(tmp_path):
    writer = writer_on(tmp_path, cap_mb=1)
    writer.add_findings([episode(0, 2, id=0)])
    beats = {"baseline_beat_uv": (1,) * 250, "present_beat_uv": (2,) * 250}
    for index in range(20):
        writer.add_signal(index * 600, noise(1))
        minor = [
            episode(index * 600, index * 600 + 1, "anomaly", None, 100 * index + i, **beats)
            for i in range(1, 50)
        ]
        writer.add_findings(minor)
        writer.flush()
    assert (tmp_path / "history.sqlite").stat().st_size < 400_000
    assert recent.entries(tmp_path)[-1].kind == "st_elevation"


def test_trends_count_beats_and_treat_fibrillation_as_analysed(tmp_path):
    labels = "NNVVNNNNVV" + "VNSNNNNNNN" + "Q" * 20
    findings = [episode(20, 30, "vf"), *(Beat(t + 0.5, label) for t, label in enumerate(labels))]
    findings += [Vitals(t + 1, Quality.GOOD if t < 20 else Quality.UNREADABLE, 60, 7) for t in range(40)]
    store(tmp_path, noise(40), findings)
    trend = {name: values.tolist() for name, values in everything(tmp_path).trend().items()}
    assert trend["analysed_s"] == [10, 10, 10, 0]
    assert (trend["v"], trend["s"], trend["q"]) == ([4, 1, 0, 0], [0, 1, 0, 0], [0, 0, 0, 10])
    assert (trend["couplets"], trend["runs"]) == ([1, 0, 0, 0], [0, 1, 0, 0])


def test_recent_entries_come_with_their_strips(tmp_path):
    assert recent.entries(tmp_path) == [] and recent.strip(tmp_path, "symptom-5") is None
    samples = noise(100)
    store(
        tmp_path, samples, [episode(10, 60, peak_s=40.0, peak_uv=210), Beat(41.0, "V")], [Mark(80, "symptom")]
    )
    symptom, elevation = recent.entries(tmp_path)
    assert (symptom.kind, symptom.at) == ("symptom", NOON + 80)
    assert (elevation.at, elevation.duration_s, elevation.peak_uv) == (NOON + 10, 50, 210)
    strip = recent.strip(tmp_path, elevation.key)
    assert (strip.at, strip.beats) == (NOON + 37, [Beat(4.0, "V")])
    assert_array_equal(strip.samples.ecg_mv, samples.ecg_mv[37 * 300 : 47 * 300])
    assert recent.strip(tmp_path, symptom.key).at == NOON + 71
    assert recent.strip(tmp_path, "episode-1-1") is None and recent.strip(tmp_path, "../x") is None


def test_whatever_a_plug_in_says_can_be_stored(tmp_path):
    odd = episode(1, 2, "it's \udc80", detail="x" * 9999, peak_uv=10**30, present_beat_uv=(10**9,))
    store(tmp_path, noise(5), [odd])
    assert recent.entries(tmp_path)[0].kind == "it's ?"


def test_sizes_follow_appends_and_files_that_someone_else_removes(tmp_path):
    tape, origin = Tape(tmp_path), Origin(0.0, ALIVE)
    for number in (1, 2, 2):
        tape.append(number, signal_records(number * 600, noise(60)), origin, durable=False)
        assert tape.sizes() == Tape(tmp_path).sizes()
    tape.path(1).unlink()
    assert list(tape.sizes()) == [2]
