"""A fall after which the wearer lies still."""

import math
from collections import deque

from heartward.analysis.detector import Context, Detector
from heartward.analysis.observations import HEART, Doubt, Heartbeat, Second
from heartward.events import Motion, Priority

GOT_UP = "got up"  # the alarm logic ends a fall's alarm on this detail
STILL_S = 25  # time enough to gather oneself and start to get up
LONGEST_S = 600.0  # whoever has moved about for this long has not been felled
WORN_S = 3.0  # toppling takes less; pulling off a strap or a shirt takes more
STEPS_S = 5
BEATING_S = 10.0
SURE, SURE_BEATS = 0.6, 3
WORN_MEMORY_S = 120.0


class FallDetector(Detector):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._is_on = context.settings.rhythm.falls
        self._worn_s: deque[float] = deque(maxlen=30)  # when the sensor was plainly on a body
        self._beats_s: deque[float] = deque(maxlen=SURE_BEATS)
        self._steps_s, self._certainty = 0, 1.0
        self._fell_s: float | None = None
        self._was_worn = False
        self._worn_before_s = -math.inf
        self._still_s = 0

    def on_beat(self, beat: Heartbeat) -> None:
        if beat.is_own and self._certainty >= SURE:
            self._beats_s.append(beat.t_s)

    def on_second(self, second: Second) -> None:
        fell_s, verdict = second.body.fell_s, second.verdict
        self._certainty = verdict.certainty if verdict.source is HEART else 0.0
        if self._is_on and second.body.motion is not Motion.UNKNOWN:
            self._note_wear(second)
        if fell_s != self._fell_s:
            if fell_s is None:
                self._on_rising(second.t_s)
            self._fell_s, self._still_s, self._was_worn = fell_s, 0, False
            self._worn_before_s = -math.inf
        if fell_s is not None and self._is_of_the_wearer(fell_s):
            self._follow(second, fell_s)

    def _note_wear(self, second: Second) -> None:
        verdict = second.verdict
        self._steps_s = self._steps_s + 1 if second.body.motion.on_foot else 0
        arrested = self.episodes.any_open("vf", "vt") or (
            verdict.silence and verdict.silence.doubt <= Doubt.SOME
        )
        if arrested or self._steps_s >= STEPS_S:
            self._worn_s.append(second.t_s)
        elif self._beating_since_s() > second.t_s - BEATING_S:
            self._worn_s.append(self._beats_s[-1 if self._worn_s else 0])

    def _beating_since_s(self) -> float:
        return self._beats_s[0] if len(self._beats_s) == SURE_BEATS else -math.inf

    def _is_of_the_wearer(self, fell_s: float) -> bool:
        """A sensor that is being put on, or is tossed on a bed, falls too."""
        if not self._was_worn and self._worn_s:
            before_s = max([self._worn_before_s, *(t_s for t_s in self._worn_s if t_s <= fell_s)])
            memory_s = WORN_MEMORY_S if 0 < self._beating_since_s() - fell_s < STILL_S else WORN_S
            self._worn_before_s, self._was_worn = before_s, fell_s - before_s <= memory_s
        return self._was_worn

    def _follow(self, second: Second, fell_s: float) -> None:
        self._still_s += second.body.motion in (Motion.STILL, Motion.UNKNOWN)
        if second.t_s - fell_s <= LONGEST_S:
            self.episodes.report("fall", fell_s, Priority.HIGH if self._still_s >= STILL_S else None)
        elif (episode := self.episodes.get("fall")) and not episode.priority:
            self.episodes.close("fall", second.t_s)

    def _on_rising(self, now_s: float) -> None:
        if episode := self.episodes.get("fall"):
            # Somebody else may have moved a body whose heart has stopped.
            lifeless = self.episodes.any_open("vf", "asystole", priority=Priority.HIGH)
            self.episodes.report("fall", episode.start_s, detail="" if lifeless else GOT_UP)
            self.episodes.close("fall", now_s)
