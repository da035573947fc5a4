"""Where a beat falls in the rhythm before it."""

from collections.abc import Sequence

import numpy as np

from heartward.analysis.observations import Heartbeat
from heartward.events import Floats

REMEMBERED = 16
LONGEST_MS = 2500.0
TIMING = ("rr", "early", "early_for_long", "sudden", "pause", "next", "pair", "last_early", "jitter", "step")


class Recent:
    """Puts the last rows of earlier batches before each new one."""

    def __init__(self, kept: int) -> None:
        self._kept = kept
        self._rows: Floats | None = None

    def before(self, rows: Floats) -> Floats:
        if self._rows is None:
            self._rows = np.repeat(rows[:1], self._kept, axis=0)
        joined = np.concatenate([self._rows, rows])
        self._rows = joined[-self._kept :]
        return joined

    def windows(self, values: Floats) -> Floats:
        """For each value, a row of those before it, newest last."""
        rows: Floats = self.before(values)[np.arange(len(values))[:, None] + np.arange(self._kept)]
        return rows


class Rhythm:
    def __init__(self) -> None:
        self._intervals = Recent(REMEMBERED)

    def measure(self, beats: Sequence[Heartbeat]) -> Floats:
        """The measures in `TIMING`, all logarithms. An unknown interval is taken to equal its neighbour."""
        pairs_s = [(b.rr_s or b.next_rr_s or 1.0, b.next_rr_s or b.rr_s or 1.0) for b in beats]
        rr, following = np.minimum(np.rint(np.array(pairs_s) * 1000), LONGEST_MS).T
        past = self._intervals.windows(rr)
        last, mean, ranked = past[:, -1], past[:, -8:].mean(axis=1), np.sort(past, axis=1)
        jitter = np.sort(np.abs(past[:, 1:] - past[:, :-1]), axis=1)[:, REMEMBERED // 3]
        ratios = [
            rr / 1000,
            rr / mean,
            rr / ranked[:, -4],  # in bigeminy and in short runs the long intervals are the sinus ones
            rr / last,
            following / rr,
            following / mean,
            (rr + following) / (ranked[:, REMEMBERED // 2] * 2),
            last / mean,
            jitter / mean + 0.01,
            np.minimum(np.abs(rr - last), np.abs(rr - following)) / rr + 0.005,
        ]
        measures: Floats = np.log(np.column_stack(ratios))
        return measures
