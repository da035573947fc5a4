"""ST elevation and depression."""

from collections.abc import Mapping
from typing import Any

from heartward.analysis.detector import Context, Stage
from heartward.analysis.observations import Heartbeat, Second
from heartward.analysis.st.blindness import NOT_JUDGED, Blindness
from heartward.analysis.st.chain import ChainDetector
from heartward.analysis.st.fitting import LeadCheck, grade_lead
from heartward.analysis.st.obstacles import StLevel
from heartward.analysis.st.polarity import Polarity, check_polarity
from heartward.analysis.st.rad import RadDetector

__all__ = ["LeadCheck", "Polarity", "StDetector", "check_polarity", "grade_lead"]

METHODS: dict[str, type[ChainDetector | RadDetector]] = {"svm": ChainDetector, "rad": RadDetector}


class StDetector(Stage):
    """Runs the method that the settings name, and tells when that cannot judge."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._method = METHODS[context.settings.st.method](context)
        self._blindness = Blindness(self.episodes)

    def measure(self, beats: list[Heartbeat]) -> list[int | None]:
        """Takes a second's beats, and gives the level at each in microvolts."""
        return self._method.measure(beats)

    def judge(self, second: Second) -> StLevel:
        level = self._method.judge(second)
        self._blindness.watch(second, level)
        return level

    def on_answer(self, kind: str) -> None:
        self._method.on_answer(kind)
        if kind == NOT_JUDGED:
            self._blindness.answered()

    def save(self) -> dict[str, Any] | None:
        return self._method.save()

    def restore(self, saved: Mapping[str, Any], away_s: float | None) -> None:
        self._method.restore(saved, away_s)

    def relearn(self) -> None:
        self._method.relearn()
