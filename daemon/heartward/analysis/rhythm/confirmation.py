"""How sure the analysis must be before an arrest sounds. Doubt and motion cost time; neither is a veto."""

import math
from collections import deque

from heartward.analysis.episodes import EpisodeLog
from heartward.analysis.observations import HEART, Body, Doubt, Second
from heartward.events import Priority

STEPS_S = 8
STEADY_STEPS_S = 6  # of those
COLLAPSE_S = 60.0  # a fall this recent belongs to what is happening now
AFTER_ARREST_S = 30  # a shock is a jolt, and a body that is being moved makes artefact
RELAPSE_S = 300
# A sensor in the hand is turned every way, as no trunk is, while it shows only artefact.
TUMBLES, TUMBLE_S, TUMBLE_SHARE = 5, 45.0, 0.2

# Fibrillation: a running sum of log odds, which a plain picture fills in three seconds.
PLAIN_EVIDENCE = 11.5
EXPECTED_EVIDENCE = 7.5  # after a fall, or an arrest a short while ago
NOISY_EVIDENCE = 15.5  # after half a minute of artefact
SURE_HEART = 0.78
CALM_SHARE = 0.3
NOISY_SHARE = 0.5  # from this share of artefact on
AGAINST_TIMES = 6.0  # nobody walks on for long in an arrest, and a loose electrode flutters
ENDLESS_SHARE = 0.95  # two minutes of artefact: more of the same is likelier than anything new
LOOSE_S = 120

# Silence, in seconds. With the countdown, the longest ends in a message within three minutes.
LIKELY_S = 30.0
ASK_S = 40.0
UNANSWERED_S = 90.0


class Confirmation:
    """Show it every second. It reads the body as a witness."""

    def __init__(self, episodes: EpisodeLog) -> None:
        self._episodes = episodes
        self._since_arrest_s = self._since_ventricular_s = self._since_loose_s = math.inf
        self._steps: deque[bool] = deque(maxlen=STEPS_S)
        self._on_foot = self._collapsed = False
        self._posture: int | None = None
        self._turns_s: deque[float] = deque([-math.inf] * TUMBLES, maxlen=TUMBLES)
        self._taken_off = self._was_worn = self._has_body = False
        self._artefact_share = 0.0
        self.trusts_shapes = True  # enough to call a run of odd beats ventricular

    def on_second(self, second: Second) -> None:
        verdict, episodes = second.verdict, self._episodes
        sounds = episodes.any_open("vf", "vt", "asystole", priority=Priority.HIGH)
        is_ventricular = sounds and episodes.any_open("vf", "vt", priority=Priority.HIGH)
        self._since_ventricular_s = 0 if is_ventricular else self._since_ventricular_s + 1
        self._since_arrest_s = 0 if sounds else self._since_arrest_s + 1
        if self._has_body or second.body.posture is not None:
            self._hear(second.body, second.t_s)
        self._taken_off = self._taken_off and verdict.artefact_share > TUMBLE_SHARE
        if not self._was_worn:
            self._was_worn = self._on_foot or sounds or (second.heart_rate_bpm is not None and self.is_calm)
        self._since_loose_s = 0 if verdict.silence and verdict.silence.doubt else self._since_loose_s + 1
        self.trusts_shapes = verdict.certainty >= SURE_HEART and verdict.source is HEART
        self._artefact_share = verdict.artefact_share

    def _hear(self, body: Body, now_s: float) -> None:
        fell_s = body.fell_s
        self._collapsed = (
            fell_s is not None and now_s - fell_s < COLLAPSE_S and self._episodes.any_open("fall")
        )
        self._steps.append(body.motion.on_foot)
        # What bounces after a fall is a convulsion, or chest compressions.
        self._on_foot = not self._collapsed and self._steps.count(True) >= STEADY_STEPS_S
        if body.posture is not None and body.posture != self._posture:
            self._posture, self._has_body = body.posture, True
            self._turns_s.append(now_s)
            self._taken_off = now_s - self._turns_s[0] < TUMBLE_S and not self._episodes.any_open("fall")

    @property
    def expects_arrest(self) -> bool:
        return self._collapsed or self._since_ventricular_s < RELAPSE_S

    @property
    def is_calm(self) -> bool:
        return self._artefact_share < CALM_SHARE

    @property
    def evidence_needed(self) -> float:
        if self.expects_arrest:
            return EXPECTED_EVIDENCE
        against = self._on_foot or self._since_loose_s < LOOSE_S or self._artefact_share > ENDLESS_SHARE
        doubt = min(self._artefact_share / NOISY_SHARE, 1.0) * (AGAINST_TIMES if against else 1.0)
        return PLAIN_EVIDENCE + doubt * (NOISY_EVIDENCE - PLAIN_EVIDENCE)

    def weigh(self, doubt: Doubt) -> Doubt:
        """The judge's doubt about a silence, after the body has been heard."""
        if doubt is not Doubt.OFF_BODY and self._since_arrest_s < AFTER_ARREST_S:
            return Doubt.NONE
        if doubt is not Doubt.NONE and (self._taken_off or (self._has_body and not self._was_worn)):
            return Doubt.OFF_BODY
        if doubt is Doubt.SOME and (self._collapsed or self._episodes.any_open("bradycardia")):
            return Doubt.NONE
        return Doubt(doubt + 1) if self._on_foot and doubt is not Doubt.OFF_BODY else doubt


def question(lasted_s: float) -> Priority | None:
    """Where a stopped heart cannot be told from a lost contact."""
    return Priority.HIGH if lasted_s >= UNANSWERED_S else Priority.MEDIUM if lasted_s >= ASK_S else None
