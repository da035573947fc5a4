"""ST episodes against their labels, by the EC57 rules with the sign respected."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, fields

import numpy as np
from numpy.typing import NDArray

from heartward.analysis.st.episode_filter import DEPRESSION, ELEVATION
from heartward.events import Episode, Priority, Quality
from tools.ec57 import LEARNING_S, Ratio, Span, is_matched, overlap_s
from tools.runs import Outcome
from tools.st.examples import BASELINE_S
from tools.st.labels import Label, Lead

KINDS = {1: ELEVATION, -1: DEPRESSION}
CLEAR_UV = 150.0


@dataclass(frozen=True)
class Score:
    """Of one sign. Adding two pools them."""

    hours: float = 0.0  # with signal
    clear: Ratio = field(default_factory=Ratio)  # episodes of 150 uV or more that start after 45 s
    sensitivity: Ratio = field(default_factory=Ratio)
    predictivity: Ratio = field(default_factory=Ratio)
    duration_sensitivity: Ratio = field(default_factory=Ratio)
    duration_predictivity: Ratio = field(default_factory=Ratio)
    missed: tuple[str, ...] = ()  # the clear ones
    false_episodes: tuple[str, ...] = ()  # from the first second on, with or without an alarm
    false_alarms: tuple[str, ...] = ()
    false_emergencies: tuple[str, ...] = ()  # the false episodes that became high

    def __add__(self, other: "Score") -> "Score":
        return Score(*(getattr(self, part.name) + getattr(other, part.name) for part in fields(self)))

    @property
    def false_alarms_a_day(self) -> float:
        return 24 * len(self.false_alarms) / self.hours if self.hours else math.nan


def pooled(scores: Iterable[Score]) -> Score:
    return sum(scores, Score())


def is_clear(label: Label) -> bool:
    return label.complete and label.start_s > BASELINE_S and abs(label.peak_uv) >= CLEAR_UV


def span_of(episode: Episode, outcome: Outcome) -> Span:
    return episode.start_s, outcome.duration_s if episode.end_s is None else episode.end_s


def score(lead: Lead, outcome: Outcome, sign: int) -> Score:
    labels = [label for label in lead.labels if label.sign == sign]
    episodes = [episode for episode in outcome.episodes if episode.kind == KINDS[sign]]
    labelled = [(label.start_s, label.end_s) for label in labels]
    reported = [span_of(episode, outcome) for episode in episodes]

    def clipped(span: Span) -> Span:
        return max(span[0], LEARNING_S), min(span[1], outcome.duration_s)

    def matched(marked: Iterable[tuple[Span, float | None]], others: list[Span]) -> Ratio:
        spans = [(clipped(span), peak_s) for span, peak_s in marked]
        hits = [
            is_matched(span, peak_s if peak_s and span[0] <= peak_s <= span[1] else None, others)
            for span, peak_s in spans
            if span[1] > span[0]
        ]
        return Ratio(sum(hits), len(hits))

    clear = {
        label: is_matched((label.start_s, label.end_s), label.peak_s, reported)
        for label in filter(is_clear, labels)
    }
    false = [(e, span) for e, span in zip(episodes, reported, strict=True) if not overlap_s(span, labelled)]
    with_signal = np.array([second.quality is not Quality.LOST for second in outcome.vitals], dtype=bool)
    counted = with_signal & (np.arange(len(with_signal)) >= LEARNING_S)
    in_labels, in_reports = (_seconds(spans, len(counted)) & counted for spans in (labelled, reported))
    both = int((in_labels & in_reports).sum())
    return Score(
        float(with_signal.sum()) / 3600,
        Ratio(sum(clear.values()), len(clear)),
        matched([((x.start_s, x.end_s), x.peak_s) for x in labels if x.complete], reported),
        matched(zip(reported, (episode.peak_s for episode in episodes), strict=True), labelled),
        Ratio(both, int(in_labels.sum())),
        Ratio(both, int(in_reports.sum())),
        tuple(f"{lead} at {label.start_s:.0f} s" for label, found in clear.items() if not found),
        tuple(f"{lead} at {episode.start_s:.0f} s" for episode, _ in false),
        tuple(
            f"{lead} at {alarm.t_s:.0f} s"
            for alarm in outcome.alarms
            if alarm.kind == KINDS[sign] and any(e.detected_s <= alarm.t_s <= e.updated_s for e, _ in false)
        ),
        tuple(f"{lead} at {e.detected_s:.0f} s" for e, _ in false if e.priority is Priority.HIGH),
    )


def _seconds(spans: Iterable[Span], count: int) -> NDArray[np.bool_]:
    covered = np.zeros(count, dtype=bool)
    for start_s, end_s in spans:
        covered[max(round(start_s), 0) : max(round(end_s), 0)] = True
    return covered
