"""Keeps Python and the C library from hoarding memory in a process that runs for months."""

import ctypes
import gc
import sys

# Of signal.
TRIM_EVERY_S = 60.0
COLLECT_EVERY_S = 600.0
_M_ARENA_MAX = -8  # in glibc's malloc.h


class Memory:
    """Make it before any thread starts."""

    def __init__(self) -> None:
        self._modules = 0
        self._trimmed_s = self._collected_s = 0.0
        libc = ctypes.CDLL(None)
        self._trim = getattr(libc, "malloc_trim", None)  # only glibc has it, and only glibc hoards
        if self._trim:
            # Each thread would get a heap of its own, which stays as large as its largest burst of work.
            libc.mallopt(_M_ARENA_MAX, 1)

    def tidy(self, signal_s: float) -> None:
        """Call it often. It does one thing at a time, to be brief."""
        if len(sys.modules) != self._modules:
            self._modules = len(sys.modules)
            gc.freeze()  # a full collection would walk every imported object, for longer than a tick may take
        elif signal_s - self._collected_s >= COLLECT_EVERY_S:
            self._collected_s = signal_s
            gc.collect()  # nothing less empties Python's lists of spare tuples, which grow to megabytes
        elif self._trim and signal_s - self._trimmed_s >= TRIM_EVERY_S:
            self._trimmed_s = signal_s
            self._trim(0)
