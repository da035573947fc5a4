"""Fits the network that tells fibrillation, flutter and fast ventricular tachycardia from all else."""

import warnings
import zlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from heartward.analysis.conditioning import Conditioner
from heartward.analysis.observations import RATE_HZ
from heartward.analysis.rhythm import waveform
from heartward.analysis.rhythm.waveform import WINDOW_S
from heartward.events import Floats, Samples, SensorProfile
from heartward.weights import Weights
from tools import corpus, runs
from tools.train.fitting import Examples, pooled, ship, without_each_fold

NAME = "rhythm_waveform"
VENTRICULAR_RHYTHMS = ("VT", "VF", "VFL", "VFIB")
UNUSABLE_RHYTHMS = ("NOISE", "ASYS", "HGEA", "VER")  # too mixed to teach either way
MIN_VENTRICULAR_HZ = 2.3  # slower tachycardias have beats that can be classified one by one
WINDOWS_PER_LEAD = {"vfdb": 120, "mitdb": 60, "challenge2015": 60, "edb": 25, "cpsc2021": 25}
VENTRICULAR_WINDOWS_PER_LEAD = 400  # each person counts alike, however long the arrest lasted
NOISE_WINDOWS = 6000
NOISE_CHANNEL = 1  # the noise mixed into the scored channel of nstdb stays unseen
HIDDEN_UNITS = 12
PENALTY = 5.0


def _conditioned_mv(samples: Samples) -> Floats:
    block = Conditioner(SensorProfile()).add(samples)
    assert block is not None
    return np.where(block.flags, np.nan, block.ecg_uv / 1000).ravel()


@cache
def _noises_mv() -> list[Floats]:
    records = [corpus.ROOT / "nstdb" / name for name in ("em", "ma", "bw")]
    return [_conditioned_mv(corpus.read_signal(record, NOISE_CHANNEL)) for record in records]


def _cut(signal_mv: Floats, span_s: tuple[float, float], random: np.random.Generator, speed: float) -> Floats:
    """A window from within the span, played at this speed."""
    speed = min(speed, (span_s[1] - span_s[0]) / WINDOW_S)
    start = random.uniform(span_s[0], max(span_s[1] - WINDOW_S * speed, span_s[0])) * RATE_HZ
    first = int(start)
    part = signal_mv[first : first + int(WINDOW_S * RATE_HZ * speed) + 2]
    return np.interp(start - first + np.arange(WINDOW_S * RATE_HZ) * speed, np.arange(len(part)), part)


def _noise(random: np.random.Generator) -> Floats:
    noise_mv = _noises_mv()[random.choice(3, p=[0.55, 0.3, 0.15])]
    return _cut(noise_mv, (0, len(noise_mv) / RATE_HZ), random, random.uniform(0.7, 1.6))


def _windows(
    signal_mv: Floats,
    spans_s: list[tuple[float, float]],
    ventricular: bool,
    count: int,
    random: np.random.Generator,
) -> Iterator[tuple[Floats, bool]]:
    """Windows of one class: faster and slower, larger and smaller, and half of them with recorded noise."""
    spans_s = [(start_s, end_s) for start_s, end_s in spans_s if end_s - start_s >= WINDOW_S]
    lengths_s = np.array([end_s - start_s for start_s, end_s in spans_s])
    if not spans_s:
        return
    chances = np.sqrt(lengths_s) / np.sqrt(lengths_s).sum()
    fastest, noisiest = (1.25, 0.5) if ventricular else (1.5, 1.5)
    for index in random.choice(len(spans_s), min(count, int(5 * lengths_s.sum())), p=chances):
        window_mv = _cut(signal_mv, spans_s[index], random, random.uniform(0.85, fastest))
        if np.isnan(window_mv).any() or np.ptp(window_mv) < 0.15:
            continue
        if ventricular and np.exp(waveform.describe(window_mv)[waveform.FREQUENCY]) < MIN_VENTRICULAR_HZ:
            continue
        if ventricular and random.random() < 0.3:  # a second wavefront makes it less regular
            other_mv = _cut(signal_mv, spans_s[index], random, random.uniform(1.1, 1.5))
            window_mv = window_mv + np.nan_to_num(other_mv) * random.uniform(0.3, 0.8)
        if random.random() < 0.25:  # as from a quieter recorder with a narrower band
            window_mv = gaussian_filter1d(window_mv, random.uniform(1, 3 if ventricular else 2))
        if random.random() < 0.5:
            noise_mv = _noise(random)
            window_mv = window_mv + noise_mv * random.uniform(0, noisiest) * window_mv.std() / noise_mv.std()
        yield waveform.describe(window_mv * np.exp(random.uniform(-0.7, 0.7))), ventricular


