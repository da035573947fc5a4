"""Gathers what speaks for each class: a beat's shape and timing, set against the wearer's own beats."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from heartward.analysis.beats import shapes
from heartward.analysis.beats.families import SAME_FAMILY, TRAITS, VENTRICULAR, WIDTHS, Families, Kinship
from heartward.analysis.beats.network import Network
from heartward.analysis.beats.shapes import OUTLINE, P_WAVE, QRS, T_WAVE, WIDE_QRS
from heartward.analysis.beats.timing import Recent, Rhythm
from heartward.analysis.observations import Heartbeat
from heartward.analysis.quality import UNREADABLE
from heartward.events import Floats
from heartward.weights import Weights

# The networks' names among the weights, and their outputs.
GLANCE, FINE, CLASSES = "beats_glance", "beats_fine", "beats_classes"
FINE_LABELS = ("normal", "rbbb", "pvc", "paced", "paced_fusion")
CLASS_LABELS = ("N", "S", "V", "F", "Q")

CONTEXT_BEATS = 8
_COMPARED = [*range(len(OUTLINE)), TRAITS.index("rr"), TRAITS.index("noise")]
_OF_FAMILY = [TRAITS.index(name) for name in ("early", "pause", "sudden", "step", "ventricular")]
P_ENERGY, NOISE = TRAITS.index("p_energy"), TRAITS.index("noise")


@dataclass(frozen=True, eq=False)
class Evidence:
    """One row for each beat of a batch."""

    waves: Floats
    traits: Floats
    fine: Floats  # the probability of each of `FINE_LABELS`
    kinships: list[Kinship]
    family_traits: Floats  # the beat's own when it has no family
    dominant_traits: Floats
    garbled: NDArray[np.bool_]  # amid noise as large as the beats, and unlike every beat before it
    features: Floats  # the input of the network that gives the class


class Examiner:
    def __init__(self, weights: Callable[[str], Weights]) -> None:
        self._glance, self._fine = Network(weights(GLANCE)), Network(weights(FINE))
        self._rhythm = Rhythm()
        self._families = Families()
        self._slopes, self._last = Recent(2), Recent(1)
        self._misfits, self._strangeness = Recent(CONTEXT_BEATS), Recent(CONTEXT_BEATS)

    def examine(self, beats: Sequence[Heartbeat]) -> Evidence:
        waves = shapes.centred_waves(beats)
        own = np.column_stack([shapes.outline(waves), self._rhythm.measure(beats)])
        fine = self._fine(shapes.paper_input(waves))
        p_wave = shapes.slow_slopes(waves, P_WAVE)
        noise = np.log(np.array([beat.noise for beat in beats]) + 0.01)
        ventricular, paced = self._glance(own)[:, 1], fine[:, 3] + fine[:, 4]
        traits = np.column_stack([own, ventricular, paced, shapes.dot(p_wave, p_wave), noise])
        kinships = list(self._families.sort(shapes.without_next_beat(waves, beats), traits))

        def each(part: Callable[[Kinship], np.ndarray]) -> np.ndarray:
            return np.concatenate([part(kinship) for kinship in kinships])

        sizes = [len(kinship.nearest) for kinship in kinships]
        dominant_waves, dominant, usual = (
            np.repeat(np.array(rows), sizes, axis=0)
            for rows in zip(*map(_dominant_beat, kinships), strict=True)
        )
        likeness, unlike = each(lambda k: k.likeness), _misfit(each(lambda k: k.dominant_likeness))
        is_member = likeness >= SAME_FAMILY
        family = np.where(is_member[:, None], each(lambda k: k.census.traits[k.nearest]), traits)
        share = each(lambda k: k.census.counts[k.nearest] / (k.census.counts.sum() + 1)) * is_member
        against = _against(shapes.moved(waves, each(lambda k: k.dominant_shift)), dominant_waves)
        features = [
            *(own, ventricular, noise, traits[:, _COMPARED] - dominant[:, _COMPARED]),
            *(
                against,
                unlike,
                _misfit(usual),
                dominant[:, VENTRICULAR],
                p_coherence(dominant_waves, dominant),
            ),
            *(_misfit(likeness), np.log(share + 0.01), each(lambda k: k.nearest == k.census.dominant)),
            *(family[:, _OF_FAMILY], family[:, WIDTHS] - dominant[:, WIDTHS]),
            *self._context(waves, _misfit(likeness), unlike, ventricular),
        ]
        garbled = np.array([beat.noise > UNREADABLE and not beat.repeats for beat in beats]) & ~is_member
        return Evidence(waves, traits, fine, kinships, family, dominant, garbled, np.column_stack(features))

    def _context(self, waves: Floats, misfit: Floats, unlike: Floats, ventricular: Floats) -> list[Floats]:
        """The beats just before: in a run they are like this one, and in noise they fit no family."""
        slopes = self._slopes.before(shapes.slopes(waves, WIDE_QRS, reach=4))
        return [
            _misfit(shapes.correlation(slopes[2:], slopes[1:-1])),
            _misfit(shapes.correlation(slopes[2:], slopes[:-2])),
            self._last.before(np.column_stack([unlike, ventricular]))[:-1],
            np.sort(self._misfits.windows(misfit), axis=1)[:, CONTEXT_BEATS // 2],
            np.sort(self._strangeness.windows(unlike), axis=1)[:, [1, CONTEXT_BEATS // 2]],
        ]


def p_coherence(averaged_waves: Floats, traits: Floats) -> Floats:
    """The share of the energy before the QRS that survives averaging: a P wave does, fibrillation not."""
    p_wave = shapes.slow_slopes(averaged_waves, P_WAVE)
    return np.minimum(shapes.dot(p_wave, p_wave) / (traits[:, P_ENERGY] + 1), 1.0)


def _dominant_beat(kinship: Kinship) -> tuple[Floats, Floats, Floats]:
    census = kinship.census
    return census.waves[census.dominant], census.traits[census.dominant], census.likeness[census.dominant]


def _misfit(likeness: Floats) -> Floats:
    return np.log(1.01 - likeness)


def _against(waves: Floats, dominant: Floats) -> Floats:
    """How each wave of a beat differs from the dominant beat's."""
    qrs, usual_qrs = shapes.levelled(waves[:, QRS]), shapes.levelled(dominant[:, QRS])
    height, usual_height = shapes.size(qrs), shapes.size(usual_qrs)
    columns = [
        _misfit(shapes.correlation(qrs, usual_qrs)),
        np.log(height / usual_height),
        np.log(shapes.size(qrs - usual_qrs) / usual_height + 0.03),
    ]
    for part in (P_WAVE, T_WAVE):
        wave, usual = shapes.slow_slopes(waves, part), shapes.slow_slopes(dominant, part)
        change = np.sqrt(shapes.dot(wave - usual, wave - usual))
        columns += [
            shapes.correlation(wave, usual),
            np.log(change / (np.sqrt(shapes.dot(usual, usual)) + 100) + 0.1),
            np.log(change / usual_height + 0.1),
        ]
    return np.column_stack(columns)
