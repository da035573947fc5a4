"""What is normal for the wearer in one view of the heart: the ST window and its spread, by heart rate."""

import math
from collections import deque
from dataclasses import dataclass, replace

from heartward.analysis.st.episode_filter import EDGE_UV
from heartward.analysis.st.landmarks import LEVEL_POINT
from heartward.analysis.st.meter import STEP_S, Reading
from heartward.analysis.st.morphology import injury_uv
from heartward.analysis.st.sample import Sample
from heartward.events import Floats

BAND_BPM = 15
THRESHOLDS_UV = (100.0, 200.0)  # from the clinical limit, to what still leaves a 250 uV change in sight
SPREADS = 3.5  # the threshold, in standard deviations of the wearer's ST and of one reading

# Population values, which hold until the wearer has shown their own.
SPREAD_UV = 16.0
SPREAD_PER_LEVEL = 0.05  # a high take-off, or the sag of a block, swings more
RATE_UV_PER_BPM = 4.0  # at most, a healthy ST segment rises so as the heart slows, and sinks as it speeds up
POPULATION_MINUTES = 10  # what they weigh against the wearer's own

READINGS_A_MINUTE = 60 // STEP_S
QUARANTINE_MINUTES = 10  # signal counts once it is this old and led to no episode, so no onset is learned
MEMORY_MINUTES = 30
TRUST_MINUTES = 120
OUTLIER_SPREADS = 1.15  # a rise that stays under the threshold must not widen it much
AGEING_UV_A_DAY = 2.0  # of spread, while the device is off
DRIFT_UV_A_MINUTE = 2.0  # a quarter of the slope of 250 uV in 30 minutes


@dataclass(frozen=True, eq=False)
class Band:
    rate_bpm: float
    window_uv: Floats
    spread_uv: float
    minutes: int = 0

    @classmethod
    def first(cls, sample: Sample) -> "Band":
        spread_uv = math.hypot(SPREAD_UV, SPREAD_PER_LEVEL * sample.level_uv)
        return cls(sample.rate_bpm, sample.window_uv, spread_uv)

    @property
    def level_uv(self) -> float:
        return float(self.window_uv[LEVEL_POINT])

    def threshold_uv(self, sign: int, rate_bpm: float, error_uv: float) -> float:
        """How far up (1) or down (-1) ST must go. Doubts of separate origin add as squares."""
        by_rate_uv = RATE_UV_PER_BPM * max(sign * (self.rate_bpm - rate_bpm), 0.0)
        threshold_uv = math.hypot(SPREADS * self.spread_uv, SPREADS * error_uv, by_rate_uv)
        return min(max(threshold_uv, THRESHOLDS_UV[0]), THRESHOLDS_UV[1])

    def toward(self, minute: Sample, reach_uv: float, share: float) -> Floats:
        apart_uv = abs(minute.level_uv - self.level_uv)
        return self.window_uv + min(share, reach_uv / max(apart_uv, 1.0)) * (
            minute.window_uv - self.window_uv
        )


@dataclass(eq=False)
class View:
    """The heart as the lead sees it in one posture, with one fitting and one form of conduction."""

    posture: int | None
    beat_uv: Floats
    bands: list[Band]
    wide: bool
    minutes: int = 0  # that bore its levels out; a stale level is not proven by growing old
    trust_uv: float = 0.0  # how far its level lies from a better known one; wearing it in earns that
    unconfirmed_uv: float = 0.0  # how far it lies from anything known to be normal, until someone says it is

    def band(self, rate_bpm: float) -> Band:
        return min(self.bands, key=lambda band: abs(band.rate_bpm - rate_bpm))

    def move(self, by_uv: Floats) -> None:
        self.bands = [replace(band, window_uv=band.window_uv + by_uv) for band in self.bands]

    def give_up(self, size_uv: float, by_uv: Floats) -> None:
        self.move(by_uv)
        self.trust_uv += size_uv
        if self.unconfirmed_uv:
            self.doubt(size_uv)

    def doubt(self, step_uv: float) -> None:
        """A step that leads back to a known normal leaves nothing to ask."""
        apart_uv = self.unconfirmed_uv + step_uv
        self.unconfirmed_uv = apart_uv if abs(apart_uv) > EDGE_UV else 0.0

    def age(self, days: float) -> None:
        self.bands = [
            replace(b, spread_uv=math.hypot(b.spread_uv, AGEING_UV_A_DAY * days)) for b in self.bands
        ]

    def injury_uv(self, band: Band, window_uv: Floats, beat_uv: Floats) -> float:
        """The change of the early ST segment that the change of the T wave does not account for."""
        return injury_uv(window_uv, beat_uv) - injury_uv(band.window_uv, self.beat_uv)

    def learn(self, minute: Sample, scatter_uv: float) -> None:
        band = self.band(minute.rate_bpm)
        if (apart_bpm := abs(minute.rate_bpm - band.rate_bpm)) > BAND_BPM:
            window_uv = band.toward(minute, RATE_UV_PER_BPM / 2 * apart_bpm, 1.0)
            self.bands.append(Band(minute.rate_bpm, window_uv, band.spread_uv))
            return
        share = 1 / min(band.minutes + POPULATION_MINUTES, MEMORY_MINUTES)
        square_uv2 = min(
            (minute.level_uv - band.level_uv) ** 2 + scatter_uv**2, (OUTLIER_SPREADS * band.spread_uv) ** 2
        )
        self.bands[self.bands.index(band)] = Band(
            band.rate_bpm,
            band.toward(minute, DRIFT_UV_A_MINUTE, share),
            math.sqrt(band.spread_uv**2 + share * (square_uv2 - band.spread_uv**2)),
            band.minutes + 1,
        )
        self.beat_uv = self.beat_uv + share * (minute.beat_uv - self.beat_uv)
        self.minutes += abs(minute.level_uv - band.level_uv) < EDGE_UV
        self.trust_uv *= 1 - 1 / TRUST_MINUTES


class Quarantine:
    """Holds readings back until it is clear that they led to no episode."""

    def __init__(self) -> None:
        self._view: View | None = None
        self._readings: list[Reading] = []
        self._minutes: deque[tuple[View, Sample, float]] = deque()

    def add(self, view: View, reading: Reading) -> None:
        if view is not self._view:
            self._view, self._readings = view, []
        self._readings.append(reading)
        if len(self._readings) < READINGS_A_MINUTE:
            return
        levels_uv = sorted(reading.level_uv for reading in self._readings)
        scatter_uv = (levels_uv[-3] - levels_uv[2]) / 1.6  # a standard deviation that ignores outliers
        self._minutes.append((view, Sample.of(self._readings), scatter_uv))
        self._readings = []
        if len(self._minutes) > QUARANTINE_MINUTES:
            view, minute, scatter_uv = self._minutes.popleft()
            view.learn(minute, scatter_uv)

    def clear(self) -> None:
        self._readings = []
        self._minutes.clear()
