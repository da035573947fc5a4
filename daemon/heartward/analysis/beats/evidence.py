"""Gathers what speaks for each class: a beat's shape and timing, set against the wearer's own beats.

Most beats are plain: on time, and of the dominant shape. They need no evidence, so they can wait to be
measured together, which saves most of the work when beats come one at a time.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heartward.analysis.beats import shapes
from heartward.analysis.beats.contrast import against, atrial, in_parts, led_by_p, misfit, p_coherence
from heartward.analysis.beats.families import (
    NOISE,
    RR,
    SAME_FAMILY,
    TRAITS,
    VENTRICULAR,
    WIDTHS,
    Census,
    Families,
    Kinship,
)
from heartward.analysis.beats.pace import Pace, follow
from heartward.analysis.beats.shapes import OUTLINE, P_WAVE, WIDE_QRS, Indices
from heartward.analysis.beats.timing import Recent, Rhythm, prematurity, timing
from heartward.analysis.network import Network
from heartward.analysis.observations import Heartbeat
from heartward.analysis.quality import UNREADABLE
from heartward.events import Floats
from heartward.weights import Weights

# The networks' names among the weights, and their outputs.
GLANCE, FINE, CLASSES = "beats_glance", "beats_fine", "beats_classes"
FINE_LABELS = ("normal", "rbbb", "pvc", "paced", "paced_fusion")
CLASS_LABELS = ("N", "S", "V", "F", "Q")

PLAINLY_DOMINANT = 0.94
CONTEXT_BEATS = 8
_COMPARED = np.array([*range(len(OUTLINE)), TRAITS.index("rr"), NOISE])
_OF_FAMILY = np.array([TRAITS.index(name) for name in ("early", "pause", "sudden", "step", "ventricular")])
_OWN = np.array([*range(VENTRICULAR + 1), NOISE])


@dataclass(frozen=True, eq=False)
class Evidence:
    """One row for each beat that is not plain."""

    rows: list[int]  # which beats of the batch
    waves: Floats
    traits: Floats
    fine: Floats  # the probability of each of `FINE_LABELS`
    family_traits: Floats  # the beat's own when it has no family
    dominant_traits: Floats
    dominant_p: Floats  # the coherence of the dominant beat's P wave
    is_dominant: NDArray[np.bool_]  # a member of that family, once it is established
    lineage: list[tuple[int, int] | None]  # the place and founding of its family, if that is not the dominant
    in_paroxysm: NDArray[np.bool_]
    garbled: NDArray[np.bool_]  # amid noise as large as the beats, and unlike every beat before it
    features: Floats  # the input of the class network. Stored networks rely on the order: add at the end


class Examination(NamedTuple):
    """For each beat of a batch, the census of its time and its family there, if it has one."""

    censuses: list[Census]
    families: list[int | None]
    evidence: Evidence | None = None


class _Batch(NamedTuple):
    """What is measured of every beat, plain or not."""

    beats: Sequence[Heartbeat]
    paces: list[Pace]
    intervals_ms: Floats
    waves: Floats
    traits: Floats
    fine: Floats
    censuses: list[Census]
    kinship: Kinship


class Examiner:
    def __init__(self, weights: Callable[[str], Weights], spare_plain: bool = True) -> None:
        self._glance, self._fine = Network(weights(GLANCE)), Network(weights(FINE))
        self._spare_plain = spare_plain
        self._rhythm = Rhythm()
        self._families = Families()
        self._pace: Pace | None = None
        self._waiting: list[Heartbeat] = []
        self._waiting_paces: list[Pace] = []
        self._slopes, self._context = Recent(2), Recent(CONTEXT_BEATS)

    def examine(self, beats: Sequence[Heartbeat]) -> Examination:
        paces = follow(self._pace, beats)
        self._pace = paces[-1]
        waited = len(self._waiting)
        self._waiting += beats
        self._waiting_paces += paces
        if (census := self._families.census) and self._can_wait(census, beats, paces):
            return Examination([census] * len(beats), [census.dominant] * len(beats))
        batch = self._measure(self._waiting, self._waiting_paces)
        self._waiting, self._waiting_paces = [], []
        censuses, kinship = batch.censuses[waited:], batch.kinship
        families: list[int | None] = [census.dominant for census in censuses]
        alike = (kinship.dominant_likeness[waited:] >= PLAINLY_DOMINANT).tolist()
        rows = [
            row
            for row, (pace, is_alike, census) in enumerate(zip(paces, alike, censuses, strict=True), waited)
            if not (pace.on_time and is_alike and self._spare_plain and census.looks_conducted)
        ]
        nearest, likeness = kinship.nearest.tolist(), kinship.likeness.tolist()
        for row in rows:
            families[row - waited] = nearest[row] if likeness[row] >= SAME_FAMILY else None
        return Examination(censuses, families, self._gather(batch, rows, waited))

    def _can_wait(self, census: Census, beats: Sequence[Heartbeat], paces: list[Pace]) -> bool:
        if len(self._waiting) >= self._families.beats_to_update:
            return False
        if not (self._spare_plain and census.looks_conducted and all(pace.on_time for pace in paces)):
            return False
        slopes = map(shapes.centred_qrs_slopes, beats)
        return min(map(census.dominant_likeness, slopes)) >= PLAINLY_DOMINANT

    def _measure(self, beats: Sequence[Heartbeat], paces: list[Pace]) -> _Batch:
        waves, intervals_ms = shapes.centred_waves(beats), self._rhythm.intervals_ms(beats)
        own = glance_input(waves, intervals_ms)
        fine = self._fine(shapes.paper_input(waves))
        p_wave = shapes.slow_slopes(waves, P_WAVE)
        opinions = [
            self._glance(own)[:, 1],
            fine[:, 3] + fine[:, 4],
            fine[:, 1] / (fine[:, 0] + fine[:, 1] + 1e-12),
            shapes.dot(p_wave, p_wave),
            np.log([beat.noise + 0.01 for beat in beats]),
        ]
        traits = np.concatenate([own, np.array(opinions).T], axis=1)
        censuses, kinship = self._families.sort(shapes.without_next_beat(waves, beats), traits)
        return _Batch(beats, paces, intervals_ms, waves, traits, fine, censuses, kinship)

    def _gather(self, batch: _Batch, wanted: list[int], waited: int) -> Evidence | None:
        misfits = misfit(np.array([batch.kinship.likeness, batch.kinship.dominant_likeness])).T
        slopes = self._slopes.before(shapes.slopes(batch.waves, WIDE_QRS, reach=4))
        context = self._context.before(np.concatenate([misfits, batch.traits[:, VENTRICULAR, None]], axis=1))
        if not wanted:
            return None
        rows = np.array(wanted)
        waves, traits, paces = batch.waves[rows], batch.traits[rows], [batch.paces[row] for row in wanted]
        nearest, is_member = batch.kinship.nearest[rows], batch.kinship.likeness[rows] >= SAME_FAMILY
        censuses, misfits = [batch.censuses[row] for row in wanted], misfits[rows]
        kin = _kin(censuses, nearest)
        family, dominant = np.where(is_member[:, None], kin.traits, traits), kin.dominant_traits
        dominant_p, intervals_ms = p_coherence(kin.dominant_waves, dominant), batch.intervals_ms[rows]
        aligned = shapes.moved(waves, batch.kinship.dominant_shift[rows])
        standing = [
            *(misfits[:, 1], misfit(kin.dominant_likeness), dominant[:, VENTRICULAR], dominant_p),
            *(misfits[:, 0], np.log(kin.share * is_member + 0.01), kin.is_dominant),
        ]
        # A ventricular focus keeps its distance from the beat before; a conducted beat has its P wave.
        habits = [
            *(led_by_p(aligned, kin.dominant_waves), is_member, family[:, RR] - dominant[:, RR]),
            np.minimum(np.abs(traits[:, RR] - family[:, RR]), 0.4),
        ]
        features = [
            *(traits[:, _OWN], (traits - dominant)[:, _COMPARED], against(aligned, kin.dominant_waves)),
            *(np.array(standing).T, family[:, _OF_FAMILY], (family - dominant)[:, WIDTHS]),
            *_neighbours(slopes, context, rows),
            *(prematurity(intervals_ms, paces), in_parts(aligned, kin.dominant_waves)),
            *(atrial(aligned, kin.dominant_waves, intervals_ms[:, -2]), np.array(habits).T),
        ]
        apart = (is_member & ~kin.is_dominant).tolist()
        strange = [batch.beats[row].noise > UNREADABLE and not batch.beats[row].repeats for row in wanted]
        return Evidence(
            [row - waited for row in wanted],
            waves,
            traits,
            batch.fine[rows],
            family,
            dominant,
            dominant_p,
            kin.is_dominant & is_member & kin.established,
            [
                (place, census.founded[place]) if is_apart else None
                for census, place, is_apart in zip(censuses, nearest.tolist(), apart, strict=True)
            ],
            np.array([pace.in_paroxysm for pace in paces]),
            np.array(strange) & ~is_member,
            np.concatenate(features, axis=1),
        )


def glance_input(waves: Floats, intervals_ms: Floats) -> Floats:
    return np.concatenate([shapes.outline(waves), timing(intervals_ms)], axis=1)


class _Kin(NamedTuple):
    """For each beat: its nearest family, and the dominant one."""

    traits: Floats
    share: Floats
    is_dominant: NDArray[np.bool_]
    established: NDArray[np.bool_]
    dominant_waves: Floats
    dominant_traits: Floats
    dominant_likeness: Floats


def _kin(censuses: list[Census], nearest: Indices) -> _Kin:
    rows = [
        (
            *(c.traits[family], c.shares[family], family == c.dominant, c.established),
            *(c.waves[c.dominant], c.traits[c.dominant], c.likeness[c.dominant]),
        )
        for c, family in zip(censuses, nearest.tolist(), strict=True)
    ]
    return _Kin(*map(np.array, zip(*rows, strict=True)))


def _neighbours(slopes: Floats, context: Floats, rows: Indices) -> list[Floats]:
    """The beats just before: in a run they are like this one, and in noise they fit no family."""
    own = slopes[rows + 2]
    alike = [shapes.correlation(own, slopes[rows + 1]), shapes.correlation(own, slopes[rows])]
    before = context[rows[:, None] + np.arange(CONTEXT_BEATS)]
    ranked = np.sort(before, axis=1)
    usual = ranked[:, [CONTEXT_BEATS // 2, 1, CONTEXT_BEATS // 2], [0, 1, 1]]
    return [misfit(np.array(alike)).T, before[:, -1, 1:], usual]
