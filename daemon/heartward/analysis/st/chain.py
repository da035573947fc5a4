"""The default ST detector: the thesis's chain, on the change from the wearer's own baseline."""

from collections import deque
from collections.abc import Mapping
from typing import Any

from heartward.analysis.detector import Context, Detector
from heartward.analysis.observations import Heartbeat, Second
from heartward.analysis.st import mimics, storage
from heartward.analysis.st.baseline import LEARNING_READINGS, Baseline, Norm
from heartward.analysis.st.classifier import WEIGHTS_NAME, Classifier
from heartward.analysis.st.episode_filter import DEPRESSION, ELEVATION, EpisodeFilter, Verdict
from heartward.analysis.st.judge import Judge
from heartward.analysis.st.meter import NOISE, Meter, Reading

MAX_ERROR_UV = 60.0  # standard error of an average; beyond it 100 uV cannot be told from none
STALE_S = 20.0
MOVED_DISTANCE = 0.5
MOVED_AFTER_GAP_S = 30.0
MOVED_S = 600.0  # longer than a spell of intermittent bundle branch block
MAX_AWAY_S = 30 * 86400.0
HYSTERESIS = 0.75

LEARNING = "learning the baseline"
CHANGED = "the QRS has changed"


class ChainDetector(Detector):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._settings = context.settings.st
        self._classifier = Classifier(context.weights(WEIGHTS_NAME))
        self._meter = Meter(self._settings.motion_limit_g)
        self._elevation = EpisodeFilter(self.episodes, ELEVATION, self._settings.episode_s)
        self._depression = EpisodeFilter(self.episodes, DEPRESSION, self._settings.episode_s)
        self._judge: Judge | None = None
        self._learning: deque[Reading] = deque(maxlen=2 * LEARNING_READINGS)
        self._relearned_because = ""
        self._changes_uv: deque[float] = deque(maxlen=2)
        self._st_uv: int | None = None
        self._note = LEARNING
        self._error_uv = 0.0
        self._now_s = self._read_s = 0.0
        self._changed_for_s = 0.0
        self._unchecked = False  # whether the electrodes could have been moved unseen

    def on_beat(self, beat: Heartbeat) -> None:
        if self._meter.add(beat):
            beat.st_uv = self._st_uv

    def on_second(self, second: Second) -> None:
        self._now_s = second.t_s
        if reading := self._meter.read(second.t_s):
            self._take(reading, second.gravity_g)
        elif second.t_s - self._read_s > STALE_S:
            self._cannot_judge(self._meter.obstacle)
        second.st_uv, second.st_note = self._st_uv, self._note

    def save(self) -> dict[str, Any] | None:
        return self._judge and storage.dump(self._judge.baseline)

    def restore(self, saved: Mapping[str, Any], away_s: float | None) -> None:
        baseline = storage.load(saved)
        if away_s is not None and away_s > MAX_AWAY_S:
            self._start_afresh("the saved one was over 30 days old")
            return
        self._meter.shapes = [baseline.shape]
        self._judge = Judge(baseline, self._classifier)
        self._unchecked = True

    def relearn(self) -> None:
        self._start_afresh("it was asked for")

    def _start_afresh(self, reason: str) -> None:
        self._elevation.close(self._now_s)
        self._depression.close(self._now_s)
        self._meter.shapes.clear()
        self._learning.clear()
        self._judge, self._relearned_because = None, reason
        self._changed_for_s = 0.0
        self._cannot_judge(LEARNING)

    def _cannot_judge(self, reason: str) -> None:
        self._st_uv, self._note = None, reason
        self._changes_uv.clear()

    def _show(self, change_uv: float) -> None:
        self._changes_uv.append(change_uv)
        self._st_uv, self._note = round(sum(self._changes_uv) / len(self._changes_uv)), ""

    def _take(self, reading: Reading, gravity: mimics.Gravity | None) -> None:
        average = reading.average
        self._unchecked |= average.start_s - self._read_s > mimics.GAP_S
        self._read_s = average.end_s
        # A few beats can agree by chance, so noise is remembered for a while.
        error_uv = average.scatter_uv / average.count**0.5
        self._error_uv += 0.25 * (min(error_uv, 3 * MAX_ERROR_UV) - self._error_uv)
        if max(self._error_uv, error_uv / 1.5) > MAX_ERROR_UV:
            self._cannot_judge(NOISE)
        elif self._judge is None:
            self._learn(reading)
        elif self._baseline_fits(reading, self._judge.baseline):
            self._compare(reading, self._judge, gravity)

    def _learn(self, reading: Reading) -> None:
        """With no baseline, only the absolute level can warn."""
        limit_uv = self._settings.absolute_limit_uv
        marked = mimics.is_marked(reading, limit_uv) and self._classifier.is_deviated(
            self._classifier.weigh_uv(reading.window_uv)
        )
        nearly = marked or mimics.is_marked(reading, HYSTERESIS * limit_uv)
        average = reading.average
        self._elevation.add(
            Verdict(average.start_s, average.end_s, marked, nearly, marked, reading.level_uv, average.beat_uv)
        )
        if marked or self._elevation.is_open:
            self._learning.clear()
            self._show(reading.level_uv)
            return
        self._cannot_judge(LEARNING)
        self._learning.append(reading)
        alike = [other for other in self._learning if other.shape is reading.shape]
        if len(alike) >= LEARNING_READINGS:
            self._judge = Judge(Baseline(reading.shape, Norm.of(alike)), self._classifier)
            self._unchecked = False
            self._show(0.0)
            if self._relearned_because:
                detail = f"ST baseline learned afresh: {self._relearned_because}"
                self.episodes.report("anomaly", alike[0].average.start_s, detail=detail)
                self.episodes.close("anomaly", average.end_s)

    def _baseline_fits(self, reading: Reading, baseline: Baseline) -> bool:
        """Relearn when the QRS has clearly changed for good, but never in the middle of an elevation."""
        average = reading.average
        changed = reading.shape is not baseline.shape or (
            self._unchecked and mimics.qrs_distance(average.beat_uv, baseline.norm.beat_uv) > MOVED_DISTANCE
        )
        if not changed or self._elevation.is_open:
            self._changed_for_s, self._unchecked = 0.0, False
            return True
        self._changed_for_s += average.end_s - average.start_s
        if self._changed_for_s >= (MOVED_AFTER_GAP_S if self._unchecked else MOVED_S):
            self._start_afresh(CHANGED)
            return False
        if self._unchecked:
            self._cannot_judge(CHANGED)
        return not self._unchecked

    def _compare(self, reading: Reading, judge: Judge, gravity: mimics.Gravity | None) -> None:
        judgement = judge.judge(reading, self._error_uv, gravity, self._elevation.is_open)
        self._elevation.add(judgement.elevation)
        self._depression.add(judgement.depression)
        if self._elevation.is_open or self._depression.is_open:
            judge.baseline.forget_recent()
        else:
            judge.baseline.follow(reading)
        self._show(judgement.change_uv)
