"""Notices when the view of the heart changes at a stroke. Ischaemia changes the QRS too, but gradually."""

import math
from dataclasses import dataclass

import numpy as np

from heartward.analysis.st.landmarks import WINDOW_POINTS
from heartward.analysis.st.meter import Reading
from heartward.analysis.st.morphology import QRS_CORE, qrs_distance
from heartward.events import Floats

JUMP = 0.18  # of the QRS's size between two readings; breathing moves it by about 0.1
JUMP_OVER_JITTER = 3.0
JITTER_SHARE = 0.05
HABIT_SHARE = 0.02  # too slow for the onset of ischaemia to count
# A QRS that never rests is a heart that keeps turning, and ST turns with it: less so, in a small lead.
ST_PER_TURN, USUAL_QRS_UV = 0.25, 1000.0
UNSEEN_S = 25.0  # in this long, a spasm can do what a turn of the body does


@dataclass(frozen=True, eq=False)
class Break:
    beat_uv: Floats  # just before it
    change_uv: Floats  # of the ST window from the wearer's normal, just before it
    seen: bool  # False if it came during a gap or a restart
    turned: bool
    was_wide: bool


class Breaks:
    def __init__(self, beat_uv: Floats, posture: int | None, last_s: float = -math.inf) -> None:
        # Both are means of the last two readings or so.
        self.beat_uv = beat_uv
        self.change_uv: Floats = np.zeros(WINDOW_POINTS)
        self._posture, self._last_s = posture, last_s
        self._jitter = 0.0  # how far the QRS has lately moved between readings
        self.unrest_uv = 0.0  # how far ST may swing with the movements of the last minutes
        self._wide = False

    def check(self, reading: Reading, posture: int | None) -> Break | None:
        distance = qrs_distance(reading.average.beat_uv, self.beat_uv)
        seen = reading.average.start_s - self._last_s < UNSEEN_S
        jumped = distance > max(JUMP, JUMP_OVER_JITTER * self._jitter)
        self._jitter += JITTER_SHARE * (min(distance, JUMP) - self._jitter)
        if seen:
            size_uv = min(float(np.ptp(reading.average.beat_uv[QRS_CORE])), USUAL_QRS_UV)
            self.unrest_uv += HABIT_SHARE * (ST_PER_TURN * distance * size_uv - self.unrest_uv)
        turned = posture != self._posture and None not in (posture, self._posture)
        return Break(self.beat_uv, self.change_uv, seen, turned, self._wide) if jumped or turned else None

    def follow(self, reading: Reading, change_uv: Floats, posture: int | None) -> None:
        self.beat_uv = (self.beat_uv + reading.average.beat_uv) / 2
        self.change_uv = (self.change_uv + change_uv) / 2
        self._last_s, self._wide = reading.average.end_s, reading.shape.marks.wide
        self._posture = self._posture if posture is None else posture
