"""Gives each beat its class, its finer label and its intervals, before the detectors see it."""

import math
from collections.abc import Sequence
from typing import cast

from heartward.analysis.beats.boundaries import BOUNDARIES, Delineator
from heartward.analysis.beats.ectopy import FrequentEctopy
from heartward.analysis.beats.evidence import CLASSES, Evidence, Examiner, p_coherence
from heartward.analysis.beats.families import RR, SAME_FAMILY, Census
from heartward.analysis.beats.labels import choose_labels
from heartward.analysis.beats.network import Network
from heartward.analysis.detector import Context, Detector
from heartward.analysis.observations import Heartbeat, Second
from heartward.events import BeatLabel, Intervals

ENOUGH_FOR_P = 6  # in an average of fewer beats, fibrillation could pass for a P wave
BUNDLE_BRANCH_BLOCK_MS = 110  # 120 by definition, but one lead seldom shows the whole QRS
UNREADABLE = Intervals()


class BeatStage(Detector):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._examiner = Examiner(context.weights)
        self._classes = Network(context.weights(CLASSES))
        self._delineator = Delineator(context.weights(BOUNDARIES))
        self._ectopy = FrequentEctopy(self.episodes, context.settings.anomaly.frequent_ectopics_per_minute)

    def describe(self, beats: Sequence[Heartbeat]) -> None:
        """Fill in `label`, `fine_label` and `intervals`. How the beats are batched changes nothing."""
        if not beats:
            return
        evidence = self._examiner.examine(beats)
        labels, fine_labels = choose_labels(evidence, self._classes(evidence.features))
        relations = (
            (kinship.census, family if likeness >= SAME_FAMILY else None)
            for kinship in evidence.kinships
            for family, likeness in zip(kinship.nearest.tolist(), kinship.likeness.tolist(), strict=True)
        )
        for row, (census, family) in enumerate(relations):
            beat = beats[row]
            beat.label, beat.fine_label = cast(BeatLabel, labels[row]), fine_labels[row]
            beat.intervals = self._intervals(beat, census, family, evidence, row)
            if beat.fine_label == "rbbb" and (beat.intervals.qrs_ms or 0) < BUNDLE_BRANCH_BLOCK_MS:
                beat.fine_label = "normal"

    def _intervals(
        self, beat: Heartbeat, census: Census, family: int | None, evidence: Evidence, row: int
    ) -> Intervals:
        if beat.fine_label is None:
            return UNREADABLE
        if family is None:
            if not beat.intact:
                return UNREADABLE
            return self._delineator.measure(evidence.waves[row], beat.next_rr_s or beat.rr_s or 1.0, 0.0)
        if family not in census.intervals:
            waves, traits = census.waves[family : family + 1], census.traits[family : family + 1]
            coherence = p_coherence(waves, traits)[0] if census.counts[family] >= ENOUGH_FOR_P else 0.0
            census.intervals[family] = self._delineator.measure(waves[0], math.exp(traits[0, RR]), coherence)
        usual = census.intervals[family]
        # An ectopic beat shares its family's QRS and T wave, but not the sinus P wave.
        return usual if beat.label in "NQ" else Intervals(None, None, usual.qrs_ms, usual.qt_ms, usual.qtc_ms)

    def on_beat(self, beat: Heartbeat) -> None:
        if beat.label in "SVF":
            self._ectopy.count(beat.t_s)

    def on_second(self, second: Second) -> None:
        self._ectopy.review(second.t_s)

    def relearn(self) -> None:
        self._examiner = Examiner(self.context.weights)
