"""Fits the three networks that classify beats. Each is fitted on what the earlier ones give."""

from collections.abc import Iterable, Sequence
from functools import cache, partial
from pathlib import Path

import numpy as np
from sklearn.cluster import MiniBatchKMeans

from heartward.adaptation.annotations import UNKNOWN, classes_of
from heartward.adaptation.fitting import Classes, fit_network
from heartward.adaptation.lessons import Lesson
from heartward.adaptation.retraining import clusters_name
from heartward.analysis.beats import shapes
from heartward.analysis.beats.evidence import CLASSES, FINE, GLANCE, Examiner, glance_input
from heartward.analysis.beats.labels import N, Q, S, V
from heartward.analysis.beats.timing import Rhythm
from heartward.events import Floats
from heartward.weights import Weights
from tools import corpus, runs
from tools.alterations import FAST_SUPRAVENTRICULAR
from tools.train.beat_strain import with_strain
from tools.train.beat_streams import ARTEFACT, FLUTTER_WAVE, Stream, shape_records, streams, training_records
from tools.train.dropout import fit_with_dropout
from tools.train.fitting import ship
from tools.train.held_out import ship_with_folds

# The most beats of each class taken from one stream, so that no person outweighs the rest.
GLANCE_QUOTAS = (300, 40, 250)
FINE_QUOTAS = (150, 300, 100, 500, 200)
CLASS_QUOTAS = (300, 200, 200, 60, 40)
STRAINED_QUOTAS = (100, 0, 0, 0, 0)
# The quotas are not the classes' real shares. These odds bring sensitivity and +P about level.
CLASS_ODDS = (1.0, 1.0, 1.5, 1.0, 1.0)
FINE_HIDDEN = 30  # the paper's
CLUSTERS_PER_CLASS = (60, 30, 90, 10, 20)
CLUSTER_AXES = 24
SHAPES_FITTED_ON = (
    "MIT-BIH DS1 less 201, its paced records, European ST-T, QT sel3*, CPSC 2021; altered copies"
)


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


def joined(lessons: Sequence[Lesson]) -> Lesson:
    return Lesson(np.concatenate([x.inputs for x in lessons]), np.concatenate([x.classes for x in lessons]))


def fine_part(stream: Stream) -> tuple[Floats, Classes]:
    return shapes.paper_input(shapes.centred_waves(stream.beats())), classes_of(stream.symbols, FINE)


def fit_fine(lesson: Lesson, epochs: int = 25) -> Weights:
    return fit_network(lesson.inputs, lesson.classes, FINE_HIDDEN, epochs, decay=0.01)


def _glance_part(stream: Stream) -> tuple[Floats, Classes]:
    beats = stream.beats()
    inputs = glance_input(shapes.centred_waves(beats), Rhythm().intervals_ms(beats))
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


def class_lesson(shape_networks: dict[str, Weights], stream: Stream, quotas: Sequence[int]) -> Lesson:
    """Of the beats that are not plain."""
    evidence = Examiner(shape_networks.__getitem__).examine(stream.beats()).evidence
    assert evidence, "the first beats are never plain"
    classes = stream_classes(stream)[evidence.rows]
    # A rule finds these. Some are wide, and must not teach that a sudden wide tachycardia is harmless.
    classes[evidence.in_paroxysm & (classes == S)] = UNKNOWN
    return sample([(evidence.features.astype(np.float32), classes)], quotas)


def fit_classes(lessons: Sequence[tuple[Path, Lesson]], without_fold: int | None) -> Weights:
    kept = [(record, lesson) for record, lesson in lessons if corpus.fold_of(record) != without_fold]
    lesson = joined([lesson for _, lesson in kept])
    arrays = fit_with_dropout(lesson.inputs, lesson.classes, hidden=96, epochs=8)
    arrays["output_bias"] = arrays["output_bias"] + np.log(CLASS_ODDS)
    fitted_on = f"{SHAPES_FITTED_ON}; MIT-BIH Supraventricular; athletes in chest straps"
    return Weights(arrays, _provenance(fitted_on, [record for record, _ in kept]))


def _provenance(fitted_on: str, records: Iterable[Path]) -> dict[str, object]:
    return {"fitted_on": fitted_on, "people": len(set(map(corpus.person, records)))}


@cache
def _streams() -> list[Stream]:
    return [stream for copies in runs.in_parallel(streams, training_records()) for stream in copies]


@cache
def _shape_networks() -> dict[str, Weights]:
    records = shape_records()
    found = [stream for stream in _streams() if stream.record in records]
    glance, fine = sample(map(_glance_part, found), GLANCE_QUOTAS), sample(map(fine_part, found), FINE_QUOTAS)
    fitted = {
        GLANCE: fit_network(glance.inputs, (glance.classes == V).astype(int), hidden=8, epochs=15, decay=0.3),
        FINE: fit_fine(fine),
        clusters_name(FINE): _clusters(fine),
    }
    return {name: Weights(w.arrays, _provenance(SHAPES_FITTED_ON, records)) for name, w in fitted.items()}


@cache
def _class_lessons() -> list[tuple[Path, Lesson]]:
    lessons, random = [], np.random.default_rng(0)
    for stream in _streams():
        lessons.append((stream.record, class_lesson(_shape_networks(), stream, CLASS_QUOTAS)))
        is_exercise = stream.record.parent.name == "wear"  # its fast beats are real, and strained already
        if not is_exercise and (strained := with_strain(stream, random)):
            lessons.append((stream.record, class_lesson(_shape_networks(), strained, STRAINED_QUOTAS)))
    return lessons


def main(folder: Path | None) -> None:
    for name in (GLANCE, FINE, clusters_name(FINE)):
        ship(name, folder, partial(lambda name: _shape_networks()[name], name))
    ship_with_folds(CLASSES, folder, lambda fold: fit_classes(_class_lessons(), fold))
    ship(clusters_name(CLASSES), folder, lambda: _clusters(joined([part for _, part in _class_lessons()])))
