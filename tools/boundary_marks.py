"""The wave boundaries that cardiologists marked in the QT Database (`.q1c`)."""

from math import nan
from pathlib import Path

import numpy as np
import wfdb

from heartward.events import Floats
from tools import corpus

COLUMNS = ("r", "p_start", "p_end", "qrs_start", "qrs_end", "t_end")


def marked_records(folder: Path | None) -> list[Path]:
    databases: list[str | Path] = [folder] if folder else ["qtdb", "edb"]
    return [r for database in databases for r in corpus.records(database) if r.with_suffix(".q1c").exists()]


def read_marks(record: Path) -> Floats:
    """A row of `COLUMNS` in seconds for each marked beat, with NaN where there is no mark."""
    notes = wfdb.rdann(str(record), "q1c")
    symbols, times_s = ["", *notes.symbol, ""], [nan, *(notes.sample / wfdb.rdheader(str(record)).fs), nan]
    rows: list[list[float]] = []
    p_wave = [nan, nan]
    for index, symbol in enumerate(symbols[1:-1], 1):
        start_s = times_s[index - 1] if symbols[index - 1] == "(" else nan
        end_s = times_s[index + 1] if symbols[index + 1] == ")" else nan
        if symbol == "p":
            p_wave = [start_s, end_s]
        elif symbol in corpus.AAMI_CLASS:
            rows.append([times_s[index], *p_wave, start_s, end_s, nan])
            p_wave = [nan, nan]
        elif symbol == "t" and rows:
            rows[-1][-1] = end_s
    return np.array(rows).reshape(-1, len(COLUMNS))
