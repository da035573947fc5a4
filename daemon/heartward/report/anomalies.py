"""Recurring anomalies, grouped by shape, each with its times of day and the activity at the time."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from heartward.events import Episode, Floats
from heartward.report import strips
from heartward.report.charts import Trend
from heartward.report.paper import BLUE, GREY, LEFT, RED, RIGHT, RULE, Paper
from heartward.report.words import Heading, printable
from heartward.store.trend import BIN_S

COMPARED = slice(70, 200)  # from before the QRS to the end of the T wave, short of the neighbours
SAME_SHAPE = 0.85  # correlation
MOST_GROUPS, MOST_SHOWN = 100, 6
MOVING_MG = 100  # above sitting and fidgeting, below a slow walk
PANEL_MM = 30.0


@dataclass
class Group:
    reasons: Counter[str] = field(default_factory=Counter)
    times_s: list[float] = field(default_factory=list)
    sum_uv: Floats = field(default_factory=lambda: np.zeros(strips.BEAT_RATE_HZ))
    usual_sum_uv: Floats = field(default_factory=lambda: np.zeros(strips.BEAT_RATE_HZ))


class Anomalies:
    """It keeps sums, so that a month of anomalies takes no more memory than their times."""

    def __init__(self) -> None:
        self.count = 0
        self.noise = 0
        self._groups: list[Group] = []

    @staticmethod
    def takes(episode: Episode) -> bool:
        whole = len(episode.present_beat_uv) == len(episode.baseline_beat_uv) == strips.BEAT_RATE_HZ
        return episode.kind == "anomaly" and whole

    def add(self, episode: Episode) -> None:
        self.count += 1
        if episode.detail == "noise":
            self.noise += 1
            return
        beat_uv, usual_uv = (
            np.array(episode.present_beat_uv, float),
            np.array(episode.baseline_beat_uv, float),
        )
        likeness = [_likeness(beat_uv, group.sum_uv) for group in self._groups]
        if max(likeness, default=0) >= SAME_SHAPE:
            group = self._groups[int(np.argmax(likeness))]
        else:
            if len(self._groups) >= MOST_GROUPS:
                del self._groups[int(np.argmin([len(group.times_s) for group in self._groups]))]
            self._groups.append(group := Group())
        group.times_s.append(episode.start_s if episode.peak_s is None else episode.peak_s)
        group.reasons.update(episode.detail.split(", "))
        group.sum_uv += beat_uv
        group.usual_sum_uv += usual_uv

    def recurring(self) -> list[Group]:
        return sorted((g for g in self._groups if len(g.times_s) > 1), key=lambda g: -len(g.times_s))[
            :MOST_SHOWN
        ]

    def draw(self, paper: Paper, heading: Heading, trend: Trend) -> None:
        groups = self.recurring()
        paper.section("Recurring anomalies", keep=48 if groups else 5)
        if not self.count:
            paper.paragraph("No stretch left the wearer's usual beat.")
            return
        shown = sum(len(group.times_s) for group in groups)
        paper.paragraph(
            f"Stretches that left the wearer's usual beat: {self.count}. In the shapes below: {shown}. "
            f"Noise alone: {self.noise}. Of rarer shapes: {self.count - shown - self.noise}."
        )
        for letter, group in zip("ABCDEF", groups, strict=False):
            _draw_group(paper, heading, trend, letter, group)


def _draw_group(paper: Paper, heading: Heading, trend: Trend, letter: str, group: Group) -> None:
    paper.need(PANEL_MM + 10)
    top, count, x = paper.y + 1, len(group.times_s), LEFT + strips.BEAT_WIDTH_MM + 6
    usual = strips.Trace("Usual", group.usual_sum_uv / count, BLUE)
    strips.beats(
        paper, LEFT, top, PANEL_MM, [usual, strips.Trace(f"Shape {letter}", group.sum_uv / count, RED)]
    )
    reasons = ", ".join(f"{printable(reason)} ({times})" for reason, times in group.reasons.most_common())
    activity = ", ".join(
        f"{name} ({times})" for name, times in activities(trend, group.times_s).most_common()
    )
    first = heading.when(group.times_s[0])
    paper.text(x, top + 3.5, f"Shape {letter}: {count} times, first at {first}", 8, bold=True)
    paper.text(x, top + 8, f"Differs in: {reasons}", 7.3, room=RIGHT - x)
    paper.text(x, top + 12, f"Activity: {activity}", 7.3)
    moments = [heading.moment(t_s) for t_s in group.times_s]
    hours = Counter(
        m.hour if m else int(t_s // 3600 % 24) for m, t_s in zip(moments, group.times_s, strict=True)
    )
    paper.text(x, top + 16, "By hour of the day:" if heading.start else "By hour from the start:", 7.3)
    foot, step = top + strips.CAPTION_MM + PANEL_MM, (RIGHT - x) / 24
    for hour in range(24):
        centre = x + (hour + 0.5) * step
        paper.text(centre, foot + 2.8, f"{hour:02}", 5.5, GREY, align="centre")
        if height := 13 * hours[hour] / max(hours.values()):
            paper.box(centre - step * 0.4, foot - height, step * 0.8, height, BLUE)
            paper.text(centre, foot - height - 0.7, str(hours[hour]), 5.5, GREY, align="centre")
    paper.line([x, RIGHT], [foot, foot], RULE)
    paper.y = foot + 4.5


def activities(trend: Trend, times_s: list[float]) -> Counter[str]:
    found: Counter[str] = Counter()
    for t_s in times_s:
        index = int(np.searchsorted(trend["start_s"], t_s, "right")) - 1
        level_mg = (
            trend["activity_mg"][index] if index >= 0 and t_s < trend["start_s"][index] + BIN_S else np.nan
        )
        found["not measured" if np.isnan(level_mg) else "moving" if level_mg > MOVING_MG else "at rest"] += 1
    return found


def _likeness(one: Floats, other: Floats) -> float:
    one, other = one[COMPARED] - one[COMPARED].mean(), other[COMPARED] - other[COMPARED].mean()
    return float(one @ other / max(float(np.linalg.norm(one) * np.linalg.norm(other)), 1e-9))
