"""How much of an ST change has an innocent cause. Each cause gives a bounded allowance, never a veto.

The sizes were chosen on the recordings named in docs/figures-st.md.
"""

import math
from typing import NamedTuple

import numpy as np

from heartward.analysis.observations import R_INDEX
from heartward.analysis.st.baseline import Baseline
from heartward.analysis.st.landmarks import EARLY_POINT
from heartward.analysis.st.meter import Reading
from heartward.events import Floats

Gravity = tuple[float, float, float]

QRS_CORE = slice(R_INDEX - 16, R_INDEX + 10)  # it stops short of J, so that ST itself cannot change it
JUMP = 0.18  # of the QRS's size between two readings; breathing moves it by about 0.1
JUMP_OVER_JITTER = 2.5
JITTER_SHARE = 0.05
GAP_S = 60.0
JUMP_AFTER_GAP = 0.3  # ischaemia has had time to change the QRS as well
TURN_DEGREES = 30.0
MIN_STEP_UV = 50.0  # a steep ischaemic rise gains less than this between two readings
ST_PER_QRS = 0.5  # a turn of the heart's axis moves ST less than it moves the QRS
POSTURE_LIMIT_UV = 150.0  # leaves enough of a 250 uV elevation to alarm
RESTLESS_SHARE, RESTLESS_DECAY, RESTLESS_LIMIT_UV = 0.1, 0.98, 60.0  # it halves in three minutes

SLOWER_UV_PER_BPM = 2.0
FASTER_UV_PER_BPM = 1.0  # less, since depression at a fast rate is also how angina shows
RATE_SLACK_BPM = 5.0
RATE_LIMIT_UV = 75.0

RECOVERY_SHARE = 0.1  # of each reading: it keeps up with a recovery over minutes, not with a spasm
RECOVERY_LIMIT_UV = 80.0
DEPRESSED_UV = 100.0  # a young baseline this low was probably learned during a depression
ISOELECTRIC_UV = 75.0  # a normal ST level lies within this of the line

NOISE_FLOOR_UV = 15.0  # the standard error of a clean average, which the SVM's boundary already allows for
WIDE_UV = 75.0
RACING_BPM, RACING_UV_PER_BPM = 130.0, 2.0  # from here the last T wave runs into the PR segment
HIGH_TAKE_OFF_UV = 200.0
HIGH_TAKE_OFF_SHARE = 0.15

ST_AND_T = slice(R_INDEX + 20, R_INDEX + 100)  # 80 to 400 ms
SQUARE_TOP_SHARE, SQUARE_LATE_SHARE, SQUARE_RISE, SQUARE_BOW_SHARE = 0.6, 0.2, 1.05, 0.1

UPSLOPE_SHARE = 0.5
DISCORDANT_SHARE, WIDE_DISCORDANT_SHARE = 0.1, 0.35  # of the S wave's depth


def qrs_distance(beat_uv: Floats, other_uv: Floats) -> float:
    """How far two QRS complexes are apart, as a share of their size."""
    one, other = beat_uv[QRS_CORE], other_uv[QRS_CORE]
    sizes = float(one @ one + other @ other) + 1
    return math.sqrt(max(2 - 4 * float(one @ other) / sizes, 0))


def rate_allowance_uv(rate_bpm: float, usual_bpm: float) -> float:
    """A healthy ST segment rises as the heart slows, and sinks as it speeds up."""
    slower_bpm = usual_bpm - rate_bpm
    slope = SLOWER_UV_PER_BPM if slower_bpm > 0 else FASTER_UV_PER_BPM
    return math.copysign(min(slope * max(abs(slower_bpm) - RATE_SLACK_BPM, 0), RATE_LIMIT_UV), slower_bpm)


def doubt_uv(error_uv: float, wide: bool, baseline_uv: float, rate_bpm: float) -> float:
    """ST is less sure in noise, in bundle branch block, when high to begin with, and at a racing pulse."""
    high_uv = HIGH_TAKE_OFF_SHARE * max(baseline_uv - HIGH_TAKE_OFF_UV, 0)
    racing_uv = min(RACING_UV_PER_BPM * (rate_bpm - RACING_BPM), RATE_LIMIT_UV)
    return max(error_uv - NOISE_FLOOR_UV, 0) + max(WIDE_UV * wide, high_uv, racing_uv)


