"""Which peaks are heartbeats: Hamilton's rules (Open Source ECG Analysis, 2002)."""

from collections import deque
from statistics import median

from heartward.analysis.observations import RATE_HZ
from heartward.analysis.peaks import LOOK_AHEAD, Peak

REFRACTORY = round(0.2 * RATE_HZ)
T_WAVE_REACH = round(0.36 * RATE_HZ)
LEARNING = 3 * RATE_HZ
THRESHOLD_SHARE = 0.3125
MIN_QRS_UV = 100.0


class QrsDetector:
    def __init__(self) -> None:
        self._waiting: deque[Peak] = deque()
        self._heights: deque[float] = deque(maxlen=8)
        self._noise: deque[float] = deque([0.0], maxlen=8)
        self._rr: deque[int] = deque([RATE_HZ], maxlen=8)
        self._last: Peak | None = None
        self._passed: list[Peak] = []
        self._uprightness = 0.0
        self._upright = True
        self.usual_height = 0.0

    def add(self, peaks: list[Peak]) -> None:
        self._waiting.extend(p for p in peaks if p.top_uv + p.bottom_uv >= MIN_QRS_UV)

    def advance(self, end: int) -> list[int]:
        found: list[Peak] = []
        seen = end - LOOK_AHEAD
        waiting = self._waiting
        if not self._heights:
            if not waiting or waiting[0].index > seen - LEARNING:
                return []
            self._heights.append(max(p.height for p in waiting if p.index < seen) * 0.8)
            self.usual_height = self._heights[0]
        while waiting and waiting[0].index < seen - REFRACTORY:
            peak = waiting.popleft()
            self._search_back(peak.index, found)
            last = self._last
            if last and peak.index - last.index < REFRACTORY:
                continue
            if waiting and waiting[0].index - peak.index < REFRACTORY and waiting[0].height > peak.height:
                continue
            if last and peak.index - last.index < T_WAVE_REACH and peak.slope < last.slope / 2:
                self._noise.append(peak.height)
            elif peak.height > self._threshold():
                self._accept(peak, found)
            else:
                self._noise.append(peak.height)
                self._passed.append(peak)
        self._search_back(seen - REFRACTORY, found)
        if self._last and seen - self._last.index > 8 * RATE_HZ:
            self._heights.clear()
            self._noise.extend([0.0] * 8)
            self._last = None
        return [self._locate(peak) for peak in found]

    def _threshold(self) -> float:
        noise = median(self._noise)
        return noise + THRESHOLD_SHARE * (self.usual_height - noise)

    def _search_back(self, now: int, found: list[Peak]) -> None:
        if self._passed and self._last and now - self._last.index > 1.5 * median(self._rr):
            after = max(self._last.index + T_WAVE_REACH, now - 3 * RATE_HZ)
            self._passed = [p for p in self._passed if p.index > after]
            best = max(self._passed, key=lambda p: p.height, default=None)
            if best and best.height > self._threshold() / 2:
                self._accept(best, found)

    def _accept(self, peak: Peak, found: list[Peak]) -> None:
        if self._last:
            self._rr.append(peak.index - self._last.index)
        self._heights.append(peak.height)
        self.usual_height = median(self._heights)
        self._last = peak
        self._passed = []
        found.append(peak)

    def _locate(self, peak: Peak) -> int:
        """Mark the same wave in every beat, even where R and S are nearly the same size."""
        lean = (peak.top_uv - peak.bottom_uv) / (peak.top_uv + peak.bottom_uv)
        self._uprightness += 0.1 * (lean - self._uprightness)
        self._upright = self._uprightness > (-0.35 if self._upright else -0.05)
        return max(peak.top_index if lean > (-0.6 if self._upright else 0.4) else peak.bottom_index, 0)
