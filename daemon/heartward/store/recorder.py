"""The daemon's way into the store. Every call returns at once; a thread does the writing."""

import logging
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import Protocol

import numpy as np

from heartward.alarms.actions import Action
from heartward.events import Episode, Finding, Priority, Samples, SensorProfile
from heartward.store.history import Logged, Mark
from heartward.store.settings import RecordingSettings
from heartward.store.writer import Writer

log = logging.getLogger(__name__)

BATCH_S = 5.0  # half of what a power cut may cost; the rest is for a slow card
MOST_WAITING_S = 1200.0  # of signal, about 15 MB; past that, a card that hangs costs signal and not memory
MOST_WAITING_EVENTS = 5000
JOINED_S = 20.0  # packing takes several times a stretch's memory, so a backlog is packed in pieces
STUCK_S = 30.0
STOP_WAIT_S = 5.0
NOTICE_S = 3600.0  # how long a past mishap stays a problem
CLOCK_STEP_S = 2.0
DRIFT_S = 5.0
DRIFT_CHECK_S = 600.0
REPLAY_AHEAD_S = 60.0  # no crystal gains this between checks, so the stream is a replay at speed


class Follower(Protocol):
    """Told what has just been recorded, or would have been with a working disk. It must not block."""

    @property
    def problem(self) -> str | None: ...
    def start(self) -> None: ...
    def stop(self) -> None: ...
    def recorded(self, to_s: float, episodes: Sequence[Logged]) -> None: ...


