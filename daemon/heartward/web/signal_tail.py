"""The last seconds of signal and their beats, for the moving trace."""

from collections import deque
from typing import Any

import numpy as np

from heartward.events import Beat, Floats, Samples

KEPT_S = 15  # fills the widest screen
ACCEL_RATE_HZ = 50  # enough to see a step or a fall
LABEL_LAG_S = 6  # a beat is labelled at most this long after it happened


def in_thousandths(values: Floats) -> list[int | None]:
    """For JSON: mV as µV and g as mg, with null for a lost sample."""
    scaled = np.rint(np.clip(values, -1e6, 1e6) * 1000).tolist()
    return [int(value) if value == value else None for value in scaled]


class SignalTail:
    def __init__(self) -> None:
        self.end_s = 0.0
        self._rate_hz = 0.0
        self._rows = np.empty((0, 4))  # ECG, x, y, z
        self._count = 0  # of samples since the tail was last unbroken
        self.beats: deque[Beat] = deque(maxlen=KEPT_S * 6)

    def add(self, samples: Samples, end_s: float) -> None:
        count = len(samples.ecg_mv)
        follows_on = abs(end_s - count / samples.rate_hz - self.end_s) < 0.5 / samples.rate_hz
        if samples.rate_hz != self._rate_hz or not follows_on:
            self._rate_hz, self._rows, self._count = samples.rate_hz, self._rows[:0], 0
        rows = np.full((count, 4), np.nan)
        rows[:, 0] = samples.ecg_mv
        if samples.accel_g is not None:
            rows[:, 1:] = samples.accel_g
        self._rows = np.concatenate([self._rows, rows])[-round(KEPT_S * self._rate_hz) :]
        self._count += count
        self.end_s = end_s

    def since(self, after_s: float, *, motion: bool) -> dict[str, Any] | None:
        """What a page that has the signal up to `after_s` still lacks. None before the first sample."""
        if not self._rate_hz:
            return None
        count = min(round(min(max(self.end_s - after_s, 0), KEPT_S) * self._rate_hz), len(self._rows))
        step = max(round(self._rate_hz / ACCEL_RATE_HZ), 1) if motion else 1
        count = max(count - (count - self._count) % step, 0)  # so that every answer keeps to one grid
        rows = self._rows[len(self._rows) - count :: step]
        return {
            "start_s": self.end_s - count / self._rate_hz,
            "end_s": self.end_s,
            "rate_hz": self._rate_hz / step,
            "channels": [in_thousandths(rows[:, column]) for column in ((1, 2, 3) if motion else (0,))],
            "beats": [(round(b.t_s, 3), b.label) for b in self.beats if b.t_s > after_s - LABEL_LAG_S],
        }
