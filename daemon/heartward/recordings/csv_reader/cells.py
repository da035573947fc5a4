"""Numbers and times as people and spreadsheets write them."""

import math
import re
import unicodedata
from datetime import datetime

import numpy as np

from heartward.events import Floats

MISSING = {"", "-", "--", "nan", "na", "n/a", "#n/a", "#nv", "null", "none", "inf", "-inf"}
_PLAIN = str.maketrans({"−": "-", "–": "-", " ": None, "'": None, "’": None, "\t": None})
_NUMBER = re.compile(r"[+-]?[.,]?\d[\d.,]*(e[+-]?\d+)?", re.IGNORECASE)
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d*)?") for mark, other in (".,", ",.")
}
_CLOCK = re.compile(r"(?<![\d:])(?:(\d{1,3}):)?(\d\d?):(\d\d(?:[.,]\d+)?)(?![\d:])(?: ?([ap])\.?m)?", re.I)
_DATE = re.compile(r"(\d{1,4})([./-])(\d\d?)\2(\d{1,4})")


def plain(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).translate(_PLAIN)


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(plain(cell)))


def is_missing(cell: str) -> bool:
    return plain(cell).lower() in MISSING


def is_time(cell: str) -> bool:
    return ":" in cell and not math.isnan(_seconds_of_day(cell))


class Numbers:
    """Reads one column. What is no number becomes NaN."""

    def __init__(self) -> None:
        self._grouping: str | None = None

    def __call__(self, cells: list[str]) -> Floats:
        self._grouping = self._grouping or next(
            (mark for mark in ".," if _groups_thousands(cells, mark)), None
        )
        if self._grouping:
            cells = [cell.replace(self._grouping, "") for cell in cells]
        try:
            return np.array([cell.replace(",", ".") or "nan" for cell in cells], dtype=float)
        except ValueError:
            return np.array([_number(cell) for cell in cells])


def _groups_thousands(cells: list[str], mark: str) -> bool:
    """1,234 alone could be either. Beside 987 it is a thousand and more; beside 0,987 or 1,23 it is not."""
    if not all(_GROUPED[mark].fullmatch(plain(c)) or not is_number(c) for c in cells if mark in c):
        return False
    if not any(mark in cell and is_number(cell) for cell in cells):
        return False
    other = "," if mark == "." else "."
    return any(
        is_number(cell)
        and (other in cell or cell.count(mark) > 1 or (mark not in cell and abs(_number(cell)) > 99))
        for cell in cells
    )


def _number(cell: str) -> float:
    try:
        return float(plain(cell).replace(",", "."))
    except ValueError:
        return math.nan


class Times:
    """Reads a column of dates or times of day as seconds since its first. What is neither becomes NaN."""

    def __init__(self, first: str) -> None:
        self.start = _iso(first) or _local_date(first)
        self._is_iso = _iso(first) is not None
        match = _CLOCK.search(first)
        self._cycle_s = 86_400 if match and match[1] else 3_600
        self._last_s = _seconds_of_day(first)

    def __call__(self, cells: list[str]) -> Floats:
        if self._is_iso:
            return np.array([self._since_start_s(cell) for cell in cells])
        # Only the time of day is read, so the order of day and month cannot be mistaken.
        seconds = np.array([_seconds_of_day(cell) for cell in cells])
        known = ~np.isnan(seconds)
        unwrapped = np.unwrap(np.concatenate([[self._last_s], seconds[known]]), period=self._cycle_s)
        seconds[known], self._last_s = unwrapped[1:], unwrapped[-1]
        return seconds

    def _since_start_s(self, cell: str) -> float:
        moment = _iso(cell)
        if not (moment and self.start) or (moment.tzinfo is None) != (self.start.tzinfo is None):
            return math.nan
        return (moment - self.start).total_seconds()


def _iso(cell: str) -> datetime | None:
    try:
        return datetime.fromisoformat(cell.strip())
    except ValueError:
        return None


def _seconds_of_day(cell: str) -> float:
    if not (match := _CLOCK.search(cell)):
        return math.nan
    hours = int(match[1] or 0)
    if match[4]:
        hours = hours % 12 + 12 * (match[4].lower() == "p")
    return hours * 3600 + int(match[2]) * 60 + float(match[3].replace(",", "."))


def _local_date(cell: str) -> datetime | None:
    """None also for 01/02/2024, which is January in one country and February in the next."""
    if not (match := _DATE.search(cell)):
        return None
    first, second, third = int(match[1]), int(match[3]), int(match[4])
    if len(match[1]) == 4:
        year, month, day = first, second, third
    elif match[2] == "." or first > 12 or first == second:
        year, month, day = third, second, first
    elif second > 12:
        year, month, day = third, first, second
    else:
        return None
    try:
        minutes, seconds = divmod(int(_seconds_of_day(cell)), 60)
        return datetime(year if year > 99 else 2000 + year, month, day, minutes // 60, minutes % 60, seconds)
    except ValueError:
        return None
