"""ECG on the clinical grid."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heartward.events import Floats
from heartward.report.paper import BLUE, GREY, INK, LEFT, RED, RIGHT, SHADE, WIDTH, Paper
from heartward.report.words import Heading
from heartward.store.period import Period

MM_PER_S, MM_PER_MV = 25.0, 10.0
CALIBRATION_MM = 10.0
STRIP_S = (WIDTH - CALIBRATION_MM) / MM_PER_S
LEAD_IN_S = 2.0
LOWEST_MM, TALLEST_MM = 25.0, 60.0
TITLE_MM, CAPTION_MM, LABELS_MM = 6.0, 4.5, 5.0
BEAT_RATE_HZ = 250  # of an episode's averaged beats, which last a second
BEAT_WIDTH_MM = 50.0
FINE_RULING, HEAVY_RULING = "#f8dcdc", "#eba3a3"


class Trace(NamedTuple):
    label: str
    beat_uv: Floats
    colour: str


def grid(paper: Paper, x: float, y: float, width: float, height: float) -> None:
    for step, colour, weight in (1, FINE_RULING, 0.07), (5, HEAVY_RULING, 0.14):
        across, down = x + np.arange(0, width + 0.01, step), y + np.arange(0, height + 0.01, step)
        paper.line(np.repeat(across, 3), np.tile([y, y + height, np.nan], len(across)), colour, weight)
        paper.line(np.tile([x, x + width, np.nan], len(down)), np.repeat(down, 3), colour, weight)


def strip(
    paper: Paper,
    period: Period,
    heading: Heading,
    from_s: float,
    caption: str,
    tallest: float = TALLEST_MM,
    title: tuple[str, str] | None = None,
) -> None:
    """Seven seconds, unfiltered. The paper grows to fit; the scale never changes. `title` has a colour."""

    def make_room(height: float) -> None:
        paper.need(height + (TITLE_MM if title else 0))
        if title:
            paper.y += TITLE_MM
            paper.text(LEFT, paper.y - 0.6, title[0], 8, title[1], bold=True)

    from_s = max(min(from_s, period.duration_s - STRIP_S), 0.0)
    samples = period.strip(from_s, STRIP_S)
    caption = f"{heading.when(from_s)}   {caption}".strip()
    if samples is None or np.isnan(samples.ecg_mv).all():
        make_room(CAPTION_MM)
        paper.paragraph(f"{caption}: there is no signal from this time.", 7, GREY)
        return
    trace_mm = samples.ecg_mv * MM_PER_MV
    height, middle_mm, fits = _fit(trace_mm, LABELS_MM + 2, LOWEST_MM, tallest)
    make_room(CAPTION_MM + height)
    top, left = paper.y + CAPTION_MM, LEFT + CALIBRATION_MM
    scale = f"25 mm/s, 10 mm/mV{'' if fits else ', runs off the paper'}"
    taken = paper.text(RIGHT, top - 1, scale, 6.5, GREY, align="right")
    paper.text(LEFT, top - 1, caption, 7, room=WIDTH - taken - 3)
    grid(paper, LEFT, top, WIDTH, height)
    x = left + np.arange(len(trace_mm)) * MM_PER_S / samples.rate_hz
    edges = np.flatnonzero(np.diff(np.isnan(trace_mm), prepend=False, append=False))
    for first, last in edges.reshape(-1, 2).tolist():
        paper.box(x[first], top, width := x[last - 1] - x[first], height, SHADE)
        if width > 15 and first / samples.rate_hz < period.duration_s - from_s:
            paper.text(x[first] + width / 2, top + height / 2, "no data", 7, GREY, align="centre")
    foot = top + 5 * math.ceil((height + MM_PER_MV) / 10)
    paper.line(
        LEFT + np.array([0, 2, 2, 7, 7, 9]), foot - MM_PER_MV * np.array([0, 0, 1, 1, 0, 0]), INK, 0.25
    )
    with paper.clipped(LEFT, top, WIDTH, height):
        paper.line(x, top + (height + LABELS_MM) / 2 - (trace_mm - middle_mm), INK, 0.22)
    for beat in period.beats(from_s, from_s + STRIP_S):
        colour = {"N": GREY, "S": BLUE, "V": RED, "F": RED}.get(beat.label, INK)
        at = left + (beat.t_s - from_s) * MM_PER_S
        paper.text(at, top + 3.3, beat.label, 6.5, colour, bold=beat.label != "N", align="centre")
    paper.y = top + height + 1


def beat_gain(traces: Sequence[Trace], height: float) -> float:
    """Double gain where it fits, as ST is read in tenths of a millivolt. Half, at the least."""
    span_mv = np.ptp(np.concatenate([trace.beat_uv for trace in traces])) / 1000
    return next((gain for gain in (20.0, 10.0) if span_mv * gain <= height - 2), 5.0)


def beats(
    paper: Paper, x: float, y: float, height: float, traces: Sequence[Trace], among: Sequence[Trace] = ()
) -> None:
    """Beats laid over each other, under their labels. Panels with the same `among` share one scale."""
    gain = beat_gain(among or traces, height)
    _, middle_mm, _ = _fit(np.concatenate([t.beat_uv for t in among or traces]) * gain / 1000, 0, 0, height)
    at, top = x, y + CAPTION_MM
    for trace in traces:
        at += (
            paper.text(at, top - 1, trace.label, 6.5, trace.colour, True, room=x + BEAT_WIDTH_MM + 8 - at)
            + 2.5
        )
    grid(paper, x, top, BEAT_WIDTH_MM, height)
    zero = top + round(height / 2 + middle_mm)
    with paper.clipped(x, top, BEAT_WIDTH_MM, height):
        for trace in traces:
            across = x + np.arange(len(trace.beat_uv)) * BEAT_WIDTH_MM / BEAT_RATE_HZ
            paper.line(across, zero - trace.beat_uv * gain / 1000, trace.colour, 0.3)
    paper.text(x + BEAT_WIDTH_MM, top + height + 2.8, f"50 mm/s, {gain:g} mm/mV", 6, GREY, align="right")


def _fit(trace_mm: Floats, margin: float, lowest: float, tallest: float) -> tuple[float, float, bool]:
    """The paper's height in large squares, the level for its middle, and whether all of the trace fits."""
    low, high = float(np.nanmin(trace_mm)), float(np.nanmax(trace_mm))
    needed = 5 * math.ceil((high - low + margin) / 5)
    if needed <= tallest:
        return max(needed, lowest), (low + high) / 2, True
    # The isoelectric line and the ST segment matter more than the tip of a spike.
    usual = float(np.nanmedian(trace_mm))
    return (
        tallest,
        float(np.clip((low + high) / 2, usual - tallest / 4, usual + tallest / 4)),
        high - low < tallest - 5,
    )
