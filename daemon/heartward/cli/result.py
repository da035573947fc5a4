"""What `analyze` found in one input, kept small enough for weeks of beats."""

import json
from array import array
from collections import Counter
from collections.abc import Iterable
from dataclasses import fields, replace
from itertools import groupby
from typing import Any, TextIO, get_args

import numpy as np

from heartward.alarms.raised import raises_alarm
from heartward.events import (
    Alarm,
    Beat,
    BeatLabel,
    DetectorFailed,
    Episode,
    Finding,
    Intervals,
    Quality,
    Source,
    Vitals,
)

BEATS_AT_ONCE = 4096
_NO_ST = -(2**31)
_INTERVALS = [field.name for field in fields(Intervals)]


class Result:
    def __init__(self) -> None:
        self.alarms: list[Alarm] = []
        self.failures: list[DetectorFailed] = []
        self._episodes: dict[int, Episode] = {}
        self._beat_times_s, self._beat_st_uv, self._beat_labels = array("d"), array("i"), bytearray()
        self._interval_ms: dict[str, Counter[int]] = {name: Counter() for name in _INTERVALS}
        # Seconds at each value.
        self._quality: Counter[Quality] = Counter()
        self._source: Counter[Source] = Counter()
        self._rate_bpm: Counter[int] = Counter()
        self._st_uv: Counter[int] = Counter()

    @property
    def episodes(self) -> list[Episode]:
        return sorted(self._episodes.values(), key=lambda episode: (episode.start_s, episode.id))

    def add(self, findings: Iterable[Finding]) -> None:
        by_kind: dict[type, list[Any]] = {Beat: [], Vitals: [], Episode: [], DetectorFailed: self.failures}
        for finding in findings:
            by_kind[type(finding)].append(finding)
        self._add_beats(by_kind[Beat])
        self._add_seconds(by_kind[Vitals])
        for episode in by_kind[Episode]:
            self._add_episode(episode)

    def summary(self) -> dict[str, Any]:
        return {
            "beats": len(self._beat_labels),
            "beats_by_label": {label: self._beat_labels.count(ord(label)) for label in get_args(BeatLabel)},
            "heart_rate_bpm": _spread(self._rate_bpm),
            "st_uv": _spread(self._st_uv),
            "st_judged_s": self._st_uv.total(),
            "intervals": {name: _median(counts) for name, counts in self._interval_ms.items()},
            "quality_s": {quality.value: self._quality[quality] for quality in Quality},
            "source_s": {source.value: self._source[source] for source in Source},
            "episodes_by_kind": dict(Counter(episode.kind for episode in self.episodes)),
            "failed_detectors": [
                {"name": failure.name, "t_s": _time(failure.t_s), "reason": failure.reason}
                for failure in self.failures
            ],
        }

    def write_json(self, out: TextIO, duration_s: float, about: dict[str, Any]) -> None:
        """One line. `about` opens the summary."""
        out.write(f'{{"duration_s": {_time(duration_s)}, "beats": [')
        for first in range(0, len(self._beat_labels), BEATS_AT_ONCE):
            out.write(
                (", " if first else "") + ", ".join(self._beats_json(slice(first, first + BEATS_AT_ONCE)))
            )
        rest = {
            "episodes": [_episode_json(episode) for episode in self.episodes],
            "alarms": [{"kind": a.kind, "priority": a.priority, "t_s": _time(a.t_s)} for a in self.alarms],
            "summary": about | self.summary(),
        }
        out.write(f"], {json.dumps(rest, allow_nan=False)[1:]}\n")

    def _beats_json(self, part: slice) -> list[str]:
        times_s = np.round(self._beat_times_s[part], 3).tolist()
        columns = times_s, self._beat_labels[part].decode(), self._beat_st_uv[part]
        return [
            f'{{"t_s": {t_s!r}, "label": "{label}", "st_uv": {"null" if st_uv == _NO_ST else st_uv}}}'
            for t_s, label, st_uv in zip(*columns, strict=True)
        ]

    def _add_beats(self, beats: list[Beat]) -> None:
        self._beat_times_s.fromlist([beat.t_s for beat in beats])
        self._beat_labels += "".join([beat.label for beat in beats]).encode()
        self._beat_st_uv.fromlist([_NO_ST if beat.st_uv is None else beat.st_uv for beat in beats])
        normal = [beat.intervals for beat in beats if beat.label == "N" and beat.intervals]
        for measured, alike in groupby(normal):  # neighbours mostly share one measurement
            count = len(list(alike))
            for name, counts in self._interval_ms.items():
                if (length_ms := getattr(measured, name)) is not None:
                    counts[length_ms] += count

    def _add_seconds(self, seconds: list[Vitals]) -> None:
        self._quality.update([vitals.quality for vitals in seconds])
        self._source.update([vitals.source for vitals in seconds])
        self._rate_bpm.update([v.heart_rate_bpm for v in seconds if v.heart_rate_bpm is not None])
        self._st_uv.update([v.st_uv for v in seconds if v.st_uv is not None and not v.st_note])

    def _add_episode(self, episode: Episode) -> None:
        if episode.priority and raises_alarm(self._episodes.get(episode.id), episode):
            self.alarms.append(Alarm(episode.kind, episode.priority, episode.updated_s))
        self._episodes[episode.id] = replace(episode, baseline_beat_uv=(), present_beat_uv=())


def _episode_json(episode: Episode) -> dict[str, Any]:
    return {
        "kind": episode.kind,
        "start_s": _time(episode.start_s),
        "detected_s": _time(episode.detected_s),
        "end_s": None if episode.end_s is None else _time(episode.end_s),
        "peak_uv": None if episode.peak_uv is None else int(episode.peak_uv),
        "peak_s": None if episode.peak_s is None else _time(episode.peak_s),
        "priority": episode.priority,
        "grade": int(episode.grade),
        "detail": episode.detail,
    }


def _time(t_s: float) -> float:
    return round(float(t_s), 3)


def _spread(counts: Counter[int]) -> dict[str, int] | None:
    if not counts:
        return None
    mean = sum(value * count for value, count in counts.items()) / counts.total()
    return {"mean": round(mean), "min": int(min(counts)), "max": int(max(counts))}


def _median(counts: Counter[int]) -> int | None:
    if not counts:
        return None
    values = sorted(counts)
    return int(values[np.searchsorted(np.cumsum([counts[value] for value in values]), counts.total() / 2)])
