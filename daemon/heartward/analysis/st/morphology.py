"""What the shape of an averaged beat can tell, with no baseline to go by."""

import math

import numpy as np

from heartward.analysis.observations import R_INDEX
from heartward.analysis.st.landmarks import EARLY_POINT
from heartward.events import Floats

QRS_CORE = slice(R_INDEX - 16, R_INDEX + 10)  # it stops short of J, so that ST itself cannot change it
WHOLE_QRS = slice(R_INDEX - 20, R_INDEX + 18)
T_WAVE = slice(R_INDEX + 40, R_INDEX + 100)  # 160 to 400 ms
ST_AND_T = slice(R_INDEX + 20, R_INDEX + 100)
ST_PER_T = 0.15  # from lead to lead, a healthy heart's early ST follows the height of its T wave
OTHER_QRS = 0.6  # more than posture does: moved electrodes, another way of conduction, or an infarction
MIRROR_DISTANCE = 0.3
UPSLOPE_SHARE = 0.5
DISCORDANT_SHARE, WIDE_DISCORDANT_SHARE = 0.15, 0.35  # of the S wave's depth
SQUARE_TOP_SHARE, SQUARE_LATE_SHARE, SQUARE_RISE, SQUARE_BOW_SHARE = 0.6, 0.2, 1.05, 0.1


def qrs_distance(beat_uv: Floats, other_uv: Floats) -> float:
    """How far two QRS complexes are apart, as a share of their size."""
    one, other = beat_uv[QRS_CORE], other_uv[QRS_CORE]
    sizes = float(one.dot(one) + other.dot(other)) + 1
    return math.sqrt(max(2 - 4 * float(one.dot(other)) / sizes, 0))


def opposing_uv(qrs_uv: Floats, sign: int) -> float:
    """The depth of S (for 1) or the height of R (for -1). A QRS pushes ST away from its own main wave."""
    return float((-sign * qrs_uv).max(initial=0))


def line_uv(beat_uv: Floats) -> float:
    """Where the PR segment is sunk, or was mistaken for a Q wave, the rest of the beat shows the line."""
    return max(float(np.sort(beat_uv)[len(beat_uv) // 5]), 0.0)


def upslope_uv(window_uv: Floats) -> float:
    """How much of the ST level its climb into the T wave may account for."""
    return UPSLOPE_SHARE * max(window_uv.item(-1) - window_uv.item(EARLY_POINT), 0.0)


def is_mirrored(beat_uv: Floats, other_uv: Floats) -> bool:
    return qrs_distance(beat_uv, -other_uv) < MIRROR_DISTANCE


def injury_uv(window_uv: Floats, beat_uv: Floats) -> float:
    """The early ST level that the T wave does not account for. Moving an electrode hardly changes it."""
    t_uv = beat_uv[T_WAVE]
    return float(window_uv[EARLY_POINT] - ST_PER_T * (t_uv.max(initial=0) + t_uv.min(initial=0)))


def is_marked(window_uv: Floats, beat_uv: Floats, wide: bool, limit_uv: float) -> bool:
    """Whether ST is too high, and too flat, to be anyone's normal.

    A healthy high take-off climbs steeply into a tall T wave, and a deep S wave lifts the ST segment
    after it, more so in bundle branch block. Half the limit must be left when those are set aside.
    """
    window_uv = window_uv - line_uv(beat_uv)
    if window_uv.min() < (2 * limit_uv if wide else limit_uv):
        return False
    share = WIDE_DISCORDANT_SHARE if wide else DISCORDANT_SHARE
    discordant_uv = share * opposing_uv(beat_uv[QRS_CORE], 1)
    return bool(window_uv[EARLY_POINT] - upslope_uv(window_uv) - discordant_uv >= limit_uv / 2)


def is_square_wave(window_uv: Floats, beat_uv: Floats) -> bool:
    """Recorders start with calibration pulses: a step up with no downstroke, then a line with no T wave."""
    top_uv, slope_uv = window_uv[EARLY_POINT], beat_uv[ST_AND_T]
    bow_uv = np.abs(slope_uv - np.linspace(slope_uv[0], slope_uv[-1], len(slope_uv))).max()
    return bool(
        top_uv > SQUARE_TOP_SHARE * np.ptp(beat_uv[QRS_CORE])
        and window_uv[-1] < SQUARE_RISE * top_uv
        and slope_uv[-1] > SQUARE_LATE_SHARE * top_uv
        and bow_uv < SQUARE_BOW_SHARE * top_uv
    )
