"""How much of an ST change has an innocent cause. Each cause is an allowance, never a veto."""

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
JUMP = 0.18
JUMP_OVER_JITTER = 2.5
JUMP_AFTER_GAP = 0.3
GAP_S = 60.0
TURN_DEGREES = 30.0
MIN_STEP_UV = 50.0
ST_PER_QRS = 0.5
POSTURE_LIMIT_UV = 150.0
CONDUCTION_LIMIT_UV = 400.0

SLOWER_UV_PER_BPM = 2.0
FASTER_UV_PER_BPM = 1.0
RATE_SLACK_BPM = 5.0
RATE_LIMIT_UV = 75.0

RECOVERY_SHARE = 0.1
RECOVERY_LIMIT_UV = 80.0
NORMAL_UV = 75.0
DEPRESSED_UV = -75.0

WIDE_UV = 75.0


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


class _Step(NamedTuple):
    from_uv: float
    explained_uv: float  # before it
    room_uv: float  # the most that it can explain


class Steps:
    """The part of the ST change that came in one step with a changed QRS or a turn of the body.

    Ischaemia changes the QRS too, but over tens of seconds.
    """

    def __init__(self, baseline: Baseline) -> None:
        self.explained_uv = 0.0
        self._baseline = baseline
        self._beat_uv = baseline.norm.beat_uv
        self._change_uv = 0.0
        self._gravity: Gravity | None = None
        self._last_s = -math.inf
        self._jitter = 0.0
        self._step: _Step | None = None

    def update(self, reading: Reading, change_uv: float, gravity: Gravity | None, frozen: bool) -> None:
        beat_uv = reading.average.beat_uv
        distance = qrs_distance(beat_uv, self._beat_uv)
        after_gap = reading.average.start_s - self._last_s > GAP_S
        jumped = distance > (JUMP_AFTER_GAP if after_gap else max(JUMP, JUMP_OVER_JITTER * self._jitter))
        self._jitter += 0.05 * (min(distance, JUMP) - self._jitter)
        room_uv = ST_PER_QRS * float(np.abs(beat_uv - self._beat_uv)[QRS_CORE].max()) if jumped else 0.0
        if not after_gap and _turned(gravity, self._gravity):
            room_uv = max(room_uv, POSTURE_LIMIT_UV)
        # A step seldom falls between two averages, so the next one may hold the rest of it.
        step, self._step = self._step, None
        if step is None and room_uv:
            step = self._step = _Step(self._change_uv, self.explained_uv, room_uv)
        if step and not frozen:
            size_uv, room_uv = change_uv - step.from_uv, max(room_uv, step.room_uv)
            taken_uv = min(max(size_uv, -room_uv), room_uv) if abs(size_uv) >= MIN_STEP_UV else 0.0
            self.explained_uv = step.explained_uv + taken_uv
        share = 1.0 if step or after_gap else 0.5
        self._beat_uv = self._beat_uv + share * (beat_uv - self._beat_uv)
        self._change_uv += share * (change_uv - self._change_uv)
        self._gravity, self._last_s = gravity, reading.average.end_s
        # What has gone back to the baseline needs explaining no more.
        limit_uv = POSTURE_LIMIT_UV if reading.shape is self._baseline.shape else CONDUCTION_LIMIT_UV
        low_uv, high_uv = sorted((0.0, min(max(1.5 * self._change_uv, -limit_uv), limit_uv)))
        self.explained_uv = min(max(self.explained_uv, low_uv), high_uv)


def _turned(now: Gravity | None, before: Gravity | None) -> bool:
    if now is None or before is None:
        return False
    product = sum(a * b for a, b in zip(now, before, strict=True))
    return product < math.cos(math.radians(TURN_DEGREES)) * math.hypot(*now) * math.hypot(*before)


class Recovery:
    """The part of a rise that only brings a depressed baseline back toward the isoelectric line."""

    def __init__(self, baseline: Baseline) -> None:
        self.explained_uv = 0.0
        self._baseline = baseline
        self._doubted = baseline.young

    def update(self, change_uv: float) -> None:
        depth_uv = -self._baseline.norm.level_uv
        if self._baseline.young and -depth_uv < DEPRESSED_UV:
            room_uv = depth_uv + NORMAL_UV
        else:
            room_uv = max(min(depth_uv, RECOVERY_LIMIT_UV), self.explained_uv)
        self.explained_uv += RECOVERY_SHARE * (min(max(change_uv, 0), room_uv) - self.explained_uv)


MARKED_EXCESS_UV = 100.0
UPSLOPE_SHARE = 0.5
DISCORDANT_SHARE = 0.1


def is_marked(reading: Reading, limit_uv: float) -> bool:
    """Whether ST is too high to be anyone's baseline.

    A healthy high take-off climbs steeply into a tall T wave, and a deep S wave lifts the ST segment
    after it (discordance), more so in bundle branch block. What those explain is set aside.
    """
    window_uv = reading.window_uv.tolist()
    scale = 2 if reading.shape.marks.wide else 1
    if min(window_uv) < scale * limit_uv:
        return False
    upslope_uv = max(window_uv[-1] - window_uv[EARLY_POINT], 0)
    depth_uv = max(-float(reading.average.beat_uv[QRS_CORE].min()), 0)
    excess_uv = window_uv[EARLY_POINT] - UPSLOPE_SHARE * upslope_uv - scale * DISCORDANT_SHARE * depth_uv
    return bool(excess_uv >= limit_uv / 2)
