"""Fits the three networks that classify beats. Each is fitted on what the earlier ones give."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from pathlib import Path

import numpy as np
from sklearn.cluster import MiniBatchKMeans

from heartward.adaptation.annotations import UNKNOWN, classes_of
from heartward.adaptation.fitting import Classes, fit_network
from heartward.adaptation.lessons import Lesson
from heartward.adaptation.retraining import clusters_name
from heartward.analysis.beats import shapes
from heartward.analysis.beats.evidence import CLASSES, FINE, GLANCE, Examiner
from heartward.analysis.beats.labels import N, Q, V
from heartward.analysis.beats.timing import Rhythm
from heartward.events import Floats
from heartward.weights import Weights
from tools import corpus, runs
from tools.alterations import FAST_SUPRAVENTRICULAR
from tools.train.beat_streams import ARTEFACT, FLUTTER_WAVE, Stream, streams, training_records
from tools.train.fitting import ship

# The most beats of each class taken from one stream, so that no person outweighs the rest.
GLANCE_QUOTAS = (300, 40, 250)
FINE_QUOTAS = (150, 300, 100, 500, 200)
CLASS_QUOTAS = (1200, 250, 300, 60, 100)
FINE_HIDDEN = 30  # the paper's
CLUSTERS_PER_CLASS = (60, 30, 90, 10, 20)
CLUSTER_AXES = 24


def stream_classes(stream: Stream) -> Classes:
    classes = classes_of(stream.symbols, CLASSES)
    for symbol, output in ((FAST_SUPRAVENTRICULAR, N), (FLUTTER_WAVE, V), (ARTEFACT, Q)):
        classes[stream.symbols == symbol] = output
    return classes


def sample(parts: Iterable[tuple[Floats, Classes]], quotas: Sequence[int]) -> Lesson:
    random = np.random.default_rng(0)
    kept = []
    for inputs, classes in parts:
        rows = [random.permutation(np.flatnonzero(classes == c))[:quota] for c, quota in enumerate(quotas)]
        kept.append((inputs[np.concatenate(rows)], classes[np.concatenate(rows)]))
    return Lesson(*map(np.concatenate, zip(*kept, strict=True)))


def fine_part(stream: Stream) -> tuple[Floats, Classes]:
    return shapes.paper_input(shapes.centred_waves(stream.beats())), classes_of(stream.symbols, FINE)


def fit_fine(lesson: Lesson, epochs: int = 25) -> Weights:
    return fit_network(lesson.inputs, lesson.classes, FINE_HIDDEN, epochs, decay=0.01)


def _glance_part(stream: Stream) -> tuple[Floats, Classes]:
    beats = stream.beats()
    inputs = np.column_stack([shapes.outline(shapes.centred_waves(beats)), Rhythm().measure(beats)])
    return inputs, np.where(stream.symbols == "/", UNKNOWN, stream_classes(stream))


def _clusters(lesson: Lesson) -> Weights:
    """A summary of the inputs for `adapt` to rehearse: centres, and the axes of the scatter around them."""
    scale, centres, scatter = lesson.inputs.std(axis=0) + 1e-6, [], []
    for output, count in enumerate(CLUSTERS_PER_CLASS):
        scaled = lesson.inputs[lesson.classes == output] / scale
        model = MiniBatchKMeans(count, random_state=0, n_init=1).fit(scaled)
        centres.append(model.cluster_centers_)
        scatter.append(scaled - model.cluster_centers_[model.labels_])
    variances, axes = np.linalg.eigh(np.cov(np.concatenate(scatter).T))
    main_axes = (axes * np.sqrt(np.abs(variances)))[:, -CLUSTER_AXES:].T
    return Weights(
        {"centres": np.round(np.concatenate(centres) * scale, 3), "axes": np.round(main_axes * scale, 4)}, {}
    )


@cache
def fit() -> dict[str, Weights]:
    records = training_records()
    found = [stream for copies in runs.in_parallel(streams, records) for stream in copies]
    glance, fine = sample(map(_glance_part, found), GLANCE_QUOTAS), sample(map(fine_part, found), FINE_QUOTAS)
    fitted = {
        GLANCE: fit_network(glance.inputs, (glance.classes == V).astype(int), hidden=8, epochs=15, decay=0.3),
        FINE: fit_fine(fine),
    }
    examined = ((Examiner(fitted.__getitem__).examine(s.beats()).features, stream_classes(s)) for s in found)
    lesson = sample(examined, CLASS_QUOTAS)
    fitted[CLASSES] = fit_network(lesson.inputs, lesson.classes, hidden=32, epochs=14, decay=0.3)
    fitted |= {clusters_name(FINE): _clusters(fine), clusters_name(CLASSES): _clusters(lesson)}
    provenance = {
        "fitted_on": "MIT-BIH DS1 less 201, its paced records, European ST-T, QT sel3*, CPSC 2021; "
        "altered copies",
        "people": len({corpus.person(record) for record in records}),
    }
    return {name: Weights(weights.arrays, provenance) for name, weights in fitted.items()}


def main(folder: Path | None) -> None:
    def fitter(name: str) -> Callable[[], Weights]:
        return lambda: fit()[name]

    for name in (GLANCE, FINE, CLASSES, clusters_name(FINE), clusters_name(CLASSES)):
        ship(name, folder, fitter(name))
