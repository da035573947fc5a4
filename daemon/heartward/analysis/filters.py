"""Streaming filters whose output does not depend on how the input was cut.

Samples are whole microvolts and taps are whole numbers, so every sum is exact in whatever order
it is taken. numpy is enough for that; scipy.signal would double the daemon's memory and start-up time.
"""

import math
import sys
from collections.abc import Iterable
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from heartward.analysis.observations import RATE_HZ
from heartward.events import Floats

TAP_SCALE = 2.0**16


def windows(values: np.ndarray, length: int) -> np.ndarray:
    """`sliding_window_view` along the last axis, without the checks that cost more than a second's work."""
    values = np.ascontiguousarray(values)
    shape = (*values.shape[:-1], values.shape[-1] - length + 1, length)
    return np.ndarray(shape, values.dtype, values, 0, (*values.strides, values.itemsize))


def median(values: Iterable[float]) -> float:
    """Of a few numbers, in half the time of `statistics.median`."""
    ranked = sorted(values)
    middle = len(ranked) // 2
    return (ranked[middle] + ranked[~middle]) / 2


def _banded(pattern: Floats, shifts: int) -> Floats:
    """The matrix that correlates a row with `pattern`: column n holds it from row n on."""
    padded = np.zeros(len(pattern) + 2 * (shifts - 1))
    padded[shifts - 1 : shifts - 1 + len(pattern)] = pattern
    return windows(padded, len(pattern) + shifts - 1)[::-1].copy().T


def low_pass_taps(cutoff_hz: float, length: int, kaiser_beta: float = 4.0) -> Floats:
    """A linear-phase low-pass at `RATE_HZ`, of odd length, summing to `TAP_SCALE`."""
    offsets = np.arange(length) - length // 2
    return _whole_taps(np.sinc(2 * cutoff_hz / RATE_HZ * offsets) * np.kaiser(length, kaiser_beta))


def _whole_taps(shape: Floats) -> Floats:
    taps: Floats = np.rint(shape / shape.sum() * TAP_SCALE)
    taps[np.argmax(taps)] += TAP_SCALE - taps.sum()  # an offset must pass unchanged
    return taps


class Fir:
    """Convolution. The output lags the input by half the taps."""

    ROW = 32  # outputs from one row of a matrix product, which is several times quicker than `np.convolve`

    def __init__(self, taps: Floats) -> None:
        self._memory = len(taps) - 1
        self._matrix = _banded(taps[::-1] / TAP_SCALE, self.ROW)
        self._tail: Floats | None = None

    def __call__(self, samples_uv: Floats) -> Floats:
        if not (count := len(samples_uv)):
            return samples_uv
        if self._tail is None:
            self._tail = np.full(self._memory, samples_uv[0])
        joined = np.concatenate([self._tail, samples_uv, np.zeros(-count % self.ROW)])
        self._tail = joined[count : count + self._memory].copy()
        sums: Floats = windows(joined, len(self._matrix))[:: self.ROW].copy() @ self._matrix
        return np.rint(sums, out=sums).ravel()[:count]


