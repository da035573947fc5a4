"""Fits the network that finds wave boundaries, on averaged beats of the QT Database."""

import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb

from heartward.adaptation.fitting import Classes, fit_network
from heartward.analysis.beats import shapes
from heartward.analysis.beats.boundaries import BOUNDARIES, POSITIONS, Marks, surroundings, unfiltered
from heartward.analysis.observations import BEAT_SAMPLES, R_INDEX, RATE_HZ, Heartbeat
from heartward.events import Floats
from heartward.weights import Weights
from tools import corpus, runs
from tools.alterations import Lead, mixed
from tools.boundary_marks import marked_records, read_marks
from tools.train.fitting import ship

VARIANTS = 24
AVERAGES = 4
TOLERANCES = Marks(3, 3, 2, 2, 5)  # samples within which a position counts as the boundary
LEAD_IN_S, MARKED_S = 10, 50
PLAIN_SHARE = 0.4  # of the positions far from every boundary, which are many and alike
HIDDEN, EPOCHS, DECAY = 64, 12, 0.1


@dataclass(frozen=True, eq=False)
class Examples:
    fold: int
    inputs: Floats
    classes: Classes


def examples(record: Path) -> Examples:
    """Averages of the marked beats, in leads between the two recorded, stretched and through sensors."""
    marks_s, random = read_marks(record), np.random.default_rng(zlib.crc32(record.name.encode()))
    start_s = max(marks_s[0, 0] - LEAD_IN_S, 0)
    signal = wfdb.rdrecord(str(record))
    channels_mv = signal.p_signal[round(start_s * signal.fs) :][: round((LEAD_IN_S + MARKED_S) * signal.fs)]
    parts = []
    for variant in range(VARIANTS):
        angle = variant * np.pi / 2 if variant < 8 else random.uniform(0, 2 * np.pi)
        rate_hz = round(signal.fs * random.uniform(0.85, 1.18))
        lead = Lead(
            mixed(np.nan_to_num(channels_mv), angle), rate_hz, np.empty(0, np.int64), np.empty(0, str)
        )
        beats = lead.heartbeats([None, None, "alive", "h10"][random.integers(4)])
        parts += _averages(beats, (marks_s - start_s) * signal.fs / rate_hz, random)
    return Examples(corpus.fold_of(record), *map(np.concatenate, zip(*parts, strict=True)))


def _averages(
    beats: list[Heartbeat], marks_s: Floats, random: np.random.Generator
) -> list[tuple[Floats, Classes]]:
    if not beats:
        return []
    apart_s = np.abs(np.array([beat.t_s for beat in beats])[:, None] - marks_s[:, 0])
    found = apart_s.min(axis=0) < 0.1
    marked = [beats[index] for index in apart_s.argmin(axis=0)[found]]
    if len(marked) < 5:
        return []
    waves = shapes.without_next_beat(shapes.centred_waves(marked), marked)
    centres_s = np.array([beat.t_s for beat in marked]) + shapes.centres(shapes.whole_waves(marked)) / RATE_HZ
    positions = R_INDEX + (marks_s[found, 1:] - centres_s[:, None]) * RATE_HZ
    rr_s = float(np.median([beat.rr_s or 1.0 for beat in marked]))
    boundaries = np.ma.median(np.ma.masked_invalid(positions), axis=0).filled(np.nan)
    parts = []
    for _ in range(AVERAGES):
        average_uv = waves[random.permutation(len(waves))[: random.choice([1, 8, 30, 30])]].mean(axis=0)
        wave_uv, moved = _warped(unfiltered(average_uv), boundaries, random)
        distances = np.nan_to_num(np.abs(POSITIONS[:, None] - moved) / TOLERANCES, nan=np.inf)
        classes = np.where(distances.min(axis=1) <= 1, distances.argmin(axis=1) + 1, 0)
        kept = (classes > 0) | (random.random(len(classes)) < PLAIN_SHARE)
        parts.append((surroundings(wave_uv[None], np.array([rr_s]))[0, kept], classes[kept]))
    return parts


def _warped(wave_uv: Floats, boundaries: Floats, random: np.random.Generator) -> tuple[Floats, Floats]:
    """The QRS and each side of it, stretched separately: few of the marked people have a wide QRS."""
    widening = random.uniform(0.89, 1.16) if random.random() < 0.75 else random.uniform(1.15, 1.7)
    marks = Marks(*boundaries)
    source = np.array([-BEAT_SAMPLES, marks.qrs_start - 1, marks.qrs_end + 1, 2 * BEAT_SAMPLES])
    stretches = [np.exp(random.normal(0, 0.08)), widening, np.exp(random.normal(0, 0.06))]
    target = np.cumsum([0, *(np.diff(source) * stretches)])
    target += R_INDEX - np.interp(R_INDEX, source, target)
    samples = np.arange(BEAT_SAMPLES)
    return np.interp(np.interp(samples, target, source), samples, wave_uv), np.interp(
        boundaries, source, target
    )


def fit(parts: list[Examples]) -> Weights:
    inputs, classes = np.concatenate([p.inputs for p in parts]), np.concatenate([p.classes for p in parts])
    provenance = {"fitted_on": "QT Database, .q1c marks", "records": len(parts), "positions": len(classes)}
    return Weights(fit_network(inputs, classes, HIDDEN, EPOCHS, DECAY).arrays, provenance)


def main(folder: Path | None) -> None:
    ship(BOUNDARIES, folder, lambda: fit(runs.in_parallel(examples, marked_records(None))))
