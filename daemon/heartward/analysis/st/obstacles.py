"""Why ST cannot be judged. The values are its words, for what leaves the analysis."""

from enum import StrEnum


class Obstacle(StrEnum):
    NO_BEATS = "no heartbeats"
    MOTION = "too much motion"
    BROKEN = "the signal is cut or clipped"
    NOISE = "too much noise"
    UNLIKE = "the beats differ too much"
    VENTRICULAR = "a ventricular rhythm"
    LEARNING = "learning the baseline"


StLevel = int | Obstacle  # in microvolts, or why there is none
