"""Which column is the time and which the ECG. Units and contents decide, so the language hardly matters."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from heartward.events import Floats
from heartward.recordings import labels
from heartward.recordings.csv_reader import cells
from heartward.recordings.csv_reader.table import Row
from heartward.recordings.units import voltage_unit

RISING_SHARE = 0.95
_SECONDS = {
    1.0: r"s|secs?|sek|seconds?|sekunden|secondes|segundos|с|сек|秒",  # noqa: RUF001
    1e-3: r"ms|msec|millis|milli ?se\w+|мс|毫秒",
    1e-6: r"[uμ]s|usec|micros|mi[ck]ro ?se\w+|мкс",
    1e-9: r"ns|nsec|nanos|nano ?se\w+",
    60.0: r"min|minutes?",
}
_ECG = re.compile(r"e[ck]g|экг|心[电電]|\blead|^(ml)?i{1,3}$|^v[1-6]$|^av[rlf]$", re.IGNORECASE)
_NO_ECG = re.compile(r"^(hr|rr|bpm|heart.?rate|puls|acc|batt|marker|event|index|sample\b)", re.IGNORECASE)
_BRACKETED = re.compile(r"[(\[]\W*([^()\[\]]*?)\W*[)\]]\W*$")


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    unit: str  # as written; empty if there is none
    parse: Callable[[list[str]], Floats]

    @property
    def seconds(self) -> float | None:
        """In one unit of it, if it is known to be a time."""
        return 1.0 if isinstance(self.parse, cells.Times) else _seconds_in(self.unit)


@dataclass(frozen=True)
class Columns:
    time: Column | None
    leads: list[Column]
    axes: list[tuple[Column, float]]  # with the g in one unit


def find_columns(names: list[str], rows: list[Row]) -> Columns:
    times, leads, others, every = [], [], [], []
    for index, name in enumerate(names):
        written = [row[index] for row in rows if index < len(row) and not cells.is_missing(row[index])]
        is_clock = bool(written) and cells.is_time(written[0])
        column = Column(index, name or f"column {index + 1}", _unit(name), _parser(written, is_clock))
        every.append(column)
        if voltage_unit(column.unit) or (_ECG.search(name) and not (column.seconds or _NO_ECG.match(name))):
            leads.append(column)
            continue
        values = _parser(written, is_clock)(written)
        values = values[np.abs(values) < 1e30]
        if 2 * len(values) <= len(rows):
            continue
        steps = np.diff(values)
        if len(steps) and values[-1] > values[0] and np.mean(steps >= 0) > RISING_SHARE:
            counts_rows = not column.seconds and np.median(steps) == 1
            times += [] if counts_rows else [(not column.seconds, -np.count_nonzero(steps), index)]
        elif not (column.seconds or _NO_ECG.match(name)):
            others.append(column)
    axes = [(every[index], g) for index, g in labels.accelerometer([column.unit for column in every])]
    unnamed = [column for column in others if column not in dict(axes)]
    return Columns(every[min(times)[-1]] if times else None, leads or unnamed, axes)


def _parser(written: list[str], is_clock: bool) -> Callable[[list[str]], Floats]:
    return cells.Times(written[0]) if is_clock else cells.Numbers()


def _unit(name: str) -> str:
    """From "ECG (mV)", "ECG [mV]", "ecg_mv", "ECG/mV", "ECG in mV" or "ecgMillivolts"."""
    name = unicodedata.normalize("NFKC", name).strip()
    words = re.split(r"[\W_]+|(?<=[a-z]{3})(?=[A-Z][a-zV])", name)
    bracketed = _BRACKETED.search(name)
    # A lone V is as likely to be the chest lead of that name.
    last = "" if re.fullmatch(r"(lead|ecg)? ?v", name, re.IGNORECASE) else words[-1]
    for unit in (bracketed[1] if bracketed else "", last, *(word for word in words if len(word) > 1)):
        if voltage_unit(unit) or _seconds_in(unit) or unit in ("g", "mg"):
            return unit
    return bracketed[1] if bracketed else ""


def _seconds_in(unit: str) -> float | None:
    return next((s for s, spellings in _SECONDS.items() if re.fullmatch(spellings, unit.casefold())), None)
