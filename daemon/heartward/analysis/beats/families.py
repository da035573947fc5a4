"""The wearer's beats sorted into families of one shape, and which of them is the dominant beat.

The families change only when the count of beats reaches set values, so batching cannot alter them.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from heartward.analysis.beats import shapes
from heartward.analysis.beats.shapes import OUTLINE, QRS, Indices
from heartward.analysis.beats.timing import TIMING
from heartward.analysis.observations import BEAT_SAMPLES
from heartward.events import Floats

# What is known of a beat before any comparison. A family keeps the mean of each.
TRAITS = (*OUTLINE, *TIMING, "ventricular", "paced", "rbbb", "p_energy", "noise")
RR, EARLY, STEP, VENTRICULAR = (TRAITS.index(name) for name in ("rr", "early", "step", "ventricular"))
PACED, RBBB, P_ENERGY, NOISE = (TRAITS.index(name) for name in ("paced", "rbbb", "p_energy", "noise"))
WIDTHS = np.array([TRAITS.index(name) for name in ("spread", "bluntness", "slowness")])

FAMILIES = 8
UPDATE_BEATS = 32
AVERAGED_BEATS = 16  # the most that the past counts for in an update
NEW_PER_UPDATE = 2
KEPT_SHARE = 0.7  # of a family's count at each update: a new posture takes over in about a minute
SHIFT = 6  # noise moves the centre of a QRS by up to 24 ms
SAME_FAMILY = 0.88
DOMINANT_BONUS = 0.015  # lets a twin of the dominant family die out

# The dominant family is the commonest, unless that looks ventricular or comes early, as in bigeminy.
RARE_SHARE, LEAST_SHARE = 0.02, 0.1
ESTABLISHED_BEATS = 8
VENTRICULAR_PENALTY, EARLY_PENALTY = 4.0, 4.0
FAST_RR = np.log(0.6)
UNSTEADY_STEP = np.log(0.05)
MORE_VENTRICULAR, WIDER = 0.15, 0.25

_PLACES = np.arange(FAMILIES)
_SHIFTED = np.arange(-SHIFT, SHIFT + 1)[::-1, None] + np.arange(QRS.stop - QRS.start) + SHIFT
_REACH = slice(QRS.start - SHIFT, QRS.stop + SHIFT)


@dataclass(eq=False)
class Census:
    """The families as they stand between two updates, one row each."""

    waves: Floats  # the averaged beat
    traits: Floats
    counts: Floats  # fading
    likeness: Floats  # of its members to it, on average
    dominant: int
    founded: list[int]  # when, in beats
    seen: int = 0  # the beats that it was made from
    established: bool = False  # the dominant family has been common, and is no chance first beat

    def __post_init__(self) -> None:
        self._slopes = shapes.slopes(self.waves, _REACH).take(_SHIFTED, axis=1).reshape(-1, _SHIFTED.shape[1])
        self._sizes = np.sqrt(shapes.dot(self._slopes, self._slopes))
        self._bonus = DOMINANT_BONUS * (self.dominant == _PLACES)
        usual = self.traits[self.dominant].tolist()
        self.looks_conducted = self.established and usual[VENTRICULAR] < 0.5 and usual[PACED] < 0.5
        self.looks_like_rbbb = usual[RBBB] > 0.5

    @cached_property
    def shares(self) -> Floats:
        shares: Floats = self.counts / (self.counts.sum() + 1)
        return shares

    def relate(self, slopes: Floats) -> "Kinship":
        alike = _likeness(slopes, self._slopes, self._sizes).reshape(len(slopes), FAMILIES, -1)
        best = alike.argmax(axis=2)
        rows = np.arange(len(slopes))
        likeness, shifts = alike[rows[:, None], _PLACES, best], best - SHIFT
        nearest = (likeness + self._bonus).argmax(axis=1)
        own, dominant = (rows, nearest), (slice(None), self.dominant)
        return Kinship(nearest, likeness[own], shifts[own], likeness[dominant], shifts[dominant])

    def dominant_likeness(self, slopes: Floats) -> float:
        """Of one beat, as `relate` gives it, for less work."""
        part = slice(self.dominant * len(_SHIFTED), (self.dominant + 1) * len(_SHIFTED))
        summed = self._sizes[part] + math.sqrt(slopes.dot(slopes))
        return 4 * float(max((self._slopes[part].dot(slopes) / (summed * summed + 1)).tolist()))


class Kinship(NamedTuple):
    """How beats relate to the census of their time. A shift is the one that gives the likeness."""

    nearest: Indices
    likeness: Floats  # to the nearest family; a member has `SAME_FAMILY` or more
    shift: Indices
    dominant_likeness: Floats
    dominant_shift: Indices


def _likeness(slopes: Floats, others: Floats, other_sizes: Floats) -> Floats:
    """A correlation that also falls, gently, when the sizes differ."""
    summed = np.sqrt(shapes.dot(slopes, slopes))[:, None] + other_sizes
    alike: Floats = 4 * (slopes @ others.T) / (np.square(summed) + 1)
    return alike


def _joined(parts: Sequence[tuple[np.ndarray, ...]]) -> Iterable[np.ndarray]:
    return parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))


class Families:
    def __init__(self) -> None:
        self.census: Census | None = None
        self._seen = 0
        self._waiting: list[tuple[np.ndarray, ...]] = []

    @property
    def beats_to_update(self) -> int:
        # Updates come after 1, 2, 4... beats, so that a first beat that was ectopic is soon outvoted.
        step = min(1 << max(self._seen.bit_length() - 1, 0), UPDATE_BEATS)
        return step - self._seen % step

    def sort(self, waves: Floats, traits: Floats) -> tuple[list[Census], Kinship]:
        """For each beat, the census of its time and how it relates to that."""
        slopes = shapes.slopes(waves, QRS)
        census = self.census or _first_census(waves[0], traits[0])
        censuses: list[Census] = []
        parts = []
        while len(censuses) < len(waves):
            due = self.beats_to_update
            part = slice(len(censuses), len(censuses) + due)
            parts.append(kinship := census.relate(slopes[part]))
            self._waiting.append(
                (waves[part], traits[part], kinship.nearest, kinship.likeness, kinship.shift)
            )
            censuses += [census] * len(kinship.nearest)
            self._seen += len(kinship.nearest)
            if len(kinship.nearest) == due:
                census = _updated(census, *_joined(self._waiting))
                self._waiting = []
        self.census = census
        return censuses, Kinship(*_joined(parts))


def _first_census(wave: Floats, traits: Floats) -> Census:
    waves, counts = np.zeros((FAMILIES, BEAT_SAMPLES)), np.zeros(FAMILIES)
    waves[0] = wave
    return Census(waves, np.tile(traits, (FAMILIES, 1)), counts, np.ones(FAMILIES), 0, [0] * FAMILIES)


def _updated(
    old: Census, waves: Floats, traits: Floats, nearest: Indices, likeness: Floats, shifts: Indices
) -> Census:
    known = likeness >= SAME_FAMILY
    members = (nearest == _PLACES[:, None]) & known
    counts, seen, founded = old.counts * KEPT_SHARE, old.seen + len(waves), old.founded
    if not known.all():
        likeness, shifts = np.maximum(likeness, SAME_FAMILY), shifts * known
        places = _found_families(waves, np.flatnonzero(~known), members, counts, old.dominant)
        founded = [seen if place in places else since for place, since in enumerate(founded)]
    joined = members.sum(axis=1)
    past = np.minimum(counts, AVERAGED_BEATS) + 1e-9
    before = np.concatenate([old.waves, old.traits, old.likeness[:, None]], axis=1)
    aligned = shapes.moved(waves, shifts) if shifts.any() else waves
    added = members @ np.concatenate([aligned, traits, likeness[:, None]], axis=1)
    means = (before * past[:, None] + added) / (past + joined)[:, None]
    new_waves, new_traits, counts = (
        np.rint(means[:, :BEAT_SAMPLES]),
        means[:, BEAT_SAMPLES:-1],
        counts + joined,
    )
    dominant = _choose_dominant(new_traits, counts, old.dominant, old.established)
    established = counts[dominant] >= ESTABLISHED_BEATS or (old.established and dominant == old.dominant)
    return Census(new_waves, new_traits, counts, means[:, -1], dominant, founded, seen, established)


def _found_families(
    waves: Floats, strays: Indices, members: np.ndarray, counts: Floats, dominant: int
) -> list[int]:
    """Give the commonest shapes among the strays the rarest families' places, and say which."""
    slopes = shapes.slopes(waves[strays], QRS)
    alike = _likeness(slopes, slopes, np.sqrt(shapes.dot(slopes, slopes))) >= SAME_FAMILY
    ranked = np.argsort(counts + members.sum(axis=1), kind="stable").tolist()
    places = [place for place in ranked if place != dominant][:NEW_PER_UPDATE]
    for taken, place in enumerate(places):
        founders = alike[alike.sum(axis=1).argmax()].copy()
        if not founders.any():
            return places[:taken]
        members[place], counts[place] = False, 0.0
        members[place, strays[founders]] = True
        alike[founders], alike[:, founders] = False, False
    return places


