"""The pace of the sinus node, followed beat by beat through the ectopic beats that hide it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from heartward.analysis.observations import Heartbeat
from heartward.events import Quality

LONGEST_S = 2.5
# Intervals are logarithms of seconds, so a difference is about as many hundredths.
EARLY, LATE, MISSED = -0.12, 0.15, 0.4  # beyond these an interval says little of the sinus node
FOLLOWED, FOLLOWED_EARLY, FOLLOWED_LATE = 0.25, 0.01, 0.03
GUESSING_BEATS = 8  # the first intervals may be a pause or a run, so at first all count
ON_TIME = 0.1  # breathing moves an interval by about this much

# A paroxysm is a tachycardia that starts within a few beats, which the sinus node cannot do, and then holds.
JUMP, JUMP_BEATS = -0.35, 8
PAROXYSM_RR = math.log(0.5)
HOLDS, DRIFTS = 0.1, 0.25
SURE_BEATS, MOST_BEATS = 4, 8
# Missed beats make the pace seem slow, and their return a jump. So the pace must have been plain to see.
TRUSTED, MOST_TRUST = 16, 32


class Paroxysm(NamedTuple):
    beats: int  # each that keeps its rate adds one, and any other takes two
    rr: float
    first_rr: float

    def after(self, rr: float) -> "Paroxysm | None":
        if abs(rr - self.rr) < HOLDS and rr < PAROXYSM_RR and abs(self.rr - self.first_rr) < DRIFTS:
            return Paroxysm(
                min(self.beats + 1, MOST_BEATS), self.rr + FOLLOWED * (rr - self.rr), self.first_rr
            )
        return self._replace(beats=self.beats - 2) if self.beats > 2 else None


class Pace(NamedTuple):
    """As it stands after a beat."""

    sinus_rr: float
    rr: float
    lateness: float = 0.0  # of this beat, against the sinus pace before it
    run: int = 0  # early beats in a row
    on_time: bool = False  # neither early nor followed by a pause
    trust: int = 0  # each clean beat adds one, and any other takes two
    paroxysm: Paroxysm | None = None
    seen: int = 0  # beats since the pace was first guessed

    @property
    def in_paroxysm(self) -> bool:
        return self.paroxysm is not None and self.paroxysm.beats >= SURE_BEATS


def follow(pace: Pace | None, beats: Sequence[Heartbeat]) -> list[Pace]:
    """It runs for every beat, so it compares where `min` and `max` would read better."""
    paces, good = [], Quality.GOOD
    for beat in beats:
        rr_s = beat.rr_s or beat.next_rr_s or 1.0
        rr = math.log(rr_s if rr_s < LONGEST_S else LONGEST_S)
        sinus_rr, last_rr, _, run, _, trust, paroxysm, seen = pace if pace and beat.rr_s else Pace(rr, rr)
        lateness = rr - sinus_rr
        paroxysm = paroxysm and paroxysm.after(rr)
        if seen < GUESSING_BEATS:
            sinus_rr += lateness / (min(seen, 2) + 1)
        elif lateness < EARLY:
            if (
                not paroxysm
                and lateness < JUMP
                and rr < PAROXYSM_RR
                and run <= JUMP_BEATS
                and trust >= TRUSTED
            ):
                paroxysm = Paroxysm(1, rr, rr)
            sinus_rr += 0.0 if paroxysm else FOLLOWED_EARLY * lateness
            run += 1
        else:
            sinus_rr += FOLLOWED * lateness if lateness < LATE else FOLLOWED_LATE * min(lateness, MISSED)
            run = 0
        on_time = (
            lateness > -ON_TIME
            and last_rr - rr < ON_TIME
            and math.log(beat.next_rr_s or LONGEST_S) - rr < ON_TIME
            and not paroxysm
        )
        trust = trust + (trust < MOST_TRUST) if beat.quality is good else max(trust - 2, 0)
        paces.append(pace := Pace._make((sinus_rr, rr, lateness, run, on_time, trust, paroxysm, seen + 1)))
    return paces
