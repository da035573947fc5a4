"""Streaming filters whose output does not depend on how the input was cut.

Samples are whole microvolts and taps are whole numbers, so every sum is exact in whatever order
it is taken. numpy is enough for that; scipy.signal would double the daemon's memory and start-up time.
"""

import math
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


def banded(pattern: Floats, shifts: int) -> Floats:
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
        self._matrix = banded(taps[::-1] / TAP_SCALE, self.ROW)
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
    LONG_CYCLES = 100

    def __init__(self, from_hz: float, to_hz: float) -> None:
        self._step = from_hz / to_hz
        self._cycle = Fraction(float(from_hz)) / Fraction(to_hz)
        stretch = max(self._step, 1.0)
        self.reach = 0 if from_hz == to_hz else math.ceil(self.LOBES * stretch)
        self._held: Floats | None = None
        self._held_from = -self.reach
        self._made = 0
        if self.reach:
            fractions = np.arange(self.PHASES)[:, None] / self.PHASES
            offsets = np.arange(-self.reach + 1, self.reach + 1) - fractions
            shapes = np.sinc(offsets / stretch) * np.sinc(offsets / self.reach)
            self._taps = np.array([_whole_taps(shape) for shape in shapes])

    def __call__(self, samples_uv: Floats) -> tuple[Floats, NDArray[np.int64]]:
        """Return the new output, and for each the index in the whole input of the sample it follows."""
        if not self.reach or not len(samples_uv):
            self._made += len(samples_uv)
            return samples_uv, np.arange(self._made - len(samples_uv), self._made)
        before = np.full(self.reach, samples_uv[0]) if self._held is None else self._held
        held = np.concatenate([before, samples_uv])
        limit = self._held_from + len(held) - self.reach
        outputs = np.arange(self._made, max(math.ceil(limit / self._step) + 1, self._made))
        places = np.rint(outputs * (self._step * self.PHASES)).astype(np.int64)
        ready = int(places.searchsorted(limit * self.PHASES))
        source = places[:ready] // self.PHASES
        phase = places[:ready] - source * self.PHASES
        output = np.empty(0)
        if ready:
            sums = self._weigh(
                windows(held, 2 * self.reach), source - self.reach + 1 - self._held_from, phase
            )
            output = np.rint(sums / TAP_SCALE)
        self._made += ready
        done = max(len(held) - 2 * self.reach, 0)
        self._held, self._held_from = held[done:], self._held_from + done
        return output, source

    def _weigh(self, views: Floats, first: NDArray[np.int64], phase: NDArray[np.int64]) -> Floats:
        period, stride = self._cycle.denominator, self._cycle.numerator
        if len(first) < self.LONG_CYCLES * period or (phase[period:] != phase[:-period]).any():
            return np.asarray(np.einsum("ij,ij->i", views[first], self._taps[phase]))
        # The phases come round again, so a long block needs no copy of each window. The sums are the same.
        sums = np.empty(len(first))
        for start in range(period):
            some = views[first[start] : first[-1] + 1 : stride][: len(sums[start::period])]
            sums[start::period] = np.einsum("ij,j->i", some, self._taps[phase[start]])
        return sums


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
