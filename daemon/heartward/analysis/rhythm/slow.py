"""Pauses, asystole and bradycardia."""

import math
from collections import deque

from heartward.analysis.detector import Context, Detector
from heartward.analysis.observations import Heartbeat, Second
from heartward.analysis.rhythm.silence import LOSSY_SILENCE_S, SilenceJudge
from heartward.events import Priority

PAUSE_S = 3.0  # the usual limit for reporting one
AFTER_ARRHYTHMIA_S = 30.0
RECOVERY_BEATS = 3
RECOVERY_S = 8.0
BLIND_S = 15.0
RATE_INTERVALS = 4  # five beats, as the 2015 PhysioNet Challenge defines bradycardia
STEADY_MARGIN = 1.25
RECOVERED_RATE = 1.1


class SlowRhythmDetector(Detector):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._limits = context.settings.rhythm
        self._judge = SilenceJudge(context.weights("rhythm_waveform"))
        self._qrs_s: deque[float] = deque(maxlen=RECOVERY_BEATS)
        self._intervals_s: deque[float] = deque(maxlen=RATE_INTERVALS + 1)
        self._is_the_heart: bool | None = None  # judged once for each silence
        self._last_silence_s = 0.0
        self._arrest_s = self._fast_s = -math.inf
        self._jolt_s: float | None = None  # until beats come back

    def on_beat(self, beat: Heartbeat) -> None:
        self._judge.on_beat(beat)
        if self._jolt_s is not None and beat.repeats and beat.t_s > self._jolt_s + RECOVERY_S:
            self._jolt_s = None

    def on_second(self, second: Second) -> None:
        self._judge.on_second(second)
        if self.episodes.any_open("vf", "asystole", priority=Priority.HIGH):
            self._arrest_s = second.t_s
        if self.episodes.any_open("vt", "tachycardia"):
            self._fast_s = second.t_s
        for qrs_s in second.qrs_s:
            if self._qrs_s:
                self._on_interval(second, self._qrs_s[-1], qrs_s)
            self._qrs_s.append(qrs_s)
            self._is_the_heart = None
        if not self._qrs_s:
            return
        silent_s = second.t_s - self._qrs_s[-1]
        if silent_s >= PAUSE_S:
            self._on_silence(second, self._qrs_s[-1], second.t_s)
        if silent_s > BLIND_S:
            self.episodes.close("bradycardia", self._qrs_s[-1])
        if self.episodes.get("asystole"):
            self._end_asystole(second.t_s)

    def _on_interval(self, second: Second, start_s: float, end_s: float) -> None:
        interval_s = end_s - start_s
        if interval_s >= PAUSE_S:
            self._on_silence(second, start_s, end_s)
        if interval_s > 60 / self._limits.bradycardia_bpm and not (
            self._judge.had_heartbeat(end_s) and self._judge.is_empty(second, start_s, end_s)
        ):
            self._intervals_s.clear()  # a beat may have been missed
            return
        self._intervals_s.append(interval_s)
        if len(self._intervals_s) > RATE_INTERVALS:
            self._judge_rate(end_s)

    def _judge_rate(self, now_s: float) -> None:
        span_s = sum(self._intervals_s) - self._intervals_s[0]
        rate_bpm = 60 * RATE_INTERVALS / span_s
        episode = self.episodes.get("bradycardia")
        # Without the longest interval, as one pause is not a slow rate.
        steady_bpm = 60 * RATE_INTERVALS / (sum(self._intervals_s) - max(self._intervals_s))
        if max(rate_bpm, steady_bpm / STEADY_MARGIN) < self._limits.bradycardia_bpm:
            extreme = steady_bpm < self._limits.extreme_bradycardia_bpm
            if episode is None or (extreme and episode.priority != Priority.HIGH):
                priority = Priority.HIGH if extreme else Priority.LOW
                self.episodes.report(
                    "bradycardia", now_s - span_s, priority, detail=f"{rate_bpm:.0f} a minute"
                )
        elif episode and rate_bpm > RECOVERED_RATE * self._limits.bradycardia_bpm:
            self.episodes.close("bradycardia", now_s - span_s / 2)

    def _on_silence(self, second: Second, start_s: float, end_s: float) -> None:
        """No QRS was found between these times."""
        if self._is_the_heart is None:
            self._is_the_heart = self._judge_onset(second, start_s)
        episode = self.episodes.get("asystole")
        if not (self._is_the_heart or episode):
            return

        def is_empty_for(length_s: float) -> bool:
            # Only the newest part has to be empty: a collapse brings artefact, which then dies away.
            return end_s - start_s >= length_s and self._judge.is_empty(second, end_s - length_s, end_s)

        if is_empty_for(self._limits.asystole_s) or is_empty_for(LOSSY_SILENCE_S):
            self.episodes.report("asystole", start_s, Priority.HIGH, detail="no heartbeat")
        elif is_empty_for(PAUSE_S):
            self.episodes.report(
                "asystole", start_s, Priority.LOW, detail=episode.detail if episode else "pause"
            )
        else:
            return
        self._last_silence_s = end_s

    def _judge_onset(self, second: Second, start_s: float) -> bool:
        """Whether this silence can be the heart's. If not, the signal-loss detector raises it."""
        if second.t_s - self._arrest_s < AFTER_ARRHYTHMIA_S:
            return True  # a shock is a jolt, and a moved body can pass for a few beats
        if self._judge.jolted(second, start_s):
            self._jolt_s = start_s
        if self._jolt_s is not None:
            return False
        return (
            self._judge.had_heartbeat(start_s)
            or second.t_s - self._fast_s < AFTER_ARRHYTHMIA_S  # beats so fast that none stood clear
            or self._judge.after_fibrillation(second, start_s)
        )

    def _end_asystole(self, now_s: float) -> None:
        first_s = self._qrs_s[0]
        beating = first_s >= self._last_silence_s and now_s - first_s < RECOVERY_S
        if beating or now_s - self._last_silence_s > BLIND_S:
            self.episodes.close("asystole", self._last_silence_s)
