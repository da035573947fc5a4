"""One lead of a file, read a block at a time."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import accumulate

import numpy as np

from heartward.errors import HeartwardError
from heartward.events import Floats, Samples, SensorProfile

BLOCK_SAMPLES = 2**17
DAY_S = 86_400
LONGEST_DAYS = 62
LONGEST_GAP_DAYS = 2  # a longer one is more likely a damaged time stamp

# From a first sample and a count: one row for each sample, the ECG in mV and then perhaps x, y and z in g.
Read = Callable[[int, int], Floats]


@dataclass(frozen=True)
class Choices:
    """What the user says of a file. Each takes the place of the file's own word."""

    channel: int = 0
    rate_hz: float | None = None
    unit: str | None = None
    high_pass_hz: float | None = None

    def pick(self, leads: Sequence[str]) -> int:
        if not 0 <= self.channel < len(leads):
            listed = ", ".join(f"{number} ({lead[:30]})" for number, lead in enumerate(leads[:20]))
            raise HeartwardError(f"there is no channel {self.channel}; it has {listed or 'no signal at all'}")
        return self.channel


@dataclass(frozen=True)
class Recording:
    name: str
    lead: str
    rate_hz: float
    sample_count: int
    read: Read
    start: datetime | None = None  # as the file gives it, which is mostly without a time zone
    profile: SensorProfile = field(default_factory=SensorProfile)
    notes: tuple[str, ...] = ()  # what was assumed or left out, for the user to see

    @property
    def duration_s(self) -> float:
        return self.sample_count / self.rate_hz

    def blocks(self, start_s: float = 0.0) -> Iterator[Samples]:
        for first in range(round(start_s * self.rate_hz), self.sample_count, BLOCK_SAMPLES):
            try:
                rows = self.read(first, min(BLOCK_SAMPLES, self.sample_count - first))
            except (HeartwardError, OSError) as error:
                raise HeartwardError(f"{self.name}: {error}") from None
            rows = np.where(np.isfinite(rows), rows, np.nan)
            yield Samples(rows[:, 0], self.rate_hz, rows[:, 1:] if rows.shape[1] > 1 else None)


def with_gaps(read: Read, count: int, gaps: Sequence[tuple[int, int]]) -> tuple[Read, int]:
    """The same samples and their new count, with NaN for each gap: the sample after it, and its length."""
    if not gaps:
        return read, count
    stored = [0, *(sample for sample, _ in gaps), count]
    shifts = [0, *accumulate(length for _, length in gaps)]
    starts = [sample + shift for sample, shift in zip(stored, shifts, strict=False)]
    width = read(0, 1).shape[1]

    def read_with_gaps(first: int, wanted: int) -> Floats:
        rows = np.full((wanted, width), np.nan)
        for run in range(bisect_right(starts, first) - 1, bisect_right(starts, first + wanted - 1)):
            begin, end = max(starts[run], first), min(stored[run + 1] + shifts[run], first + wanted)
            if end > begin:
                rows[begin - first : end - first] = read(begin - shifts[run], end - begin)
        return rows

    return read_with_gaps, count + shifts[-1]


def check_gap(gap_s: float, where: str) -> None:
    if not gap_s <= LONGEST_GAP_DAYS * DAY_S:
        raise HeartwardError(
            f"the time jumps {gap_s / DAY_S:.3g} days {where}; the limit is {LONGEST_GAP_DAYS}"
        )
