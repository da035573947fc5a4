"""Lets the stages take turns at a whole block, with the findings that a second at a time would give.

Code that runs again at once is still in the processor's cache. The price is one rule: a stage sees the
episodes of its own turn and of earlier ones, never of a later one.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from heartward.analysis.detector import Stage, Supervised
from heartward.analysis.episodes import Timeline
from heartward.analysis.observations import Heartbeat, Second
from heartward.events import Episode, Finding


@dataclass(slots=True, eq=False)
class Moment:
    now_s: float
    beats: list[Heartbeat]
    second: Second | None  # past the end of the stream there are still beats, but no second
    findings: list[Finding]


class Turns:
    def __init__(self, timeline: Timeline, moments: list[Moment]) -> None:
        self._timeline, self._moments = timeline, moments
        self._open_at_start: dict[int, Episode] = {}
        self._earlier = timeline.findings

    def of(self, stages: Sequence[Supervised[Stage]]) -> Iterator[Moment]:
        """Each moment, with the timeline as the earlier turns left it then."""
        timeline = self._timeline
        self._open_at_start |= {episode.id: episode for each in stages for episode in each.episodes.open}
        timeline.open_episodes = self._open_at_start.copy()
        for moment in self._moments:
            timeline.now_s, timeline.findings = moment.now_s, moment.findings
            if moment.findings:
                timeline.replay(moment.findings)
            yield moment

    def finish(self) -> None:
        """After the last turn. Leaves all findings on the timeline, in order."""
        for moment in self._moments:
            self._earlier += moment.findings
        self._timeline.findings = self._earlier
