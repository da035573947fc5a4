"""The book-keeping of episodes: identity, times, and sending each change."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any

from heartward.events import Episode, Finding, Priority

# Episodes are stored and sent as JSON, so a detector's numpy values are made plain here, where a bad one
# is that detector's failure alone.
PLAIN: dict[str, Callable[[Any], Any]] = {
    "peak_uv": lambda value: round(float(value)),
    "peak_s": float,
    "detail": str,
    "baseline_beat_uv": lambda values: tuple(map(int, values)),
    "present_beat_uv": lambda values: tuple(map(int, values)),
}


@dataclass
class Timeline:
    """What all detectors share: the present signal time, and the findings not yet handed out."""

    now_s: float = 0.0
    findings: list[Finding] = field(default_factory=list)
    open_episodes: dict[int, Episode] = field(default_factory=dict)
    ids: Iterator[int] = field(default_factory=lambda: count(1))
    _public_ids: Iterator[int] = field(default_factory=lambda: count(1))
    _public_id_of: dict[int, int] = field(default_factory=dict)

    def replay(self, findings: list[Finding]) -> None:
        for finding in findings:
            if isinstance(finding, Episode):
                self.open_episodes[finding.id] = finding
                if finding.end_s is not None:
                    del self.open_episodes[finding.id]

    def hand_out(self) -> list[Finding]:
        """Episodes are numbered anew by time. The order in which they were made depends on the blocks."""
        findings, self.findings = self.findings, []
        return [self._numbered(found) if type(found) is Episode else found for found in findings]

    def _numbered(self, episode: Episode) -> Episode:
        public_id = self._public_id_of.pop(episode.id, None) or next(self._public_ids)
        if episode.end_s is None:
            self._public_id_of[episode.id] = public_id
        return episode if public_id == episode.id else replace(episode, id=public_id)


class EpisodeLog:
    """One detector's episodes. At most one of each kind is open."""

    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        self._open: dict[str, Episode] = {}

    @property
    def open(self) -> Iterable[Episode]:
        return self._open.values()

    def get(self, kind: str) -> Episode | None:
        """The open episode of this kind."""
        return self._open.get(kind)

    def any_open(self, *kinds: str, priority: Priority | None = None) -> bool:
        """Whether any detector has an episode of one of these kinds open, at `priority` if that is given."""
        for episode in self._timeline.open_episodes.values():
            if episode.kind in kinds and priority in (None, episode.priority):
                return True
        return False

    def report(
        self, kind: str, start_s: float, priority: Priority | None = None, grade: int = 0, **facts: Any
    ) -> None:
        """Open an episode, or update the open one. `facts` are further fields of `Episode`.

        The start stays as first given, and priority and grade only rise. No change sends nothing.
        """
        now_s = self._timeline.now_s
        priority = priority and Priority(priority)
        grade = int(grade)
        facts = {name: value if value is None else PLAIN[name](value) for name, value in facts.items()}
        before = self._open.get(kind)
        if before is None:
            start_s = min(max(float(start_s), 0.0), now_s)
            episode = Episode(
                next(self._timeline.ids), kind, start_s, now_s, now_s, None, priority, grade, **facts
            )
        else:
            if priority and (before.priority is None or priority.rank > before.priority.rank):
                facts["priority"] = priority
            if grade > before.grade:
                facts["grade"] = grade
            if all(getattr(before, name) == value for name, value in facts.items()):
                return
            episode = replace(before, updated_s=now_s, **facts)
        self._open[kind] = self._timeline.open_episodes[episode.id] = episode
        self._timeline.findings.append(episode)

    def close(self, kind: str, end_s: float) -> None:
        """End the open episode of this kind, if there is one."""
        if episode := self._open.pop(kind, None):
            now_s = self._timeline.now_s
            del self._timeline.open_episodes[episode.id]
            end_s = min(max(float(end_s), episode.start_s), now_s)
            self._timeline.findings.append(replace(episode, end_s=end_s, updated_s=now_s))

    def close_all(self) -> None:
        for kind in list(self._open):
            self.close(kind, self._timeline.now_s)
