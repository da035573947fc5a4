"""Weighs the evidence: a verdict on each second, and the detections that are believed."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from heartward.analysis.judge import waveform
from heartward.analysis.judge.contact import SMALLEST_QRS_MV
from heartward.analysis.judge.detections import Shape
from heartward.analysis.judge.evidence import Evidence, Plain
from heartward.analysis.judge.silence import SilenceJudge
from heartward.analysis.network import Network
from heartward.analysis.observations import ARTEFACT, HEART, TOSS_UP, Doubt, Silence, Verdict, Wave
from heartward.analysis.scanner import Detection, ScannedSecond
from heartward.events import Quality, Source
from heartward.weights import Weights

BEATS, WAVEFORM = "judge_beats", "judge_waveform"

TRUST_STEP = 0.1  # each detection's weight in the running trust
TRUSTED, DISTRUSTED = 0.4, 0.2  # apart, so that the verdict does not flicker
TRUSTED_AFTER_LONG, LONG_SHARE = 0.75, 0.8  # a runner's artefact keeps time, and can pass for a while
FIRST_TRUST = 0.6
SURE = 0.9  # a detection this likely is a beat in any company
LIKELY = 0.3
# A sick heart makes odd beats, so in a calm signal nearly anything is believed. Among pops it is not.
BELIEVED_IN_CALM, BELIEVED_AMONG_POPS = 0.01, 0.65
STRANGE, UNFAMILIAR = 0.15, 0.5  # shares of the recent detections that have a known shape
POP_SIZE = 2.5  # times the wearer's QRS
POP_FADING = 0.95  # with each detection
LARGEST_QRS_MV, ECTOPIC_SIZE = 10.0, 4.0  # or this many times the wearer's own, if that is more
BEAT_WAIT_S = 7.0  # the longest pause, with the time that a beat takes to become known
VENTRICULAR_ODDS = 2.0
SHARE_STEP = 1 / 40
DISTURBED_SHARE = 0.1
SLOW_RR_S = 1.0
CERTAINTY = {Doubt.NONE: 0.99, Doubt.SOME: 0.8, Doubt.CANNOT_TELL: TOSS_UP, Doubt.OFF_BODY: 0.95}


@dataclass(slots=True, eq=False)
class Believed:
    detection: Detection
    shape: Shape
    chance: float
    follows_likely: bool  # so its interval is one between two heartbeats
    follows_quiet: bool


class Judge:
    def __init__(self, weights: Callable[[str], Weights]) -> None:
        self._beats, self._waveform = Network(weights(BEATS)), Network(weights(WAVEFORM))
        self._silence = SilenceJudge()
        self._trust, self._is_trusted = FIRST_TRUST, True
        self._pops, self._familiar = 0.0, 1.0
        self._likely_number, self._likely_s = -1, 0.0
        self._odds = 0.0
        self._artefact_share = 0.0

    def rule(self, evidence: Evidence) -> list[tuple[Verdict, list[Believed]]]:
        chances = self._beats(evidence.detection_features)[:, 1].tolist() if evidence.shapes else []
        described = zip(evidence.shapes, chances, strict=True)
        waves = self._weigh_waves(evidence)
        rulings = []
        for row, (second, plain) in enumerate(zip(evidence.seconds, evidence.plain, strict=True)):
            believed = []
            for due in second.due:
                shape, chance = next(described)
                if beat := self._believe(due, shape, chance, plain.own_mv):
                    believed.append(beat)
            verdict = self._decide(second, plain, waves.get(row), believed)
            rulings.append((verdict, believed))
        return rulings

    def on_answer(self) -> None:
        self._silence.on_answer()

    def _weigh_waves(self, evidence: Evidence) -> dict[int, Wave]:
        if not evidence.busy:
            return {}
        features = evidence.waveform_features
        chances = self._waveform(features) + 1e-6
        columns = (
            np.log(chances[:, 1] / chances[:, 0]),
            np.exp(features[:, waveform.FREQUENCY]),
            features[:, waveform.REGULARITY],
            features[:, waveform.PURITY],
        )
        return dict(zip(evidence.busy, map(Wave, *(column.tolist() for column in columns)), strict=True))

    def _believe(self, detection: Detection, shape: Shape, chance: float, own_mv: float) -> Believed | None:
        if shape.size_mv >= LARGEST_QRS_MV and shape.size_mv >= ECTOPIC_SIZE * own_mv:
            chance = 0.0
        self._trust += TRUST_STEP * (chance - self._trust)
        least = DISTRUSTED if self._is_trusted else TRUSTED
        self._is_trusted = self._trust >= (TRUSTED_AFTER_LONG if self._artefact_share > LONG_SHARE else least)
        self._pops = POP_FADING * self._pops + (chance < 0.5 and shape.size_mv > POP_SIZE * own_mv > 0)
        self._familiar += TRUST_STEP * ((shape.repeats or shape.is_own) - self._familiar)
        if chance < SURE and not (self._is_trusted and chance >= self._chance_needed()):
            return None
        t_s, rr_s = detection.index_s, detection.rr_s or 0.0
        is_likely = chance >= LIKELY
        follows_likely = is_likely and detection.number == self._likely_number + 1
        if is_likely:
            self._likely_number, self._likely_s = detection.number, t_s
        large = shape.size_mv >= SMALLEST_QRS_MV
        quiet = rr_s < SLOW_RR_S or (large and self._silence.is_quiet_between(t_s - rr_s, t_s))
        return Believed(detection, shape, chance, follows_likely, quiet)

    def _chance_needed(self) -> float:
        strictness = min(self._pops / 2, 1.0) if self._familiar > STRANGE else 1.0
        return max(BELIEVED_IN_CALM, BELIEVED_AMONG_POPS * strictness)

    def _decide(
        self, second: ScannedSecond, plain: Plain, wave: Wave | None, believed: list[Believed]
    ) -> Verdict:
        odds = wave.ventricular_odds if wave else -math.inf
        lasting_odds, self._odds = odds if odds < self._odds else self._odds, odds
        silence = self._silence.follow(second, plain, fibrillates=lasting_odds > VENTRICULAR_ODDS)
        source, certainty = self._source(second, silence, lasting_odds, bool(believed))
        if source is HEART and lasting_odds > VENTRICULAR_ODDS and self._artefact_share < 0.5:
            self._silence.contact.on_heart(second, plain, second.span_mv)
        elif believed and believed[-1].shape.is_own and believed[-1].chance > SURE and self._is_trusted:
            self._silence.contact.on_heart(second, plain, believed[-1].shape.size_mv)
        elif source is ARTEFACT and self._artefact_share > DISTURBED_SHARE:
            self._silence.contact.on_artefact(second)
        if odds <= 0:  # what may be the start of an arrest must not count against it
            is_clear = source is HEART and self._trust >= TRUSTED and self._familiar >= UNFAMILIAR
            is_clear &= plain.own_mv > 0 or second.quality is Quality.GOOD
            doubtful = silence.doubt > Doubt.NONE if silence else not is_clear
            self._artefact_share += SHARE_STEP * (doubtful - self._artefact_share)
        return Verdict(source, certainty, self._artefact_share, wave, silence)

    def _source(
        self, second: ScannedSecond, silence: Silence | None, odds: float, has_beats: bool
    ) -> tuple[Source, float]:
        if silence and silence.end_s == second.end_s:
            source = Source.OFF_BODY if silence.doubt is Doubt.OFF_BODY else Source.SILENT_HEART
            return source, CERTAINTY[silence.doubt]
        if second.quality is Quality.LOST:
            return Source.OFF_BODY, 1.0
        if odds > VENTRICULAR_ODDS:
            return HEART, 1 / (1 + math.exp(-odds))
        if has_beats or (self._is_trusted and second.end_s - self._likely_s < BEAT_WAIT_S):
            return HEART, max(self._trust, TOSS_UP)
        return ARTEFACT, max(1 - self._trust, TOSS_UP)
