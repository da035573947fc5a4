"""Sets each reading against the baseline, takes off what has an innocent cause, and asks the SVM."""

from heartward.analysis.st import mimics
from heartward.analysis.st.baseline import Baseline
from heartward.analysis.st.classifier import Classifier
from heartward.analysis.st.episode_filter import Verdict
from heartward.analysis.st.meter import Reading

EDGE_UV = 50.0  # where the European ST-T Database starts and ends an episode
CAUTION_UV = 7.0  # from the SVM's boundary, where an episode is logged, to about 100 uV, where it alarms
RATE_SHARE = 0.2  # repolarisation takes about half a minute to follow the heart rate
HYSTERESIS = 0.75


def judge_level(reading: Reading, classifier: Classifier, limit_uv: float) -> Verdict:
    """Without a baseline, only the absolute level can warn."""
    average, wide = reading.average, reading.shape.marks.wide
    nearly = mimics.is_marked(reading.window_uv, average.beat_uv, wide, HYSTERESIS * limit_uv)
    marked = (
        nearly
        and mimics.is_marked(reading.window_uv, average.beat_uv, wide, limit_uv)
        and classifier.is_deviated(classifier.weigh_uv(reading.window_uv))
    )
    return Verdict(average.start_s, average.end_s, marked, nearly, marked, reading.level_uv, average.beat_uv)


class Judge:
    def __init__(self, baseline: Baseline, classifier: Classifier) -> None:
        self.baseline = baseline
        self._classifier = classifier
        self._steps = mimics.Steps(baseline)
        self._recovery = mimics.Recovery(baseline)
        self._rate_bpm, self._level_uv = baseline.norm.rate_bpm, baseline.norm.level_uv

    def judge(
        self,
        reading: Reading,
        error_uv: float,
        gravity: mimics.Gravity | None,
        elevated: bool,
        depressed: bool,
    ) -> tuple[Verdict, Verdict]:
        """The verdicts on elevation and on depression. An open episode accepts no new excuse."""
        norm, average = self.baseline.norm, reading.average
        rise_uv = self._classifier.weigh_uv(reading.window_uv - norm.window_uv)
        # What the baseline has since taken in as drift must not be excused a second time.
        drift_uv, self._level_uv = norm.level_uv - self._level_uv, norm.level_uv
        self._steps.explained_uv = _less(self._steps.explained_uv, drift_uv)
        self._recovery.explained_uv = _less(self._recovery.explained_uv, drift_uv)
        self._steps.update(reading, rise_uv, gravity, elevated)
        if not elevated:
            self._recovery.update(rise_uv)
        if not elevated and not depressed:
            self._rate_bpm += RATE_SHARE * (60 / average.rr_s - self._rate_bpm)
        rate_uv = mimics.rate_allowance_uv(self._rate_bpm, norm.rate_bpm)
        innocent_uv = (0.0, self._steps.explained_uv, rate_uv)
        doubt_uv = mimics.doubt_uv(error_uv, reading.shape.marks.wide, norm.level_uv, self._rate_bpm)
        doubt_uv = max(doubt_uv, self._steps.restless_uv)
        change_uv = reading.level_uv - norm.level_uv

        def verdict(unexplained_uv: float) -> Verdict:
            return Verdict(
                average.start_s,
                average.end_s,
                self._classifier.is_deviated(unexplained_uv - doubt_uv),
                unexplained_uv >= EDGE_UV,
                self._classifier.is_deviated(unexplained_uv - doubt_uv - CAUTION_UV),
                change_uv,
                average.beat_uv,
                norm.beat_uv,
            )

        # The causes overlap (lying down also slows the heart), so the largest counts, not their sum.
        return (
            verdict(rise_uv - max(*innocent_uv, self._recovery.explained_uv)),
            verdict(min(innocent_uv) - rise_uv),
        )


def _less(allowance_uv: float, drift_uv: float) -> float:
    """Drift can use an allowance up, but never add to it."""
    return sorted((0.0, allowance_uv - drift_uv, allowance_uv))[1]
