"""Ten-second summaries. Trends and counts are drawn from these, so they outlast the signal."""

from collections.abc import Iterable
from statistics import fmean, median
from typing import NamedTuple

from heartward.events import Beat, BeatLabel, Episode, Priority, Quality, Vitals
from heartward.store.segments import LABELS

BIN_S = 10
BEAT_DELAY_S = 5  # a beat is known once its successor is
READABLE = (Quality.GOOD, Quality.NOISY)
FEWEST_SECONDS = BIN_S // 2  # a rate or level from less would set false records
ARRESTS = ("vf", "vt", "asystole")  # they look like noise or a flat line, yet that time was analysed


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
    couplets: int  # of ventricular beats
    runs: int  # of three or more


class Binner:
    def __init__(self, offset_s: float) -> None:
        self._offset_s = offset_s
        self._open: dict[int, tuple[list[Vitals], list[Beat]]] = {}
        self._arrests: dict[int, Episode] = {}
        self._now_s = 0.0
        self._first_open = 0
        self._ventricular_in_a_row = 0

    def add(self, finding: Beat | Vitals | Episode) -> None:
        if isinstance(finding, Vitals):
            self._now_s = finding.t_s
            self._at(finding.t_s - 0.5)[0].append(finding)
        elif isinstance(finding, Beat):
            self._at(finding.t_s)[1].append(finding)
        elif finding.kind in ARRESTS and finding.priority is Priority.HIGH:
            self._arrests[finding.id] = finding

    def take(self, final: bool = False) -> list[Bin]:
        """The bins that are complete."""
        done = sorted(i for i in self._open if final or (i + 1) * BIN_S + BEAT_DELAY_S <= self._now_s)
        self._first_open = done[-1] + 1 if done else self._first_open
        bins = [self._summary(index * BIN_S, *self._open.pop(index)) for index in done]
        first_s = self._first_open * BIN_S
        self._arrests = {i: e for i, e in self._arrests.items() if e.end_s is None or e.end_s > first_s}
        return [summary for summary in bins if summary.received_s]

    def _at(self, t_s: float) -> tuple[list[Vitals], list[Beat]]:
        return self._open.setdefault(max(int(t_s // BIN_S), self._first_open), ([], []))

    def _arrest_at(self, t_s: float) -> str | None:
        during = (
            e for e in self._arrests.values() if e.start_s <= t_s and (e.end_s is None or t_s <= e.end_s)
        )
        return next((episode.kind for episode in during), None)

    def _summary(self, start_s: float, seconds: list[Vitals], beats: list[Beat]) -> Bin:
        received = [second for second in seconds if second.quality is not Quality.LOST]
        readable = [second for second in received if second.quality in READABLE]
        levels_uv = [second.st_uv for second in received if second.st_uv is not None and not second.st_note]
        activity_g = [second.activity_g for second in received if second.activity_g is not None]
        beats = [beat for beat in beats if self._arrest_at(beat.t_s) != "vf"]
        intervals = [beat.intervals for beat in beats if beat.label == "N" and beat.intervals]
        labels = [beat.label for beat in beats]
        n, s, v, f, q = map(labels.count, LABELS)
        salvos = self._salvos(labels)
        return Bin(
            self._offset_s + start_s,
            len(received),
            sum(second.quality in READABLE or bool(self._arrest_at(second.t_s)) for second in received),
            len(levels_uv),
            _middle((second.heart_rate_bpm for second in readable), FEWEST_SECONDS),
            _middle(levels_uv, FEWEST_SECONDS),
            round(1000 * fmean(activity_g)) if activity_g else None,
            _middle(measured.pr_ms for measured in intervals),
            _middle(measured.qrs_ms for measured in intervals),
            _middle(measured.qtc_ms for measured in intervals),
            *(n, s, v, f, q),
            couplets=salvos.count(2),
            runs=sum(length > 2 for length in salvos),
        )

    def _salvos(self, labels: list[BeatLabel]) -> list[int]:
        """The lengths of the rows of ventricular beats that end here."""
        lengths = []
        for label in labels:
            if label != "V":
                lengths.append(self._ventricular_in_a_row)
            self._ventricular_in_a_row = self._ventricular_in_a_row + 1 if label == "V" else 0
        return lengths


def _middle(values: Iterable[int | None], fewest: int = 1) -> int | None:
    known = [value for value in values if value is not None]
    return round(median(known)) if len(known) >= fewest else None
