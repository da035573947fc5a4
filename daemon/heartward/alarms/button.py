"""What the wearer means by the one button.

Taps that follow each other closely are a burst. Only the first tap of a burst can answer an alarm, and only
one that began after the alarm did. So a button that is stuck, leant on or being jostled answers nothing.
"""

from dataclasses import dataclass
from enum import Enum, auto

SHORTEST_TAP_S = 0.05  # shorter is a knock
LONGEST_TAP_S = 2.0  # longer is pressure
SOS_HOLD_S = 3.0
STUCK_S = 30.0
BURST_GAP_S = 0.8
PAUSE_TAPS = 3


class Meaning(Enum):
    FIRST_TAP = auto()  # given at once, so that an alarm stops as the finger lifts
    SINGLE_TAP = auto()  # given when no more have followed
    TRIPLE_TAP = auto()
    HOLD = auto()


@dataclass(frozen=True)
class Gesture:
    meaning: Meaning
    begun_at: float


class Gestures:
    """Edges and time in, gestures out. A button that is down from the start means nothing until released."""

    def __init__(self, now: float, down: bool = False) -> None:
        self._down = down
        self._changed_at = now
        self._burst_at: float | None = now if down else None
        self._taps = 0
        self._spoilt = down  # the burst had something in it that was no tap
        self._hold_counts = not down

    def edge(self, at: float, down: bool) -> list[Gesture]:
        gestures = self.advance(at)
        if down == self._down:
            return gestures
        lasted_s, self._changed_at, self._down = at - self._changed_at, at, down
        if down:
            self._hold_counts = True
            if self._burst_at is None:
                self._burst_at, self._taps, self._spoilt = at, 0, False
        elif lasted_s > LONGEST_TAP_S:
            self._spoilt = True
        elif lasted_s >= SHORTEST_TAP_S and self._burst_at is not None:
            self._taps += 1
            if self._taps == 1 and not self._spoilt:
                gestures.append(Gesture(Meaning.FIRST_TAP, self._burst_at))
        return gestures

    def advance(self, now: float) -> list[Gesture]:
        lasted_s = now - self._changed_at
        if self._down and self._hold_counts and lasted_s >= SOS_HOLD_S:
            self._hold_counts = False
            return [Gesture(Meaning.HOLD, self._changed_at)]
        if not self._down and self._burst_at is not None and lasted_s >= BURST_GAP_S:
            begun_at, self._burst_at = self._burst_at, None
            meaning = {1: Meaning.SINGLE_TAP, PAUSE_TAPS: Meaning.TRIPLE_TAP}.get(self._taps)
            if meaning and not self._spoilt:
                return [Gesture(meaning, begun_at)]
        return []

    def is_stuck(self, now: float) -> bool:
        return self._down and now - self._changed_at >= STUCK_S
