"""A damaged file is read, or refused with a message. Nothing else."""

import os
import random
from itertools import islice

import pytest

from heartward.errors import HeartwardError
from heartward.recordings import open_recording
from tests.recordings.files import ECG_MV, csv_text, write_ats, write_edf, write_wfdb

ROUNDS = int(os.environ.get("HEARTWARD_FUZZ_ROUNDS", "150"))
TOKENS = [
    b"0",
    b"-1",
    b"99999999",
    b"1e308",
    b"1e-320",
    b"nan",
    b"inf",
    b"\0",
    b"\xff\xfe",
    b"\xff",
    b"        ",
]
TOKENS += [bytes([character]) for character in b'\n\r\t ,;.:"#-+/x()']
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning:heartward")


def csv(header, row):
    def write(folder):
        (folder / "ecg.csv").write_text(csv_text(header, row, ECG_MV[100:160]))
        return folder / "ecg.csv"

    return write


def discontinuous_edf(folder):
    (path := write_edf(folder)).write_bytes(path.read_bytes().replace(b"EDF+C", b"EDF+D"))
    return path


WRITERS = {
    "wfdb": lambda folder: write_wfdb(folder).with_suffix(".hea"),
    "edf": discontinuous_edf,
    "ats": write_ats,
    "csv": csv("time (s),ECG (mV)", lambda n, mv: f"{n / 250},{mv}"),
    "csv with iso dates": csv("when\tECG", lambda n, mv: f"2024-05-17T10:00:00.{4 * n:03}\t{mv}"),
    "csv with local dates": csv(
        "Zeit;EKG (uV)", lambda n, mv: f"17.05.2024 10:00:00,{4 * n:03};{mv * 1e3:,}"
    ),
}


def damage(original, generator):
    data = bytearray(original)
    for _ in range(generator.choice([1, 1, 2, 8])):
        at = generator.randrange(min(len(data), generator.choice([24, 256, 1536, len(data)])) or 1)
        token = generator.choice([*TOKENS, generator.randbytes(2)])
        data[at : at + generator.choice([len(token)] * 6 + [0, 9, len(data)])] = token
    return data


@pytest.mark.parametrize("name", WRITERS)
def test_a_damaged_file_is_read_or_refused(tmp_path, name):
    path, generator = WRITERS[name](tmp_path), random.Random(name)
    original, refused = path.read_bytes(), 0
    for _ in range(ROUNDS):
        path.write_bytes(damage(original, generator))
        try:
            for block in islice(open_recording(path).blocks(), 3):
                assert len(block.ecg_mv)
        except HeartwardError as error:
            assert str(error).startswith(f"{path}: ")
            refused += 1
    assert 0 < refused < ROUNDS
