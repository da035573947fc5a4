"""A store as the first release wrote it, from made-up numbers. Every later release must read it."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from heartward.events import Beat, Episode, Priority, SensorProfile
from heartward.store import recent
from heartward.telemedicine.progress_file import ProgressFile
from heartward.telemedicine.schedule import Progress
from tests.store.rig import everything, noise, store

START_S = 1772452800.0
SIGNAL = b"heartward signal 1\n" + bytes.fromhex("""
ff4857722d000000c1d424674f0000001c6069da41000000000000f03f000000000000000000c092c0000000000000e03f7b
14ae47e17a0440ff48577248000000b2012751410000001c6069da41000000000000104008000000785e63a848f9a163f4cb
82010a74a0742d4c8081f5072303c37f18f70f5c1cce00c9c1e5e10c84baff071c70cb0300f6040e01ff48577224000000c2
ec5420450000801c6069da41000000000000104004000000785e3b71e2c409062400002d600321ff4857721a00000036902f
86420000001c6069da41000000000000f03f01000000f401000002
""")
HISTORY = """
CREATE TABLE stretches (start_s REAL PRIMARY KEY, end_s REAL NOT NULL, wall_s REAL NOT NULL,
    high_pass_hz REAL NOT NULL, range_mv REAL);
CREATE TABLE episodes (run INTEGER NOT NULL, id INTEGER NOT NULL, kind TEXT NOT NULL, start_s REAL NOT NULL,
    detected_s REAL NOT NULL, updated_s REAL NOT NULL, end_s REAL, priority TEXT, grade INTEGER NOT NULL,
    peak_uv INTEGER, peak_s REAL, detail TEXT NOT NULL, baseline_beat BLOB NOT NULL,
    present_beat BLOB NOT NULL, raised_s REAL, cut_off INTEGER NOT NULL, PRIMARY KEY (run, id));
CREATE INDEX episodes_by_start ON episodes (start_s);
CREATE TABLE marks (t_s REAL NOT NULL, what TEXT NOT NULL, kind TEXT NOT NULL, priority TEXT,
    detail TEXT NOT NULL);
CREATE TABLE trend (start_s INTEGER PRIMARY KEY, received_s INTEGER, analysed_s INTEGER, st_judged_s INTEGER,
    rate_bpm INTEGER, st_uv INTEGER, activity_mg INTEGER, pr_ms INTEGER, qrs_ms INTEGER, qtc_ms INTEGER,
    n INTEGER, s INTEGER, v INTEGER, f INTEGER, q INTEGER, couplets INTEGER, runs INTEGER);
INSERT INTO stretches VALUES (1772454000.0, 1772454003.0, 1772452800.0, 0.5, 2.56);
INSERT INTO episodes VALUES (2954090, 1, 'st_elevation', 1772454000.25, 1772454001.25, 1772454002.5,
    1772454002.5, 'high', 1, 310, 1772454001.5, '', X'0100FEFF', X'03002C01', 1772454001.25, 0);
INSERT INTO marks VALUES (1772454002.0, 'symptom', '', NULL, '');
INSERT INTO trend VALUES (1772454000, 3, 2, 1, 61, 310, 20, 160, 90, 410, 4, 5, 6, 7, 8, 9, 10);
PRAGMA user_version = 1;
"""
UPLOADS = """{"version":1,"uploads":{"sent_to_s":1772454003.0,"number":1,"told":["st_elevation high"]},
"reported_to_s":1772436600.0}"""


@pytest.fixture
def old(tmp_path):
    (tmp_path / "signal").mkdir()
    (tmp_path / "signal/0002954090.ecg").write_bytes(SIGNAL)
    (tmp_path / "uploads.json").write_text(UPLOADS)
    with closing(sqlite3.connect(tmp_path / "history.sqlite")) as db:
        db.executescript(HISTORY)
    return tmp_path


def test_its_signal_is_read(old):
    period = everything(old)
    (block,) = period.blocks()
    assert (period.wall_s, period.profile, block.rate_hz) == (START_S, SensorProfile(0.5, 2.56), 4)
    assert_array_equal(block.ecg_mv, [0, 0.12, 1.5, -0.3, np.nan, 0.05, 0.3, 0.1, 0.2, 0.4, 0.6, 0.8])
    assert_array_equal(block.accel_g, [[0, -0.98, 0.125]] * 8 + [[np.nan] * 3] * 4)
    assert list(period.beats()) == [Beat(0.5, "V")]


def test_its_history_is_read(old):
    period = everything(old)
    expected = Episode(
        1, "st_elevation", 0.25, 1.25, 2.5, 2.5, Priority.HIGH, 1, 310, 1.5, "", (1, -2), (3, 300)
    )
    assert [logged.episode for logged in period.episodes()] == [expected]
    assert [(mark.t_s, mark.what) for mark in period.marks()] == [(2, "symptom")]
    names = ("analysed_s", "rate_bpm", "st_uv", "qtc_ms", "v", "runs")
    assert [period.trend()[name][0] for name in names] == [2, 61, 310, 410, 6, 10]


def test_its_note_of_uploads_is_read(old):
    assert (file := ProgressFile(old)).load() is None
    assert file.sent.uploads == Progress(1772454003.0, 1, ("st_elevation high",))


def test_recording_goes_on_in_it(old):
    assert store(old, noise(5), wall_s=START_S + 60).notice is None
    assert everything(old).duration_s == 65
    assert [entry.kind for entry in recent.entries(old)] == ["symptom", "st_elevation"]
