"""The wearer's beats sorted into families of one shape, and which of them is the dominant beat.

The families change only when the count of beats reaches set values, so batching cannot alter them.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from heartward.analysis.beats import shapes
from heartward.analysis.beats.shapes import OUTLINE, QRS, Indices
from heartward.analysis.beats.timing import TIMING
from heartward.analysis.observations import BEAT_SAMPLES
from heartward.events import Floats, Intervals

# What is known of a beat before any comparison. A family keeps the mean of each.
TRAITS = (*OUTLINE, *TIMING, "ventricular", "paced", "p_energy", "noise")
RR, EARLY, STEP, VENTRICULAR = (TRAITS.index(name) for name in ("rr", "early", "step", "ventricular"))
WIDTHS = [TRAITS.index(name) for name in ("spread", "bluntness", "slowness")]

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
    established: bool = False  # the dominant family has been common, and is no chance first beat
    intervals: dict[int, Intervals] = field(default_factory=dict)  # of those measured so far

    def __post_init__(self) -> None:
        shifted = shapes.slopes(self.waves, _REACH)[:, _SHIFTED]
        self._slopes = shifted.reshape(-1, shifted.shape[2])
        self._energy = shapes.dot(self._slopes, self._slopes)

    def compare(self, slopes: Floats) -> tuple[Floats, Indices]:
        """Each beat's likeness to each family, and the shift that gives it."""
        alike = _likeness(slopes, self._slopes, self._energy).reshape(len(slopes), FAMILIES, -1)
        return alike.max(axis=2), alike.argmax(axis=2) - SHIFT


@dataclass(frozen=True, eq=False)
class Kinship:
    """How some consecutive beats relate to one census."""

    census: Census
    nearest: Indices
    likeness: Floats  # to the nearest family; a member has `SAME_FAMILY` or more
    dominant_likeness: Floats
    dominant_shift: Indices


def _likeness(slopes: Floats, others: Floats, other_energy: Floats) -> Floats:
    """A correlation that also falls, gently, when the sizes differ."""
    summed = np.sqrt(shapes.dot(slopes, slopes))[:, None] + np.sqrt(other_energy)
    alike: Floats = 4 * (slopes @ others.T) / (np.square(summed) + 1)
    return alike


class Families:
    def __init__(self) -> None:
        self._census: Census | None = None
        self._seen = 0
        self._waiting: list[tuple[Floats, Floats, Indices, Floats, Indices]] = []

    def sort(self, waves: Floats, traits: Floats) -> Iterator[Kinship]:
        """Relate the beats to the families, in as many parts as there are updates among them."""
        slopes = shapes.slopes(waves, QRS)
        census = self._census or _first_census(waves[0], traits[0])
        start = 0
        while start < len(waves):
            # Updates come after 1, 2, 4... beats, so that a first beat that was ectopic is soon outvoted.
            step = min(1 << max(self._seen.bit_length() - 1, 0), UPDATE_BEATS)
            due = step - self._seen % step
            part = slice(start, start + due)
            alike, shifts = census.compare(slopes[part])
            nearest = (alike + DOMINANT_BONUS * (np.arange(FAMILIES) == census.dominant)).argmax(axis=1)
            own = np.arange(len(alike)), nearest
            yield Kinship(census, nearest, alike[own], alike[:, census.dominant], shifts[:, census.dominant])
            self._waiting.append((waves[part], traits[part], nearest, alike[own], shifts[own]))
            self._seen += len(alike)
            start += due
            if len(alike) == due:
                census = _updated(census, *map(np.concatenate, zip(*self._waiting, strict=True)))
                self._waiting = []
        self._census = census


def _first_census(wave: Floats, traits: Floats) -> Census:
    waves = np.zeros((FAMILIES, BEAT_SAMPLES))
    waves[0] = wave
    return Census(waves, np.tile(traits, (FAMILIES, 1)), np.zeros(FAMILIES), np.ones(FAMILIES), 0)


def _updated(
    old: Census, waves: Floats, traits: Floats, nearest: Indices, likeness: Floats, shifts: Indices
) -> Census:
    known = likeness >= SAME_FAMILY
    members = (nearest == np.arange(FAMILIES)[:, None]) & known
    counts = old.counts * KEPT_SHARE
    if not known.all():
        likeness = np.maximum(likeness, SAME_FAMILY)
        _found_families(waves, np.flatnonzero(~known), members, counts, old.dominant)
    joined = members.sum(axis=1)
    past = np.minimum(counts, AVERAGED_BEATS) + 1e-9
    before = np.column_stack([old.waves, old.traits, old.likeness])
    added = members @ np.column_stack([shapes.moved(waves, shifts * known), traits, likeness])
    means = (before * past[:, None] + added) / (past + joined)[:, None]
    new_traits, counts = means[:, BEAT_SAMPLES:-1], counts + joined
    dominant = _choose_dominant(new_traits, counts, old.dominant, old.established)
    established = counts[dominant] >= ESTABLISHED_BEATS or (old.established and dominant == old.dominant)
    return Census(np.rint(means[:, :BEAT_SAMPLES]), new_traits, counts, means[:, -1], dominant, established)


def _found_families(
    waves: Floats, strays: Indices, members: np.ndarray, counts: Floats, dominant: int
) -> None:
    """Give the commonest shapes among the strays the places of the rarest families, in place."""
    slopes = shapes.slopes(waves[strays], QRS)
    alike = _likeness(slopes, slopes, shapes.dot(slopes, slopes)) >= SAME_FAMILY
    rarest = [place for place in np.argsort(counts + members.sum(axis=1), kind="stable") if place != dominant]
    for place in rarest[:NEW_PER_UPDATE]:
        founders = alike[alike.sum(axis=1).argmax()].copy()
        if not founders.any():
            return
        members[place], counts[place] = False, 0.0
        members[place, strays[founders]] = True
        alike[founders], alike[:, founders] = False, False


def _choose_dominant(traits: Floats, counts: Floats, present: int, established: bool) -> int:
    share = counts / (counts.sum() + 1e-9)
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
