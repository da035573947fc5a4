"""A few seconds of like beats, aligned, freed of wander and averaged."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from heartward.analysis.filters import windows
from heartward.analysis.observations import BEAT_SAMPLES, R_INDEX, RATE_HZ, Heartbeat
from heartward.analysis.st.landmarks import USUAL_RR_S, Landmarks
from heartward.events import Floats

MIN_BEATS = 3
QRS = slice(R_INDEX - 18, R_INDEX + 16)
SLOPE_STEP = 3  # slopes ignore wander and the ST level, and over 12 ms also most muscle noise
MAX_SHIFT = 16  # the QRS detector may mark R in one beat and S in the next
ALIKE = 0.75  # ischaemia and breathing must not split a wearer's beats into two shapes
SCATTER_POINT = 15  # J+60 ms
KNOTS_APART_S = 2.5  # further apart, two isoelectric levels say nothing of the wander between them

_SHIFTS = np.arange(-MAX_SHIFT, MAX_SHIFT + 1)
_REACH = slice(QRS.start - MAX_SHIFT, QRS.stop + MAX_SHIFT)
_SHIFTED_BEAT = np.clip(_SHIFTS[:, None] + np.arange(BEAT_SAMPLES), 0, BEAT_SAMPLES - 1)


@dataclass(eq=False, slots=True)
class Average:
    start_s: float
    end_s: float
    beat_uv: Floats  # zero at the isoelectric level
    rr_s: float
    error_uv: float  # the standard error of its ST level


def _slopes(beats_uv: Floats, part: slice) -> Floats:
    return beats_uv[..., part.start + SLOPE_STEP : part.stop + SLOPE_STEP] - beats_uv[..., part]


class Batch:
    """The usable beats of a few seconds."""

    def __init__(self, beats: Sequence[Heartbeat]) -> None:
        self._beats = beats
        self._uv = np.array([beat.restored_mv for beat in beats])
        self._uv *= 1000
        self._slopes = windows(_slopes(self._uv, _REACH), QRS.stop - QRS.start)  # of each beat, at each shift

    def match(self, model_uv: Floats) -> tuple[list[int], list[int], list[float]]:
        """The beats with a QRS like this one's, the shift that aligns each, and how alike each is."""
        model = _slopes(model_uv, QRS)
        shared, model_energy = np.vecdot(self._slopes, model), float(model.dot(model)) + 1
        rows, shifts, likenesses = [], [], []
        for row, shift in enumerate(shared.argmax(axis=1).tolist()):
            qrs = self._slopes[row, shift]
            # A correlation in which size counts too: half or twice the size gives 0.8.
            likeness = 2 * shared.item(row, shift) / (float(qrs.dot(qrs)) + model_energy)
            if likeness >= ALIKE:
                rows.append(row)
                shifts.append(shift)
                likenesses.append(likeness)
        return rows, shifts, likenesses

    def most_typical_uv(self) -> Floats:
        """The beat that the others resemble most. Six candidates are enough to hold one of a majority."""
        candidates = self._uv[-6:]
        beat_uv: Floats = max(candidates, key=lambda beat_uv: sum(self.match(beat_uv)[2]))
        return beat_uv

    def average(self, rows: list[int], shifts: list[int], marks: Landmarks) -> Average:
        """Average the matched beats but the last, which only shows where the wander went.

        Wander is the straight line from each beat's isoelectric level to the next one's. Unlike a
        high-pass filter, that cannot bend the ST segment.
        """
        beats = [self._beats[row] for row in rows]
        aligned_uv = np.array(list(map(self._shifted_uv, rows, shifts)))
        knots_uv = [sum(pr_uv) / len(pr_uv) for pr_uv in aligned_uv[:, marks.pr_segment].tolist()]
        lines = list(map(_wander, beats, beats[1:], knots_uv, knots_uv[1:]))
        level_uv = aligned_uv[:-1]
        level_uv -= np.array(lines).dot(_line(marks.isoelectric))
        level_uv.sort(axis=0)
        count = len(level_uv)
        trim = (count + 1) // 4
        st_uv = level_uv[:, marks.j + SCATTER_POINT].tolist()
        # The intervals on both sides count, or bigeminy's pauses would pass for a slow heart.
        intervals_s = sorted(
            [((beat.rr_s or USUAL_RR_S) + (beat.next_rr_s or beat.rr_s or USUAL_RR_S)) / 2 for beat in beats]
        )
        return Average(
            beats[0].t_s,
            beats[-1].t_s,
            np.add.reduce(level_uv[trim : count - trim]) / (count - 2 * trim),
            intervals_s[len(intervals_s) // 2],
            math.dist(st_uv, [sum(st_uv) / count] * count) / math.sqrt((count - 1) * count),
        )

    def _shifted_uv(self, row: int, shift: int) -> Floats:
        beat_uv: Floats = self._uv[row]
        return beat_uv if shift == MAX_SHIFT else beat_uv[_SHIFTED_BEAT[shift]]


@cache
def _line(isoelectric: int) -> Floats:
    """What a level of one, and a slope of one for each second, add to a beat."""
    return np.array([np.ones(BEAT_SAMPLES), (np.arange(BEAT_SAMPLES) - isoelectric) / RATE_HZ])


def _wander(beat: Heartbeat, following: Heartbeat, uv: float, next_uv: float) -> tuple[float, float]:
    """Its level, and its slope for each second."""
    apart_s = following.t_s - beat.t_s
    return uv, (next_uv - uv) / apart_s if apart_s <= KNOTS_APART_S else 0.0
