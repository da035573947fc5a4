"""A pacemaker that fires while the heart no longer answers. Its spikes pass for beats."""

from collections import deque
from itertools import pairwise
from statistics import median

from heartward.analysis.detector import Context, Detector
from heartward.analysis.observations import R_INDEX, Heartbeat, Second
from heartward.events import Priority

# Averaged over 60 ms a spike vanishes, while a QRS and its T wave do not.
BLOCK_SAMPLES = 15
QRS_AND_T = slice(R_INDEX - 22, R_INDEX - 22 + 9 * BLOCK_SAMPLES)
SPIKE_HZ = 23.0  # a spike fills the band up to 40 Hz; few QRS complexes are centred this high
CAPTURED_MV = 0.4  # a paced beat is wide and large
USUAL_BEATS = 16
VANISHED_SHARE = 0.2  # of the usual slow swing
REMAINS_SHARE = 0.4  # of the usual size; if the spike shrinks as much, the whole signal did
MIN_SPIKES = 3
STALE_S = 10.0
SMALL_SPIKE_MV = 0.45
MOSTLY_SPIKES = 10  # of the usual beats
ESCAPES = 8
STEADY = 1.4  # an escape rhythm keeps time, and artefact does not
ESCAPE_BEAT_S = 1.2  # its QRS and T wave spoil the spikes around it for this long
SLOWEST_ESCAPE_S = 5.0


class CaptureDetector(Detector):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._asystole_s = context.settings.rhythm.asystole_s
        self._usual: deque[Heartbeat] = deque(maxlen=USUAL_BEATS)
        self._captured_s = self._last_s = 0.0
        self._spikes = 0
        self._extreme_bpm = context.settings.rhythm.extreme_bradycardia_bpm
        self._small_spikes: deque[bool] = deque(maxlen=USUAL_BEATS)
        self._escapes_s: deque[float] = deque(maxlen=ESCAPES)

    def on_beat(self, beat: Heartbeat) -> None:
        self._last_s = beat.t_s
        self._small_spikes.append(beat.size_mv < SMALL_SPIKE_MV and beat.pitch_hz > SPIKE_HZ)
        if self._escapes_s or True in self._small_spikes:
            self._follow_escapes(beat)
        if beat.pitch_hz > SPIKE_HZ and beat.intact and beat.rr_s and self._is_bare_spike(beat):
            self._spikes += 1
            until_s = beat.t_s + min(beat.next_rr_s or 0.0, beat.rr_s)
            if self._spikes >= MIN_SPIKES and until_s - self._captured_s >= self._asystole_s:
                self.episodes.report(
                    "asystole", self._captured_s, Priority.HIGH, detail="pacing without capture"
                )
            return
        if self._spikes:
            self.episodes.close("asystole", beat.t_s)
        self._spikes, self._captured_s = 0, beat.t_s
        if beat.repeats:
            self._usual.append(beat)

    def _is_bare_spike(self, beat: Heartbeat) -> bool:
        if len(self._usual) < USUAL_BEATS:
            return False
        if (swing_mv := _swing_mv(beat)) > VANISHED_SHARE * beat.size_mv:
            return False
        usual_mv = sorted(map(_swing_mv, self._usual))[USUAL_BEATS // 4]
        if usual_mv < CAPTURED_MV or swing_mv > VANISHED_SHARE * usual_mv:
            return False
        return beat.size_mv > REMAINS_SHARE * median(usual.size_mv for usual in self._usual)

    def _follow_escapes(self, beat: Heartbeat) -> None:
        """Small spikes may never have captured. The heart's rate is then that of the large slow waves."""
        escapes_s = self._escapes_s
        if self._small_spikes.count(True) < MOSTLY_SPIKES or (
            escapes_s and beat.t_s - escapes_s[-1] > SLOWEST_ESCAPE_S
        ):
            self.episodes.close("bradycardia", beat.t_s)
            escapes_s.clear()
        elif _swing_mv(beat) >= CAPTURED_MV and (not escapes_s or beat.t_s - escapes_s[-1] > ESCAPE_BEAT_S):
            escapes_s.append(beat.t_s)
            if len(escapes_s) == ESCAPES and not self.episodes.get("bradycardia"):
                self._judge_escapes([after_s - before_s for before_s, after_s in pairwise(escapes_s)])

    def _judge_escapes(self, intervals_s: list[float]) -> None:
        rate_bpm = 60 / median(intervals_s)
        if rate_bpm < self._extreme_bpm and max(intervals_s) < STEADY * min(intervals_s):
            detail = f"{rate_bpm:.0f} a minute, and pacing without capture"
            self.episodes.report("bradycardia", self._escapes_s[0], Priority.HIGH, detail=detail)

    def on_second(self, second: Second) -> None:
        if second.t_s - self._last_s > STALE_S:
            self.episodes.close("asystole", self._last_s)
            self.episodes.close("bradycardia", self._last_s)


def _swing_mv(beat: Heartbeat) -> float:
    levels: list[float] = beat.ecg_mv[QRS_AND_T].reshape(-1, BLOCK_SAMPLES).sum(axis=1).tolist()
    return (max(levels) - min(levels)) / BLOCK_SAMPLES
