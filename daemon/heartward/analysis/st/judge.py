"""Sets each reading against the baseline, takes off what has an innocent cause, and asks the SVM."""

from dataclasses import dataclass

from heartward.analysis.st import mimics
from heartward.analysis.st.baseline import Baseline
from heartward.analysis.st.classifier import Classifier
from heartward.analysis.st.episode_filter import Verdict
from heartward.analysis.st.meter import Reading

EDGE_UV = 50.0
NOISE_ALLOWANCE = 1.0
NOISE_FLOOR_UV = 15.0
CAUTION_UV = 15.0


@dataclass(frozen=True)
class Judgement:
    change_uv: float
    elevation: Verdict
    depression: Verdict


class Judge:
    def __init__(self, baseline: Baseline, classifier: Classifier) -> None:
        self.baseline = baseline
        self._classifier = classifier
        self._steps = mimics.Steps(baseline)
        self._recovery = mimics.Recovery(baseline)
        self._rate_bpm = baseline.norm.rate_bpm

    def judge(
        self, reading: Reading, error_uv: float, gravity: mimics.Gravity | None, elevated: bool
    ) -> Judgement:
        """`elevated` says that an elevation is open: nothing new may then explain it away."""
        norm, average = self.baseline.norm, reading.average
        window_uv = reading.window_uv - norm.window_uv
        rise_uv = self._classifier.weigh_uv(window_uv)
        self._steps.update(reading, rise_uv, gravity, elevated)
        if not elevated:
            self._recovery.update(rise_uv)
            self._rate_bpm += 0.2 * (60 / average.rr_s - self._rate_bpm)
        rate_uv = mimics.rate_allowance_uv(self._rate_bpm, norm.rate_bpm)
        doubt_uv = (
            NOISE_ALLOWANCE * max(error_uv - NOISE_FLOOR_UV, 0) + mimics.WIDE_UV * reading.shape.marks.wide
        )
        change_uv = reading.level_uv - norm.level_uv

        def verdict(sign: int, innocent_uv: float) -> Verdict:
            left_uv = sign * rise_uv - max(innocent_uv, 0)
            return Verdict(
                average.start_s,
                average.end_s,
                self._classifier.is_deviated(left_uv - doubt_uv),
                left_uv >= EDGE_UV,
                self._classifier.is_deviated(left_uv - doubt_uv - CAUTION_UV),
                change_uv,
                average.beat_uv,
                norm.beat_uv,
            )

        step_uv = self._steps.explained_uv
        self.debug = (
            average.end_s,
            rise_uv,
            step_uv,
            rate_uv,
            self._recovery.explained_uv,
            doubt_uv,
            norm.level_uv,
        )
        return Judgement(
            change_uv,
            verdict(1, max(step_uv, rate_uv, self._recovery.explained_uv)),
            verdict(-1, max(-step_uv, -rate_uv)),
        )
