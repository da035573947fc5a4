"""The default ST detector: the thesis's chain, on the change from the wearer's own normal."""

from collections import deque
from collections.abc import Mapping
from typing import Any

from heartward.analysis.detector import Context, Stage
from heartward.analysis.observations import Heartbeat, Second
from heartward.analysis.st import storage
from heartward.analysis.st.baseline import Baseline
from heartward.analysis.st.classifier import WEIGHTS_NAME, Classifier
from heartward.analysis.st.episode_filter import DEPRESSION, ELEVATION, EpisodeFilter
from heartward.analysis.st.exertion import Exertion
from heartward.analysis.st.first_look import SUSPECT_UV, FirstLook
from heartward.analysis.st.judge import Judge
from heartward.analysis.st.meter import Meter, Reading
from heartward.analysis.st.morphology import is_mirrored, is_square_wave
from heartward.analysis.st.obstacles import Obstacle, StLevel
from heartward.analysis.st.pooling import LONGEST_S, Pool
from heartward.analysis.st.question import UNCONFIRMED, Question
from heartward.events import Priority

STALE_S = 20.0
MOSTLY_ARTEFACT = 0.5  # beats that pass in such a minute can repeat without being the heart
DAY_S = 86400
MAX_AWAY_DAYS = 30


class ChainDetector(Stage):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._settings = settings = context.settings.st
        self._classifier = Classifier(context.weights(WEIGHTS_NAME))
        self._meter, self._pool = Meter(settings.motion_limit_g), Pool()
        self._elevation = EpisodeFilter(self.episodes, ELEVATION, settings.episode_s)
        self._depression = EpisodeFilter(self.episodes, DEPRESSION, settings.episode_s)
        self._exertion, self._question = Exertion(), Question(self.episodes)
        self._stage: FirstLook | Judge = FirstLook(self._classifier, settings.absolute_limit_uv)
        self._relearned_because = ""
        self._resumed = False  # an alarm was on when the baseline was saved, and may still be
        self._changes_uv: deque[float] = deque(maxlen=2)
        self._deep: bool | None = None
        self._given_up_uv = 0.0
        self._level: StLevel = Obstacle.LEARNING
        self._now_s = self._read_s = self._judged_s = 0.0

    def measure(self, beats: list[Heartbeat]) -> list[int | None]:
        level_uv = self._level if isinstance(self._level, int) else None
        return [level_uv if self._meter.add(beat) else None for beat in beats]

    def judge(self, second: Second) -> StLevel:
        self._now_s = second.t_s
        if reading := self._meter.read(second.t_s):
            self._take(reading, second)
        elif second.t_s - self._read_s > STALE_S:
            self._cannot_judge(self._meter.obstacle)
        self._exertion.count(second, self._deep)
        if self._depression.is_open and self._exertion.deep_at_rest:
            self.episodes.report(DEPRESSION, second.t_s, Priority.HIGH)
        return self._level

    def on_answer(self, kind: str) -> None:
        if kind == UNCONFIRMED and isinstance(self._stage, Judge) and not self._is_emergency:
            self._stage.baseline.confirm()
            self._question.close(self._now_s)

    def save(self) -> dict[str, Any] | None:
        views = self._stage.baseline.views if isinstance(self._stage, Judge) else []
        if not (confirmed := [view for view in views if not view.unconfirmed_uv]):
            return None
        idle_s = self._now_s - self._judged_s
        return storage.dump(storage.Kept(self._meter.shapes, confirmed, self._is_emergency, idle_s))

    def restore(self, saved: Mapping[str, Any], away_s: float | None) -> None:
        kept = storage.load(saved)
        idle_s = kept.idle_s + (away_s or 0.0)
        if idle_s > MAX_AWAY_DAYS * DAY_S:
            if not self._elevation.is_open and not self._depression.is_open:
                self._start_afresh(f"the saved one was over {MAX_AWAY_DAYS} days old")
            return
        for view in kept.views:
            view.age((away_s or 0.0) / DAY_S)
        self._meter.shapes = kept.shapes
        self._stage = Judge(Baseline(kept.views, self._classifier), self._classifier)
        self._resumed, self._judged_s = kept.in_emergency, self._now_s - idle_s

    def relearn(self) -> None:
        """Asked for while ST alarms or is in question, it is the technician's word that this is normal."""
        self._start_afresh("the old one was set aside", self._elevation.is_open or self._question.is_open)

    @property
    def _is_emergency(self) -> bool:
        return self._resumed or self.episodes.any_open(ELEVATION, DEPRESSION, priority=Priority.HIGH)

    def _start_afresh(self, reason: str, confirmed: bool = False) -> None:
        for episode in (self._elevation, self._depression, self._question):
            episode.close(self._now_s)
        self._meter.shapes.clear()
        self._stage = FirstLook(self._classifier, self._settings.absolute_limit_uv, confirmed)
        self._relearned_because, self._resumed, self._given_up_uv = reason, False, 0.0
        self._cannot_judge(Obstacle.LEARNING)

    def _cannot_judge(self, obstacle: Obstacle) -> None:
        self._level, self._deep = obstacle, None
        self._changes_uv.clear()

    def _show(self, change_uv: float) -> None:
        self._changes_uv.append(change_uv)
        self._level = round(sum(self._changes_uv) / len(self._changes_uv))
        self._judged_s = self._now_s

    def _take(self, single: Reading, second: Second) -> None:
        self._read_s, posture = single.average.end_s, second.body.posture
        if self.episodes.any_open("vt", "vf", priority=Priority.HIGH):
            self._cannot_judge(Obstacle.VENTRICULAR)
        elif second.verdict.artefact_share > MOSTLY_ARTEFACT:
            self._cannot_judge(Obstacle.NOISE)
        elif not (reading := self._pool.add(single)):
            if isinstance(self._level, Obstacle) or self._now_s - self._judged_s > LONGEST_S:
                self._cannot_judge(Obstacle.NOISE)
        elif isinstance(self._stage, Judge):
            self._watch(self._stage, reading, posture)
        elif is_square_wave(reading.window_uv, reading.average.beat_uv):
            self._cannot_judge(Obstacle.NO_BEATS)
        else:
            self._look(self._stage, reading, posture)

    def _look(self, look: FirstLook, reading: Reading, posture: int | None) -> None:
        verdict = look.judge(reading)
        self._elevation.add(verdict)
        if verdict.deviated or self._elevation.is_open:
            self._show(verdict.change_uv)
            return
        self._cannot_judge(Obstacle.LEARNING)
        if view := look.view(posture):
            self._stage = Judge(Baseline([view], self._classifier), self._classifier, reading.average.end_s)
            self._show(view.unconfirmed_uv)
            self._question.review([view], reading, self._exertion.recent)
            if self._relearned_because:
                self._log(self._relearned_because, reading)

    def _watch(self, judge: Judge, reading: Reading, posture: int | None) -> None:
        elevation, depression, views = self._elevation, self._depression, judge.baseline.views
        in_episode = self._resumed or elevation.is_open or depression.is_open
        if not judge.is_settled(reading, self._pool.error_uv, posture, in_episode, self._is_emergency):
            return
        if judge.refitted and is_mirrored(views[0].beat_uv, views[1].beat_uv):
            self._log("the QRS is upside down, so the electrodes may be swapped", reading, Priority.LOW)
        elif judge.refitted and not views[0].unconfirmed_uv:
            self._log("the QRS has changed and ST has not; the old one is kept too", reading)
        up, down = judge.judge(reading, self._pool.error_uv, posture, self._exertion.recent, in_episode)
        elevation.add(up)
        depression.add(down)
        is_open = elevation.is_open or depression.is_open
        self._resumed &= not is_open and (up.off_baseline or down.off_baseline)
        self._deep = judge.is_deep
        self._show(up.change_uv + views[0].unconfirmed_uv)
        if (fell_uv := judge.learn(reading, is_open or self._resumed)) and len(views) == 1:
            if self._given_up_uv < SUSPECT_UV <= self._given_up_uv + fell_uv:
                self._log("the first one was taken during an elevation", reading)
            self._given_up_uv += fell_uv
        self._question.review(views, reading, self._exertion.recent)

    def _log(self, reason: str, reading: Reading, priority: Priority | None = None) -> None:
        detail = f"ST baseline learned afresh: {reason}"
        self.episodes.report("anomaly", reading.average.start_s, priority, detail=detail)
        self.episodes.close("anomaly", reading.average.end_s)
