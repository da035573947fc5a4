"""Bradycardia."""

from collections import deque

from heartward.analysis.detector import Context, Detector
from heartward.analysis.observations import Heartbeat, Second
from heartward.events import Priority

BLIND_S = 15.0
RATE_INTERVALS = 4  # five beats, as the 2015 PhysioNet Challenge defines bradycardia
DISTURBED_SHARE = 0.3  # a loose electrode's pops can come as slowly as an escape rhythm
STEADY_MARGIN = 1.25
RECOVERED_RATE = 1.1


class BradycardiaDetector(Detector):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._limits = context.settings.rhythm
        self._intervals_s: deque[float] = deque(maxlen=RATE_INTERVALS + 1)
        self._last_beat_s = self._artefact_share = 0.0

    def on_beat(self, beat: Heartbeat) -> None:
        self._last_beat_s = beat.t_s
        is_sure = beat.follows_quiet and self._artefact_share < DISTURBED_SHARE
        if beat.rr_s is None or (beat.rr_s > 60 / self._limits.bradycardia_bpm and not is_sure):
            self._intervals_s.clear()  # a beat may have been missed
            return
        self._intervals_s.append(beat.rr_s)
        if len(self._intervals_s) > RATE_INTERVALS:
            self._judge_rate(beat.t_s)

    def on_second(self, second: Second) -> None:
        self._artefact_share = second.verdict.artefact_share
        if second.t_s - self._last_beat_s > BLIND_S:
            self.episodes.close("bradycardia", self._last_beat_s)

    def _judge_rate(self, now_s: float) -> None:
        total_s = sum(self._intervals_s)
        span_s = total_s - self._intervals_s[0]
        rate_bpm = 60 * RATE_INTERVALS / span_s
        episode = self.episodes.get("bradycardia")
        if not episode and rate_bpm >= self._limits.bradycardia_bpm:
            return
        # Without the longest interval, as one pause is not a slow rate.
        steady_bpm = 60 * RATE_INTERVALS / (total_s - max(self._intervals_s))
        if max(rate_bpm, steady_bpm / STEADY_MARGIN) < self._limits.bradycardia_bpm:
            extreme = steady_bpm < self._limits.extreme_bradycardia_bpm
            if episode is None or (extreme and episode.priority != Priority.HIGH):
                priority = Priority.HIGH if extreme else Priority.LOW
                self.episodes.report(
                    "bradycardia", now_s - span_s, priority, detail=f"{rate_bpm:.0f} a minute"
                )
        elif episode and rate_bpm > RECOVERED_RATE * self._limits.bradycardia_bpm:
            self.episodes.close("bradycardia", now_s - span_s / 2)
