"""The ST trials: labelled leads with weights that never saw their person, and rises added to healthy ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from heartward.analysis.st.classifier import WEIGHTS_NAME
from heartward.analysis.st.episode_filter import ELEVATION
from heartward.analysis.st.landmarks import LEVEL_POINT
from heartward.errors import HeartwardError
from heartward.events import Priority, Samples
from heartward.weights import Weights
from tools import corpus, runs
from tools.runs import Outcome
from tools.st.altered import with_corner_error, with_elevation
from tools.st.examples import Examples, fit
from tools.st.labels import Lead
from tools.st.scoring import Score, is_clear, score, span_of

THRESHOLD_UV = 100.0
RISE_UV = 250.0
RISES_S = (60, 600, 1800)
QUIET_S = 300
HELD_S = 600


@dataclass(frozen=True)
class Route:
    """How the signal reaches the analysis."""

    sensor: str | None = None
    corner_factor: float = 1.0

    def __str__(self) -> str:
        error = f", corner {self.corner_factor - 1:+.0%}" if self.corner_factor != 1 else ""
        return f"`{self.sensor}`{error}" if self.sensor else "as recorded"

    def analyse(self, samples: Samples, weights: Weights | None = None) -> Outcome:
        if self.sensor and self.corner_factor != 1:
            samples = with_corner_error(samples, self.sensor, self.corner_factor)
        return runs.analyse(samples, self.sensor, weights={WEIGHTS_NAME: weights} if weights else None)

    def analyse_lead(self, lead: Lead, weights: Weights | None = None) -> Outcome:
        if weights is None and self.corner_factor == 1:
            return runs.analyse_record(lead.record, lead.channel, self.sensor)
        return self.analyse(corpus.read_signal(lead.record, lead.channel), weights)


@dataclass(frozen=True)
class Trial:
    """What came of one lead."""

    elevation: Score
    depression: Score
    delays_s: list[float]
    judged_s: int


def held_out_weights(examples: Sequence[Examples]) -> dict[str, Weights]:
    """For each person, weights fitted on everyone else."""
    people = sorted({e.lead.person for e in examples})
    try:
        return {person: fit([e for e in examples if e.lead.person != person]) for person in people}
    except HeartwardError as error:
        raise HeartwardError(f"a score by person needs ST episodes from two people: {error}") from None


def try_leads(
    leads: Sequence[Lead], route: Route, weights: Mapping[str, Weights], measured: Sequence[Examples] = ()
) -> list[Trial]:
    """`weights` are by person; the shipped ones serve for anyone else. A delay needs its lead `measured`."""
    examples = {e.lead: e for e in measured}
    jobs = [(lead, weights.get(lead.person), examples.get(lead)) for lead in leads]
    return runs.in_parallel(partial(_try_lead, route), jobs)


def _try_lead(route: Route, job: tuple[Lead, Weights | None, Examples | None]) -> Trial:
    lead, weights, examples = job
    outcome = route.analyse_lead(lead, weights)
    delays_s = _delays_s(examples, outcome) if examples else []
    judged_s = sum(second.st_uv is not None for second in outcome.vitals)
    return Trial(score(lead, outcome, 1), score(lead, outcome, -1), delays_s, judged_s)


def _emergencies_s(outcome: Outcome) -> list[float]:
    return [a.t_s for a in outcome.alarms if a.kind == ELEVATION and a.priority is Priority.HIGH]


def _delays_s(examples: Examples, outcome: Outcome) -> list[float]:
    """For each clear elevation, from ST passing 100 uV to the high alarm; infinite with none.

    An alarm that was already on counts as no delay.
    """
    above_s = examples.t_s[examples.change_uv[:, LEVEL_POINT] >= THRESHOLD_UV]
    alarms_s = _emergencies_s(outcome)
    delays_s = []
    for label in examples.lead.labels:
        if label.sign > 0 and is_clear(label):
            passed_s = min(
                above_s[(above_s >= label.start_s) & (above_s <= label.end_s)], default=label.start_s
            )
            sounded_s = [
                t_s
                for episode in outcome.episodes
                if episode.start_s < label.end_s and span_of(episode, outcome)[1] > label.start_s
                for t_s in alarms_s
                if episode.kind == ELEVATION and episode.detected_s <= t_s <= episode.updated_s
            ]
            delays_s.append(max(float(min(sounded_s, default=np.inf) - passed_s), 0.0))
    return delays_s


@dataclass(frozen=True)
class Rise:
    lead: Lead
    rise_s: float
    held: bool  # it was high, and was still open ten minutes after the top
    delay_s: float  # from the added part passing 100 uV; infinite with no alarm


def try_rises(leads: Sequence[Lead], route: Route, weights: Mapping[str, Weights]) -> list[Rise]:
    """`weights` are by person; the shipped ones serve for anyone else."""
    jobs = [(lead, rise_s, weights.get(lead.person)) for lead in leads for rise_s in RISES_S]
    return runs.in_parallel(partial(_try_rise, route), jobs)


def _try_rise(route: Route, job: tuple[Lead, float, Weights | None]) -> Rise:
    lead, rise_s, weights = job
    samples = corpus.read_signal(lead.record, lead.channel)
    samples = replace(samples, ecg_mv=samples.ecg_mv[: round((QUIET_S + rise_s + HELD_S) * samples.rate_hz)])
    beats_s = corpus.read_beats(lead.record).t_s
    heights_uv = np.interp(beats_s, (QUIET_S, QUIET_S + rise_s), (0, RISE_UV))
    outcome = route.analyse(with_elevation(samples, beats_s, heights_uv), weights)
    held = any(
        episode.kind == ELEVATION
        and episode.priority is Priority.HIGH
        and episode.end_s is None
        and episode.start_s <= QUIET_S + rise_s
        for episode in outcome.episodes
    )
    alarms_s = [t_s for t_s in _emergencies_s(outcome) if t_s > QUIET_S]
    passed_s = QUIET_S + rise_s * THRESHOLD_UV / RISE_UV
    return Rise(lead, rise_s, held, min(alarms_s, default=np.inf) - passed_s)
