"""The interface of every stage and detector, built in or plugged in, and how one may fail."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar, TypeVarTuple

from heartward.analysis.episodes import EpisodeLog, Timeline
from heartward.analysis.observations import Heartbeat, Second
from heartward.events import DetectorFailed, SensorProfile
from heartward.weights import Weights

if TYPE_CHECKING:
    from heartward.analysis.settings import AnalysisSettings


@dataclass(frozen=True)
class Context:
    """What a detector is given to work with."""

    episodes: EpisodeLog
    settings: "AnalysisSettings"
    sensor: SensorProfile
    weights: Callable[[str], Weights]
    options: Mapping[str, Any]  # a plug-in's own entry in the configuration


class Stage:
    """A part of the analysis. It reports through `self.episodes`, may learn the wearer, and does no I/O."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.episodes = context.episodes

    def on_answer(self, kind: str) -> None:
        """Called when the wearer has answered an alarm of this kind."""

    def save(self) -> dict[str, Any] | None:
        """Return what should outlive a restart, as JSON values."""
        return None

    def restore(self, saved: Mapping[str, Any], away_s: float | None) -> None:
        """Take back what `save` gave `away_s` ago (None if unknown). Raise ValueError if it is unusable."""

    def relearn(self) -> None:
        """Forget what was learned of the wearer, as after the electrodes were moved."""


class Detector(Stage):
    """A stage that watches beats and seconds in order, and gives nothing but episodes."""

    def on_beat(self, beat: Heartbeat) -> None:
        """Called for every beat."""

    def on_second(self, second: Second) -> None:
        """Called for every second, with or without signal."""


Guard = Callable[[], AbstractContextManager[object]]
AnyStage = TypeVar("AnyStage", bound=Stage, covariant=True)
Inputs = TypeVarTuple("Inputs")
Output = TypeVar("Output")


class Supervised(Generic[AnyStage]):
    """A stage that is switched off when it fails, which is a finding, and that can be started again."""

    def __init__(
        self,
        name: str,
        build: Callable[[Context], AnyStage],
        context: Context,
        timeline: Timeline,
        guard: Guard | None = None,
    ) -> None:
        self.name, self.episodes = name, context.episodes
        self.stage: AnyStage | None = None
        self._build, self._context, self._timeline, self._guard = build, context, timeline, guard
        self.start()

    def start(self, saved: Mapping[str, Any] | None = None) -> None:
        if self.stage is not None:
            return
        try:
            stage = self._build(self._context)
            if saved is not None:
                stage.restore(saved, None)
            self.stage = stage
        except (Exception, SystemExit) as error:
            self.fail(error)

    def run(self, action: Callable[[AnyStage, *Inputs], Output], *inputs: *Inputs) -> Output | None:
        """What the stage gives for these inputs, or None if it is off."""
        if self.stage is None:
            return None
        try:
            if self._guard is None:
                return action(self.stage, *inputs)
            with self._guard():
                return action(self.stage, *inputs)
        except (Exception, SystemExit) as error:
            self.fail(error)
            return None

    def fail(self, error: BaseException) -> None:
        self.stage = None
        self._timeline.findings.append(DetectorFailed(self._timeline.now_s, self.name, describe(error)))
        self.episodes.close_all()


def describe(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"
