"""The rate and the gaps, from time stamps that may be rounded, repeated or a little uneven."""

import numpy as np
from numpy.typing import NDArray

from heartward.analysis.conditioning import MAX_RATE_HZ, MIN_RATE_HZ
from heartward.errors import HeartwardError
from heartward.events import Floats
from heartward.recordings.csv_reader.columns import Column
from heartward.recordings.recording import check_gap

HINT = "give the samples per second with --rate"
STRIDE = 256  # stamps; spans several packets where a whole packet is stamped on arrival
MOST_GAPS = 100_000
UNITS_S = (1.0, 1e-3, 1e-6, 1e-9)  # at most one of them gives an ECG's rate


class Clock:
    """Its first call to `add` sets what a usual step is. Times are in the column's own unit."""

    def __init__(self, column: Column) -> None:
        self._column = column
        self._unit_s = self._step = self._jitter = 0.0
        self._last: tuple[int, float] | None = None  # the last row at which the time changed, and that time
        self._rows = self._even_rows = 0
        self._even_time = 0.0
        self._jumps: list[tuple[int, float, int]] = []  # the row, and the time and rows since the last change
        self.first_s = 0.0

    def add(self, times: Floats, lines: list[int]) -> None:
        stamped = np.flatnonzero(np.abs(times) < 1e30)
        rows, times = stamped + self._rows, times[stamped]
        if self._last:
            rows, times = np.append(self._last[0], rows), np.append(self._last[1], times)
        changes = np.flatnonzero(np.diff(times, prepend=np.nan))
        if not self._last and len(changes) > 2 and changes[1] > 1:
            changes = changes[1:]  # the first of repeated stamps began before the file did
        rows, times = rows[changes], times[changes]
        if not self._last:
            self._learn(rows, times)
        passed, counted = np.diff(times), np.diff(rows)
        excess = passed - counted * self._step
        uneven = np.abs(excess) > 2 * self._jitter + 0.6 * self._step
        for at in np.flatnonzero(uneven):
            where = f"at line {lines[rows[at + 1] - self._rows]}"
            if passed[at] < 0:
                raise HeartwardError(f"the time runs backwards {where}; to ignore the times, {HINT}")
            check_gap(excess[at] * self._unit_s, where)
            self._jumps.append((int(rows[at + 1]), float(passed[at]), int(counted[at])))
        if len(self._jumps) > MOST_GAPS or (len(uneven) > STRIDE and uneven.mean() > 0.2):
            raise HeartwardError(f"the times are too uneven to give a rate; to ignore them, {HINT}")
        self._even_time += float(passed[~uneven].sum())
        self._even_rows += int(counted[~uneven].sum())
        self._last = int(rows[-1]), float(times[-1])
        self._rows += len(lines)

    @property
    def rate_hz(self) -> float:
        if self._even_time <= 0:
            raise HeartwardError(f"the times do not advance evenly; {HINT}")
        rate_hz = self._even_rows / (self._even_time * self._unit_s)
        doubt_hz = rate_hz * max(2 * self._jitter * (len(self._jumps) + 1) / self._even_time, 1e-6)
        return float(round(rate_hz)) if abs(rate_hz - round(rate_hz)) <= doubt_hz else round(rate_hz, 4)

    @property
    def gaps(self) -> list[tuple[int, int]]:
        """The row after each, and its length in samples."""
        per_unit = self._unit_s * self.rate_hz
        lengths = ((row, round(passed * per_unit) - counted) for row, passed, counted in self._jumps)
        return [(row, length) for row, length in lengths if length > 0]

    def _learn(self, rows: NDArray[np.int64], times: Floats) -> None:
        if len(rows) < 2:
            raise HeartwardError(f"the times do not advance; {HINT}")
        stride = int(np.clip(len(rows) // 16, 1, STRIDE))
        self._step = float(np.median(np.diff(times[::stride]) / np.diff(rows[::stride])))
        misfit = np.abs(np.diff(times) - np.diff(rows) * self._step)
        self._jitter = float(np.quantile(misfit, 0.99, method="lower"))
        stated_s = self._column.seconds
        for unit_s in [stated_s] if stated_s else UNITS_S:
            if 0.99 / MAX_RATE_HZ <= self._step * unit_s <= 1.01 / MIN_RATE_HZ:
                self._unit_s, self.first_s = unit_s, float(times[0]) * unit_s
                return
        raise HeartwardError(
            f"column {self._column.name[:30]!r} advances by {self._step:.4g} a row, "
            f"which is no ECG's rate; {HINT}"
        )