def _choose_dominant(traits: Floats, counts: Floats, present: int, established: bool) -> int:
    share = counts / (counts.sum() + 1e-9)
    if share[present] > 1 - LEAST_SHARE:
        return present
    merit = np.log(share + RARE_SHARE) - VENTRICULAR_PENALTY * traits[:, VENTRICULAR]
    merit += EARLY_PENALTY * np.minimum(traits[:, EARLY], 0.0)
    barred = share < LEAST_SHARE
    if established:
        barred |= _is_ventricular_rhythm(traits, traits[present])
        barred[present] = False
    return int(np.where(barred, -np.inf, merit).argmax())


def widening(traits: Floats, usual: Floats) -> Floats:
    """The logarithm of how much wider each QRS is than the usual one."""
    wider: Floats = (traits[:, WIDTHS] - usual[..., WIDTHS]).sum(axis=1) / len(WIDTHS)
    return wider


def _is_ventricular_rhythm(traits: Floats, usual: Floats) -> np.ndarray:
    """However long it lasts, such a family never becomes the wearer's normal beat.

    A calm and steady one may, as that is what a new bundle branch block looks like.
    """
    ventricular = traits[:, VENTRICULAR]
    suspect = (ventricular > usual[VENTRICULAR] + MORE_VENTRICULAR) | (widening(traits, usual) > WIDER)
    restless = (traits[:, RR] < FAST_RR) | ((traits[:, STEP] > UNSTEADY_STEP) & (ventricular > 0.5))
    return np.asarray(suspect & restless)
