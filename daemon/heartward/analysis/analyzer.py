"""The one causal analysis that files, the emulator and the live sensor all pass through."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from heartward.analysis.beats import AnomalyDetector, BeatStage
from heartward.analysis.conditioning import LATENCY_S, Block, Conditioner, check_rate
from heartward.analysis.detector import AnyStage, Context, Detector, Guard, Stage, Supervised, describe
from heartward.analysis.episodes import EpisodeLog, Timeline
from heartward.analysis.fall import FallDetector
from heartward.analysis.observations import Heartbeat, Second
from heartward.analysis.observer import Observer
from heartward.analysis.rhythm.arrest import POSSIBLE_ARREST, ArrestDetector
from heartward.analysis.rhythm.atrial import AfDetector
from heartward.analysis.rhythm.capture import CaptureDetector
from heartward.analysis.rhythm.fast import TachycardiaDetector
from heartward.analysis.rhythm.signal_loss import SignalLossDetector
from heartward.analysis.rhythm.slow import BradycardiaDetector
from heartward.analysis.rhythm.ventricular import VentricularDetector
from heartward.analysis.settings import AnalysisSettings
from heartward.analysis.st import StDetector
from heartward.analysis.st.obstacles import Obstacle
from heartward.analysis.turns import Moment, Turns
from heartward.errors import HeartwardError
from heartward.events import Beat, DetectorFailed, Finding, Samples, SensorProfile, Vitals
from heartward.weights import Weights, shipped

STATE_FORMAT = 1
BLOCK_S = 600  # long enough to spread numpy's cost per call, short enough to take little memory
DIAGNOSTIC_GRADE = SensorProfile()
FLUSH_S = 5  # by then the last beat has stopped waiting for a successor

DetectorFactory = Callable[[Context], Detector]

# They ask after each other's episodes, so they share one turn. In the order in which they run.
RHYTHM: dict[str, DetectorFactory] = {
    "fall": FallDetector,
    "ventricular": VentricularDetector,
    "arrest": ArrestDetector,
    "slow": BradycardiaDetector,
    "capture": CaptureDetector,
    "fast": TachycardiaDetector,
}
BUILT_IN = {"beats", *RHYTHM, "af", "st", "signal", "anomaly"}


class Analyzer:
    """Samples in; beats, episodes and vitals out. How the samples are cut does not change the result.

    `plugins` are further detectors by name, each run inside `guard`, which raises when one takes too long.
    `weights` take the place of the shipped ones of the same name.
    """

    def __init__(
        self,
        sensor: SensorProfile = DIAGNOSTIC_GRADE,
        settings: AnalysisSettings | None = None,
        *,
        plugins: Mapping[str, DetectorFactory] | None = None,
        guard: Guard | None = None,
        weights: Mapping[str, Weights] | None = None,
    ) -> None:
        self._sensor, self._settings, self._weights = sensor, settings or AnalysisSettings(), weights or {}
        self._timeline = Timeline()
        self._rate_hz = 0.0
        self._samples_at_rate = 0
        self._earlier_s = 0.0
        self._conditioner = Conditioner(sensor)
        self._observer = Observer(self._weights_of)
        self._stages: dict[str, Supervised[Stage]] = {}
        self._beats = self._start("beats", BeatStage)
        self._rhythm = [self._start(name, build) for name, build in RHYTHM.items()]
        self._af = self._start("af", AfDetector)
        self._st = self._start("st", StDetector)
        self._signal = self._start("signal", SignalLossDetector)
        self._anomaly = self._start("anomaly", AnomalyDetector)
        plugins = plugins or {}
        self._plugins = [self._start(name, plugins[name], guard) for name in plugins if name not in BUILT_IN]
        for name in sorted(BUILT_IN & plugins.keys()):
            failure = DetectorFailed(0.0, f"{name} (plug-in)", "its name belongs to a built-in detector")
            self._timeline.findings.append(failure)

    @property
    def duration_s(self) -> float:
        """How much signal has been fed."""
        return self._earlier_s + (self._samples_at_rate / self._rate_hz if self._rate_hz else 0.0)

    def feed(self, samples: Samples) -> list[Finding]:
        check_rate(samples.rate_hz)
        if samples.rate_hz != self._rate_hz:
            self._earlier_s, self._samples_at_rate, self._rate_hz = self.duration_s, 0, samples.rate_hz
        self._samples_at_rate += len(samples.ecg_mv)
        step = max(round(BLOCK_S * samples.rate_hz), 1)
        for start in range(0, len(samples.ecg_mv), step):
            part = slice(start, start + step)
            accel_g = None if samples.accel_g is None else samples.accel_g[part]
            if block := self._conditioner.add(replace(samples, ecg_mv=samples.ecg_mv[part], accel_g=accel_g)):
                self._analyse(block, np.inf)
        return self._timeline.hand_out()

    def finish(self) -> list[Finding]:
        """End the stream, and hand out the last beats. Episodes that are open stay so."""
        if self._rate_hz:
            nothing = Samples(np.full(round(FLUSH_S * self._rate_hz), np.nan), self._rate_hz)
            if block := self._conditioner.add(nothing):
                self._analyse(block, self.duration_s)
        return self._timeline.hand_out()

    def save(self) -> dict[str, Any]:
        """What was learned of the wearer, as JSON values."""
        saved = {name: each.run(lambda stage: stage.save()) for name, each in self._stages.items()}
        return {"format": STATE_FORMAT, "detectors": {name: s for name, s in saved.items() if s is not None}}

    def restore(self, saved: Mapping[str, Any], away_s: float | None = None) -> None:
        """Take back what `save` gave `away_s` ago. On HeartwardError the rest is restored all the same."""
        if saved.get("format") != STATE_FORMAT or not isinstance(saved.get("detectors"), dict):
            raise HeartwardError(f"the saved baseline is not in format {STATE_FORMAT}")
        problems = []
        for name, each in self._stages.items():
            if each.stage is not None and name in saved["detectors"]:
                try:
                    each.stage.restore(saved["detectors"][name], away_s)
                except Exception as error:
                    each.stage.relearn()
                    problems.append(f"{name}: {describe(error)}")
        if problems:
            raise HeartwardError(f"part of the saved baseline is unusable ({'; '.join(problems)})")

    def answer(self, kind: str) -> None:
        """The wearer has answered an alarm of this kind, which settles a question."""
        if kind in ("asystole", POSSIBLE_ARREST):
            self._observer.judge.on_answer()
        for each in self._stages.values():
            each.run(lambda stage: stage.on_answer(kind))

    def relearn(self) -> None:
        """Learn the wearer afresh."""
        for each in self._stages.values():
            each.run(lambda stage: stage.relearn())

    def revive(self, name: str, saved: Mapping[str, Any] | None = None) -> None:
        """Start a detector that is not running, with its part of what `save` gave."""
        if name in self._stages:
            self._stages[name].start(saved["detectors"].get(name) if saved else None)

    def _start(
        self, name: str, build: Callable[[Context], AnyStage], guard: Guard | None = None
    ) -> Supervised[AnyStage]:
        options = self._settings.plugins.get(name) or {}
        context = Context(EpisodeLog(self._timeline), self._settings, self._sensor, self._weights_of, options)
        self._stages[name] = supervised = Supervised(name, build, context, self._timeline, guard)
        return supervised

    def _weights_of(self, model: str) -> Weights:
        return self._weights.get(model) or shipped(model)

    def _analyse(self, block: Block, limit_s: float) -> None:
        """A stage that is off gives None, and the rest go on without it."""
        turns = Turns(self._timeline, self._moments(block, limit_s))
        _watch(turns, self._rhythm)
        for moment in turns.of([self._af]):
            moment.beats = self._af.run(AfDetector.follow, moment.beats, moment.second) or moment.beats
        _watch(turns, [self._beats])  # to count the ectopic beats that AF has left
        levels = [self._measure_st(moment) for moment in turns.of([self._st, self._signal])]
        _watch(turns, [self._anomaly])
        for moment, (levels_uv, st_uv, st_note) in zip(turns.of(self._plugins), levels, strict=True):
            self._publish(moment, levels_uv, st_uv, st_note)
        turns.finish()

    def _moments(self, block: Block, limit_s: float) -> list[Moment]:
        observed = self._observer.observe(block)
        every = [beat for beats, _ in observed for beat in beats]
        if classes := self._beats.run(BeatStage.classify, every):
            every = list(map(Heartbeat.classified, every, classes))
        moments, end = [], 0
        for beats, second in observed:
            start, end = end, end + len(beats)
            now_s = min(second.t_s + LATENCY_S, limit_s)
            moments.append(Moment(now_s, every[start:end], second if second.t_s <= limit_s else None, []))
        return moments

    def _measure_st(self, moment: Moment) -> tuple[Sequence[int | None], int | None, str]:
        """The level at each beat, and the second's `st_uv` and `st_note`."""
        levels_uv = self._st.run(StDetector.measure, moment.beats) or [None] * len(moment.beats)
        level = None
        if moment.second:
            level = self._st.run(StDetector.judge, moment.second)
            self._signal.run(SignalLossDetector.on_second, moment.second)
        return (levels_uv, None, level.value) if isinstance(level, Obstacle) else (levels_uv, level, "")

    def _publish(
        self, moment: Moment, levels_uv: Sequence[int | None], st_uv: int | None, st_note: str
    ) -> None:
        beats, second = moment.beats, moment.second
        if self._plugins:
            beats_with_st = list(map(_for_plugins, beats, levels_uv))
            second_with_st = second and replace(second, st_uv=st_uv, st_note=st_note)
            for detector in self._plugins:
                detector.run(_show, beats_with_st, second_with_st)
        moment.findings += map(_beat, beats, levels_uv)
        if second:
            moment.findings.append(_vitals(second, st_uv, st_note))


