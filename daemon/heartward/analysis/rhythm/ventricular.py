"""Ventricular fibrillation, flutter and tachycardia, from the waveform and from runs of ventricular beats."""

import math
from collections import deque
from itertools import pairwise
from statistics import median

from heartward.analysis.detector import Context, Detector
from heartward.analysis.observations import Heartbeat, Second, Wave
from heartward.analysis.rhythm.confirmation import Confirmation
from heartward.events import Priority, Quality

# Evidence is a running sum of log odds, so a plain picture alarms in seconds and a doubtful one must last.
ODDS_TO_GAIN = 0.6
MOST_GAINED, MOST_LOST = 5.0, 4.0
FADING = 0.96  # each second, so that a faint likeness cannot add up for ever
MOST_SPARE = 21.0  # beyond what is needed; then it takes eight seconds of plain beats to end the episode
ONGOING_FILL = 0.1
ONSET_LAG_S = 3.0  # a window looks ventricular once about this much of it is

FLUTTER_HZ = 3.3  # 200 a minute
REGULAR = 0.6
SINUSOIDAL = 0.85  # a purity that no rhythm with a QRS reaches

SALVO_BEATS = 3  # the shortest run, by definition; it is only logged
RUN_BEATS = 5
FAST_VT_BPM = 150
RUN_CREDIT = 6  # a ventricular beat adds one and any other takes two, so a capture beat ends no run
REPEATING_SHARE = 0.5
RUN_STALE_S = 6.0


class VentricularDetector(Detector):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._limits = context.settings.rhythm
        self._confirmation = Confirmation(self.episodes)
        self._evidence = 0.0
        self._like_vt: deque[bool] = deque(maxlen=4)
        self._wave_start_s = self._wave_end_s = self._vf_end_s = 0.0
        self._run: deque[Heartbeat] = deque(maxlen=12)
        self._in_a_row = 0
        self._credit = 0
        self._run_start_s = self._run_end_s = 0.0
        self._fast_since_s: float | None = None

    def on_beat(self, beat: Heartbeat) -> None:
        # One fusion or unreadable beat does not break a run.
        joins = beat.label == "V" or (beat.label in "FQ" and self._in_a_row and self._run[-1].label == "V")
        if not (joins and self._confirmation.trusts_shapes):
            self._in_a_row = 0
            self._credit = self._credit and max(self._credit - (1 if beat.label in "FQ" else 2), 0)
            return
        if not self._in_a_row and not self.episodes.get("vt"):
            self._run.clear()
            self._run_start_s = beat.t_s
        self._in_a_row += 1
        self._credit = min(self._credit + 1, RUN_CREDIT)
        self._run.append(beat)
        self._run_end_s = beat.t_s
        if self._in_a_row >= SALVO_BEATS or self.episodes.get("vt"):
            self._follow_run()

    def _follow_run(self) -> None:
        intervals_s = [after.t_s - before.t_s for before, after in pairwise(self._run)]
        # A run of artefacts has no shape of its own; one of many shapes is the waveform's to find.
        repeating = sum(beat.repeats for beat in self._run)
        rate_bpm = 60 / median(intervals_s or [math.inf])
        if self._evidence and self._wave_end_s > self._wave_start_s:
            return  # the waveform has it, and gives a truer rate
        if not self._confirmation.is_calm:
            self._fast_since_s = None  # out of artefact, only the waveform can tell
        elif len(self._run) >= RUN_BEATS and repeating >= REPEATING_SHARE * (len(self._run) - 1):
            self._report_vt(self._run_start_s, self._run_end_s, rate_bpm)
        elif rate_bpm >= self._limits.vt_bpm:
            self._report_vt(self._run_start_s, self._run_end_s, rate_bpm, is_salvo=True)

    def _report_vt(self, start_s: float, now_s: float, rate_bpm: float, is_salvo: bool = False) -> None:
        if self.episodes.get("vf"):
            return
        episode = self.episodes.get("vt")
        if episode is None:
            self._fast_since_s = start_s = max(start_s, self._vf_end_s)
        if rate_bpm < self._limits.vt_bpm:
            self._fast_since_s = None
        elif self._fast_since_s is None:
            self._fast_since_s = now_s
        needed_s = self._limits.sustained_vt_s / (3 if rate_bpm >= FAST_VT_BPM else 1)
        if self._confirmation.expects_arrest and rate_bpm >= FAST_VT_BPM:
            needed_s /= 2
        sustained = self._fast_since_s is not None and now_s - self._fast_since_s >= needed_s
        priority = Priority.HIGH if sustained else None if is_salvo else Priority.LOW
        if episode is None or (priority and episode.priority not in (priority, Priority.HIGH)):
            self.episodes.report("vt", start_s, priority, detail=f"{rate_bpm:.0f} a minute")

    def on_second(self, second: Second) -> None:
        self._confirmation.on_second(second)
        if not self._evidence:
            self._wave_start_s = second.t_s - ONSET_LAG_S
        if self._evidence or second.verdict.wave:
            self._weigh(second)
        if not self._evidence and self.episodes.get("vf"):
            self._vf_end_s = self._wave_end_s
            self.episodes.close("vf", self._vf_end_s)
        running = self._credit and second.t_s - self._run_end_s < RUN_STALE_S
        if not running and (not self._evidence or second.t_s - self._wave_end_s > RUN_STALE_S):
            self._in_a_row = 0
            self.episodes.close("vt", max(self._run_end_s, self._wave_end_s))

    def _weigh(self, second: Second) -> None:
        wave = second.verdict.wave
        if wave:  # a short run stays in the window after it has ended, and must then add nothing
            most_gained = MOST_GAINED if second.fill >= ONGOING_FILL else 0.0
            gain = min(max(wave.ventricular_odds - ODDS_TO_GAIN, -MOST_LOST), most_gained)
        else:  # a lost packet says nothing about the heart
            gain = -1.0 if second.quality == Quality.LOST else -MOST_LOST
        needed = self._confirmation.evidence_needed
        self._evidence = min(max(FADING * self._evidence + gain, 0.0), needed + MOST_SPARE)
        if wave and gain > 0:
            self._like_vt.append(_is_like_vt(wave))
            if self._evidence >= needed:
                self._wave_end_s = second.t_s
                self._name_waveform(wave, second.t_s)

    def _name_waveform(self, wave: Wave, now_s: float) -> None:
        # By a vote, as the window that holds a run's start or end is irregular too.
        if 2 * sum(self._like_vt) >= len(self._like_vt):
            if self._like_vt[-1]:
                self._report_vt(self._wave_start_s, now_s, 60 * wave.frequency_hz)
        elif not self.episodes.get("vf"):
            detail = "flutter" if wave.regularity >= REGULAR else ""
            start_s = now_s - ONSET_LAG_S if self.episodes.get("vt") else self._wave_start_s
            self.episodes.report("vf", start_s, Priority.HIGH, detail=detail)
            self.episodes.close("vt", start_s)


def _is_like_vt(wave: Wave) -> bool:
    return wave.regularity >= REGULAR and wave.frequency_hz < FLUTTER_HZ and wave.purity < SINUSOIDAL
