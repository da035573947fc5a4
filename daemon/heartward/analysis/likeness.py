"""How much a peak looks like the wearer's recent beats. Only peaks in doubt are compared."""

from collections import deque

import numpy as np

from heartward.analysis.peaks import SHAPE_REACH, Peak
from heartward.events import Floats

REMEMBERED_BEATS = 24  # enough to hold a frequent ectopic shape twice
ENOUGH_BEATS = 8
QRS_REACH = 16  # 64 ms either side
SHIFT = 10  # noise moves a peak by up to 40 ms

_QRS = slice(SHAPE_REACH - QRS_REACH, SHAPE_REACH + QRS_REACH)
_SHIFTED = np.arange(-SHIFT, SHIFT + 1)[:, None] + np.arange(_QRS.start, _QRS.stop)


class KnownShapes:
    def __init__(self) -> None:
        self._peaks: deque[Peak] = deque(maxlen=REMEMBERED_BEATS)
        self._stacked: tuple[Floats, Floats] | None = None

    @property
    def ready(self) -> bool:
        return len(self._peaks) >= ENOUGH_BEATS

    def remember(self, peak: Peak) -> None:
        self._peaks.append(peak)
        self._stacked = None

    def likeness(self, peak: Peak) -> float:
        """1 for the same shape and size as two known beats, near 0 for nothing alike. Needs `ready`."""
        if self._stacked is None:
            shapes = np.array([known.slopes for known in self._peaks])[:, _QRS].copy()
            self._stacked = shapes, np.vecdot(shapes, shapes)[:, None]
        shapes, known_energy = self._stacked
        shifted = peak.slopes[_SHIFTED]
        energy = np.vecdot(shifted, shifted)
        # The geometric mean alone would give the correlation; the arithmetic mean makes size count too.
        scale = np.sqrt(known_energy * energy) / 2 + (known_energy + energy) / 4 + 1
        return float(sorted((shapes.dot(shifted.T) / scale).max(axis=1).tolist())[-2])
