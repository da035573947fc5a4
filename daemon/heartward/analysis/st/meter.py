"""From single beats to a reading of the ST window every few seconds."""

from dataclasses import dataclass, field

from heartward.analysis.observations import Heartbeat
from heartward.analysis.st.averaging import MIN_BEATS, Average, Batch
from heartward.analysis.st.landmarks import LEVEL_POINT, Landmarks, find_landmarks
from heartward.events import Floats, Quality

STEP_S = 5
ENOUGH_BEATS = MIN_BEATS + 1  # the last beat waits for the next average
OLDEST_BEAT_S = 15.0
MAX_SHAPES = 4
SETTLING_AVERAGES = 5
FOLLOW_SHARE, ANCHOR_SHARE = 0.3, 0.05
PACED = ("paced", "paced_fusion")

NO_BEATS = "no heartbeats"
MOTION = "too much motion"
NOISE = "too much noise"
ECTOPIC = "ectopic beats"
PACING = "paced beats"
UNLIKE = "the beats differ too much"


@dataclass(eq=False)
class Shape:
    """One form of the wearer's QRS. A bundle branch block or moved electrodes give another."""

    anchor_uv: Floats
    marks: Landmarks
    averages: int = 0
    seen_s: float = 0.0
    recent_uv: Floats = field(init=False)

    def __post_init__(self) -> None:
        self.recent_uv = self.anchor_uv

    @property
    def settled(self) -> bool:
        return self.averages >= SETTLING_AVERAGES

    def follow(self, average: Average) -> None:
        """Ischaemia distorts the QRS bit by bit, so follow it; the anchor keeps it from sliding in time."""
        self.seen_s = average.end_s
        if self.settled:
            pull_uv = FOLLOW_SHARE * average.beat_uv + ANCHOR_SHARE * self.anchor_uv
            self.recent_uv = (1 - FOLLOW_SHARE - ANCHOR_SHARE) * self.recent_uv + pull_uv
            return
        self.averages += 1
        self.anchor_uv = self.recent_uv = self.anchor_uv + (average.beat_uv - self.anchor_uv) / self.averages
        self.marks = find_landmarks(self.anchor_uv)


@dataclass(frozen=True, eq=False)
class Reading:
    shape: Shape
    average: Average
    window_uv: Floats

    @property
    def level_uv(self) -> float:
        return float(self.window_uv[LEVEL_POINT])


class Meter:
    def __init__(self, motion_limit_g: float) -> None:
        self.shapes: list[Shape] = []  # the oldest is tried first
        self._motion_limit_g = motion_limit_g
        self._waiting: list[Heartbeat] = []
        self._refusals: list[str] = []
        self._due_s = 0.0
        self.obstacle = NO_BEATS  # why the last step gave no reading

    def add(self, beat: Heartbeat) -> bool:
        """Take a beat, and say whether it is fit for measuring ST."""
        if refusal := self._refusal(beat):
            self._refusals.append(refusal)
        else:
            self._waiting.append(beat)
        return not refusal

    def read(self, now_s: float) -> Reading | None:
        """Call it every second. It gives a reading each `STEP_S`, or as soon after as there are beats."""
        if now_s < self._due_s:
            return None
        self._waiting = [beat for beat in self._waiting if now_s - beat.t_s <= OLDEST_BEAT_S]
        refusals, self._refusals = self._refusals, []
        if len(self._waiting) < ENOUGH_BEATS:
            if refusals or not self._waiting:
                self.obstacle = max(refusals, key=refusals.count, default=NO_BEATS)
            self._due_s = now_s + 2
            return None
        reading = self._measure(Batch(self._waiting))
        if reading is None:
            self.obstacle, self._due_s = UNLIKE, now_s + 2
            return None
        self._waiting = [beat for beat in self._waiting if beat.t_s >= reading.average.end_s]
        self._due_s = now_s + STEP_S
        return reading

    def _refusal(self, beat: Heartbeat) -> str:
        if beat.activity_g is not None and beat.activity_g > self._motion_limit_g:
            return MOTION
        if not beat.intact or beat.quality is not Quality.GOOD:
            return NOISE
        if beat.fine_label in PACED:
            return PACING
        return "" if beat.label == "N" else ECTOPIC

    def _measure(self, batch: Batch) -> Reading | None:
        for shape in self.shapes:
            rows, shifts, _ = batch.match(shape.recent_uv)
            if len(rows) >= ENOUGH_BEATS:
                break
        else:
            if len(self._waiting) < 2 * ENOUGH_BEATS:
                return None
            typical_uv = batch.most_typical_uv()
            rows, shifts, _ = batch.match(typical_uv)
            if len(rows) < max(ENOUGH_BEATS, 0.6 * len(self._waiting)):
                return None
            shape = Shape(typical_uv, find_landmarks(typical_uv))
            self._make_room()
            self.shapes.append(shape)
        average = batch.average(rows, shifts, shape.marks)
        shape.follow(average)
        return Reading(shape, average, shape.marks.window_uv(average.beat_uv, average.rr_s))

    def _make_room(self) -> None:
        if len(self.shapes) >= MAX_SHAPES:
            self.shapes.remove(min(self.shapes, key=lambda shape: (shape.settled, shape.seen_s)))
