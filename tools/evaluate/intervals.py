"""The intervals that the analysis gives each beat, against the QT Database's `.q1c` boundaries."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from heartward.analysis.beats.boundaries import BOUNDARIES
from heartward.events import Floats, Intervals, Samples
from heartward.weights import Weights
from tools import corpus, ec57, runs
from tools.boundary_marks import marked_records, read_marks
from tools.ec57 import Ratio
from tools.tables import print_table
from tools.train import intervals as training

NAMES = ("P", "PR", "QRS", "QT")
LEAD_IN_S, LEAD_OUT_S = 120, 10
SETUPS = {"Channel 0": (0, None), "Channel 1": (1, None), "Channel 0, as `alive`": (0, "alive")}


def errors_ms(
    record: Path, channel: int = 0, sensor: str | None = None, by_fold: Mapping[int, Weights] | None = None
) -> Floats:
    """A row of `NAMES` for each marked beat: NaN where there is no mark, infinite where we give nothing."""
    marks_s, samples = read_marks(record), corpus.read_signal(record, channel)
    start_s = max(int(marks_s[0, 0]) - LEAD_IN_S, 0)
    part = slice(round(start_s * samples.rate_hz), round((marks_s[-1, 0] + LEAD_OUT_S) * samples.rate_hz))
    weights = {BOUNDARIES: by_fold[corpus.fold_of(record)]} if by_fold else None
    beats = runs.analyse(Samples(samples.ecg_mv[part], samples.rate_hz), sensor, weights=weights).beats
    r_s, p_start, p_end, qrs_start, qrs_end, t_end = marks_s.T
    marked_s = np.column_stack([p_end - p_start, qrs_start - p_start, qrs_end - qrs_start, t_end - qrs_start])
    ours_ms = np.full(marked_s.shape, np.inf)
    for marked, found in ec57.match_beats((r_s - start_s).tolist(), [beat.t_s for beat in beats]):
        if marked is not None and found is not None:
            given = beats[found].intervals or Intervals()
            ours_ms[marked] = [ms or np.inf for ms in (given.p_ms, given.pr_ms, given.qrs_ms, given.qt_ms)]
    errors: Floats = ours_ms - 1000 * marked_s
    return errors


def score(
    records: Sequence[Path],
    channel: int = 0,
    sensor: str | None = None,
    by_fold: Mapping[int, Weights] | None = None,
) -> dict[str, tuple[float, Ratio]]:
    """For each interval: the mean absolute error in ms, and the share of marked beats that have it."""
    scorer = partial(errors_ms, channel=channel, sensor=sensor, by_fold=by_fold)
    errors = np.concatenate(runs.in_parallel(scorer, records))
    scores = {}
    for name, column in zip(NAMES, errors.T, strict=True):
        given = column[np.isfinite(column)]
        mean_ms = float(np.abs(given).mean()) if len(given) else np.nan
        scores[name] = mean_ms, Ratio(len(given), int((~np.isnan(column)).sum()))
    return scores


def fit_without_each_fold(records: Sequence[Path]) -> dict[int, Weights]:
    parts = runs.in_parallel(training.examples, records)
    return {fold: training.fit([p for p in parts if p.fold != fold]) for fold in range(corpus.FOLDS)}


def main(folder: Path | None) -> None:
    records = marked_records(folder)
    if not records:
        print("\nIntervals: no record has .q1c boundaries.")
        return
    by_fold = None if folder else fit_without_each_fold(records)
    rows = [
        (name, *(f"{ms:.1f} ms; {share}" for ms, share in score(records, *setup, by_fold).values()))
        for name, setup in (
            {"Channel 0": (0, None), "As `alive`": (0, "alive")} if folder else SETUPS
        ).items()
    ]
    whose = "shipped weights" if folder else "people left out of the fit"
    print_table(
        f"Intervals: mean absolute error; share of beats measured ({whose})", ["Signal", *NAMES], rows
    )
