"""From single beats to a reading of the ST window every few seconds."""

from dataclasses import dataclass, field

from heartward.analysis.observations import Heartbeat
from heartward.analysis.st.averaging import ALIKE, MIN_BEATS, Average, Batch
from heartward.analysis.st.landmarks import LEVEL_POINT, Landmarks, find_landmarks
from heartward.events import Floats, Quality

STEP_S = 5
ENOUGH_BEATS = MIN_BEATS + 1  # the last beat waits for the next average
OLDEST_BEAT_S = 15.0
MAX_SHAPES = 4
SETTLING_AVERAGES = 5
FOLLOW_SHARE, ANCHOR_SHARE = 0.3, 0.05
VERY_ALIKE = 0.85
NEW_SHAPE_SHARE = 0.6
RETRY_S = 2
PACED = ("paced", "paced_fusion")

NO_BEATS = "no heartbeats"
MOTION = "too much motion"
BROKEN = "the signal is cut or clipped"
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
        self.obstacle = NO_BEATS  # why there was no reading, the last time
        self._motion_limit_g = motion_limit_g
        self._waiting: list[tuple[Heartbeat, str]] = []  # each with the reason to leave it out, if any
        self._due_s = 0.0

    def add(self, beat: Heartbeat) -> bool:
        """Take a beat, and say whether it is fit for measuring ST."""
        refusal = self._refusal(beat)
        self._waiting.append((beat, refusal))
        return not refusal

    def read(self, now_s: float) -> Reading | None:
        """Call it every second. It gives a reading each `STEP_S`, or as soon after as there are beats."""
        if now_s < self._due_s:
            return None
        waiting = [(beat, refusal) for beat, refusal in self._waiting if now_s - beat.t_s <= OLDEST_BEAT_S]
        fit = [beat for beat, refusal in waiting if not refusal]
        reading = self._measure(fit) if len(fit) >= ENOUGH_BEATS else self._second_opinion(waiting)
        if reading:
            self._waiting = [entry for entry in waiting if entry[0].t_s >= reading.average.end_s]
            self._due_s = now_s + STEP_S
        else:
            reasons = [refusal or UNLIKE for _, refusal in waiting]
            self.obstacle = max(reasons, key=reasons.count) if len(reasons) >= ENOUGH_BEATS else NO_BEATS
            self._waiting, self._due_s = waiting, now_s + RETRY_S
        return reading

    def _refusal(self, beat: Heartbeat) -> str:
        if beat.activity_g is not None and beat.activity_g > self._motion_limit_g:
            return MOTION
        if not beat.intact:
            return BROKEN
        if beat.quality is not Quality.GOOD:
            return NOISE
        if beat.fine_label in PACED:
            return PACING
        return "" if beat.label == "N" else ECTOPIC

    def _measure(self, beats: list[Heartbeat]) -> Reading | None:
        batch = Batch(beats)
        if reading := _read_known(batch, self.shapes, ALIKE, ENOUGH_BEATS):
            return reading
        if len(beats) < 2 * ENOUGH_BEATS:
            return None
        typical_uv = batch.most_typical_uv()
        shape = Shape(typical_uv, find_landmarks(typical_uv))
        if reading := _read_known(batch, [shape], ALIKE, NEW_SHAPE_SHARE * len(beats)):
            if len(self.shapes) >= MAX_SHAPES:
                self.shapes.remove(min(self.shapes[1:], key=lambda other: (other.settled, other.seen_s)))
            self.shapes.append(shape)
        return reading

    def _second_opinion(self, waiting: list[tuple[Heartbeat, str]]) -> Reading | None:
        """A large elevation can make every beat look ectopic. With the wearer's own QRS they are not."""
        beats = [beat for beat, refusal in waiting if refusal in ("", ECTOPIC, PACING)]
        known = [shape for shape in self.shapes if shape.settled and not shape.marks.wide]
        if len(beats) < 2 * ENOUGH_BEATS or not known:
            return None
        return _read_known(Batch(beats), known, VERY_ALIKE, NEW_SHAPE_SHARE * len(beats))


def _read_known(batch: Batch, shapes: list[Shape], alike: float, enough: float) -> Reading | None:
    for shape in shapes:
        rows, shifts, _ = batch.match(shape.recent_uv, alike)
        if len(rows) >= enough:
            average = batch.average(rows, shifts, shape.marks)
            shape.follow(average)
            return Reading(shape, average, shape.marks.window_uv(average.beat_uv, average.rr_s))
    return None
