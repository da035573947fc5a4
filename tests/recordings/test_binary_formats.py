import os
import tracemalloc

import numpy as np
import pytest

from heartward.errors import HeartwardError
from heartward.recordings import open_recording
from tests.recordings.files import ECG_MV, START, read, write_ats, write_edf, write_wfdb


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    """So that blocks end within frames and records."""
    monkeypatch.setattr("heartward.recordings.recording.BLOCK_SAMPLES", 777)


def edit(path, old, new):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new))


@pytest.mark.parametrize("form", ["16", "212", "516"])
@pytest.mark.parametrize("ending", ["", ".hea", ".dat"])
def test_wfdb(tmp_path, form, ending):
    recording, ecg_mv = read(f"{write_wfdb(tmp_path, form=form)}{ending}", channel=1)
    assert (recording.lead, recording.rate_hz, recording.duration_s, recording.start) == (
        "V5",
        250,
        10,
        START,
    )
    assert ecg_mv == pytest.approx(-ECG_MV)


@pytest.mark.parametrize("unit", ["uV", "µV"])
def test_wfdb_in_microvolts_with_lost_samples(tmp_path, unit):
    expected = np.where(np.arange(2500) % 900 < 50, np.nan, ECG_MV)
    path = write_wfdb(tmp_path, expected, "uV", 1000)
    edit(tmp_path / "record.hea", b"uV", unit.encode())
    assert read(path)[1] == pytest.approx(expected, nan_ok=True)


def test_wfdb_without_a_length(tmp_path):
    path = write_wfdb(tmp_path)
    edit(tmp_path / "record.hea", b" 2500 13:59:58 17/05/2024", b"")
    assert read(path)[1] == pytest.approx(ECG_MV)


def test_wfdb_in_segments(tmp_path):
    write_wfdb(tmp_path, name="one")
    write_wfdb(tmp_path, name="two")
    (tmp_path / "whole.hea").write_text("whole/2 2 250 5000\none 2500\ntwo 2500\n")
    assert read(tmp_path / "whole")[1] == pytest.approx(np.tile(ECG_MV, 2))


@pytest.mark.parametrize(
    ("unit", "per_mv", "file_type"), [("mV", 1, 0), ("uV", 1000, 1)], ids=["EDF", "EDF+"]
)
def test_edf(tmp_path, unit, per_mv, file_type):
    recording, ecg_mv = read(write_edf(tmp_path, unit, per_mv, file_type, prefiler="HP:0.5Hz LP:40Hz"))
    assert (recording.rate_hz, recording.start, recording.profile.high_pass_hz) == (250, START, 0.5)
    assert ecg_mv == pytest.approx(ECG_MV, abs=0.0002)
    assert next(recording.blocks(start_s=5)).accel_g[0] == pytest.approx([0, 1, 0.5], abs=0.01)


def test_a_discontinuous_edf_keeps_its_gap(tmp_path):
    path = write_edf(tmp_path)
    edit(path, b"EDF+C", b"EDF+D")
    data = path.read_bytes()
    size = (len(data) - 6 * 256) // 10
    path.write_bytes((data[: -7 * size] + data[-4 * size :]).replace(b"10      1 ", b"7       1 "))
    expected = np.where((np.arange(2500) >= 750) & (np.arange(2500) < 1500), np.nan, ECG_MV)
    assert read(path)[1] == pytest.approx(expected, abs=0.0002, nan_ok=True)


def test_an_edf_that_was_never_closed_is_read_by_its_size(tmp_path):
    edit(path := write_edf(tmp_path), b"10      1 ", b"-1      1 ")
    assert open_recording(path).duration_s == 10


@pytest.mark.parametrize("stated", [0, 8])
def test_ats(tmp_path, stated):
    recording, ecg_mv = read(write_ats(tmp_path, stated=stated))
    assert (recording.rate_hz, recording.start, recording.profile.high_pass_hz) == (300, START, 0.5)
    assert ecg_mv == pytest.approx(ECG_MV[: 8 * 288], abs=0.0101)


def test_a_real_ats_file_lies_still_under_one_g(ecg_root):
    recording, ecg_mv = read(ecg_root / "devices/TINY.ATS")
    assert (recording.duration_s, recording.start) == (5.76, None)
    assert set(np.round(ecg_mv, 2)) == {-0.1, -0.08}
    assert np.linalg.norm(next(recording.blocks()).accel_g, axis=1).mean() == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    "write",
    [
        *(lambda folder, f=f: write_wfdb(folder, form=f).with_suffix(".dat") for f in ("16", "212", "516")),
        write_edf,
        write_ats,
    ],
    ids=["16", "212", "516", "edf", "ats"],
)
@pytest.mark.parametrize("share", [0.02, 0.5, 0.99])
def test_a_cut_off_file_is_refused_on_opening(tmp_path, write, share):
    path = write(tmp_path)
    os.truncate(path, int(path.stat().st_size * share))
    with pytest.raises(HeartwardError, match="cut off"):
        open_recording(path)


def test_a_missing_signal_file_is_named(tmp_path):
    (path := write_wfdb(tmp_path)).with_suffix(".dat").unlink()
    with pytest.raises(HeartwardError, match=r"record\.dat is missing"):
        open_recording(path)


@pytest.mark.parametrize("write", [write_wfdb, write_edf, write_ats])
@pytest.mark.parametrize("channel", [-1, 4])
def test_a_wrong_channel_lists_the_right_ones(tmp_path, write, channel):
    with pytest.raises(HeartwardError, match=rf"no channel {channel}; it has 0 \((II|ECG)\)"):
        open_recording(write(tmp_path), channel)


def test_a_channel_that_is_no_voltage_is_refused(tmp_path):
    with pytest.raises(HeartwardError, match="'Accel X' is in 'g', which is no voltage"):
        open_recording(write_edf(tmp_path), 1)


def test_microvolts_labelled_as_millivolts_are_refused_until_the_unit_is_given(tmp_path):
    path = write_edf(tmp_path, "mV", 1000)
    with pytest.raises(HeartwardError, match=r"unit is wrong.*--unit"):
        open_recording(path)
    assert read(path, unit="µV")[1] == pytest.approx(ECG_MV, abs=0.0002)


def test_a_pipe_is_refused_rather_than_waited_for(tmp_path):
    os.mkfifo(tmp_path / "pipe.csv")
    with pytest.raises(HeartwardError, match="no ordinary file"):
        open_recording(tmp_path / "pipe.csv")


def stretched(folder, days):
    path = write_wfdb(folder)
    edit(folder / "record.hea", b" 2500 ", b" %d " % (count := days * 86_400 * 250))
    os.truncate(folder / "record.dat", 4 * count)  # sparse, so it takes no room
    return path


def test_of_ten_days_only_the_block_that_is_wanted_is_read(tmp_path):
    path = stretched(tmp_path, 10)
    tracemalloc.start()
    try:
        assert next(open_recording(path).blocks()).ecg_mv == pytest.approx(ECG_MV[:777])
        assert tracemalloc.get_traced_memory()[1] < path.with_suffix(".dat").stat().st_size / 40
    finally:
        tracemalloc.stop()


def test_a_recording_past_the_limit_is_refused(tmp_path):
    with pytest.raises(HeartwardError, match="it lasts 100 days; the limit is 62"):
        open_recording(stretched(tmp_path, 100))
