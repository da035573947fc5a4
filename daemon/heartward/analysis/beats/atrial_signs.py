"""The signs of atrial fibrillation in a window of beats: intervals without a pattern, and no P wave.

Either sign alone misleads: ectopic beats and breathing make sinus rhythm irregular, and noise hides P.
"""

import math
from collections import deque
from collections.abc import Sequence
from operator import sub

import numpy as np

from heartward.analysis.filters import median
from heartward.analysis.observations import R_INDEX, Heartbeat
from heartward.events import Floats

SHORT_BEATS, LONG_BEATS = 16, 32
STEP_BEATS = 4
P_WAVE = slice(R_INDEX - 72, R_INDEX - 12)  # 288 to 48 ms before R
CLEAR_OF_T = 4  # the steps of 16 ms at its start, on which the last T wave may lie
ALIKE_SHARE = 0.0375  # two intervals this close count as the same; 30 ms at 75 bpm, as in Petrenas 2015
REGULAR_SHARE = 0.02  # a rhythm steadier than this is not looked at further
JITTER_LIMITS = (0.015, 0.15)  # beyond these, more or less says nothing more

_LEVELS = np.eye((P_WAVE.stop - P_WAVE.start) // 4).repeat(4, axis=0)  # each sums four samples
_STEPS = _LEVELS[:, 2:] - _LEVELS[:, :-2]
# From a P wave to its slopes less their mean, as one product.
_SLOPES, _LATE_SLOPES = (
    steps - steps.mean(axis=1, keepdims=True) for steps in (_STEPS, _STEPS[:, CLEAR_OF_T:])
)


class Windows:
    """The last beats that speak for the atria: not ventricular, nor next after one."""

    def __init__(self) -> None:
        self.beats: deque[Heartbeat] = deque(maxlen=LONG_BEATS)
        self.count = 0
        self._strangers_s: deque[float] = deque(maxlen=LONG_BEATS)
        self._after_ventricular = False

    def add(self, beat: Heartbeat) -> bool:
        """Whether a new short window is ready."""
        disturbed, self._after_ventricular = self._after_ventricular, beat.label in "VF"
        if not beat.repeats:
            self._strangers_s.append(beat.t_s)
        if disturbed or self._after_ventricular or not (beat.rr_s and beat.repeats):
            return False
        self.beats.append(beat)
        self.count += 1
        return self.count >= SHORT_BEATS and self.count % STEP_BEATS == 0

    @property
    def short(self) -> list[Heartbeat]:
        return list(self.beats)[-SHORT_BEATS:]

    def first_signs(self) -> Floats | None:
        """Of the short window, which finds where AF begins and ends. None when it is plainly regular."""
        beats = self.short
        rr_s = [beat.rr_s or 0.0 for beat in beats]
        usual_s = median(rr_s)
        jitter = _jitter_s(rr_s, 1) / usual_s
        if jitter < REGULAR_SHARE:
            return None
        ratios = [
            _limited(jitter),
            _limited(_jitter_s(rr_s, 2) / usual_s),  # low in bigeminy
            np.count_nonzero(_alike(np.array(rr_s), usual_s)) / SHORT_BEATS**2,
            min(max(usual_s, 0.5), 1.2),
            _noise(beats),
        ]
        return np.array([*map(math.log, ratios), _likeness(_p_waves_mv(beats).dot(_SLOPES))])

    def lasting_signs(self) -> Floats:
        """Of the long window, which tells AF from frequent ectopic beats. The rate is no sign."""
        beats = self.beats
        rr_s = np.array([beat.rr_s for beat in beats])
        usual_s = median(rr_s.tolist())
        alike = _alike(rr_s, usual_s)
        ratios = [
            alike.mean(),
            (alike[1:, 1:] & alike[:-1, :-1]).mean(),  # ectopic beats repeat their coupling and their pause
            _limited(2 * np.sort(np.abs(np.diff(rr_s)))[len(beats) // 4 - 1] / usual_s),
            _noise(beats),
        ]
        swings = np.log(rr_s) - np.log(rr_s).mean()
        alternation = min((swings[1:] * swings[:-1]).sum() / (np.square(swings).sum() + 1e-6), 0.0)
        strangers = sum(t_s > beats[0].t_s for t_s in self._strangers_s)
        # Among ectopic beats, those that end the longer intervals are the sinus ones, and have their P wave.
        sinus_mv = _p_waves_mv(sorted(beats, key=lambda beat: beat.rr_s or 0.0)[len(beats) // 2 :])
        p_waves = _likeness(sinus_mv.dot(_SLOPES)), _likeness(sinus_mv.dot(_LATE_SLOPES))
        return np.array([*np.log(ratios), alternation, strangers / (strangers + len(beats)), *p_waves])


def _jitter_s(rr_s: list[float], apart: int) -> float:
    return median(map(abs, map(sub, rr_s, rr_s[apart:])))


def _limited(jitter: float) -> float:
    return min(max(jitter, JITTER_LIMITS[0]), JITTER_LIMITS[1])


def _alike(rr_s: Floats, usual_s: float) -> np.ndarray:
    return np.asarray(np.abs(rr_s[:, None] - rr_s) < ALIKE_SHARE * max(usual_s, 0.6))


def _noise(beats: Sequence[Heartbeat]) -> float:
    return sum([beat.noise for beat in beats]) / len(beats) + 0.02


def _p_waves_mv(beats: Sequence[Heartbeat]) -> Floats:
    return np.array([beat.ecg_mv[P_WAVE] for beat in beats])


def _likeness(rows: Floats) -> float:
    """The mean correlation over all pairs of rows, each of which has a mean of zero."""
    count = len(rows)
    summed = np.dot([1 / (math.sqrt(energy) + 1e-6) for energy in np.vecdot(rows, rows).tolist()], rows)
    return (float(summed.dot(summed)) - count) / (count * (count - 1))