class Recorder:
    def __init__(
        self,
        settings: RecordingSettings,
        state_dir: Path,
        profile: SensorProfile,
        follower: Follower | None = None,
    ) -> None:
        self._settings, self._state_dir, self._profile = settings, state_dir, profile
        self._follower = follower
        self._signal: deque[tuple[float, Samples]] = deque()
        self._measures: deque[Finding] = deque()
        self._events: deque[Episode | Mark] = deque(maxlen=MOST_WAITING_EVENTS)
        self._severity: dict[int, tuple[Priority | None, int]] = {}
        self._signal_s = self._taken_s = 0.0
        self._began_at: float | None = None  # on the monotonic clock
        self._wall_lead_s = self._drift_checked_at = 0.0
        self._flushed_at = time.monotonic()
        self._write_problem: str | None = None
        self._notice: tuple[str, float] | None = None
        self._wake, self._stopping = threading.Event(), False
        self._thread = threading.Thread(target=self._work, name="recorder", daemon=True)

    @property
    def write_problem(self) -> str | None:
        stuck = self._thread.is_alive() and time.monotonic() - self._flushed_at > STUCK_S
        return "the recording cannot be saved: the disk does not answer" if stuck else self._write_problem

    @property
    def problem(self) -> str | None:
        own = self._notice[0] if self._notice and time.monotonic() - self._notice[1] < NOTICE_S else None
        return "; ".join(filter(None, (own, self._follower.problem if self._follower else None))) or None

    def start(self) -> None:
        self._flushed_at = time.monotonic()
        self._thread.start()
        if self._follower:
            self._follower.start()

    def stop(self) -> None:
        self._stopping = True
        self._wake.set()
        if self._thread.is_alive():
            self._thread.join(STOP_WAIT_S)
        if self._follower:
            self._follower.stop()

    def record(self, samples: Sequence[Samples], findings: Sequence[Finding]) -> None:
        has_room = not self._signal or self._signal_s - self._taken_s < MOST_WAITING_S
        for part in samples:
            length_s = len(part.ecg_mv) / part.rate_hz
            if self._began_at is None:
                self._began_at = time.monotonic() - min(length_s, BATCH_S)
            if has_room:
                self._signal.append((self._signal_s, part))
            self._signal_s += length_s
        news = False
        for finding in findings:
            if isinstance(finding, Episode):
                self._events.append(finding)
                news = self._is_news(finding) or news
            elif has_room:
                self._measures.append(finding)
        if not has_room:
            self._notice = "the disk was too slow, and some signal was not recorded", time.monotonic()
        if news or self._signal_s - self._taken_s >= BATCH_S:
            self._wake.set()

    def mark(self, kind: str, detail: str = "") -> None:
        self._events.append(Mark(self._signal_s, kind, detail=detail))
        self._wake.set()

    def action(self, action: Action) -> None:
        # A low alarm is only a light, and its episode is in the history already.
        if action.priority is not Priority.LOW:
            priority = action.priority and action.priority.value
            self._events.append(Mark(self._signal_s, action.did.value, action.kind, priority, action.detail))
            self._wake.set()

    def _is_news(self, episode: Episode) -> bool:
        before = self._severity.pop(episode.id, None)
        if episode.end_s is None:
            self._severity[episode.id] = (episode.priority, episode.grade)
        return before != (episode.priority, episode.grade)

    def _work(self) -> None:
        writer, last = None, False
        while not last:
            self._wake.wait(BATCH_S)
            self._wake.clear()
            last = self._stopping
            try:
                if self._began_at is not None or self._events:
                    writer = writer or self._open()
                    self._write(writer, last)
            except Exception as error:
                if self._write_problem is None:
                    log.exception("The recorder failed")
                self._write_problem = f"the recorder failed: {type(error).__name__}"
            self._flushed_at = time.monotonic()
        if writer:
            writer.close()

    def _open(self) -> Writer:
        now = self._drift_checked_at = time.monotonic()
        self._wall_lead_s = time.time() - now
        wall_s = self._wall_lead_s + (now if self._began_at is None else self._began_at)
        return Writer(self._state_dir, self._profile, wall_s, self._settings.max_size_mb * 10**6)

    def _write(self, writer: Writer, last: bool) -> None:
        # Events first, so that the signal which led to them is written with them.
        events = [self._events.popleft() for _ in range(len(self._events))]
        self._taken_s = self._signal_s
        for at_s, samples in _joined([self._signal.popleft() for _ in range(len(self._signal))]):
            writer.add_signal(at_s, samples)
        episodes = writer.add_findings(event for event in events if isinstance(event, Episode))
        writer.add_findings([self._measures.popleft() for _ in range(len(self._measures))])
        for mark in (event for event in events if isinstance(event, Mark)):
            writer.add_mark(mark)
        self._follow_clock(writer)
        problem = writer.flush(last)
        if writer.notice:
            self._notice, writer.notice = (writer.notice, time.monotonic()), None
            problem = writer.flush(last)
        if problem != self._write_problem:
            log.log(
                logging.ERROR if problem else logging.INFO, "%s", problem or "The recording is saved again"
            )
        self._write_problem = problem
        if self._follower:
            self._follower.recorded(writer.end_s, episodes)

    def _follow_clock(self, writer: Writer) -> None:
        now, wall_s = time.monotonic(), time.time()
        if abs(step_s := wall_s - now - self._wall_lead_s) > CLOCK_STEP_S:
            log.info("The clock was set by %+.0f s; this run's recording is labelled anew", step_s)
            writer.clock_was_set(step_s)
            self._wall_lead_s += step_s
        if now - self._drift_checked_at >= DRIFT_CHECK_S:
            self._drift_checked_at = now
            ahead_s = writer.wall_s + self._signal_s - self._taken_s - wall_s
            if abs(ahead_s) > DRIFT_S and ahead_s < REPLAY_AHEAD_S:
                writer.label_from_now(writer.wall_s - ahead_s)


def _joined(parts: list[tuple[float, Samples]]) -> Iterator[tuple[float, Samples]]:
    """Neighbours of one rate become one."""
    groups, end_s, first_s = [], None, 0.0
    for at_s, part in parts:
        if at_s != end_s or at_s - first_s >= JOINED_S:
            first_s = at_s
        groups.append(((first_s, part.rate_hz), at_s, part))
        end_s = at_s + len(part.ecg_mv) / part.rate_hz
    for (_, rate_hz), members in groupby(groups, lambda member: member[0]):
        _, starts_s, alike = zip(*members, strict=True)
        accel = [np.full((len(p.ecg_mv), 3), np.nan) if p.accel_g is None else p.accel_g for p in alike]
        yield starts_s[0], Samples(np.concatenate([p.ecg_mv for p in alike]), rate_hz, np.concatenate(accel))
