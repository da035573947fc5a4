"""The loop's fixed deadlines."""

import time
from array import array
from bisect import bisect_left
from collections.abc import Callable

TICK_S = 0.1
RECENT_TICKS = 6000
WORK_BUCKETS_S = (0.0005, 0.001, 0.002, 0.003, 0.004, 0.005, 0.0075, 0.01, 0.025, 0.05, 0.1, 0.25, 1.0)


class Pacer:
    """A tick has to be done before the next is due. After a miss the loop does not rush to catch up."""

    def __init__(
        self, clock: Callable[[], float] = time.monotonic, sleep: Callable[[float], object] = time.sleep
    ) -> None:
        self.ticks = 0
        self.missed = 0
        self.work_s = 0.0
        self.work_counts = [0] * (len(WORK_BUCKETS_S) + 1)  # the ticks in each bucket, and beyond the last
        self._recent_s, self._recent_cpu_s = array("f", [0]) * RECENT_TICKS, array("f", [0]) * RECENT_TICKS
        self._clock, self._sleep = clock, sleep
        self.begin()

    def begin(self) -> None:
        self._woke_at, self._cpu_s = self._clock(), time.thread_time()
        self._deadline = self._woke_at + TICK_S

    def recent(self, count: int) -> list[tuple[float, float]]:
        """How long each of the last ticks took, on the clock and in CPU time, oldest first."""
        ticks = self.ticks
        places = (tick % RECENT_TICKS for tick in range(ticks - min(count, ticks, RECENT_TICKS), ticks))
        return [(self._recent_s[place], self._recent_cpu_s[place]) for place in places]

    def wait(self) -> None:
        """Call it when a tick's work is done."""
        now, cpu_s, place = self._clock(), time.thread_time(), self.ticks % RECENT_TICKS
        self._recent_s[place], self._recent_cpu_s[place] = now - self._woke_at, cpu_s - self._cpu_s
        self._cpu_s = cpu_s
        self.ticks += 1
        self.work_s += now - self._woke_at
        self.work_counts[bisect_left(WORK_BUCKETS_S, now - self._woke_at)] += 1
        if now > self._deadline:
            self.missed += 1 + int((now - self._deadline) / TICK_S)
            self._deadline = now
        else:
            self._sleep(self._deadline - now)
        self._deadline += TICK_S
        self._woke_at = self._clock()