def is_marked(window_uv: Floats, beat_uv: Floats, wide: bool, limit_uv: float) -> bool:
    """Whether ST is too high to be anyone's baseline.

    A healthy high take-off climbs steeply into a tall T wave, and a deep S wave lifts the ST segment
    after it, more so in bundle branch block. Half the limit must be left when those are set aside.
    """
    # Where the PR segment is sunk, or was mistaken for a Q wave, the rest of the beat shows the true line.
    window_uv = window_uv - max(np.sort(beat_uv)[len(beat_uv) // 5], 0)
    if window_uv.min() < (2 * limit_uv if wide else limit_uv):
        return False
    upslope_uv = max(window_uv[-1] - window_uv[EARLY_POINT], 0)
    depth_uv = max(-beat_uv[QRS_CORE].min(), 0)
    discordant_uv = depth_uv * (WIDE_DISCORDANT_SHARE if wide else DISCORDANT_SHARE)
    return bool(window_uv[EARLY_POINT] - UPSLOPE_SHARE * upslope_uv - discordant_uv >= limit_uv / 2)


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


class _Step(NamedTuple):
    from_uv: float
    explained_uv: float  # before it
    room_uv: float  # the most that it can explain


class Steps:
    """The part of the ST change that came in one step, with a changed QRS or a turn of the body.

    Ischaemia changes the QRS too, but over tens of seconds.
    """

    def __init__(self, baseline: Baseline) -> None:
        self.explained_uv = 0.0
        self.restless_uv = 0.0  # when the QRS keeps switching, some steps go unseen
        self._baseline = baseline
        self._beat_uv = baseline.norm.beat_uv
        self._change_uv = 0.0
        self._gravity: Gravity | None = None
        self._last_s = -math.inf
        self._jitter = 0.0
        self._step: _Step | None = None

    def update(self, reading: Reading, change_uv: float, gravity: Gravity | None, frozen: bool) -> None:
        beat_uv = reading.average.beat_uv
        after_gap = reading.average.start_s - self._last_s > GAP_S
        room_uv = self._room_uv(beat_uv, gravity, after_gap)
        # A step seldom falls between two averages, so the next one may hold the rest of it.
        step, self._step = self._step, None
        if step is None and room_uv:
            step = self._step = _Step(self._change_uv, self.explained_uv, room_uv)
        if step and not frozen:
            size_uv, room_uv = change_uv - step.from_uv, max(room_uv, step.room_uv)
            taken_uv = min(max(size_uv, -room_uv), room_uv) if abs(size_uv) >= MIN_STEP_UV else 0.0
            self.explained_uv = step.explained_uv + taken_uv
            if self._step is None:
                self.restless_uv += RESTLESS_SHARE * min(abs(taken_uv), POSTURE_LIMIT_UV)
        self.restless_uv = min(RESTLESS_DECAY * self.restless_uv, RESTLESS_LIMIT_UV)
        share = 1.0 if step or after_gap else 0.5
        self._beat_uv = self._beat_uv + share * (beat_uv - self._beat_uv)
        self._change_uv += share * (change_uv - self._change_uv)
        self._gravity, self._last_s = gravity, reading.average.end_s
        # What has gone back to the baseline needs explaining no more; the slack is for noise.
        limit_uv = POSTURE_LIMIT_UV if reading.shape is self._baseline.shape else math.inf
        low_uv, high_uv = sorted((0.0, min(max(1.5 * self._change_uv, -limit_uv), limit_uv)))
        self.explained_uv = min(max(self.explained_uv, low_uv), high_uv)

    def _room_uv(self, beat_uv: Floats, gravity: Gravity | None, after_gap: bool) -> float:
        distance = qrs_distance(beat_uv, self._beat_uv)
        jumped = distance > (JUMP_AFTER_GAP if after_gap else max(JUMP, JUMP_OVER_JITTER * self._jitter))
        self._jitter += JITTER_SHARE * (min(distance, JUMP) - self._jitter)
        room_uv = ST_PER_QRS * float(np.abs(beat_uv - self._beat_uv)[QRS_CORE].max()) if jumped else 0.0
        return (
            max(room_uv, POSTURE_LIMIT_UV) if not after_gap and _turned(gravity, self._gravity) else room_uv
        )


def _turned(now: Gravity | None, before: Gravity | None) -> bool:
    if now is None or before is None:
        return False
    product = sum(a * b for a, b in zip(now, before, strict=True))
    return product < math.cos(math.radians(TURN_DEGREES)) * math.hypot(*now) * math.hypot(*before)


class Recovery:
    """The part of a rise that only brings a depressed baseline back to the isoelectric line."""

    def __init__(self, baseline: Baseline) -> None:
        self.explained_uv = 0.0
        self._baseline = baseline

    def update(self, change_uv: float) -> None:
        depth_uv = -self._baseline.norm.level_uv
        if self._baseline.young and depth_uv > DEPRESSED_UV:
            room_uv = depth_uv + ISOELECTRIC_UV
        else:
            room_uv = max(min(depth_uv, RECOVERY_LIMIT_UV), self.explained_uv)
        self.explained_uv += RECOVERY_SHARE * (min(max(change_uv, 0), room_uv) - self.explained_uv)
