"""Gives each beat its class, its finer label and its intervals, before the detectors see it."""

from collections.abc import Sequence
from itertools import starmap

from heartward.analysis.beats.boundaries import BOUNDARIES
from heartward.analysis.beats.ectopy import FrequentEctopy
from heartward.analysis.beats.evidence import CLASSES, Examiner
from heartward.analysis.beats.intervals import IntervalMeter, Measurement
from heartward.analysis.beats.labels import FamilyVote, choose_labels
from heartward.analysis.detector import Context, Detector
from heartward.analysis.network import ADAPTED_FROM, Network
from heartward.analysis.observations import BeatClass, Heartbeat, Second
from heartward.events import BeatLabel, Intervals

BUNDLE_BRANCH_BLOCK_MS = 110  # 120 by definition, but one lead seldom shows the whole QRS


class BeatStage(Detector):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._classes = Network(context.weights(CLASSES))
        self._ectopy = FrequentEctopy(self.episodes, context.settings.anomaly.frequent_ectopics_per_minute)
        self.relearn()

    def relearn(self) -> None:
        weights = self.context.weights
        # An expert may have taught it that this wearer's plain beats are ectopic.
        self._examiner = Examiner(weights, spare_plain=ADAPTED_FROM not in weights(CLASSES).provenance)
        self._vote = FamilyVote()
        self._intervals = IntervalMeter(weights(BOUNDARIES))

    def classify(self, beats: Sequence[Heartbeat]) -> list[BeatClass]:
        """One for each beat. How the beats are batched changes nothing."""
        if not beats:
            return []
        censuses, families, evidence = self._examiner.examine(beats)
        examined = {}
        if evidence:
            labels = choose_labels(evidence, self._vote.weigh(evidence, self._classes(evidence.features)))
            examined = dict(zip(evidence.rows, zip(*labels, evidence.waves, strict=True), strict=True))
        named: list[tuple[BeatLabel, str | None, Measurement]] = []
        places = []
        plain_in, plain_place = None, 0  # the plain beats of one census share their answer
        for row, (census, family) in enumerate(zip(censuses, families, strict=True)):
            if row in examined:
                label, fine_label, wave_uv = examined[row]
            elif census is plain_in:
                places.append(plain_place)
                continue
            else:
                label, fine_label = "N", "rbbb" if census.looks_like_rbbb else "normal"
                plain_in, plain_place = census, len(named)
            if fine_label is None:
                measurement = Measurement()
            elif family is None:
                measurement = self._intervals.of_stray(beats[row], wave_uv)
            else:
                measurement = self._intervals.of_family(census, family)
            places.append(len(named))
            named.append((label, fine_label, measurement))
        self._intervals.measure_ordered()
        classes = list(starmap(_beat_class, named))
        return [classes[place] for place in places]

    def on_beat(self, beat: Heartbeat) -> None:
        if beat.label in "SVF":
            self._ectopy.count(beat.t_s)

    def on_second(self, second: Second) -> None:
        self._ectopy.review(second.t_s)


def _beat_class(label: BeatLabel, fine_label: str | None, measurement: Measurement) -> BeatClass:
    intervals = measurement.intervals
    if label not in "NQ":  # it shares its family's QRS and T wave, but not the sinus P wave
        intervals = Intervals(None, None, intervals.qrs_ms, intervals.qt_ms, intervals.qtc_ms)
    if fine_label == "rbbb" and (intervals.qrs_ms or 0) < BUNDLE_BRANCH_BLOCK_MS:
        fine_label = "normal"
    return BeatClass(label, fine_label, intervals)
