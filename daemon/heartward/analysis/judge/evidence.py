"""Gathers all that the judge weighs, for a block of seconds at once."""

from collections import deque
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from heartward.analysis.filters import windows
from heartward.analysis.judge import waveform
from heartward.analysis.judge.detections import DetectionExaminer, Shape
from heartward.analysis.observations import RATE_HZ
from heartward.analysis.scanner import KEPT_S, Scan, ScannedSecond
from heartward.events import Floats, Quality

BUSY_FILL = 0.1  # with less, beats stand out plainly and there is no need to look at the waveform
FINEST_VF_MV = 0.15  # anything smaller counts as silence
TENTHS = 10
NOTHING: Floats = np.empty((0, 0))

_TENTH = RATE_HZ // TENTHS
_STRETCH = _TENTH + _TENTH // 2
_RAMP = np.linspace(0, 1, len(range(0, _STRETCH, 3)))[:, None]


@dataclass(slots=True, eq=False)
class Plain:
    """What is measured of every second."""

    own_mv: float  # the size of the wearer's QRS; 0 until it is known
    own_qrs_s: float  # the last detection just found that may be a QRS, however small; 0 for none
    swings_mv: list[float]  # for each tenth of the second
    level_mv: float
    hum_mv: float
    restored_level_mv: float  # with the sensor's high-pass undone


@dataclass(frozen=True, eq=False)
class Evidence:
    seconds: list[ScannedSecond]
    shapes: list[Shape]  # one for each detection that is due
    detection_features: Floats  # the same
    busy: list[int]  # the seconds whose waveform was examined
    waveform_features: Floats  # a row for each of those
    plain: list[Plain]


class Examiner:
    def __init__(self) -> None:
        self._detections = DetectionExaminer()
        self._shapes: deque[Shape] = deque()
        self._fills = (0.0, 0.0)
        self._last_number = -1

    def examine(self, scan: Scan) -> Evidence:
        found = [detection for second in scan.seconds for detection in second.found]
        due = [detection for second in scan.seconds for detection in second.due]
        own_mv = [self._detections.own_mv]
        shapes, learned_mv = self._detections.measure(found, scan)
        own_mv += learned_mv
        self._shapes.extend(shapes)
        counts = list(accumulate([len(second.found) for second in scan.seconds]))
        own_mv = [own_mv[count] for count in counts]
        busy = [row for row, second in enumerate(scan.seconds) if self._is_busy(second)]
        features = NOTHING
        if busy:
            starts = (np.array(busy) + 1 + KEPT_S - waveform.WINDOW_S) * RATE_HZ
            cut = (
                windows(t, waveform.WINDOW_S * RATE_HZ)[starts, ::2] for t in (scan.ecg_mv, scan.received_uv)
            )
            described = waveform.describe(next(cut), next(cut), np.array([own_mv[row] for row in busy]))
            runs = self._detections.runs([self._last_number + counts[row] for row in busy])
            features = np.concatenate([described, runs], axis=1)
        qrs_s = [0.0]  # the last of the first so many detections that may be a QRS
        for detection, shape in zip(found, shapes, strict=True):
            qrs_s.append(detection.index_s if shape.may_be_qrs else qrs_s[-1])
        own_qrs_s = [
            now_s if now_s > last_s else 0.0 for last_s, now_s in pairwise(qrs_s[n] for n in (0, *counts))
        ]
        block = scan.block
        level_mv, restored_mv = (
            uv.sum(axis=1) / (1000 * RATE_HZ) for uv in (block.received_uv, block.restored_uv)
        )
        columns = _swings_mv(scan), level_mv, block.hum_uv / 1000, restored_mv
        self._last_number += len(found)
        return Evidence(
            scan.seconds,
            [self._shapes.popleft() for _ in due],
            self._detections.features(due) if due else NOTHING,
            busy,
            features,
            list(map(Plain, own_mv, own_qrs_s, *(column.tolist() for column in columns))),
        )

    def _is_busy(self, second: ScannedSecond) -> bool:
        earlier, last = self._fills
        self._fills = last, second.fill
        filled = earlier + last + second.fill > 3 * BUSY_FILL
        return filled and second.span_mv >= FINEST_VF_MV and second.quality is not Quality.LOST


def _swings_mv(scan: Scan) -> Floats:
    """A beat bends the line within a tenth of a second, and wander does not."""
    # Each stretch reaches into the one before, so that no QRS falls between two.
    stretches = windows(scan.ecg_mv[KEPT_S * RATE_HZ - _TENTH // 2 :], _STRETCH)[::_TENTH, ::3]
    by_sample = stretches.T.copy()
    by_sample -= _RAMP * (by_sample[-1] - by_sample[0])
    swings_mv: Floats = by_sample.max(axis=0) - by_sample.min(axis=0)
    return swings_mv.reshape(-1, TENTHS)
