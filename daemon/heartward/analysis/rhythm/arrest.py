"""Pauses and asystole, and the possible arrest that cannot be told from a lost contact."""

from collections import deque

from heartward.analysis.detector import Context, Detector
from heartward.analysis.observations import HEART, Doubt, Heartbeat, Second, Silence
from heartward.analysis.rhythm import confirmation
from heartward.events import Priority

POSSIBLE_ARREST = "possible_arrest"
NO_HEARTBEAT = "no heartbeat seen; the sensor may have lost contact"
AFTER_FALL = "a fall, and then no ECG"

PAUSE_S = 3.0  # the usual limit for reporting one
RECOVERY_BEATS = 3
RECOVERY_S = 8.0
BLIND_S = 15.0
AFTER_FALL_S = 15  # the artefact of the fall itself is over by then


class ArrestDetector(Detector):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._asystole_s = context.settings.rhythm.asystole_s
        self._confirmation = confirmation.Confirmation(self.episodes)
        self._silent_until_s = self._heart_s = 0.0
        self._beats_s: deque[float] = deque(maxlen=RECOVERY_BEATS)
        self._answered = False

    def on_beat(self, beat: Heartbeat) -> None:
        self._beats_s.append(beat.t_s)

    def on_answer(self, kind: str) -> None:
        if kind == POSSIBLE_ARREST and self.episodes.get(kind):
            self._answered = True
            self.episodes.close(kind, self._silent_until_s)

    def on_second(self, second: Second) -> None:
        self._confirmation.on_second(second)
        beating = len(self._beats_s) == RECOVERY_BEATS and second.t_s - self._beats_s[0] < RECOVERY_S
        if second.verdict.source is HEART and (beating or self.episodes.any_open("vf", "vt")):
            self._heart_s = second.t_s
        if silence := second.verdict.silence:
            self._on_silence(silence)
        if second.body.fell_s is not None and self.episodes.any_open("fall"):
            self._on_fall(second.t_s, max(second.body.fell_s, self._heart_s))
        is_back = beating and self._beats_s[0] >= self._silent_until_s - 1
        self._answered &= not is_back
        if is_back or second.t_s - self._silent_until_s > BLIND_S:
            self.episodes.close("asystole", self._silent_until_s)
            self.episodes.close(POSSIBLE_ARREST, self._silent_until_s)

    def _on_silence(self, silence: Silence) -> None:
        doubt = self._confirmation.weigh(silence.doubt)
        is_sure = doubt is Doubt.NONE or (doubt is Doubt.SOME and silence.quiet_s >= confirmation.LIKELY_S)
        if is_sure and silence.unbroken_s >= self._asystole_s:
            self.episodes.report("asystole", silence.start_s, Priority.HIGH, detail="no heartbeat")
        elif doubt is Doubt.NONE and silence.unbroken_s >= PAUSE_S and not self.episodes.get("asystole"):
            self.episodes.report("asystole", silence.end_s - silence.unbroken_s, Priority.LOW, detail="pause")
        elif doubt is Doubt.CANNOT_TELL:
            self._ask(silence.start_s, confirmation.question(silence.quiet_s), NO_HEARTBEAT)
        if doubt is not Doubt.OFF_BODY:
            self._silent_until_s = silence.end_s

    def _on_fall(self, now_s: float, since_s: float) -> None:
        if now_s - since_s >= AFTER_FALL_S:
            self._silent_until_s = now_s
            self._ask(since_s, Priority.HIGH, AFTER_FALL)

    def _ask(self, start_s: float, priority: Priority | None, detail: str) -> None:
        episode = self.episodes.get(POSSIBLE_ARREST)
        sounds = self.episodes.any_open("vf", "asystole", POSSIBLE_ARREST, priority=Priority.HIGH)
        if priority and not (self._answered or sounds) and (episode is None or priority is Priority.HIGH):
            self.episodes.report(POSSIBLE_ARREST, start_s, priority, detail=detail)
