"""From single beats to a reading of the ST window every few seconds, on the wearer's dominant beat."""

import math
from dataclasses import dataclass, field, replace

from heartward.analysis.observations import Heartbeat
from heartward.analysis.st.averaging import MIN_BEATS, Average, Batch
from heartward.analysis.st.landmarks import LEVEL_POINT, Landmarks, find_landmarks
from heartward.analysis.st.morphology import qrs_distance
from heartward.analysis.st.obstacles import Obstacle
from heartward.events import Floats

STEP_S = 5
ENOUGH_BEATS = MIN_BEATS + 1  # the last beat waits for the next average
OLDEST_BEAT_S = 15.0
MAX_SHAPES = 4
SETTLING_UV = 45.0  # a noisier average counts for less towards the landmarks
SETTLED = 4.5 / SETTLING_UV**2  # five clean ones
FOLLOW_SHARE, ANCHOR_SHARE = 0.3, 0.05
OUTGROWN = 0.3  # a QRS this far from its anchor may begin and end elsewhere
CLEAN_UV = 30.0  # landmarks are not moved on a noisier average
DOMINANT_SHARE = 0.6
RETRY_S = 3


@dataclass(eq=False)
class Shape:
    """One form of the wearer's QRS. A bundle branch block or moved electrodes give another."""

    anchor_uv: Floats
    marks: Landmarks
    averages: int = 0
    seen_s: float = 0.0
    noise_uv: float = 0.0  # of the averages that make up `recent_uv`
    sureness: float = 0.0  # of the anchor: 1 over the square of its error, until the landmarks are fixed
    recent_uv: Floats = field(init=False)

    def __post_init__(self) -> None:
        self.recent_uv = self.anchor_uv

    def fix_marks(self) -> None:
        """A normal is about to be measured by them."""
        self.sureness = math.inf

    def follow(self, average: Average) -> None:
        """Ischaemia distorts the QRS bit by bit, so follow it; the anchor keeps it from sliding in time."""
        self.seen_s = average.end_s
        self.averages += 1
        self.noise_uv += FOLLOW_SHARE * (average.error_uv - self.noise_uv)
        if self.sureness >= SETTLED:
            if self.noise_uv < CLEAN_UV and qrs_distance(self.recent_uv, self.anchor_uv) > OUTGROWN:
                found = find_landmarks(self.recent_uv)
                # A later PR level would more likely be a shoulder of the QRS.
                self.marks = replace(found if found.onset < self.marks.onset else self.marks, j=found.j)
                self.anchor_uv = self.recent_uv
            pull_uv = FOLLOW_SHARE * average.beat_uv + ANCHOR_SHARE * self.anchor_uv
            self.recent_uv = (1 - FOLLOW_SHARE - ANCHOR_SHARE) * self.recent_uv + pull_uv
            return
        weight = max(average.error_uv, SETTLING_UV) ** -2
        self.sureness += weight
        self.anchor_uv = self.anchor_uv + weight / self.sureness * (average.beat_uv - self.anchor_uv)
        self.recent_uv = self.anchor_uv
        self.marks = find_landmarks(self.anchor_uv)


@dataclass(eq=False, slots=True)
class Reading:
    shape: Shape
    average: Average
    window_uv: Floats

    @property
    def level_uv(self) -> float:
        return float(self.window_uv[LEVEL_POINT])


class Meter:
    def __init__(self, motion_limit_g: float) -> None:
        self.shapes: list[Shape] = []  # the most seen first
        self.obstacle = Obstacle.NO_BEATS  # why there was no reading, the last time
        self._motion_limit_g = motion_limit_g
        self._waiting: list[tuple[Heartbeat, Obstacle | None]] = []
        self._last: Shape | None = None
        self._due_s = 0.0

    def add(self, beat: Heartbeat) -> bool:
        """Take a beat, and say whether it is fit for measuring ST."""
        moving = beat.activity_g is not None and beat.activity_g > self._motion_limit_g
        refusal = Obstacle.MOTION if moving else None if beat.intact else Obstacle.BROKEN
        self._waiting.append((beat, refusal))
        return not refusal

    def read(self, now_s: float) -> Reading | None:
        """Call it every second. It gives a reading each `STEP_S`, or as soon after as there are beats."""
        if now_s < self._due_s:
            return None
        waiting = [entry for entry in self._waiting if now_s - entry[0].t_s <= OLDEST_BEAT_S]
        fit = [beat for beat, refusal in waiting if not refusal]
        # In bigeminy no beat has a majority, so the label breaks the tie. It decides nothing else.
        conducted = [beat for beat in fit if beat.label != "V"]
        beats = conducted if 3 * len(conducted) >= len(fit) else fit
        if len(beats) >= ENOUGH_BEATS and (reading := self._measure(beats)):
            self._waiting = [entry for entry in waiting if entry[0].t_s >= reading.average.end_s]
            self._due_s = now_s + STEP_S
            return reading
        reasons = [refusal or Obstacle.UNLIKE for _, refusal in waiting]
        self.obstacle = max(reasons, key=reasons.count) if len(reasons) >= ENOUGH_BEATS else Obstacle.NO_BEATS
        self._waiting, self._due_s = waiting, now_s + (1 if len(beats) < ENOUGH_BEATS else RETRY_S)
        return None

    def _measure(self, beats: list[Heartbeat]) -> Reading | None:
        """A few beats of the usual shape, or of the last one read, will do. Any other has to dominate."""
        batch = Batch(beats)
        most = DOMINANT_SHARE * len(beats) if len(beats) >= 2 * ENOUGH_BEATS else None
        for shape in self.shapes:
            enough = ENOUGH_BEATS if shape is self.shapes[0] or shape is self._last else most
            if enough and (reading := self._read(batch, shape, enough)):
                if shape.averages > self.shapes[0].averages:
                    self.shapes.sort(key=lambda other: -other.averages)
                return reading
        if most is None:
            return None
        typical_uv = batch.most_typical_uv()
        if len(batch.match(typical_uv)[0]) < most:
            return None
        if len(self.shapes) >= MAX_SHAPES:
            self.shapes.remove(min(self.shapes[1:], key=lambda other: other.seen_s))
        self.shapes.append(Shape(typical_uv, find_landmarks(typical_uv)))
        return self._read(batch, self.shapes[-1], most)

    def _read(self, batch: Batch, shape: Shape, enough: float) -> Reading | None:
        rows, shifts, _ = batch.match(shape.recent_uv)
        if len(rows) < enough:
            return None
        average = batch.average(rows, shifts, shape.marks)
        shape.follow(average)
        self._last = shape
        return Reading(shape, average, shape.marks.window_uv(average.beat_uv, average.rr_s))
