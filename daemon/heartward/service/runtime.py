"""Sets Python and the C library up for a loop that has deadlines and runs for months."""

import ctypes
import gc
import sys

# numpy lets go of the interpreter dozens of times in a tick. Each time, a busy thread may keep it for this
# long. Python's own 5 ms would add up to a missed deadline whenever a library is loaded for an alarm.
SWITCH_S = 0.00005
TRIM_EVERY_S = 60.0  # of signal
_M_ARENA_MAX = -8  # in glibc's malloc.h


class Runtime:
    """Make it before any thread starts."""

    def __init__(self) -> None:
        sys.setswitchinterval(SWITCH_S)
        self._modules = 0
        self._trimmed_s = 0.0
        libc = ctypes.CDLL(None)
        self._trim = getattr(libc, "malloc_trim", None)  # only glibc has it, and only glibc hoards
        if self._trim:
            # Each thread would get a heap of its own, which stays as large as its largest burst of work.
            libc.mallopt(_M_ARENA_MAX, 1)

    def tidy(self, signal_s: float) -> None:
        """Call it in every tick."""
        if len(sys.modules) != self._modules:
            self._modules = len(sys.modules)
            gc.freeze()  # a full collection would walk every imported object, for longer than a tick may take
        if self._trim and signal_s - self._trimmed_s >= TRIM_EVERY_S:
            self._trimmed_s = signal_s
            self._trim(0)
