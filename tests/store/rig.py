"""Stores filled by hand, or by the real analysis of a synthetic patient."""

from datetime import datetime

import numpy as np

from heartward.analysis.analyzer import Analyzer
from heartward.events import Episode, Priority, Samples, SensorProfile
from heartward.store.period import Period
from heartward.store.writer import Writer

NOON = datetime(2026, 3, 2, 12).timestamp()
ALIVE = SensorProfile(0.5, 2.56)


def noise(length_s, rate_hz=300.0, seed=0, moves=False):
    """On the store's grid of 1 uV, so that it must come back exactly."""
    values = np.random.default_rng(seed).integers(-2000, 2000, (round(length_s * rate_hz), 4)) / 1000
    return Samples(values[:, 0].copy(), rate_hz, values[:, 1:] if moves else None)


def episode(start_s, end_s=None, kind="st_elevation", priority=Priority.HIGH, id=1, **facts):
    detected_s = start_s + 1
    return Episode(id, kind, start_s, detected_s, max(end_s or 0, detected_s), end_s, priority, **facts)


def writer_on(folder, wall_s=NOON, cap_mb=1000):
    return Writer(folder, ALIVE, wall_s, cap_mb * 10**6)


def store(folder, samples, findings=(), marks=(), wall_s=NOON):
    """One whole run."""
    writer = writer_on(folder, wall_s)
    writer.add_signal(0, samples)
    writer.add_findings(findings)
    for mark in marks:
        writer.add_mark(mark)
    assert writer.flush(final=True) is None
    writer.close()
    return writer


def everything(folder):
    return Period.latest(folder, 30 * 86400)


def ecg_of(period):
    return np.concatenate([block.ecg_mv for block in period.blocks()])


def analysed(patient, length_s, step_s=5):
    """Pairs of samples and findings."""
    analyzer = Analyzer()
    for _ in range(length_s // step_s):
        samples = patient.take(step_s)
        yield samples, analyzer.feed(samples)
