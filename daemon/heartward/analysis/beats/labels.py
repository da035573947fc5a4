"""From the networks' probabilities to a class and a finer label that agree with each other."""

import math

import numpy as np

from heartward.analysis.beats.evidence import CLASS_LABELS, FINE_LABELS, Evidence
from heartward.analysis.beats.families import EARLY, FAST_RR, PACED, RR, STEP, widening
from heartward.events import BeatLabel, Floats

N, S, V, F, Q = range(len(CLASS_LABELS))

# Pacing ends the watch on ST, so one network's word for one beat is not enough: the beat's whole family
# must look paced, and keep a pacemaker's steady, moderate rate.
LOOKS_PACED = 0.6
PACED_STEP = np.log(0.03)
PACED_RR = np.log([0.55, 1.3])
LED_BY_P = 0.45  # a wide beat that follows so steady a P wave is conducted

FAMILY_SAY, VOTE_KEPT = 0.6, 0.9  # the family's share in the odds of V, from about its last ten beats
SUREST = 5.0  # log odds, so that no one beat outvotes the rest

ON_TIME, SAME_RATE, NO_WIDER = 0.05, 0.12, 0.08  # logarithms, so about as many hundredths
# A family in step with the sinus node: at its rate, never early, and steady. Breathing moves a single beat.
FAMILY_SAME_RATE, FAMILY_ON_TIME, FAMILY_STEP, BEAT_ON_TIME = 0.08, 0.03, np.log(0.04), 0.1

# For each class, the finer labels that the paper's network may choose from. The last row is for paced beats.
_ALLOWED = np.array(
    [[1, 1, 0, 0, 0], [1, 1, 0, 0, 0], [0, 0, 1, 0, 0], [1, 1, 1, 0, 0], [0, 0, 0, 0, 0], [0, 0, 0, 1, 1]]
)
_CLASS_NAMES = np.array([*CLASS_LABELS, "Q"], dtype=object)
_FINE_NAMES = np.array([*FINE_LABELS, None], dtype=object)


class FamilyVote:
    """One focus makes one shape, so what the network made of a family's last beats speaks for the next."""

    def __init__(self) -> None:
        self._votes: dict[int, tuple[int, float, float]] = {}  # by place: founding, summed log odds, beats

    def weigh(self, evidence: Evidence, probabilities: Floats) -> Floats:
        """The same, with that of V raised or lowered."""
        weighed = probabilities.copy()
        weighed[:, V] = [
            self._with_family(ventricular, *lineage) if lineage else ventricular
            for ventricular, lineage in zip(probabilities[:, V].tolist(), evidence.lineage, strict=True)
        ]
        return weighed

    def _with_family(self, ventricular: float, place: int, founded: int) -> float:
        own = min(max(math.log((ventricular + 1e-9) / (1 + 1e-9 - ventricular)), -SUREST), SUREST)
        since, summed, beats = self._votes.get(place, (founded, 0.0, 0.0))
        kept = VOTE_KEPT if since == founded else 0.0
        self._votes[place] = _, summed, beats = founded, kept * summed + own, kept * beats + 1
        return ventricular * math.exp(FAMILY_SAY * (summed / beats - own))


def choose_labels(evidence: Evidence, probabilities: Floats) -> tuple[list[BeatLabel], list[str | None]]:
    """Each beat's class, and its finer label: None for one that is unreadable."""
    # However unusual it is, the wearer's own beat is readable.
    classes = np.where(
        evidence.is_dominant, probabilities[:, :Q].argmax(axis=1), probabilities.argmax(axis=1)
    )
    classes[evidence.garbled] = Q
    if (ventricular := classes == V).any():
        classes[ventricular & _carries_on(evidence)] = N
    classes[(classes == N) & evidence.in_paroxysm] = S
    if max(evidence.family_traits[:, PACED].max(), evidence.dominant_traits[:, PACED].max()) > LOOKS_PACED:
        classes[_are_paced(evidence, classes != Q)] = len(CLASS_LABELS)
    fine = ((evidence.fine + 1e-12) * _ALLOWED[classes]).argmax(axis=1)
    fine[classes == Q] = len(FINE_LABELS)
    return _CLASS_NAMES[classes].tolist(), _FINE_NAMES[fine].tolist()


def _carries_on(evidence: Evidence) -> np.ndarray:
    """On time and at the dominant beat's rate, so that no new focus has begun.

    If it is no wider, that holds at any rate. A wider one needs a calm family that always keeps in step
    with the sinus node, as a passing bundle branch block does.
    """
    traits, family, dominant = evidence.traits, evidence.family_traits, evidence.dominant_traits
    no_wider = (traits[:, EARLY] > -ON_TIME) & (widening(family, dominant) < NO_WIDER)
    in_step = (
        np.array([lineage is not None for lineage in evidence.lineage])
        & (traits[:, EARLY] > -BEAT_ON_TIME)
        & (family[:, RR] > FAST_RR)
        & (np.abs(family[:, RR] - dominant[:, RR]) < FAMILY_SAME_RATE)
        & (family[:, EARLY] > -FAMILY_ON_TIME)
        & (family[:, STEP] < FAMILY_STEP)
    )
    return np.asarray((np.abs(traits[:, RR] - dominant[:, RR]) < SAME_RATE) & (no_wider | in_step))


def _are_paced(evidence: Evidence, readable: np.ndarray) -> np.ndarray:
    conducted = evidence.dominant_p >= LED_BY_P
    fused = _is_paced(evidence.dominant_traits) & (evidence.traits[:, PACED] > LOOKS_PACED) & readable
    like_dominant = evidence.is_dominant | (evidence.dominant_traits[:, PACED] > LOOKS_PACED)
    return np.asarray((_is_paced(evidence.family_traits) | fused) & ~(conducted & like_dominant))


def _is_paced(traits: Floats) -> np.ndarray:
    steady = (traits[:, STEP] < PACED_STEP) & (traits[:, RR] > PACED_RR[0]) & (traits[:, RR] < PACED_RR[1])
    return np.asarray(steady & (traits[:, PACED] > LOOKS_PACED))
