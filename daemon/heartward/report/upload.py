"""The one page that goes with each part of an episode's ECG."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heartward.events import Floats
from heartward.report import strips, words
from heartward.report.charts import Charts, colour_of
from heartward.report.comparison import levelled
from heartward.report.paper import AMBER, BLUE, BOTTOM, GREY, LEFT, RED, WIDTH, Paper
from heartward.report.strips import STRIP_S, Trace
from heartward.report.words import Heading
from heartward.store.history import Logged
from heartward.store.period import Period
from heartward.store.recent import telling_moment_s

BEAT_PANEL_MM = 45.0
STRIP_MM = 40.0
CHARTS_MM = 28.0  # what two charts and the closing note take besides their own height
MOST_OTHERS = 3


@dataclass(frozen=True)
class Upload:
    period: Period
    heading: Heading
    number: int
    logged: Logged  # in the period's time
    before_uv: Floats | None  # the average beat before onset
    present_uv: Floats | None

    def facts(self) -> list[tuple[str, list[tuple[str, str]]]]:
        episode, heading, trend = self.logged.episode, self.heading, self.period.trend()
        end_s = self.period.duration_s
        over = episode.end_s is not None and episode.end_s <= end_s
        state = "Still going on" if not over else "Recording stopped" if self.logged.cut_off else "Ended"
        raised_s = episode.detected_s if self.logged.raised_s is None else self.logged.raised_s
        answers = [
            m for m in self.period.marks() if m.kind == episode.kind and m.what in ("answered", "escalated")
        ]
        answer = "no news in this part"
        if answers:
            done = "answered" if answers[-1].what == "answered" else "no answer, contacts told"
            answer = f"{done} at {heading.clock(answers[-1].t_s)}"
        last = {name: values[trend["start_s"] > end_s - 40] for name, values in trend.items()}
        rate, level = (values[np.isfinite(values)] for values in (last["rate_bpm"], last["st_uv"]))
        return [
            ("Episode", [
                ("Onset", heading.when(episode.start_s)),
                ("Alarm", f"{episode.priority} priority, at {heading.clock(raised_s)}"),
                (state, f"after {words.duration((episode.end_s or 0 if over else end_s) - episode.start_s)}"),
            ]),
            (f"At {heading.clock(end_s)}", [
                ("Heart rate", f"{rate[-1]:.0f} bpm" if len(rate) else "not measurable"),
                ("ST change from baseline", words.millivolts(level[-1]) if len(level) else "cannot be judged"),
                ("Patient", answer),
            ]),
        ]  # fmt: skip

    def draw(self) -> bytes:
        period, heading, episode = self.period, self.heading, self.logged.episode
        paper = Paper(f"ECG event, part {self.number}", heading, heading.span(0, period.duration_s))
        paper.text(LEFT, paper.y + 6, words.finding(episode), 13, colour_of(episode.priority), bold=True)
        paper.y += 9
        episodes = [entry.episode for entry in period.episodes()]
        others = [e for e in episodes if e.priority and e.priority.rank > 1 and e.id != episode.id]
        if others:
            listed = "; ".join(
                f"{words.episode_name(e)} from {heading.clock(e.start_s)}" for e in others[-MOST_OTHERS:]
            )
            paper.text(LEFT, paper.y + 1.5, f"Also: {listed}", 8)
            paper.y += 4
        paper.facts(self.facts())
        self._compare(paper)
        moment_s = telling_moment_s(episode)
        within = 0 <= moment_s < period.duration_s - 2 * STRIP_S
        if within:
            caption = "Onset" if episode.peak_s is None else "At its peak"
        else:
            moment_s, caption = 2.0, "Before onset" if episode.start_s > STRIP_S else "The start of this part"
        if 0 <= episode.start_s < period.duration_s and episode.peak_s is None:
            moment_s, caption = episode.start_s, "Onset"
        strips.strip(paper, period, heading, moment_s - 2, caption, STRIP_MM)
        strips.strip(paper, period, heading, period.duration_s, "The latest ECG", STRIP_MM)
        charts = Charts(paper, heading, period.trend(), 0, period.duration_s)
        height = min((BOTTOM - paper.y - CHARTS_MM) / 2, 28)
        charts.st(height, episodes)
        charts.rate(height)
        charts.time_axis()
        paper.paragraph(words.filter_note(period.profile), 6.5, GREY)
        return paper.finish()

    def _compare(self, paper: Paper) -> None:
        episode = self.logged.episode
        own = episode.kind.startswith("st_")
        baseline = _trace("Baseline beat", episode.baseline_beat_uv if own else (), BLUE)
        baseline = baseline or _trace("Baseline: before onset", self.before_uv, BLUE)
        present = _trace("Present beat", self.present_uv, RED)
        peak = _trace("Peak", episode.present_beat_uv if own else (), AMBER)
        laid_over = [t._replace(label=t.label.split()[0].strip(":")) for t in (baseline, peak, present) if t]
        panels = [
            ([baseline] if baseline else [], "No baseline beat is known."),
            ([present] if present else [], "No regular beat now: see the strip."),
            (laid_over if len(laid_over) > 1 else [], ""),
        ]
        for index, (traces, otherwise) in enumerate(panels):
            x = LEFT + index * (WIDTH - strips.BEAT_WIDTH_MM) / 2
            if traces:
                strips.beats(paper, x, paper.y, BEAT_PANEL_MM, traces, among=laid_over)
            else:
                paper.text(x, paper.y + (BEAT_PANEL_MM / 2 if laid_over else 4), otherwise, 8, GREY)
        paper.y += BEAT_PANEL_MM + 9 if laid_over else 7


def _trace(label: str, beat_uv: Sequence[int] | Floats | None, colour: str) -> Trace | None:
    whole = beat_uv is not None and len(beat_uv) == strips.BEAT_RATE_HZ
    return Trace(label, levelled(np.array(beat_uv, float)), colour) if whole else None
