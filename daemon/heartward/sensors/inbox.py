"""The queue between a link's thread and the loop. It keeps signal time running when samples do not come."""

import threading
import time
from collections import deque
from collections.abc import Callable
from itertools import groupby

import numpy as np

from heartward.events import Samples

PATIENCE_S = 2.0  # a radio delivers in bursts; until then samples are late, not lost
FILL_STEP_S = 0.25
MOST_AT_ONCE_S = 5.0  # takes the analysis a few milliseconds
FULL_S = 30.0


class Inbox:
    def __init__(
        self, rate_hz: float, clock: Callable[[], float] = time.monotonic, least_patience_s: float = 0.0
    ) -> None:
        self._rate_hz = rate_hz
        self._least_patience_s = least_patience_s
        self._clock = clock
        self._room = threading.Condition()
        self._queue: deque[Samples] = deque()
        self._queued_s = 0.0
        self._closed = False
        self._quiet_since = clock()
        self._filled_s = 0.0  # how much of this silence has been handed on as lost
        self._heard = False

    @property
    def quiet_s(self) -> float:
        return self._clock() - self._quiet_since

    @property
    def sample_age_s(self) -> float | None:
        return self.quiet_s if self._heard else None

    @property
    def is_full(self) -> bool:
        return self._queued_s >= FULL_S

    def put(self, samples: Samples, lost_before_s: float = 0.0) -> None:
        """`lost_before_s` is the whole gap since the last samples, whatever has been filled of it already."""
        with self._room:
            self._add_gap(lost_before_s - self._filled_s)
            self._add(samples)
            self._rate_hz, self._filled_s, self._heard = samples.rate_hz, 0.0, True
            self._quiet_since = self._clock()

    def wait_for_room(self) -> None:
        """Holds back a stream that is faster than the analysis."""
        with self._room:
            self._room.wait_for(lambda: self._closed or not self.is_full)

    def close(self) -> None:
        with self._room:
            self._closed = True
            self._room.notify_all()

    def drain(self) -> list[Samples]:
        with self._room:
            most_s = MOST_AT_ONCE_S
            if self.is_full:
                self._quiet_since = self._clock()  # the link is waiting for us, so it is not silent
                most_s = FULL_S  # so far behind, catching up counts most, and long blocks cost less
            overdue_s = self.quiet_s - max(PATIENCE_S, self._least_patience_s) - self._filled_s
            if not self._queue and overdue_s >= FILL_STEP_S:
                self._filled_s += self._add_gap(min(overdue_s, MOST_AT_ONCE_S))
            taken: list[Samples] = []
            taken_s = 0.0
            while self._queue and (not taken or taken_s + _length_s(self._queue[0]) <= most_s):
                taken.append(self._queue.popleft())
                taken_s += _length_s(taken[-1])
            self._queued_s = self._queued_s - taken_s if self._queue else 0.0
            self._room.notify()
        return [_join(list(alike)) for _, alike in groupby(taken, lambda s: (s.rate_hz, s.accel_g is None))]

    def _add(self, samples: Samples) -> None:
        self._queue.append(samples)
        self._queued_s += _length_s(samples)

    def _add_gap(self, gap_s: float) -> float:
        count, step = round(gap_s * self._rate_hz), int(MOST_AT_ONCE_S * self._rate_hz)
        for start in range(0, count, step):
            # A view of one NaN, so that a gap of any length costs no memory while it waits.
            self._add(Samples(np.broadcast_to(np.nan, min(step, count - start)), self._rate_hz))
        return count / self._rate_hz


def _length_s(samples: Samples) -> float:
    return len(samples.ecg_mv) / samples.rate_hz


def _join(parts: list[Samples]) -> Samples:
    accel_g = [part.accel_g for part in parts if part.accel_g is not None]
    ecg_mv = np.concatenate([part.ecg_mv for part in parts])
    return Samples(ecg_mv, parts[0].rate_hz, np.concatenate(accel_g) if accel_g else None)