def _spans(record: Path, duration_s: float) -> dict[bool, list[tuple[float, float]]]:
    """The stretches that are ventricular (True), and those that are not."""
    if record.parent.name == "challenge2015":
        # Only the alarm is labelled. Before a false one there was no ventricular arrest, whatever else.
        alarm, true = corpus.challenge_alarms()[record.name]
        if true and alarm == "Ventricular_Flutter_Fib":
            return {True: [(293.0, 300.0)]}
        harmless = not true or alarm in ("Bradycardia", "Tachycardia")
        return {False: [(0.0, 284.0), (284.0, 300.0)]} if harmless else {}
    rhythms = corpus.read_rhythms(record) or [("N", 0.0, duration_s)]
    skipped = VENTRICULAR_RHYTHMS + UNUSABLE_RHYTHMS
    return {
        True: [(start_s, end_s) for name, start_s, end_s in rhythms if name in VENTRICULAR_RHYTHMS],
        False: [(start_s, end_s) for name, start_s, end_s in rhythms if name not in skipped],
    }


def _examples(lead: tuple[Path, int]) -> Examples:
    record, channel = lead
    random = np.random.default_rng(zlib.crc32(f"{record.name}/{channel}".encode()))
    signal_mv = _conditioned_mv(corpus.read_signal(record, channel))
    counts = {True: VENTRICULAR_WINDOWS_PER_LEAD, False: WINDOWS_PER_LEAD[record.parent.name]}
    windows = [
        window
        for ventricular, spans_s in _spans(record, len(signal_mv) / RATE_HZ).items()
        for window in _windows(signal_mv, spans_s, ventricular, counts[ventricular], random)
    ]
    return Examples(corpus.fold_of(record), [row for row, _ in windows], [label for _, label in windows])


def _noise_examples() -> Examples:
    """Recorded noise alone, some of it doubled, rectified or cut off at a rail, as real artefact can be."""
    random = np.random.default_rng(0)
    features = []
    for _ in range(NOISE_WINDOWS):
        window_mv = _noise(random) + random.choice([0, 1]) * _noise(random)
        swing_mv = np.abs(window_mv).max()
        if random.random() < 0.5:
            window_mv = window_mv.clip(-swing_mv * random.uniform(0, 1), swing_mv * random.uniform(0.3, 1))
        features.append(waveform.describe(window_mv * np.exp(random.uniform(-1.5, 1.5))))
    return Examples(None, features, [False] * NOISE_WINDOWS)


def gather() -> list[Examples]:
    leads = [
        (record, channel)
        for database in WINDOWS_PER_LEAD
        for record in corpus.records(database)
        for channel in range(1 if database == "challenge2015" else 2)
    ]
    return [*runs.in_parallel(_examples, leads), _noise_examples()]


def fit(examples: list[Examples]) -> Weights:
    features, ventricular = pooled(examples)
    mean, spread = features.mean(axis=0), features.std(axis=0)
    network = MLPClassifier(
        (HIDDEN_UNITS,), "tanh", solver="lbfgs", alpha=PENALTY, max_iter=200, random_state=0
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # stopping early is part of the restraint
        network.fit((features - mean) / spread, ventricular)
    hidden = network.coefs_[0] / spread[:, None]
    arrays = {
        "hidden": hidden,
        "hidden_bias": network.intercepts_[0] - mean @ hidden,
        "output": network.coefs_[1][:, 0],
        "output_bias": network.intercepts_[1],
    }
    provenance = {
        "command": "make train ARGS=rhythm",
        "databases": [*WINDOWS_PER_LEAD, f"nstdb noise, channel {NOISE_CHANNEL}"],
        "windows": len(ventricular),
        "ventricular_windows": int(ventricular.sum()),
    }
    return Weights(arrays, provenance)


def held_out_weights() -> list[Weights]:
    return without_each_fold(gather(), fit)


def main(folder: Path | None) -> None:
    ship(NAME, folder, lambda: fit(gather()))
