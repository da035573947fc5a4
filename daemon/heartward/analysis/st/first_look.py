"""From switch-on to the first baseline, when only the absolute level can warn."""

from collections import deque

from heartward.analysis.st.classifier import Classifier
from heartward.analysis.st.episode_filter import Verdict
from heartward.analysis.st.meter import Reading
from heartward.analysis.st.morphology import is_marked
from heartward.analysis.st.normal import Band, View
from heartward.analysis.st.sample import LEARNING_READINGS, Sample

HYSTERESIS = 0.75
SUSPECT_UV = 100.0  # a flat ST segment this far from the line may be the middle of an episode


class FirstLook:
    def __init__(self, classifier: Classifier, limit_uv: float, confirmed: bool = False) -> None:
        """With `confirmed`, the technician has said that whatever comes next is normal."""
        self._classifier, self._limit_uv, self._confirmed = classifier, limit_uv, confirmed
        self._readings: deque[Reading] = deque(maxlen=2 * LEARNING_READINGS)
        self._alike: list[Reading] = []

    def judge(self, reading: Reading) -> Verdict:
        self._readings.append(reading)
        self._alike = [other for other in self._readings if other.shape is reading.shape][-LEARNING_READINGS:]
        sample, average = Sample.of(self._alike), reading.average
        nearly = not self._confirmed and _is_marked(sample, HYSTERESIS * self._limit_uv)
        marked = (
            nearly
            and _is_marked(sample, self._limit_uv)
            and self._classifier.is_deviated(self._classifier.weigh_uv(sample.window_uv))
        )
        return Verdict(average.start_s, average.end_s, marked, nearly, reading.level_uv, average.beat_uv)

    def view(self, posture: int | None) -> View | None:
        """The first view, once there are readings enough."""
        if len(self._alike) < LEARNING_READINGS:
            return None
        self._alike[-1].shape.fix_marks()
        sample = Sample.of(self._alike)
        view, level_uv = View(posture, sample.beat_uv, [Band.first(sample)], sample.wide), sample.level_uv
        if self._confirmed:
            return view
        if abs(level_uv) >= self._limit_uv:
            view.unconfirmed_uv = level_uv
        if _is_marked(sample, SUSPECT_UV):
            view.trust_uv = max(self._classifier.weigh_uv(sample.window_uv), 0.0)
        return view


def _is_marked(sample: Sample, limit_uv: float) -> bool:
    return is_marked(sample.window_uv, sample.beat_uv, sample.wide, limit_uv)
