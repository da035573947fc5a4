"""The annotated recordings: where they are, who is in them, and how to read them."""

import csv
import os
import re
import zlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import NDArray

from heartward.events import Floats, Samples, SensorProfile
from heartward.recordings.labels import stated_profile

REPOSITORY = Path(__file__).resolve().parent.parent
ROOT = Path(os.environ.get("HEARTWARD_ECG", REPOSITORY.parent / "shared" / "ecg"))

FOLDS = 4
CHALLENGE_VF, CHALLENGE_VT = "Ventricular_Flutter_Fib", "Ventricular_Tachycardia"

AAMI_CLASSES = {"N": "NLRBej", "S": "AaJSn", "V": "VEr", "F": "F", "Q": "/fQ?"}
AAMI_CLASS = {symbol: label for label, symbols in AAMI_CLASSES.items() for symbol in symbols}

# de Chazal's split of MIT-BIH, which leaves out the four paced records.
DS1 = (
    101,
    106,
    108,
    109,
    112,
    114,
    115,
    116,
    118,
    119,
    122,
    124,
    201,
    203,
    205,
    207,
    208,
    209,
    215,
    220,
    223,
    230,
)
DS2 = (
    100,
    103,
    105,
    111,
    113,
    117,
    121,
    123,
    200,
    202,
    210,
    212,
    213,
    214,
    219,
    221,
    222,
    228,
    231,
    232,
    233,
    234,
)

# Records of one person, from the databases' own descriptions.
SAME_PERSON = {
    "202": "201",
    **dict.fromkeys(["e0119", "e0121", "e0122"], "e0118"),
    **dict.fromkeys(["e0124", "e0125", "e0126"], "e0123"),
    "e0133": "e0129",
    "e0139": "e0136",
    "e0148": "e0147",
    "e0155": "e0154",
    "e0163": "e0162",
    **dict.fromkeys(["s20272", "s20273", "s20274"], "s20271"),
}


@dataclass(frozen=True, eq=False)
class ReferenceBeats:
    t_s: Floats
    symbols: NDArray[np.str_]

    @property
    def labels(self) -> NDArray[np.str_]:
        return np.array([AAMI_CLASS[symbol] for symbol in self.symbols])


def records(database: str | Path) -> list[Path]:
    """The records, without `.hea`, of a database under `ROOT` or of any folder given by its full path."""
    return sorted(header.with_suffix("") for header in (ROOT / database).glob("*.hea"))


def annotated_records(database: str | Path) -> list[Path]:
    return [record for record in records(database) if record.with_suffix(".atr").exists()]


def person(record: Path) -> str:
    """Equal for any two records of one person, across the databases that share recordings."""
    if listed := _listed_people(record.parent).get(record.name):
        return listed
    name = record.name.removeprefix("sel").removesuffix("_50hz")
    if derived := re.fullmatch(r"(\d{3})e_?\d+|(data_\d+)_\d+", name):
        name = derived[1] or derived[2]
    return SAME_PERSON.get(name, name)


@cache
def _listed_people(folder: Path) -> dict[str, str]:
    if not (index := folder / "index.csv").exists():
        return {}
    with index.open() as file:
        return {row["record"]: row["person"] for row in csv.DictReader(file)}


def read_signal(record: Path, channel: int = 0) -> Samples:
    """One lead, with the accelerometer if the record has three channels in g."""
    axes = [index for index, unit in enumerate(wfdb.rdheader(str(record)).units) if unit == "g"]
    signal = wfdb.rdrecord(str(record), channels=[channel, *axes], smooth_frames=False)
    ecg_mv, *axes_g = signal.e_p_signal
    accel_g = None
    if len(axes_g) == 3:
        accel_g = np.column_stack(
            [axis[np.arange(len(ecg_mv)) * len(axis) // len(ecg_mv)] for axis in axes_g]
        )
    return Samples(ecg_mv, float(signal.fs * signal.samps_per_frame[0]), accel_g)


def profile(record: Path) -> SensorProfile:
    """The high-pass that the record's header states, as `heartward analyze` reads it."""
    return stated_profile(" ".join(wfdb.rdheader(str(record)).comments))


def _annotations(record: Path) -> wfdb.Annotation:
    return _parsed(record, record.with_name(f"{record.name}.atr").read_bytes())


@cache
def _parsed(record: Path, content: bytes) -> wfdb.Annotation:
    """Once for each content: wfdb is slow at it, and every score asks again."""
    return wfdb.rdann(str(record), "atr")


def read_beats(record: Path) -> ReferenceBeats:
    notes = _annotations(record)
    symbols = np.array(notes.symbol)
    is_beat = np.isin(symbols, list(AAMI_CLASS))
    return ReferenceBeats(notes.sample[is_beat] / notes.fs, symbols[is_beat])


def read_rhythms(record: Path) -> list[tuple[str, float, float]]:
    """Each labelled rhythm, such as "AFIB", with its start and end in seconds."""
    notes = _annotations(record)
    header = wfdb.rdheader(str(record))
    changes = [
        (text.strip("(\x00 "), sample / header.fs)
        for sample, symbol, text in zip(notes.sample, notes.symbol, notes.aux_note, strict=True)
        if symbol == "+" and text.startswith("(")
    ]
    ends_s = [start_s for _, start_s in changes[1:]] + [header.sig_len / header.fs]
    return [(name, start_s, end_s) for (name, start_s), end_s in zip(changes, ends_s, strict=False)]


def fold_of(record: Path) -> int:
    """One of `FOLDS` groups for cross-validation. A person is in the same group in every database."""
    return zlib.crc32(person(record).encode()) % FOLDS


def challenge_alarms() -> dict[str, tuple[str, bool]]:
    """For each 2015 Challenge record: the monitor's alarm, and whether its annotators found it true."""
    with (ROOT / "challenge2015" / "labels.csv").open() as file:
        return {row["record"]: (row["alarm"], row["true_alarm"] == "True") for row in csv.DictReader(file)}


def fibrillation_spans(record: Path) -> list[tuple[float, float]]:
    """The start and end in seconds of each episode in a record of cudb."""
    with (record.parent / "fibrillation.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["record"] == record.name]
    return [(float(row["start_s"]), float(row["end_s"])) for row in rows]


def duration_s(record: Path) -> float:
    header = wfdb.rdheader(str(record))
    return float(header.sig_len / header.fs)
