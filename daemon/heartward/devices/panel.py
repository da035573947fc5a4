"""Plays signals on the pins. It has its own thread, so an alarm sounds on whatever else is slow or stuck."""

import logging
import threading
import time
from collections.abc import Callable

from heartward.alarms.signals import MEDIUM_ALARM, OUTPUTS, Rhythm, Signal
from heartward.devices.gpio import Gpio

log = logging.getLogger(__name__)

STALE_S = 10.0  # without word from the loop for this long, "all well" would be a lie
PAST_EDGE_S = 0.001


class Panel:
    def __init__(self, gpio: Gpio, clock: Callable[[], float] = time.monotonic) -> None:
        self.gpio = gpio
        self.problem: str | None = None
        self._clock = clock
        self._signal: Signal = {}
        self._shown_at = clock()
        self._cue: tuple[Signal, float] = ({}, 0.0)
        self._playing: dict[str, tuple[Rhythm | None, float]] = {}
        self._levels: dict[str, bool] = {}
        self._changed = threading.Event()
        self._stopping = False
        self._thread = threading.Thread(target=self._run, name="panel", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping = True
        self._changed.set()
        if self._thread.is_alive():
            self._thread.join(2)
        self.gpio.close()

    def show(self, signal: Signal) -> None:
        """Call it on every tick. A rhythm that is new to an output starts from its beginning."""
        was_stale = self._clock() - self._shown_at >= STALE_S
        self._shown_at = self._clock()
        if was_stale or signal != self._signal:
            self._signal = signal
            self._changed.set()

    def cue(self, signal: Signal) -> None:
        """Plays once, over whatever is being shown."""
        self._cue = (signal, self._clock())
        self._changed.set()

    def step(self) -> float:
        """Sets every output, and returns the time until one has to change."""
        now, signal = self._clock(), self._signal
        wait_s = STALE_S - (now - self._shown_at)
        if wait_s <= 0:
            signal, wait_s = {**MEDIUM_ALARM, **signal}, STALE_S
            signal.pop("green", None)
        for output in OUTPUTS:
            on, for_s = self._level(output, signal.get(output), now)
            wait_s = min(wait_s, for_s)
            if on != self._levels.get(output, False):
                self._set(output, on)
        return wait_s

    def _level(self, output: str, rhythm: Rhythm | None, now: float) -> tuple[bool, float]:
        if output not in self._playing or self._playing[output][0] != rhythm:
            self._playing[output] = (rhythm, now)
        on, for_s = rhythm.at(now - self._playing[output][1]) if rhythm else (False, STALE_S)
        cue, cued_at = self._cue
        if output in cue and 0 <= now - cued_at < cue[output].period_s:
            cue_on, cue_for_s = cue[output].at(now - cued_at)
            return on or cue_on, min(for_s, cue_for_s)
        return on, for_s

    def _set(self, output: str, on: bool) -> None:
        try:
            self.gpio.set(output, on)
            self._levels[output] = on
        except Exception as error:  # the other outputs carry on
            if self.problem is None:
                log.exception("Cannot drive the %s", output)
            self.problem = f"{output}: {error}"

    def _run(self) -> None:
        try:
            while not self._stopping:
                self._changed.clear()
                self._changed.wait(0 if self._stopping else self.step() + PAST_EDGE_S)
        except Exception as error:
            log.exception("The outputs have stopped")
            self.problem = repr(error)
