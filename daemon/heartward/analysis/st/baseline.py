"""The wearer's own ST window, which follows drift but not an infarction."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heartward.analysis.st.landmarks import LEVEL_POINT
from heartward.analysis.st.meter import STEP_S, Reading, Shape
from heartward.events import Floats

LEARNING_READINGS = 5
REFINING_S = 120.0
YOUNG_S = 900.0  # until then it may have been learned inside an episode
OUTLIER_UV = 50.0
# Signal counts only once it is this old and led to no episode, so an onset is never learned.
QUARANTINE_MINUTES = 10
READINGS_A_MINUTE = 60 // STEP_S
DRIFT_MINUTES = 30
MAX_PULL_UV = 60.0  # with DRIFT_MINUTES, 120 uV an hour: a quarter of the slope of 250 uV in 30 minutes


@dataclass(frozen=True, eq=False)
class Norm:
    window_uv: Floats
    beat_uv: Floats
    rate_bpm: float

    @classmethod
    def of(cls, readings: Sequence[Reading]) -> "Norm":
        middle = sorted(readings, key=lambda reading: reading.level_uv)[1:-1] or readings
        beat_uv = np.add.reduce([reading.average.beat_uv for reading in middle]) / len(middle)
        rr_s = sum(reading.average.rr_s for reading in middle) / len(middle)
        return cls(readings[-1].shape.marks.window_uv(beat_uv, rr_s), beat_uv, 60 / rr_s)

    @property
    def level_uv(self) -> float:
        return float(self.window_uv[LEVEL_POINT])

    def toward(self, other: "Norm", share: float) -> "Norm":
        return Norm(
            self.window_uv + share * (other.window_uv - self.window_uv),
            self.beat_uv + share * (other.beat_uv - self.beat_uv),
            self.rate_bpm + share * (other.rate_bpm - self.rate_bpm),
        )


class Baseline:
    def __init__(self, shape: Shape, norm: Norm, age_s: float = LEARNING_READINGS * STEP_S) -> None:
        self.shape = shape
        self.norm = norm
        self.age_s = age_s  # of signal seen, not of the clock
        self._minute: list[Reading] = []
        self._quarantine: deque[Norm] = deque()

    @property
    def young(self) -> bool:
        return self.age_s < YOUNG_S

    def follow(self, reading: Reading) -> None:
        """Take a reading from outside any episode."""
        if reading.shape is not self.shape:
            return
        self.age_s += STEP_S
        if self.age_s <= REFINING_S:
            if abs(reading.level_uv - self.norm.level_uv) < OUTLIER_UV:
                self.norm = self.norm.toward(Norm.of([reading]), STEP_S / self.age_s)
            return
        self._minute.append(reading)
        if len(self._minute) == READINGS_A_MINUTE:
            self._quarantine.append(Norm.of(self._minute))
            self._minute.clear()
            if len(self._quarantine) > QUARANTINE_MINUTES:
                self._drift(self._quarantine.popleft())

    def forget_recent(self) -> None:
        """An episode is open, so what led up to it was not normal."""
        self._minute.clear()
        self._quarantine.clear()

    def _drift(self, minute: Norm) -> None:
        apart_uv = abs(minute.level_uv - self.norm.level_uv)
        self.norm = self.norm.toward(minute, MAX_PULL_UV / max(apart_uv, MAX_PULL_UV) / DRIFT_MINUTES)
