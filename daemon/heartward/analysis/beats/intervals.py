"""Each beat's intervals: those of its family's averaged beat, which change slowly, or else its own."""

import math
from dataclasses import dataclass

from heartward.analysis.beats.boundaries import Delineator, Question
from heartward.analysis.beats.contrast import p_coherence
from heartward.analysis.beats.families import RR, Census
from heartward.analysis.observations import Heartbeat
from heartward.events import Floats, Intervals, Quality
from heartward.weights import Weights

UNREADABLE = Intervals()
ENOUGH_FOR_P = 6  # in an average of fewer beats, fibrillation could pass for a P wave
# A family is measured again after this many beats, when it has doubled, or when its rate has moved.
RENEWED_BEATS = 128
RATE_MOVED = 0.1  # a logarithm; QT moves by a third of it
AT_ONCE = 8  # waves; more do not fit the cache


@dataclass(slots=True)
class Measurement:
    intervals: Intervals = UNREADABLE


@dataclass(slots=True)
class _Family:
    measurement: Measurement
    census: Census
    valid_in: Census  # the last that it was checked against


class IntervalMeter:
    """Waves cost less in batches, so a measurement is ordered first, and is there after `measure_ordered`."""

    def __init__(self, weights: Weights) -> None:
        self._delineator = Delineator(weights)
        self._families: dict[int, _Family] = {}
        self._orders: list[tuple[Question, Measurement]] = []

    def of_family(self, census: Census, family: int) -> Measurement:
        known = self._families.get(family)
        if known and (known.valid_in is census or _still_holds(known.census, census, family)):
            known.valid_in = census
            return known.measurement
        waves, traits = census.waves[family : family + 1], census.traits[family : family + 1]
        coherence = p_coherence(waves, traits)[0] if census.counts[family] >= ENOUGH_FOR_P else 0.0
        measurement = self._order(Question(waves[0], math.exp(traits[0, RR]), coherence))
        self._families[family] = _Family(measurement, census, census)
        return measurement

    def of_stray(self, beat: Heartbeat, wave_uv: Floats) -> Measurement:
        if not beat.intact or beat.quality is not Quality.GOOD:
            return Measurement()
        return self._order(Question(wave_uv, beat.next_rr_s or beat.rr_s or 1.0, 0.0))

    def measure_ordered(self) -> None:
        while self._orders:
            questions, measurements = zip(*self._orders[:AT_ONCE], strict=True)
            del self._orders[:AT_ONCE]
            for measurement, intervals in zip(measurements, self._delineator.measure(questions), strict=True):
                measurement.intervals = intervals

    def _order(self, question: Question) -> Measurement:
        self._orders.append((question, measurement := Measurement()))
        return measurement


def _still_holds(then: Census, now: Census, family: int) -> bool:
    return bool(
        now.founded[family] == then.founded[family]
        and now.seen - then.seen < RENEWED_BEATS
        and now.counts[family] < 2 * then.counts[family]
        and abs(now.traits[family, RR] - then.traits[family, RR]) < RATE_MOVED
    )
