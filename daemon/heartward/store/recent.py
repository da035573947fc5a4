"""The latest episodes and symptoms, each with its strip."""

import re
from dataclasses import dataclass
from pathlib import Path

from heartward.errors import HeartwardError
from heartward.events import Beat, Episode, Priority, Samples
from heartward.store import history
from heartward.store.history import Logged, Mark, Stretch
from heartward.store.period import NothingRecorded, Period

STRIP_S = 10.0
LEAD_IN_S = 3.0


@dataclass(frozen=True)
class Entry:
    key: str
    at: float  # seconds since the epoch
    kind: str  # symptom, sos, or an episode's
    priority: Priority | None = None
    grade: int = 0
    peak_uv: int | None = None
    duration_s: float | None = None
    ongoing: bool = False
    detail: str = ""


@dataclass(frozen=True)
class Strip:
    at: float
    samples: Samples
    beats: list[Beat]  # timed from the strip's start


def entries(state_dir: Path, limit: int = 100) -> list[Entry]:
    """Newest first. Minor findings fill what room alarms and symptoms leave, and never crowd them out."""
    with history.reading(state_dir) as past:
        stretches = past.stretches()
        found: list[Logged | Mark] = [*past.newest(limit, alarming=True), *past.complaints(limit)]
        found += past.newest(max(limit - len(found), 0), alarming=False)
    return [_entry(item, stretches) for item in sorted(found, key=_start_s, reverse=True)[:limit]]


def strip(state_dir: Path, key: str) -> Strip | None:
    if match := re.fullmatch(r"episode-([0-9]{1,15})-([0-9]{1,15})", key):
        with history.reading(state_dir) as past:
            logged = past.find(int(match[1]), int(match[2]))
        from_s = telling_moment_s(logged.episode) - LEAD_IN_S if logged else None
    else:
        # People press the button after they feel something.
        match = re.fullmatch(r"[a-z]+-([0-9]{1,15})", key)
        from_s = int(match[1]) / 1000 - STRIP_S + 1 if match else None
    if from_s is None:
        return None
    try:
        period = Period.on_tape(state_dir, from_s, from_s + STRIP_S)
    except NothingRecorded:
        return None
    samples = period.strip(0, min(period.duration_s, STRIP_S))
    return Strip(period.wall_s, samples, list(period.beats(0, STRIP_S))) if samples else None


def telling_moment_s(episode: Episode) -> float:
    """Where a strip shows the most: at the peak of a change, or else at the onset of a rhythm."""
    return episode.start_s if episode.peak_s is None else episode.peak_s


def _start_s(item: Logged | Mark) -> float:
    return item.t_s if isinstance(item, Mark) else item.episode.start_s


def _entry(item: Logged | Mark, stretches: list[Stretch]) -> Entry:
    t_s = _start_s(item)
    if not stretches:
        raise HeartwardError("the history does not say when its episodes were")
    stretch = next((s for s in reversed(stretches) if s.start_s <= t_s), stretches[0])
    at = stretch.wall_s + t_s - stretch.start_s
    if isinstance(item, Mark):
        kind, priority = item.kind or item.what, Priority(item.priority) if item.priority else None
        return Entry(f"{kind}-{round(t_s * 1000)}", at, kind, priority, detail=item.detail)
    e = item.episode
    duration_s = None if e.end_s is None else e.end_s - e.start_s
    key = f"episode-{item.run}-{e.id}"
    return Entry(key, at, e.kind, e.priority, e.grade, e.peak_uv, duration_s, e.end_s is None, e.detail)