class Resampler:
    """Windowed-sinc change of rate with no shift in time: output n lies at n / `to_hz` seconds."""

    PHASES = 120
    LOBES = 4
    LEAST_ROW, MANY_ROWS = 25, 100

    def __init__(self, from_hz: float, to_hz: float) -> None:
        self._step = from_hz / to_hz
        period = (Fraction(float(from_hz)) / Fraction(to_hz)).denominator
        # With a period that 16 divides, some outputs lie halfway between two phases, and round either way.
        self._row = period * math.ceil(self.LEAST_ROW / period) if period % 16 else sys.maxsize
        stretch = max(self._step, 1.0)
        self.reach = 0 if from_hz == to_hz else math.ceil(self.LOBES * stretch)
        self._held: Floats | None = None
        self._held_from = -self.reach
        self._made = 0
        if self.reach:
            fractions = np.arange(self.PHASES)[:, None] / self.PHASES
            offsets = np.arange(-self.reach + 1, self.reach + 1) - fractions
            shapes = np.sinc(offsets / stretch) * np.sinc(offsets / self.reach)
            self._taps = np.array([_whole_taps(shape) for shape in shapes]) / TAP_SCALE

    def __call__(self, samples_uv: Floats) -> tuple[Floats, NDArray[np.int64]]:
        """Return the new output, and for each the index in the whole input of the sample it follows."""
        if not self.reach or not len(samples_uv):
            self._made += len(samples_uv)
            return samples_uv, np.arange(self._made - len(samples_uv), self._made)
        before = np.full(self.reach, samples_uv[0]) if self._held is None else self._held
        held = np.concatenate([before, samples_uv])
        limit = self._held_from + len(held) - self.reach
        near = max(math.ceil(limit / self._step) - 2, self._made)  # those before it are surely ready
        ready = near - self._made + int(self._places(near, 3).searchsorted(limit * self.PHASES))
        weigh = self._by_rows if ready >= self.MANY_ROWS * self._row else self._one_by_one
        sums, source = weigh(held, ready) if ready else (np.empty(0), np.empty(0, np.int64))
        self._made += ready
        done = max(len(held) - 2 * self.reach, 0)
        self._held, self._held_from = held[done:].copy(), self._held_from + done
        return np.rint(sums, out=sums), source

    def _places(self, first: int, count: int) -> NDArray[np.int64]:
        """Where these outputs lie in the input, in phases."""
        places: Floats = np.rint(np.arange(first, first + count) * (self._step * self.PHASES))
        return places.astype(np.int64)

    def _one_by_one(self, held: Floats, count: int) -> tuple[Floats, NDArray[np.int64]]:
        source, phase = np.divmod(self._places(self._made, count), self.PHASES)
        views = windows(held, 2 * self.reach)[source - (self.reach - 1 + self._held_from)]
        return np.einsum("ij,ij->i", views, self._taps[phase]), source

    def _by_rows(self, held: Floats, count: int) -> tuple[Floats, NDArray[np.int64]]:
        """The phases come round again in each row of outputs, so one matrix gives them all."""
        source, phase = np.divmod(self._places(self._made, self._row), self.PHASES)
        lags = source - source[0] + np.arange(2 * self.reach)[:, None]
        matrix = np.zeros((lags.max() + 1, self._row))
        matrix[lags, np.arange(self._row)] = self._taps[phase].T
        stride, rows = round(self._row * self._step), math.ceil(count / self._row)
        padded = np.concatenate(
            [held[source[0] - (self.reach - 1 + self._held_from) :], np.zeros(len(matrix))]
        )
        sums = windows(padded, len(matrix))[: rows * stride : stride].copy() @ matrix
        return sums.ravel()[:count], (stride * np.arange(rows)[:, None] + source).ravel()[:count]


class CornerShift:
    """Turns a first-order high-pass at `from_hz` (0 for none) into one at `to_hz`. Takes whole seconds."""

    def __init__(self, from_hz: float, to_hz: float) -> None:
        # y = x + (w_from - w_to) / (s + w_to) x, by the bilinear transform.
        half_from, half_to = (math.tan(math.pi * corner_hz / RATE_HZ) for corner_hz in (from_hz, to_hz))
        self._pole = (1 - half_to) / (1 + half_to)
        self._gain = (half_from - half_to) / (1 + half_to)
        self._decay = self._pole ** np.arange(1, RATE_HZ + 1)
        self._sum: float | None = None

    def __call__(self, seconds: Floats) -> Floats:
        """Filter an array with one row for each second."""
        if not self._gain:
            return seconds
        if self._sum is None:
            self._sum = float(np.median(seconds[0])) / (1 - self._pole)  # start settled on the offset
        # The recursion s[n] = pole * s[n-1] + x[n] in closed form, a second at a time.
        sums = (seconds / self._decay).cumsum(axis=1)
        carried, decay = [], float(self._decay[-1])
        for last in sums[:, -1].tolist():
            carried.append(self._sum)
            self._sum = (self._sum + last) * decay
        sums += np.array(carried)[:, None]
        sums *= self._decay
        filtered: Floats = sums - seconds  # seconds + gain * (sums + (sums - seconds) / pole), in place
        filtered /= self._pole
        filtered += sums
        filtered *= self._gain
        filtered += seconds
        return filtered
