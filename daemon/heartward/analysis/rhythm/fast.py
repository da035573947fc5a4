"""Tachycardia. Exercise raises the rate over many beats, and an arrhythmia at once.

Artefact never silences an extreme rate. It turns the emergency into a question, until the beats prove it.
"""

import math
from collections import deque
from collections.abc import Sequence

from heartward.analysis.detector import Context, Detector
from heartward.analysis.observations import Heartbeat, Second
from heartward.analysis.rhythm.confirmation import CALM_SHARE
from heartward.events import Motion, Priority

RATE_BEATS = 17  # as the 2015 PhysioNet Challenge defines it
ALTERNATION = 1.4
RECOVERED_RATE = 0.93
EXTREME_FOR_S = 10
IN_ARTEFACT_FOR_S = 20
EXERCISE_FOR_S = 10  # so that a fall, or a jolt, is not taken for exercise
RECOVERY_S = 120.0  # the pulse takes this long to come down afterwards
JUMP = 1.3  # no sprint takes the rate this far above its highest
JUMP_FROM_S, JUMP_TO_S = 25, 8  # between these times ago
CLIMB = 1.15  # a rate this far above where a jump landed has climbed there
FASTEST_EXERCISE_BPM = 215
STALE_S = 20.0
OWN_SHARE = 0.8
UNDISTURBED = 0.05  # share of artefact


class TachycardiaDetector(Detector):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._limits = context.settings.rhythm
        self._beats: deque[Heartbeat] = deque(maxlen=RATE_BEATS)
        self._intervals_s: deque[float] = deque(maxlen=RATE_BEATS)
        self._moving: deque[bool] = deque(maxlen=2 * EXERCISE_FOR_S)
        self._exercised_s = -math.inf
        self._fast_until_s = 0.0
        self._extreme_s = 0  # of seconds with a rate
        self._recent_bpm: deque[tuple[float, float]] = deque(maxlen=JUMP_FROM_S)
        self._jumped_to_bpm = 0.0
        self._found_at_bpm = 0.0  # already extreme, after artefact that may have hidden a jump

    def on_beat(self, beat: Heartbeat) -> None:
        if beat.rr_s is not None:
            self._intervals_s.append(beat.rr_s)
            self._beats.append(beat)

    def on_second(self, second: Second) -> None:
        self._moving.append(second.body.is_active)
        if self._moving[-1] and sum(self._moving) >= EXERCISE_FOR_S:
            self._exercised_s = second.t_s
        if not second.heart_rate_bpm or len(self._intervals_s) < RATE_BEATS:
            if second.t_s - self._fast_until_s > STALE_S:
                self._end()
            return
        rate_bpm = (
            60 * (RATE_BEATS - 1) / (sum(self._intervals_s) - max(self._intervals_s))
        )  # one may be missed
        if rate_bpm < RECOVERED_RATE * self._limits.tachycardia_bpm:
            self._end()
        elif rate_bpm > self._limits.tachycardia_bpm:
            # Tall T waves or pacing spikes counted as beats would multiply the rate. They alternate.
            if _alternates(list(self._intervals_s)) or _alternates([beat.size_mv for beat in self._beats]):
                return
            self._on_fast(second, rate_bpm)
        self._recent_bpm.append((second.t_s, max(rate_bpm, second.heart_rate_bpm)))

    def _on_fast(self, second: Second, rate_bpm: float) -> None:
        self._fast_until_s = second.t_s
        self._extreme_s = self._extreme_s + 1 if self._is_extreme(second, rate_bpm) else 0
        self._look_for_jump(second, rate_bpm)
        priority = self._priority(second, rate_bpm)
        episode = self.episodes.get("tachycardia")
        if episode is None or (
            priority and priority.rank > (episode.priority.rank if episode.priority else 0)
        ):
            start_s = second.t_s - 60 * RATE_BEATS / rate_bpm
            self.episodes.report("tachycardia", start_s, priority, detail=f"{rate_bpm:.0f} a minute")

    def _is_extreme(self, second: Second, rate_bpm: float) -> bool:
        """A T wave as large as the QRS, and halfway to the next, passes for a doubtful but blunter beat."""
        return rate_bpm > self._limits.extreme_tachycardia_bpm and (
            second.verdict.artefact_share <= CALM_SHARE
            or not _alternates([beat.pitch_hz for beat in self._beats])
        )

    def _look_for_jump(self, second: Second, rate_bpm: float) -> None:
        earlier = [(t_s, bpm) for t_s, bpm in self._recent_bpm if second.t_s - t_s >= JUMP_TO_S]
        before_bpm = max((bpm for t_s, bpm in earlier if second.t_s - t_s <= JUMP_FROM_S), default=0)
        if rate_bpm <= JUMP * before_bpm:
            return
        # A rise that was not seen, as at switch-on, counts as sudden if nothing speaks of exercise.
        if before_bpm or (second.verdict.artefact_share < UNDISTURBED and self._beats_are_own):
            self._jumped_to_bpm = max(self._jumped_to_bpm, rate_bpm)
        elif self._extreme_s and all(rate_bpm > JUMP * bpm for _, bpm in earlier):
            self._found_at_bpm = max(self._found_at_bpm, rate_bpm)

    @property
    def _beats_are_own(self) -> bool:
        return sum(beat.is_own for beat in self._beats) >= OWN_SHARE * RATE_BEATS

    def _priority(self, second: Second, rate_bpm: float) -> Priority | None:
        if self.episodes.any_open("vf", "vt", priority=Priority.HIGH):
            return None
        exercising = second.t_s - self._exercised_s < RECOVERY_S
        unexplained = rate_bpm < CLIMB * self._jumped_to_bpm or rate_bpm > FASTEST_EXERCISE_BPM
        if self._extreme_s <= EXTREME_FOR_S:
            return Priority.LOW if unexplained and not exercising else None
        # Without an accelerometer, the way that the rate rose is all there is to tell exercise by.
        if not exercising and (unexplained or second.body.motion is not Motion.UNKNOWN):
            return Priority.HIGH if self._is_proven(second) else Priority.MEDIUM
        return Priority.MEDIUM if unexplained or rate_bpm < CLIMB * self._found_at_bpm else None

    def _is_proven(self, second: Second) -> bool:
        """A runner's artefact comes at the rate of the steps, which is just this fast, but is no QRS."""
        if second.verdict.artefact_share <= CALM_SHARE:
            return True
        return self._extreme_s > IN_ARTEFACT_FOR_S and self._beats_are_own

    def _end(self) -> None:
        self._extreme_s, self._jumped_to_bpm, self._found_at_bpm = 0, 0.0, 0.0
        self.episodes.close("tachycardia", self._fast_until_s)


def _alternates(values: Sequence[float]) -> bool:
    for period in (2, 3):
        sums = [sum(values[-12:][phase::period]) for phase in range(period)]
        if max(sums) > ALTERNATION * min(sums):
            return True
    return False
