"""Tachycardia, which is an emergency only when extreme and not explained by exercise."""

from collections import deque
from collections.abc import Sequence

from heartward.analysis.detector import Context, Detector
from heartward.analysis.observations import Heartbeat, Second
from heartward.events import Priority

RATE_BEATS = 17  # as the 2015 PhysioNet Challenge defines it
TRUSTED_SHARE = 0.8
ALTERNATION = 1.4
RECOVERED_RATE = 0.93
EXTREME_FOR_S = 10.0
EXERCISE_G = 0.5  # above walking
EXERCISE_FOR_S = 10  # so that a fall, or a jolt, is not taken for exercise
RECOVERY_S = 120.0  # the pulse takes this long to come down afterwards
CLIMB_S = 30  # exercise raises the rate by less than a third in this long; an arrhythmia starts at once
FASTEST_EXERCISE_BPM = 205
STALE_S = 20.0


class TachycardiaDetector(Detector):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._limits = context.settings.rhythm
        self._intervals_s: deque[float] = deque(maxlen=RATE_BEATS)
        self._sizes_mv: deque[float] = deque(maxlen=RATE_BEATS)
        self._repeats: deque[bool] = deque(maxlen=RATE_BEATS)
        self._moving: deque[bool] = deque(maxlen=2 * EXERCISE_FOR_S)
        self._exercised_s = -RECOVERY_S
        self._fast_until_s = 0.0
        self._extreme_since_s: float | None = None
        self._recent_bpm: deque[float] = deque(maxlen=CLIMB_S)
        self._climbed = False

    def on_beat(self, beat: Heartbeat) -> None:
        if beat.rr_s is not None:
            self._intervals_s.append(beat.rr_s)
            self._sizes_mv.append(beat.size_mv)
            self._repeats.append(beat.repeats)

    def on_second(self, second: Second) -> None:
        self._moving.append((second.activity_g or 0.0) > EXERCISE_G)
        if self._moving[-1] and sum(self._moving) >= EXERCISE_FOR_S:
            self._exercised_s = second.t_s
        rate_bpm = self._trusted_rate_bpm() if second.heart_rate_bpm else None
        if rate_bpm is None:
            if second.t_s - self._fast_until_s > STALE_S:
                self._end()
        elif rate_bpm > self._limits.tachycardia_bpm:
            self._on_fast(second, rate_bpm)
        elif rate_bpm < RECOVERED_RATE * self._limits.tachycardia_bpm:
            self._end()
        if rate_bpm:
            self._recent_bpm.append(rate_bpm)

    def _trusted_rate_bpm(self) -> float | None:
        intervals_s = list(self._intervals_s)
        if len(intervals_s) < RATE_BEATS or sum(self._repeats) < TRUSTED_SHARE * RATE_BEATS:
            return None
        # Tall T waves counted as beats would double the rate. They show as an alternation.
        if _alternates(intervals_s) or _alternates(list(self._sizes_mv)):
            return None
        return 60 * RATE_BEATS / float(sum(intervals_s))

    def _on_fast(self, second: Second, rate_bpm: float) -> None:
        self._fast_until_s = second.t_s
        if rate_bpm <= self._limits.extreme_tachycardia_bpm:
            self._extreme_since_s = None
        elif self._extreme_since_s is None:
            self._extreme_since_s = second.t_s
            earlier = self._recent_bpm
            self._climbed = len(earlier) == earlier.maxlen and earlier[0] > 0.75 * rate_bpm
        priority: Priority | None = Priority.LOW
        already_sounds = self.episodes.any_open("vf", "vt", priority=Priority.HIGH)
        if second.t_s - self._exercised_s < RECOVERY_S or already_sounds:
            priority = None
        elif self._extreme_since_s is not None and second.t_s - self._extreme_since_s >= EXTREME_FOR_S:
            # Without an accelerometer, the way that the rate rose is all there is to tell exercise by.
            like_exercise = second.activity_g is None and self._climbed and rate_bpm < FASTEST_EXERCISE_BPM
            priority = Priority.LOW if like_exercise else Priority.HIGH
        episode = self.episodes.get("tachycardia")
        if episode is None or (priority and episode.priority not in (priority, Priority.HIGH)):
            start_s = second.t_s - 60 * RATE_BEATS / rate_bpm
            self.episodes.report("tachycardia", start_s, priority, detail=f"{rate_bpm:.0f} a minute")

    def _end(self) -> None:
        self._extreme_since_s = None
        self.episodes.close("tachycardia", self._fast_until_s)


def _alternates(values: Sequence[float]) -> bool:
    odd, even = sum(values[1::2]), sum(values[2::2])
    return odd > ALTERNATION * even or even > ALTERNATION * odd
