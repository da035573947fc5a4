"""A drawn ECG whose waves can be changed one at a time."""

from dataclasses import dataclass

import numpy as np

from heartward.events import Samples

RATE_HZ = 250


@dataclass(frozen=True)
class Shape:
    rr_s: float = 0.85
    p_mv: float = 0.14
    r_mv: float = 1.2
    s_mv: float = -0.25
    t_mv: float = 0.3
    t_peak_s: float = 0.26
    width: float = 1.0


def drawn(*stretches):
    """From pairs of a count of beats and their `Shape`."""
    beats = [shape for count, shape in stretches for _ in range(count)]
    marks_s = np.cumsum([shape.rr_s for shape in beats])
    ecg_mv = np.random.default_rng(0).normal(0, 0.008, round((marks_s[-1] + 1) * RATE_HZ))
    t_s = np.arange(-100, 150) / RATE_HZ
    for mark_s, shape in zip(marks_s, beats, strict=True):
        waves = (
            (shape.p_mv, -0.16, 0.022),
            (shape.r_mv, 0.0, 0.011 * shape.width),
            (shape.s_mv, 0.028 * shape.width, 0.01 * shape.width),
            (shape.t_mv, shape.t_peak_s, 0.045),
        )
        start = round(mark_s * RATE_HZ) - 100
        ecg_mv[start : start + 250] += sum(mv * np.exp(-(((t_s - at) / sd) ** 2) / 2) for mv, at, sd in waves)
    return Samples(ecg_mv, RATE_HZ)
