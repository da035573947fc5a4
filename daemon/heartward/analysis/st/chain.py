"""The default ST detector: the thesis's chain, on the change from the wearer's own baseline."""

from collections import deque
from collections.abc import Mapping
from typing import Any

from heartward.analysis.detector import Context, Detector
from heartward.analysis.observations import Heartbeat, Second
from heartward.analysis.st import storage
from heartward.analysis.st.baseline import LEARNING_READINGS, Baseline, Norm
from heartward.analysis.st.classifier import WEIGHTS_NAME, Classifier
from heartward.analysis.st.episode_filter import DEPRESSION, ELEVATION, EpisodeFilter
from heartward.analysis.st.judge import Judge, judge_level
from heartward.analysis.st.meter import NO_BEATS, NOISE, Meter, Reading
from heartward.analysis.st.mimics import Gravity, is_square_wave
from heartward.analysis.st.renewal import CHANGED, SWAPPED, Renewal
from heartward.events import Priority, Quality

MAX_ERROR_UV = 60.0  # standard error of an average; beyond it 100 uV cannot be told from none
MAX_SINGLE_ERROR_UV = 90.0
ERROR_SHARE = 0.25  # a few beats can agree by chance, so noise is remembered for a while
STALE_S = 20.0
OFF = (Quality.LOST, Quality.FLAT, Quality.CLIPPED)
OFF_S = 5  # no electrode is moved in less
MAX_AWAY_DAYS = 30

LEARNING = "learning the baseline"


class ChainDetector(Detector):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._settings = context.settings.st
        self._classifier = Classifier(context.weights(WEIGHTS_NAME))
        self._meter = Meter(self._settings.motion_limit_g)
        self._elevation = EpisodeFilter(self.episodes, ELEVATION, self._settings.episode_s)
        self._depression = EpisodeFilter(self.episodes, DEPRESSION, self._settings.episode_s)
        self._known: tuple[Judge, Renewal] | None = None
        self._learning: deque[Reading] = deque(maxlen=2 * LEARNING_READINGS)
        self._relearned_because = ""
        self._changes_uv: deque[float] = deque(maxlen=2)
        self._st_uv: int | None = None
        self._note = LEARNING
        self._error_uv = 0.0
        self._now_s = self._read_s = 0.0
        self._off_s = 0

    def on_beat(self, beat: Heartbeat) -> None:
        if self._meter.add(beat):
            beat.st_uv = self._st_uv

    def on_second(self, second: Second) -> None:
        self._now_s = second.t_s
        self._off_s = self._off_s + 1 if second.quality in OFF else 0
        if self._known and self._off_s >= OFF_S:
            self._known[1].electrodes_unseen = True
        if reading := self._meter.read(second.t_s):
            self._take(reading, second.gravity_g)
        elif second.t_s - self._read_s > STALE_S:
            self._cannot_judge(self._meter.obstacle)
        second.st_uv, second.st_note = self._st_uv, self._note

    def save(self) -> dict[str, Any] | None:
        return storage.dump(self._known[0].baseline) if self._known else None

    def restore(self, saved: Mapping[str, Any], away_s: float | None) -> None:
        baseline = storage.load(saved)
        if away_s is not None and away_s > MAX_AWAY_DAYS * 86400:
            self._start_afresh(f"the saved one was over {MAX_AWAY_DAYS} days old")
        else:
            self._meter.shapes = [baseline.shape]
            self._adopt(baseline).electrodes_unseen = True

    def relearn(self) -> None:
        self._start_afresh("the old one was set aside")

    def _adopt(self, baseline: Baseline) -> Renewal:
        self._known = Judge(baseline, self._classifier), Renewal(baseline)
        return self._known[1]

    def _start_afresh(self, reason: str) -> None:
        self._elevation.close(self._now_s)
        self._depression.close(self._now_s)
        self._meter.shapes.clear()
        self._learning.clear()
        self._known, self._relearned_because = None, reason
        self._cannot_judge(LEARNING)

    def _cannot_judge(self, reason: str) -> None:
        self._st_uv, self._note = None, reason
        self._changes_uv.clear()

    def _show(self, change_uv: float) -> None:
        self._changes_uv.append(change_uv)
        self._st_uv, self._note = round(sum(self._changes_uv) / len(self._changes_uv)), ""

    def _take(self, reading: Reading, gravity: Gravity | None) -> None:
        self._read_s = reading.average.end_s
        error_uv = reading.average.scatter_uv / reading.average.count**0.5
        self._error_uv += ERROR_SHARE * (min(error_uv, 2 * MAX_SINGLE_ERROR_UV) - self._error_uv)
        if self._error_uv > MAX_ERROR_UV or error_uv > MAX_SINGLE_ERROR_UV:
            self._cannot_judge(NOISE)
        elif self._known:
            self._compare(reading, gravity, *self._known)
        elif is_square_wave(reading.window_uv, reading.average.beat_uv):
            self._cannot_judge(NO_BEATS)
        else:
            self._learn(reading)

    def _learn(self, reading: Reading) -> None:
        verdict = judge_level(reading, self._classifier, self._settings.absolute_limit_uv)
        self._elevation.add(verdict)
        if verdict.deviated or self._elevation.is_open:
            self._learning.clear()
            self._show(verdict.change_uv)
            return
        self._cannot_judge(LEARNING)
        self._learning.append(reading)
        alike = [other for other in self._learning if other.shape is reading.shape]
        if len(alike) < LEARNING_READINGS:
            return
        self._meter.shapes = [reading.shape]
        self._adopt(Baseline(reading.shape, Norm.of(alike)))
        self._show(0.0)
        if reason := self._relearned_because:
            priority = Priority.LOW if reason == SWAPPED else None
            detail = f"ST baseline learned afresh: {reason}"
            self.episodes.report("anomaly", alike[0].average.start_s, priority, detail=detail)
            self.episodes.close("anomaly", reading.average.end_s)

    def _compare(self, reading: Reading, gravity: Gravity | None, judge: Judge, renewal: Renewal) -> None:
        elevated, depressed = self._elevation.is_open, self._depression.is_open
        up, down = judge.judge(reading, self._error_uv, gravity, elevated, depressed)
        if reading.shape is not judge.baseline.shape:
            # An infarction may be what changed the QRS, so no allowance excuses a marked level.
            level = judge_level(reading, self._classifier, self._settings.absolute_limit_uv)
            up = level if level.deviated and not up.deviated else up
        if reason := renewal.reason(reading, self._elevation.under_way, down.deviated):
            self._start_afresh(reason)
        elif renewal.electrodes_unseen:
            self._cannot_judge(CHANGED)
        else:
            self._elevation.add(up)
            self._depression.add(down)
            if self._elevation.is_open or self._depression.is_open:
                judge.baseline.forget_recent()
            else:
                judge.baseline.follow(reading)
            self._show(up.change_uv)