def _show(detector: Detector, beats: list[Heartbeat], second: Second | None) -> None:
    for beat in beats:
        detector.on_beat(beat)
    if second:
        detector.on_second(second)


def _watch(turns: Turns, detectors: Sequence[Supervised[Detector]]) -> None:
    """As `run(_show, ...)` on each, without a guard. Those calls would cost more than most detectors."""
    for moment in turns.of(detectors):
        beats, second = moment.beats, moment.second
        for each in detectors:
            if (detector := each.stage) is not None:
                try:
                    for beat in beats:
                        detector.on_beat(beat)
                    if second is not None:
                        detector.on_second(second)
                except Exception as error:
                    each.fail(error)


def _for_plugins(beat: Heartbeat, st_uv: int | None) -> Heartbeat:
    """With windows of its own, so that a beat that is kept does not keep its whole block's."""
    return replace(beat, st_uv=st_uv, ecg_mv=beat.ecg_mv.copy(), restored_mv=beat.restored_mv.copy())


def _beat(beat: Heartbeat, st_uv: int | None) -> Beat:
    return Beat(beat.t_s, beat.label, st_uv, beat.rr_s, beat.fine_label, beat.intervals)


def _vitals(second: Second, st_uv: int | None, st_note: str) -> Vitals:
    return Vitals(
        second.t_s,
        second.quality,
        second.heart_rate_bpm,
        st_uv,
        st_note,
        second.activity_g,
        second.verdict.source,
        second.body.motion,
    )
