"""Fits the seven numbers that weigh the signs of atrial fibrillation."""

from pathlib import Path

import numpy as np
from sklearn.linear_model import LogisticRegression

from heartward.analysis import Analyzer, Detector, Heartbeat
from heartward.analysis.rhythm import atrial
from heartward.events import Floats
from heartward.weights import Weights
from tools import corpus, runs
from tools.train.fitting import Examples, pooled, ship, without_each_fold

NAME = "rhythm_af"
DATABASES = ("mitdb", "cpsc2021")
AF_WEIGHT = 2.0  # AF is a small part of the data


def _examples(lead: tuple[Path, int]) -> Examples:
    record, channel = lead
    rhythms = corpus.read_rhythms(record)
    windows = atrial.Windows()
    features: list[Floats] = []
    labels: list[bool] = []

    class Collector(Detector):
        def on_beat(self, beat: Heartbeat) -> None:
            if (window := windows.add(beat)) is None or (described := atrial.describe(window)) is None:
                return
            names = {name for name, start_s, end_s in rhythms if start_s < beat.t_s and end_s > window[0].t_s}
            if names == {"AFIB"} or not names & {"AFIB", "AFL"}:
                features.append(described)
                labels.append(names == {"AFIB"})

    Analyzer(plugins={"collector": Collector}).feed(corpus.read_signal(record, channel))
    return Examples(corpus.fold_of(record), features, labels)


def gather() -> list[Examples]:
    leads = [(record, channel) for name in DATABASES for record in corpus.records(name) for channel in (0, 1)]
    return runs.in_parallel(_examples, leads)


def fit(examples: list[Examples]) -> Weights:
    features, labels = pooled(examples)
    model = LogisticRegression(class_weight={False: 1.0, True: AF_WEIGHT}, max_iter=1000).fit(
        features, labels
    )
    provenance = {"command": "make train ARGS=af", "databases": DATABASES, "windows": len(labels)}
    return Weights({"slope": model.coef_[0], "bias": np.asarray(model.intercept_)}, provenance)


def held_out_weights() -> list[Weights]:
    return without_each_fold(gather(), fit)


def main(folder: Path | None) -> None:
    ship(NAME, folder, lambda: fit(gather()))
