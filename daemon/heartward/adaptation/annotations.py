"""An expert's WFDB beat annotations, and what each symbol teaches the two networks."""

from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import NDArray

from heartward.analysis.beats.evidence import CLASS_LABELS, CLASSES, FINE, FINE_LABELS
from heartward.errors import HeartwardError
from heartward.events import Floats

UNKNOWN = -1
MATCH_WINDOW_S = 0.15  # as in EC57
LARGEST_BYTES = 4_000_000  # over two weeks of beats

# A paced beat is its wearer's normal beat to the first network; the second tells that it is paced.
_SYMBOLS = {
    CLASSES: dict(zip(CLASS_LABELS, ("NLRBej/", "AaJSn", "VEr", "F", ""), strict=True)),
    FINE: dict(zip(FINE_LABELS, ("NL", "R", "V", "/", "f"), strict=True)),
}
_BEAT_SYMBOLS = sorted({symbol for table in _SYMBOLS.values() for symbol in "".join(table.values())})


def classes_of(symbols: NDArray[np.str_], network: str) -> NDArray[np.intp]:
    """The network's right output for each symbol, or `UNKNOWN`."""
    classes = np.full(len(symbols), UNKNOWN)
    for output, members in enumerate(_SYMBOLS[network].values()):
        classes[np.isin(symbols, list(members))] = output
    return classes


def read_annotations(path: Path, rate_hz: float) -> tuple[Floats, NDArray[np.str_]]:
    """The times and symbols of the beats. `rate_hz` applies when the file and its header name no rate."""
    if not path.is_file() or not path.suffix:
        raise HeartwardError(f"{path} is no annotation file; give its whole name, such as 100.atr")
    if path.stat().st_size > LARGEST_BYTES:
        raise HeartwardError(f"{path} is larger than {LARGEST_BYTES // 10**6} MB, the limit for annotations")
    try:
        with path.open("rb") as file:
            file.seek(-2, 2)
            if file.read() != b"\0\0":
                raise ValueError("it lacks the end mark, so it is cut off or of another kind")
        notes = wfdb.rdann(str(path.resolve().with_suffix("")), path.resolve().suffix[1:])
    except Exception as error:  # wfdb has no error of its own for a damaged file
        raise HeartwardError(f"{path} cannot be read as WFDB annotations: {error}") from error
    symbols = np.array(notes.symbol, dtype=str)
    is_beat = np.isin(symbols, _BEAT_SYMBOLS)
    if not is_beat.any():
        raise HeartwardError(f"{path} holds no beat annotations")
    times_s = notes.sample[is_beat] / (notes.fs or rate_hz)
    order = np.argsort(times_s, kind="stable")
    return times_s[order], symbols[is_beat][order]


def symbols_at(times_s: Floats, marks_s: Floats, symbols: NDArray[np.str_]) -> NDArray[np.str_]:
    """The symbol of the mark at each time, or an empty one where there is none."""
    nearest = np.searchsorted((marks_s[1:] + marks_s[:-1]) / 2, times_s)
    found = np.abs(marks_s[nearest] - times_s) <= MATCH_WINDOW_S
    covered = np.count_nonzero((marks_s >= times_s[0]) & (marks_s <= times_s[-1]))
    if found.sum() < 0.8 * covered or not covered:
        raise HeartwardError(
            f"only {found.sum()} of {covered} annotations fall on a beat; are they of this recording?"
        )
    return np.where(found, symbols[nearest], "")
