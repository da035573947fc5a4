"""A range of time read back from the store, on one axis: seconds from its start."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from heartward.errors import HeartwardError
from heartward.events import Beat, Floats, Samples, SensorProfile
from heartward.store import history
from heartward.store.history import Logged, Mark, Stretch
from heartward.store.segments import BEATS, ECG_AND_ACCELERATION, SEGMENT_S, SIGNAL, Record, Tape, number_at
from heartward.store.trend import BIN_S, Bin

BLOCK_S = 300
LONGEST_S = 400 * 86400


class NothingRecorded(HeartwardError):
    pass


@dataclass(frozen=True)
class Piece:
    """Tape from `from_s` to `to_s`, which lies at `at_s` in the period."""

    from_s: float
    to_s: float
    at_s: float

    @property
    def shift_s(self) -> float:
        return self.at_s - self.from_s


class Period:
    def __init__(
        self, state_dir: Path, stretches: list[Stretch], start_s: float | None = None, end_s: float = 0.0
    ) -> None:
        """It covers `stretches`, or with `start_s` and `end_s` on the clock also the time around them."""
        if not stretches:
            raise NothingRecorded(f"nothing is recorded in {state_dir}")
        self.wall_s = stretches[0].wall_s if start_s is None else start_s
        self.tape_s = stretches[0].start_s
        self.profile = SensorProfile(stretches[-1].high_pass_hz, stretches[-1].range_mv)
        self.overlap_s = 0.0  # how far some of it had to be moved, as the clock gave two pieces one time
        self._state_dir, self._tape = state_dir, Tape(state_dir)
        self._pieces: list[Piece] = []
        free_s = 0.0
        for stretch in stretches:
            at_s = stretch.wall_s - self.wall_s
            self.overlap_s = max(self.overlap_s, free_s - at_s)
            self._pieces.append(Piece(stretch.start_s, stretch.end_s, max(at_s, free_s)))
            free_s = max(at_s, free_s) + stretch.end_s - stretch.start_s
        self.duration_s = free_s if start_s is None else max(free_s, end_s - start_s)
        if self.duration_s > LONGEST_S:
            raise HeartwardError(f"that is {self.duration_s / 86400:.0f} days; choose a shorter range")

    @classmethod
    def between(cls, state_dir: Path, from_s: float, to_s: float, until_s: float | None = None) -> Self:
        """By the clock. With `until_s` it lasts until then, and unrecorded time at its ends counts."""
        every = recorded_stretches(state_dir)
        found = _clipped(every, [(from_s - s.wall_s, to_s - s.wall_s) for s in every])
        if every and not found:
            first, last = every[0].wall_s, every[-1].wall_s + every[-1].end_s - every[-1].start_s
            span = " to ".join(f"{datetime.fromtimestamp(t):%Y-%m-%d %H:%M:%S}" for t in (first, last))
            raise NothingRecorded(f"nothing is recorded in that time; the recording runs from {span}")
        if until_s is not None and found:
            return cls(state_dir, found, max(from_s, min(s.wall_s for s in every)), until_s)
        return cls(state_dir, found)

    @classmethod
    def latest(cls, state_dir: Path, duration_s: float) -> Self:
        """The end of the recording, whatever the clock says now."""
        every = recorded_stretches(state_dir)
        end_s = every[-1].wall_s + every[-1].end_s - every[-1].start_s if every else 0.0
        # An earlier run may be labelled later than the last, if the clock was set back or it was a replay.
        bounds = [(end_s - duration_s - s.wall_s, end_s + duration_s - s.wall_s) for s in every]
        return cls(state_dir, _clipped(every, bounds))

    @classmethod
    def on_tape(cls, state_dir: Path, from_s: float, to_s: float, run: int = 0) -> Self:
        """By tape time, and from no earlier than the start of `run`."""
        every, from_s = recorded_stretches(state_dir), max(from_s, run * SEGMENT_S)
        return cls(state_dir, _clipped(every, [(from_s - s.start_s, to_s - s.start_s) for s in every]))

    @property
    def warnings(self) -> list[str]:
        """Ask after reading: damage is found on the way."""
        found = [f"{name} is damaged; what it lacks counts as lost" for name in sorted(self._tape.damaged)]
        if self.overlap_s > BIN_S:
            found.append(f"the clock ran back, so some times are up to {self.overlap_s:.0f} s late")
        return found

    @cached_property
    def layout(self) -> tuple[float | None, bool]:
        """The highest sampling rate, None if no signal is left, and whether there is acceleration."""
        found = {(record.rate_hz, record.type) for _, record in self._records(SIGNAL, 0, self.duration_s)}
        return max((hz for hz, _ in found), default=None), any(t == ECG_AND_ACCELERATION for _, t in found)

    def blocks(self) -> Iterator[Samples]:
        """All of the signal at one rate, with NaN where there is none."""
        rate_hz, moves = self.layout
        if rate_hz is None:
            raise HeartwardError("there is no signal from that time: none arrived, or it has been dropped")
        total, step = round(self.duration_s * rate_hz), round(BLOCK_S * rate_hz)
        for first in range(0, total, step):
            yield self._samples(first, min(step, total - first), rate_hz, moves)

    def strip(self, from_s: float, length_s: float) -> Samples | None:
        """The ECG at its own rate, or None if there is none."""
        rates = [record.rate_hz for _, record in self._records(SIGNAL, from_s, from_s + length_s)]
        if not (rate_hz := max(rates, default=0)):
            return None
        return self._samples(round(from_s * rate_hz), round(length_s * rate_hz), rate_hz, False)

    def beats(self, from_s: float = 0.0, to_s: float = math.inf) -> Iterator[Beat]:
        for piece, record in self._records((BEATS,), from_s, to_s):
            low_s, high_s = max(from_s - piece.shift_s, piece.from_s), min(to_s - piece.shift_s, piece.to_s)
            for beat in record.beats():
                if low_s <= beat.t_s < high_s:
                    yield Beat(beat.t_s + piece.shift_s, beat.label)

    def episodes(self) -> Iterator[Logged]:
        """In order of their start, which may be before the period's."""
        seen: set[tuple[int, int]] = set()
        for piece, from_s, to_s in self._hours():
            with history.reading(self._state_dir) as past:
                found = past.episodes(from_s, to_s, carried_over=from_s == piece.from_s)
            for logged in found:
                if (key := (logged.run, logged.episode.id)) not in seen:
                    seen.add(key)
                    yield logged.shifted(piece.shift_s)

    def marks(self) -> list[Mark]:
        with history.reading(self._state_dir) as past:
            found = {m: p.shift_s for p in self._pieces for m in past.marks(p.from_s, p.to_s + 1e-3)}
        return [mark._replace(t_s=mark.t_s + shift_s) for mark, shift_s in found.items()]

    def trend(self) -> dict[str, Floats]:
        """A column for each field of `Bin`, with NaN for what was not measured."""
        parts = [np.empty((0, len(Bin._fields)))]
        for piece, from_s, to_s in self._hours():
            with history.reading(self._state_dir) as past:
                bins = past.trend(from_s - (BIN_S / 2 if from_s == piece.from_s else 0), to_s)
            parts.append(np.array(bins, float).reshape(-1, len(Bin._fields)))
            parts[-1][:, 0] += piece.shift_s
        return dict(zip(Bin._fields, np.concatenate(parts).T, strict=True))

    def _hours(self) -> Iterator[tuple[Piece, float, float]]:
        """The history is read a little at a time, so as not to keep the daemon from writing."""
        for piece in self._pieces:
            for from_s in np.arange(piece.from_s, piece.to_s, 3600.0).tolist():
                yield piece, from_s, min(from_s + 3600, piece.to_s)

    def _records(
        self, types: tuple[bytes, ...], from_s: float, to_s: float
    ) -> Iterator[tuple[Piece, Record]]:
        for piece in self._pieces:
            low_s, high_s = max(from_s - piece.shift_s, piece.from_s), min(to_s - piece.shift_s, piece.to_s)
            for number in range(number_at(low_s) - 1, number_at(high_s) + 1) if low_s < high_s else ():
                # The last sample of the segment before may reach just across the boundary.
                if (number + 1) * SEGMENT_S + 1 > low_s:
                    for record in self._tape.read(number):
                        within = record.type == BEATS or (record.start_s < high_s and record.end_s > low_s)
                        if record.type in types and within:
                            yield piece, record

    def _samples(self, first: int, count: int, rate_hz: float, moves: bool) -> Samples:
        values = np.full((4 if moves else 1, count), np.nan)
        for piece, record in self._records(SIGNAL, first / rate_hz, (first + count) / rate_hz):
            part = _resampled(record.samples(), rate_hz)
            # Whole samples on each side, so that no record of a piece can round differently from the next.
            origin = round(piece.at_s * rate_hz) - first
            at = origin + round((record.start_s - piece.from_s) * rate_hz + 1e-2)
            low = max(at, origin, 0)
            high = min(at + len(part.ecg_mv), origin + round((piece.to_s - piece.from_s) * rate_hz), count)
            if low < high:
                values[0, low:high] = part.ecg_mv[low - at : high - at]
                if moves and part.accel_g is not None:
                    values[1:, low:high] = part.accel_g[low - at : high - at].T
        return Samples(values[0], rate_hz, values[1:].T if moves else None)


