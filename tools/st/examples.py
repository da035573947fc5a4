"""The ST windows of labelled leads as the product measures them, and the model fitted on them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from sklearn.decomposition import PCA
from sklearn.svm import LinearSVC

from heartward.analysis import Analyzer, Context, Detector, Heartbeat, Second
from heartward.analysis.st.landmarks import WINDOW_POINTS
from heartward.analysis.st.meter import Meter
from heartward.errors import HeartwardError
from heartward.events import DetectorFailed, Floats
from heartward.weights import Weights
from tools import corpus
from tools.st.labels import Label, Lead

BASELINE_S = 45.0  # an episode that starts sooner has no baseline before it
REFERENCE_S = 1800.0
REFERENCE_READINGS = 6
ARTEFACT_UV = 1500.0
UNIT_UV = 100.0
PENALTY = 0.01  # with this many windows the boundary hardly depends on it, and the solver is quick
MISS_COST = 2.0  # a missed window weighs as two false ones: the episode filter removes most of those


@dataclass(frozen=True, eq=False)
class Examples:
    """One row for each average of a lead."""

    lead: Lead
    t_s: Floats
    change_uv: Floats  # against the last half hour outside episodes; NaN where there is too little of that
    signs: Floats  # of the labelled episode, or 0


def label_signs(t_s: Floats, labels: Sequence[Label]) -> Floats:
    signs = np.zeros(len(t_s))
    for label in labels:
        signs[(t_s >= label.start_s) & (t_s <= label.end_s)] = label.sign
    return signs


def watch(lead: Lead, detector: type[Detector]) -> None:
    """Show a lead to a detector, behind the product's own front end and beat classifier."""
    analyzer = Analyzer(plugins={"watcher": detector})
    findings = analyzer.feed(corpus.read_signal(lead.record, lead.channel)) + analyzer.finish()
    if failures := [finding for finding in findings if isinstance(finding, DetectorFailed)]:
        raise RuntimeError(f"{lead}: {failures}")


def measure(lead: Lead) -> Examples:
    rows: list[list[float]] = []

    class Collector(Detector):
        def __init__(self, context: Context) -> None:
            super().__init__(context)
            self._meter = Meter(context.settings.st.motion_limit_g)

        def on_beat(self, beat: Heartbeat) -> None:
            self._meter.add(beat)

        def on_second(self, second: Second) -> None:
            if reading := self._meter.read(second.t_s):
                rows.append([(reading.average.start_s + reading.average.end_s) / 2, *reading.window_uv])

    watch(lead, Collector)
    table = np.array(rows).reshape(-1, 1 + WINDOW_POINTS)
    t_s, windows_uv = table[:, 0], table[:, 1:]
    signs = label_signs(t_s, lead.labels)
    change_uv = np.full_like(windows_uv, np.nan)
    for first in range(0, len(t_s), REFERENCE_READINGS):
        quiet = (signs == 0) & (t_s < t_s[first]) & (t_s > t_s[first] - REFERENCE_S)
        if quiet.sum() >= REFERENCE_READINGS:
            part = slice(first, first + REFERENCE_READINGS)
            change_uv[part] = windows_uv[part] - np.median(windows_uv[quiet], axis=0)
    return Examples(lead, t_s, change_uv, signs)


def fit(examples: Sequence[Examples]) -> Weights:
    """Two principal components and a linear SVM. A depression, mirrored, serves as one more elevation."""
    used = [e for e in examples if all(label.start_s > BASELINE_S for label in e.lead.labels)]
    if not any(e.signs.any() for e in used):
        raise HeartwardError(f"there is no labelled ST episode to fit on, after {BASELINE_S:g} s of baseline")
    change_uv, signs = np.vstack([e.change_uv for e in used]), np.concatenate([e.signs for e in used])
    sound = np.abs(change_uv).max(axis=1) < ARTEFACT_UV
    windows_uv = np.vstack([change_uv[sound], -change_uv[sound]])
    elevated = np.concatenate([signs[sound] > 0, signs[sound] < 0])
    pca = PCA(2, svd_solver="full").fit(windows_uv)
    svm = LinearSVC(
        loss="hinge", C=PENALTY, max_iter=100_000, random_state=0, class_weight={False: 1.0, True: MISS_COST}
    )
    svm.fit(pca.transform(windows_uv) / UNIT_UV, elevated)
    arrays = {
        "mean_uv": pca.mean_.round(3) + 0.0,
        "components": pca.components_,
        "svm_normal": svm.coef_[0] / UNIT_UV,
        "svm_offset": svm.intercept_,
    }
    provenance = {
        "model": "two principal components of the 120 ms ST window at 50 Hz, and a linear SVM",
        "command": "python -m tools.train st",
        "databases": sorted({e.lead.record.parent.name for e in used}),
        "records": sorted({e.lead.record.name for e in used}),
        "windows": int(sound.sum()),
        "windows_in_episodes": int(elevated.sum()),
    }
    return Weights(arrays, provenance)
