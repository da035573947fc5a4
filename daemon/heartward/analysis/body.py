"""The one reader of the accelerometer: whether the wearer is still or on foot, how they lie, and falls.

It assumes nothing of how the sensor is mounted.
"""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from heartward.analysis.observations import RATE_HZ, Body
from heartward.events import Floats, Motion

Vector = tuple[float, float, float]

STILL_G = 0.08  # root mean square; panting after a fall stays below it
WALKING_G = 0.07  # the same, of the bounce along gravity
RUNNING_G = 0.4
ACTIVE_G = 0.5  # at its peak, in any direction
STEADY_STEPS = 0.5  # how closely the bounce repeats
BOUNCE_HZ = 25
BOUNCE_S = 4
STRIDE_LAGS = slice(round(0.4 * BOUNCE_HZ), round(1.3 * BOUNCE_HZ))  # one or two steps
POSTURE_MARGIN = 0.15  # of gravity, so that lying between two sides does not flicker

IMPACT_G = 1.8  # lying down on a bed stays below it, and the Alive clips at 2.7
TOPPLE_S = 3  # the posture this long before an impact is the one that was lost
LANDING_S = 2  # for the body to come to rest
DOWN = math.cos(math.radians(45))
UP_AGAIN = math.cos(math.radians(30))
UP_FOR_S = 4
WALKS_ON_S = 6
LONG_WALK_S = 60
LAIN_S = 10
SAME_FALL_S = 60  # a further impact within this time is a bounce or a convulsion

UNKNOWN = Body()


@dataclass(frozen=True, slots=True)
class Reading:
    body: Body
    activity_g: float | None = None
    gravity_g: Vector | None = None


NO_READING = Reading(UNKNOWN)


class BodyReader:
    def __init__(self) -> None:
        self._bounce_mg: Floats = np.full(BOUNCE_S * BOUNCE_HZ, 1000.0)
        self._posture: int | None = None
        self._falls = _Falls()

    def read(self, accel_g: Floats, first_s: int) -> tuple[list[Reading], Floats]:
        """For whole seconds from `first_s` on: each one's reading, and each sample's activity."""
        by_axis = np.ascontiguousarray(accel_g.transpose(0, 2, 1))
        gravity_g = by_axis.sum(axis=2) / RATE_HZ
        activity_g2 = np.square(by_axis - gravity_g[:, :, None]).sum(axis=1)
        size_g = np.sqrt(np.square(by_axis).sum(axis=1))
        activity_g = np.sqrt(activity_g2)
        bounce_mg = np.rint(
            size_g.reshape(-1, RATE_HZ // BOUNCE_HZ).sum(axis=1) * (1000 * BOUNCE_HZ / RATE_HZ)
        )
        self._bounce_mg = np.concatenate([self._bounce_mg[-BOUNCE_S * BOUNCE_HZ :], bounce_mg])
        columns = (
            gravity_g.tolist(),
            activity_g.max(axis=1).tolist(),
            np.sqrt(activity_g2.sum(axis=1) / RATE_HZ).tolist(),
            np.fmax.reduce(size_g, axis=1).tolist(),
        )
        readings = []
        for row, ((x, y, z), peak_g, rms_g, impact_g) in enumerate(zip(*columns, strict=True)):
            if not (length_g := math.hypot(x, y, z)) > 0:
                fell_s = self._falls.follow(first_s + row, None, impact_g, Motion.UNKNOWN)
                readings.append(Reading(Body(fell_s=fell_s)))
                continue
            up = (x / length_g, y / length_g, z / length_g)
            motion = Motion.STILL if rms_g < STILL_G else self._gait(row)
            fell_s = self._falls.follow(first_s + row, up, impact_g, motion)
            body = Body(motion, self._side_up(up), fell_s, motion.on_foot or peak_g > ACTIVE_G)
            readings.append(Reading(body, peak_g, (x, y, z)))
        return readings, activity_g

    def _gait(self, row: int) -> Motion:
        bounce_mg = self._bounce_mg[(row + 1) * BOUNCE_HZ :][: BOUNCE_S * BOUNCE_HZ]
        bounce_mg = bounce_mg - np.rint(bounce_mg.sum() / len(bounce_mg))
        echo = np.correlate(np.concatenate([bounce_mg, np.zeros(STRIDE_LAGS.stop)]), bounce_mg).tolist()
        rms_g = math.sqrt(echo[0] / len(bounce_mg)) / 1000
        # Steps come at 1 to 4 a second. An engine or a convulsion is faster, and turns over within 80 ms.
        stepping = echo[1] > 0.5 * echo[0] and max(echo[STRIDE_LAGS]) > STEADY_STEPS * echo[0]
        if not (rms_g > WALKING_G and stepping):
            return Motion.STIRRING
        return Motion.RUNNING if rms_g > RUNNING_G else Motion.WALKING

    def _side_up(self, up: Vector) -> int:
        sides = [*up, *(-part for part in up)]
        if self._posture is None or max(sides) > sides[self._posture] + POSTURE_MARGIN:
            self._posture = sides.index(max(sides))
        return self._posture


class _Falls:
    """A fall is an impact after which the trunk lies another way. It lasts until the wearer is up."""

    def __init__(self) -> None:
        self._recent: deque[Vector] = deque(maxlen=TOPPLE_S)
        self._impacts: deque[tuple[int, Vector]] = deque()
        self._fell_s: float | None = None
        self._stood = self._lay = (0.0, 0.0, 0.0)
        self._upright: Vector | None = None  # as in the last long walk
        self._up_s = self._steps_s = self._still_s = 0

    def follow(self, now_s: int, up: Vector | None, impact_g: float, motion: Motion) -> float | None:
        """When the wearer fell, while they are down."""
        while self._impacts and (up is None or now_s - self._impacts[0][0] >= LANDING_S):
            # If the link died with the fall, the last that was seen has to do.
            (impact_s, stood), lies = self._impacts.popleft(), up or self._recent[-1]
            is_new = self._fell_s is None or impact_s - self._fell_s > SAME_FALL_S
            if is_new and not motion.on_foot and _cosine(stood, lies) < DOWN and not self._is_upright(lies):
                self._fell_s, self._stood, self._lay = float(impact_s), stood, lies
                self._up_s = self._still_s = 0
        if impact_g >= IMPACT_G and self._recent:
            self._impacts.append((now_s, self._recent[0]))
        if up is None:
            return self._fell_s
        self._recent.append(up)
        self._steps_s = self._steps_s + 1 if motion.on_foot else 0
        self._still_s += motion is Motion.STILL
        if self._fell_s is not None and self._has_risen(up):
            self._fell_s = None
        if self._steps_s >= LONG_WALK_S:
            self._upright = up
        return self._fell_s

    def _has_risen(self, up: Vector) -> bool:
        self._up_s = self._up_s + 1 if self._is_upright(up) or _cosine(up, self._stood) > UP_AGAIN else 0
        # Chest compressions bounce like steps, but begin on a body that has lain still, and leave it lying.
        may_be_compressions = self._still_s >= LAIN_S and _cosine(up, self._lay) > DOWN
        return self._up_s >= UP_FOR_S or self._steps_s >= (LONG_WALK_S if may_be_compressions else WALKS_ON_S)

    def _is_upright(self, up: Vector) -> bool:
        return self._upright is not None and _cosine(up, self._upright) > UP_AGAIN


def _cosine(one: Vector, other: Vector) -> float:
    return one[0] * other[0] + one[1] * other[1] + one[2] * other[2]
