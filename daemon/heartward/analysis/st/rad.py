"""Rad et al. (2015): Hilbert R peaks, a 5 s window moved by 1 s, and a threshold on the absolute ST level.

The paper leaves the isoelectric level open; here it is the PR segment. It lights a lamp for every
window, whereas an alarm here also passes the motion gate and the episode filter.
"""

import numpy as np

from heartward.analysis.detector import Context, Stage
from heartward.analysis.observations import RATE_HZ, Heartbeat, Second
from heartward.analysis.st.episode_filter import ELEVATION, EpisodeFilter, Verdict
from heartward.analysis.st.obstacles import Obstacle, StLevel
from heartward.events import Floats, Quality

WINDOW_S = 5
THRESHOLD_UV = 100.0
PEAK_SHARE = 0.5  # of the window's highest peak
REFRACTORY = RATE_HZ // 5
PR_SEGMENT = np.arange(-20, -15)  # 80 to 60 ms before R
ST_SEGMENT = np.arange(12, 42)  # the paper's 30 samples, from the end of a usual QRS


def hilbert_r_peaks(ecg_mv: Floats) -> list[int]:
    """Peaks of the Hilbert transform of the first derivative, which has one at each R wave."""
    spectrum = np.fft.rfft(np.gradient(ecg_mv))
    height = np.abs(np.fft.irfft(-1j * spectrum, len(ecg_mv)))
    peaks: list[int] = []
    for index in np.flatnonzero(height > PEAK_SHARE * height.max()).tolist():
        if not peaks or index - peaks[-1] > REFRACTORY:
            peaks.append(index)
        elif height[index] > height[peaks[-1]]:
            peaks[-1] = index
    return peaks


def window_level_uv(ecg_mv: Floats) -> float | None:
    """The mean ST level of the whole beats in the last 5 s, or None without any."""
    ecg_mv = ecg_mv[-WINDOW_S * RATE_HZ :]
    whole = [
        r for r in hilbert_r_peaks(ecg_mv) if r + PR_SEGMENT[0] >= 0 and r + ST_SEGMENT[-1] < len(ecg_mv)
    ]
    if not whole:
        return None
    peaks = np.array(whole)[:, None]
    return 1000 * float(ecg_mv[peaks + ST_SEGMENT].mean() - ecg_mv[peaks + PR_SEGMENT].mean())


class RadDetector(Stage):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._motion_limit_g = context.settings.st.motion_limit_g
        self._filter = EpisodeFilter(self.episodes, ELEVATION, context.settings.st.episode_s)
        self._level_uv: int | None = None
        self._spoilt_s, self._obstacle = 0.0, Obstacle.NO_BEATS

    def measure(self, beats: list[Heartbeat]) -> list[int | None]:
        return [self._level_uv] * len(beats)

    def judge(self, second: Second) -> StLevel:
        if second.activity_g is not None and second.activity_g > self._motion_limit_g:
            self._spoilt_s, self._obstacle = second.t_s, Obstacle.MOTION
        elif second.quality is not Quality.GOOD:
            self._spoilt_s, self._obstacle = second.t_s, Obstacle.NOISE
        clean = second.t_s - self._spoilt_s >= WINDOW_S
        level_uv = window_level_uv(second.restored_mv) if clean else None
        if level_uv is None:
            self._level_uv = None
            return Obstacle.NO_BEATS if clean else self._obstacle
        elevated = level_uv > THRESHOLD_UV
        self._filter.add(Verdict(second.t_s - 1, second.t_s, elevated, elevated, level_uv))
        self._level_uv = round(level_uv)
        return self._level_uv
