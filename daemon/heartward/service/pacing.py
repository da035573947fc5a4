"""The loop's fixed deadlines."""

import time
from collections.abc import Callable

TICK_S = 0.1


class Pacer:
    """A tick has to be done before the next is due. After a miss the loop does not rush to catch up."""

    def __init__(
        self, clock: Callable[[], float] = time.monotonic, sleep: Callable[[float], object] = time.sleep
    ) -> None:
        self.ticks = 0
        self.missed = 0
        self._clock, self._sleep = clock, sleep
        self._deadline = clock() + TICK_S

    def wait(self) -> None:
        """Call it when a tick's work is done."""
        self.ticks += 1
        now = self._clock()
        if now > self._deadline:
            self.missed += 1 + int((now - self._deadline) / TICK_S)
            self._deadline = now
        else:
            self._sleep(self._deadline - now)
        self._deadline += TICK_S
