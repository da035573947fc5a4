"""Ten-second summaries. Trends and counts are drawn from these, so they outlast the signal."""

from collections.abc import Iterable
from statistics import fmean, median
from typing import NamedTuple

from heartward.events import Beat, Quality, Vitals
from heartward.store.segments import LABELS

BIN_S = 10
BEAT_DELAY_S = 5  # a beat is known once its successor is
READABLE = (Quality.GOOD, Quality.NOISY)


class Bin(NamedTuple):
    """None means not measured."""

    start_s: float
    received_s: int
    analysed_s: int
    st_judged_s: int
    rate_bpm: int | None
    st_uv: int | None
    activity_mg: int | None
    pr_ms: int | None
    qrs_ms: int | None
    qtc_ms: int | None
    n: int
    s: int
    v: int
    f: int
    q: int


class Binner:
    def __init__(self, offset_s: float) -> None:
        self._offset_s = offset_s
        self._open: dict[int, tuple[list[Vitals], list[Beat]]] = {}
        self._now_s = 0.0
        self._first_open = 0

    def add(self, finding: Beat | Vitals) -> None:
        if isinstance(finding, Vitals):
            self._now_s = finding.t_s
            self._at(finding.t_s - 0.5)[0].append(finding)
        else:
            self._at(finding.t_s)[1].append(finding)

    def take(self, final: bool = False) -> list[Bin]:
        """The bins that are complete."""
        done = sorted(i for i in self._open if final or (i + 1) * BIN_S + BEAT_DELAY_S <= self._now_s)
        self._first_open = done[-1] + 1 if done else self._first_open
        bins = [_summary(self._offset_s + index * BIN_S, *self._open.pop(index)) for index in done]
        return [summary for summary in bins if summary.received_s]

    def _at(self, t_s: float) -> tuple[list[Vitals], list[Beat]]:
        return self._open.setdefault(max(int(t_s // BIN_S), self._first_open), ([], []))


def _summary(start_s: float, seconds: list[Vitals], beats: list[Beat]) -> Bin:
    readable = [second for second in seconds if second.quality in READABLE]
    levels_uv = [second.st_uv for second in seconds if second.st_uv is not None and not second.st_note]
    activity_g = [second.activity_g for second in seconds if second.activity_g is not None]
    intervals = [beat.intervals for beat in beats if beat.label == "N" and beat.intervals]
    labels = [beat.label for beat in beats]
    return Bin(
        start_s,
        sum(second.quality is not Quality.LOST for second in seconds),
        len(readable),
        len(levels_uv),
        _middle(second.heart_rate_bpm for second in readable),
        _middle(levels_uv),
        round(1000 * fmean(activity_g)) if activity_g else None,
        _middle(measured.pr_ms for measured in intervals),
        _middle(measured.qrs_ms for measured in intervals),
        _middle(measured.qtc_ms for measured in intervals),
        *map(labels.count, LABELS),
    )


def _middle(values: Iterable[int | None]) -> int | None:
    known = [value for value in values if value is not None]
    return round(median(known)) if known else None
