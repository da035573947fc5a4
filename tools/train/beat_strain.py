"""Fast beats under strain, which the databases have too few of. They teach the class network alone."""

import numpy as np
from numpy.random import Generator

from heartward.analysis.beats import shapes
from heartward.analysis.observations import BEAT_SAMPLES, R_INDEX, RATE_HZ
from tools.alterations import FAST_SUPRAVENTRICULAR
from tools.train.beat_streams import UNLABELLED, Stream

LEAD_IN_BEATS, RUN_BEATS = 40, 60

_TIME_S = (np.arange(BEAT_SAMPLES) - R_INDEX) / RATE_HZ


def with_strain(stream: Stream, random: Generator) -> Stream | None:
    """Its supraventricular runs, with the shifted ST and slightly changed QRS of a heart under strain."""
    fast = np.concatenate([[0], stream.symbols == FAST_SUPRAVENTRICULAR, [0]])
    waves_uv, kept = stream.waves_uv.astype(float), np.zeros(len(stream.symbols), dtype=bool)
    symbols = np.full(len(kept), UNLABELLED)
    for start, stop in np.flatnonzero(np.diff(fast)).reshape(-1, 2):
        run = slice(start, min(stop, start + RUN_BEATS))
        rr_s, qrs_uv = np.median(stream.facts[run, 1]), waves_uv[run, shapes.QRS].mean(axis=0)
        if stop - start < 5 or rr_s < 0.25:
            continue
        phase_s, end_s = (_TIME_S + 0.06) % rr_s - 0.06, min(rr_s - 0.07, 0.1 + rr_s / 2.5)
        corners_s = [0, random.uniform(0.03, 0.06), end_s - 0.08, end_s]
        side = np.sign(qrs_uv.max() + qrs_uv.min() - 2 * qrs_uv[0]) * random.choice([-1, -1, -1, 1])
        st = np.interp(phase_s, corners_s, [0, 1, random.uniform(0.5, 1), 0]) * random.uniform(0.1, 0.6)
        notch = np.exp(-np.square((phase_s - random.uniform(-0.04, 0.04)) / 0.02)) * random.normal(0, 0.15)
        change_uv = (side * st + notch) * np.ptp(qrs_uv)
        waves_uv[run] += change_uv - change_uv.mean()
        symbols[run], kept[max(start - LEAD_IN_BEATS, 0) : run.stop] = FAST_SUPRAVENTRICULAR, True
    if not kept.any():
        return None
    return Stream(stream.record, np.rint(waves_uv[kept]).astype(np.int16), stream.facts[kept], symbols[kept])
