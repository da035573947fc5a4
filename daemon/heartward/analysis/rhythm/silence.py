"""Whether a stretch with no detected beats is empty, and whether it began as a loose electrode does.

The absence of detected beats proves nothing by itself.
"""

from collections import deque
from statistics import median

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from heartward.analysis.observations import HISTORY_S, RATE_HZ, Heartbeat, Second
from heartward.analysis.rhythm import waveform
from heartward.events import Floats, Quality
from heartward.weights import Weights

T_WAVE_S = 0.7  # after R; long, as a slow heart repolarises slowly
LOSSY_SILENCE_S = 7.0
QRS_ONSET_S = 0.1
DEFLECTION_SAMPLES = 30  # a beat swings within 120 ms, and wander does not
DEFLECTION_SHARE = 0.3  # of a usual QRS
DEFLECTION_LIMITS_MV = (0.06, 0.4)  # over an 8-bit sensor's noise; over the largest P wave
SMALLEST_QRS_MV = 0.2  # smaller beats can fade from sight with a change of posture
JOLT_S = 3.0
JOLT_MV = 2.0  # an electrode coming off swings the signal at least this far,
JOLT_SHARE = 2.5  # and this many times as far as a beat,
JOLT_SHIFT_MV = 1.8  # or it moves the baseline this far
HEARTBEAT_BEATS = 16
HEARTBEAT_SHARE = 0.8  # noise too repeats now and then, but not this often
CLEAR_NOISE = 0.08  # rhythmic artefact, as from walking, leaves no quiet between its peaks
FEWEST_BEATS = 4
FIBRILLATION_ODDS = 2.0
HEARTBEAT_MEMORY_S = 120.0


class SilenceJudge:
    def __init__(self, weights: Weights) -> None:
        self._weights = weights
        self._sizes_mv: deque[float] = deque(maxlen=32)
        self._clear: deque[bool] = deque(maxlen=HEARTBEAT_BEATS)
        self._heartbeat_s = self._clipped_s = self._blind_s = self._unseen_s = -np.inf

    def on_beat(self, beat: Heartbeat) -> None:
        clear = beat.repeats and beat.noise < CLEAR_NOISE
        self._clear.append(clear)
        if clear and sum(self._clear) >= max(HEARTBEAT_SHARE * len(self._clear), FEWEST_BEATS):
            self._sizes_mv.append(beat.size_mv)
            self._heartbeat_s = beat.t_s

    def on_second(self, second: Second) -> None:
        if second.quality == Quality.CLIPPED:
            self._clipped_s = second.t_s
        if not second.intact:
            if second.quality in (Quality.LOST, Quality.CLIPPED):
                self._blind_s = second.t_s
            self._unseen_s = second.t_s

    def after_fibrillation(self, second: Second, start_s: float) -> bool:
        """The signal before `start_s` looked ventricular, if too briefly or too faintly to alarm."""
        before_mv = _part(second.ecg_mv, second, start_s - waveform.WINDOW_S, start_s)
        if len(before_mv) < waveform.WINDOW_S * RATE_HZ:
            return False
        return waveform.log_odds(waveform.describe(before_mv), self._weights) > FIBRILLATION_ODDS

    def had_heartbeat(self, t_s: float) -> bool:
        return t_s - self._heartbeat_s < HEARTBEAT_MEMORY_S and self._usual_mv() >= SMALLEST_QRS_MV

    def is_empty(self, second: Second, start_s: float, end_s: float) -> bool:
        """The signal between two beats at these times arrived, and holds nothing that could be a beat."""
        # A lost packet can hide one beat, but not all that so long a stretch should hold.
        if (self._blind_s if end_s - start_s >= LOSSY_SILENCE_S else self._unseen_s) > start_s:
            return False
        stretch_mv = _part(second.ecg_mv, second, start_s + T_WAVE_S, end_s - QRS_ONSET_S)
        if len(stretch_mv) < DEFLECTION_SAMPLES:
            return True
        deflection_mv = np.ptp(sliding_window_view(stretch_mv, DEFLECTION_SAMPLES)[::5], axis=1).max()
        return bool(deflection_mv < np.clip(DEFLECTION_SHARE * self._usual_mv(), *DEFLECTION_LIMITS_MV))

    def jolted(self, second: Second, start_s: float) -> bool:
        """A silence from `start_s` began with a swing that no heart makes."""
        around_mv = _part(second.restored_mv, second, start_s - JOLT_S, start_s + 1.5)
        halves_mv = around_mv[: len(around_mv) - len(around_mv) % (RATE_HZ // 2)].reshape(-1, RATE_HZ // 2)
        if self._clipped_s > start_s - JOLT_S or not len(halves_mv):
            return True
        swing_mv, shift_mv = np.ptp(halves_mv, axis=1).max(), np.ptp(np.median(halves_mv, axis=1))
        return bool(swing_mv > max(JOLT_MV, JOLT_SHARE * self._usual_mv()) or shift_mv > JOLT_SHIFT_MV)

    def _usual_mv(self) -> float:
        return median(self._sizes_mv) if self._sizes_mv else SMALLEST_QRS_MV


def _part(history_mv: Floats, second: Second, start_s: float, end_s: float) -> Floats:
    first, last = (max(round((t_s - second.t_s + HISTORY_S) * RATE_HZ), 0) for t_s in (start_s, end_s))
    return history_mv[first:last]
