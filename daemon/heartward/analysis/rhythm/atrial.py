"""Atrial fibrillation: intervals without a pattern, and no P wave that repeats.

Either sign alone misleads: ectopic beats and breathing make sinus rhythm irregular, and noise hides P.
"""

from collections import deque
from collections.abc import Mapping, Sequence
from itertools import pairwise
from statistics import median
from typing import Any

import numpy as np

from heartward.analysis.detector import Context, Detector
from heartward.analysis.observations import R_INDEX, Heartbeat, Second
from heartward.events import Floats, Priority

WINDOW_BEATS = 16
STEP_BEATS = 4
P_WAVE = slice(R_INDEX - 72, R_INDEX - 12)  # 288 to 48 ms before R
ALIKE_SHARE = 0.0375  # two intervals this close count as the same; 30 ms at 75 bpm, as in Petrenas 2015
REGULAR_SHARE = 0.02  # a rhythm steadier than this is not looked at further
JITTER_LIMITS = (0.015, 0.15)  # beyond these, more or less says nothing more
MOST_GAINED = 4.0
EVIDENCE_NEEDED = 10.0  # summed log odds, to begin an episode or to end it
SOUND_AFTER_S = 60.0  # twice the clinical minimum, as shorter bursts are often runs of ectopic beats
NEW_AFTER_S = 24 * 3600.0  # it is new again after this long without
STALE_S = 60.0


class Windows:
    """Overlapping windows of the beats that speak for the atria: not ventricular, nor next after one."""

    def __init__(self) -> None:
        self._beats: deque[Heartbeat] = deque(maxlen=WINDOW_BEATS)
        self._after_ventricular = False
        self._count = 0

    def add(self, beat: Heartbeat) -> Sequence[Heartbeat] | None:
        disturbed, self._after_ventricular = self._after_ventricular, beat.label in "VF"
        if disturbed or self._after_ventricular or not (beat.rr_s and beat.repeats):
            return None
        self._beats.append(beat)
        self._count += 1
        return self._beats if self._count >= WINDOW_BEATS and self._count % STEP_BEATS == 0 else None


def describe(beats: Sequence[Heartbeat]) -> Floats | None:
    """The features of a window, or None when it is plainly regular."""
    rr_s = [beat.rr_s or 0.0 for beat in beats]
    usual_s = median(rr_s)
    jitter = median([abs(a - b) for a, b in pairwise(rr_s)]) / usual_s
    if jitter < REGULAR_SHARE:
        return None
    jitter_but_one = (
        median([abs(a - b) for a, b in zip(rr_s, rr_s[2:], strict=False)]) / usual_s
    )  # low in bigeminy
    alike = np.count_nonzero(np.abs(np.subtract.outer(rr_s, rr_s)) < ALIKE_SHARE * max(usual_s, 0.6))
    levels = np.array([beat.ecg_mv[P_WAVE] for beat in beats]).reshape(WINDOW_BEATS, -1, 4).sum(axis=2)
    slopes = levels[:, 2:] - levels[:, :-2]
    slopes -= slopes.sum(axis=1, keepdims=True) / slopes.shape[1]
    slopes /= np.sqrt(np.square(slopes).sum(axis=1, keepdims=True)) + 1e-6
    # The mean correlation over all pairs of P windows.
    p_likeness = (np.square(slopes.sum(axis=0)).sum() - WINDOW_BEATS) / (WINDOW_BEATS * (WINDOW_BEATS - 1))
    ratios = [
        *(min(max(value, JITTER_LIMITS[0]), JITTER_LIMITS[1]) for value in (jitter, jitter_but_one)),
        alike / WINDOW_BEATS**2,
        min(max(usual_s, 0.5), 1.2),
        sum(beat.noise for beat in beats) / WINDOW_BEATS + 0.02,
    ]
    return np.append(np.log(ratios), p_likeness)


class AfDetector(Detector):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._known = context.settings.rhythm.known_af
        self._weights = context.weights("rhythm_af")
        self._windows = Windows()
        self._evidence = 0.0  # for a change, in whichever direction is open
        self._change_s = self._now_s = 0.0
        self._window_s: float | None = None
        self._sounded_s: float | None = None  # when AF that had sounded was last present

    def on_beat(self, beat: Heartbeat) -> None:
        window = self._windows.add(beat)
        if window is None or self.episodes.any_open("vf", "vt"):
            return
        features = describe(window)
        odds = -MOST_GAINED
        if features is not None:
            odds = float((features * self._weights["slope"]).sum() + self._weights["bias"][0])
        if not self._evidence:
            self._change_s = window[0 if self._window_s is None else (WINDOW_BEATS - STEP_BEATS) // 2].t_s
        self._window_s = beat.t_s
        episode = self.episodes.get("af")
        self._evidence = max(
            self._evidence + min(max(-odds if episode else odds, -MOST_GAINED), MOST_GAINED), 0.0
        )
        if self._evidence >= EVIDENCE_NEEDED:
            self._evidence = 0.0
            if episode:
                self.episodes.close("af", self._change_s)
            else:
                self.episodes.report("af", self._change_s)
        elif episode and not self._evidence and beat.t_s - episode.start_s >= SOUND_AFTER_S:
            if not self._known and (self._sounded_s is None or beat.t_s - self._sounded_s > NEW_AFTER_S):
                self.episodes.report("af", episode.start_s, Priority.MEDIUM)
            self._sounded_s = beat.t_s

    def on_second(self, second: Second) -> None:
        self._now_s = second.t_s
        if self._window_s is not None and second.t_s - self._window_s > STALE_S:
            self.episodes.close("af", self._window_s)
            self._windows, self._window_s, self._evidence = Windows(), None, 0.0

    def save(self) -> dict[str, Any] | None:
        return None if self._sounded_s is None else {"last_af_ago_s": self._now_s - self._sounded_s}

    def restore(self, saved: Mapping[str, Any], away_s: float | None) -> None:
        self._sounded_s = self._now_s - float(saved["last_af_ago_s"]) - (away_s or 0.0)
