"""A pacemaker that fires while the heart no longer answers. Its spikes pass for beats."""

from collections import deque
from statistics import median

import numpy as np

from heartward.analysis.detector import Context, Detector
from heartward.analysis.observations import R_INDEX, RATE_HZ, Heartbeat, Second
from heartward.events import Priority

# Averaged over 60 ms a spike vanishes, while a QRS and its T wave do not.
BLOCK_SAMPLES = 15
QRS_AND_T = slice(R_INDEX - 22, R_INDEX - 22 + 9 * BLOCK_SAMPLES)
SPIKE = slice(R_INDEX - 15, R_INDEX + 16)
SPIKE_HZ = 23.0  # a spike fills the band up to 40 Hz; few QRS complexes are centred this high
CAPTURED_MV = 0.4  # a paced beat is wide and large
USUAL_BEATS = 16
VANISHED_SHARE = 0.2  # of the usual slow swing
REMAINS_SHARE = 0.4  # of the usual size; if the spike shrinks as much, the whole signal did
MIN_SPIKES = 3
STALE_S = 10.0


class CaptureDetector(Detector):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._asystole_s = context.settings.rhythm.asystole_s
        self._swings_mv: deque[float] = deque(maxlen=USUAL_BEATS)
        self._sizes_mv: deque[float] = deque(maxlen=USUAL_BEATS)
        self._captured_s = self._last_s = 0.0
        self._spikes = 0

    def on_beat(self, beat: Heartbeat) -> None:
        levels = beat.ecg_mv[QRS_AND_T].reshape(-1, BLOCK_SAMPLES).sum(axis=1).tolist()
        swing_mv = (max(levels) - min(levels)) / BLOCK_SAMPLES
        self._last_s = beat.t_s
        if beat.intact and beat.rr_s and self._is_bare_spike(beat, swing_mv):
            self._spikes += 1
            until_s = beat.t_s + min(beat.next_rr_s or 0.0, beat.rr_s)
            if self._spikes >= MIN_SPIKES and until_s - self._captured_s >= self._asystole_s:
                self.episodes.report(
                    "asystole", self._captured_s, Priority.HIGH, detail="pacing without capture"
                )
            return
        self._spikes, self._captured_s = 0, beat.t_s
        self.episodes.close("asystole", beat.t_s)
        if beat.repeats:
            self._swings_mv.append(swing_mv)
            self._sizes_mv.append(beat.size_mv)

    def _is_bare_spike(self, beat: Heartbeat, swing_mv: float) -> bool:
        if len(self._swings_mv) < USUAL_BEATS or swing_mv > VANISHED_SHARE * beat.size_mv:
            return False
        usual_mv = sorted(self._swings_mv)[USUAL_BEATS // 4]
        if usual_mv < CAPTURED_MV or swing_mv > VANISHED_SHARE * usual_mv:
            return False
        slopes = np.diff(beat.ecg_mv[SPIKE])
        pitch_hz = np.sqrt(np.square(np.diff(slopes)).sum() / np.square(slopes).sum()) * RATE_HZ / (2 * np.pi)
        return bool(pitch_hz > SPIKE_HZ and beat.size_mv > REMAINS_SHARE * median(self._sizes_mv))

    def on_second(self, second: Second) -> None:
        if second.t_s - self._last_s > STALE_S:
            self.episodes.close("asystole", self._last_s)