def recorded_stretches(state_dir: Path) -> list[Stretch]:
    with history.reading(state_dir) as past:
        found = past.stretches()
    if found:  # the history is written less often than the signal
        found[-1] = found[-1]._replace(end_s=Tape(state_dir).end_after(found[-1].end_s))
    return [stretch for stretch in found if stretch.end_s > stretch.start_s]


def _clipped(stretches: list[Stretch], bounds: list[tuple[float, float]]) -> list[Stretch]:
    """Each cut to its bounds, which are seconds from its own start."""
    cut = []
    for stretch, (from_s, to_s) in zip(stretches, bounds, strict=True):
        from_s = max(from_s, 0.0)
        start_s, end_s = stretch.start_s + from_s, min(stretch.start_s + to_s, stretch.end_s)
        if start_s < end_s:
            cut.append(stretch._replace(start_s=start_s, end_s=end_s, wall_s=stretch.wall_s + from_s))
    return cut


def _resampled(samples: Samples, rate_hz: float) -> Samples:
    """Only for a sensor that changed its rate, and only upwards."""
    if samples.rate_hz == rate_hz:
        return samples
    old = np.arange(len(samples.ecg_mv))
    new = np.arange(round(len(old) * rate_hz / samples.rate_hz)) * samples.rate_hz / rate_hz
    accel_g = None if samples.accel_g is None else samples.accel_g[new.astype(int)]
    return replace(samples, ecg_mv=np.interp(new, old, samples.ecg_mv), rate_hz=rate_hz, accel_g=accel_g)
