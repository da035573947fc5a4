"""The ST experiments of Oresko's thesis (chapter 4) and of Rad et al., repeated on our recordings."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import wfdb
from numpy.typing import NDArray
from sklearn.decomposition import PCA
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict, train_test_split
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from heartward.analysis import AnalysisSettings, Detector, Heartbeat
from heartward.analysis.observations import R_INDEX, RATE_HZ
from heartward.analysis.st import rad
from heartward.analysis.st.episode_filter import SHARE
from heartward.analysis.st.settings import StSettings
from heartward.events import Floats
from tools import corpus, runs
from tools.ec57 import Ratio, Span, is_matched, overlap_s
from tools.st.examples import label_signs, watch
from tools.st.labels import Lead, labelled_leads, unlabelled_leads
from tools.st.scoring import Score, pooled, score
from tools.tables import print_table

Flags = NDArray[np.bool_]

THESIS_LEAD = "MLIII"
THESIS_STRIDE = 5  # 50 Hz
STRIDES = (1, 2, 3, 5, 6, 10, 15, 30)
EPISODE_S = 30.0
MAX_BEATS_A_LEAD = 8000  # the thesis had 21,568 in all; a kernel SVM's cost grows with their square
KERNELS: dict[str, tuple[dict[str, Any], str]] = {
    "linear": ({"kernel": "linear"}, "96.2%"),
    "quadratic": ({"kernel": "poly", "degree": 2, "gamma": 1.0, "coef0": 1.0}, "96.2%"),
    "RBF, sigma 1": ({"kernel": "rbf", "gamma": 0.5}, "96.1%"),
    "MLP (sigmoid)": ({"kernel": "sigmoid", "gamma": 1.0, "coef0": -1.0}, "85.9%"),
}


@dataclass(frozen=True, eq=False)
class Segments:
    """The 120 ms ST segment of each single beat of a lead, against its PR level."""

    lead: Lead
    t_s: Floats
    absolute_uv: Floats
    elevated: Flags

    @property
    def change_uv(self) -> Floats:
        first_uv: Floats = np.median(self.absolute_uv[self.t_s < self.t_s[0] + EPISODE_S], axis=0)
        return self.absolute_uv - first_uv


def cut_segments(lead: Lead) -> Segments:
    times_s, segments_mv = [], []

    class Cutter(Detector):
        def on_beat(self, beat: Heartbeat) -> None:
            if beat.intact and beat.label == "N":
                times_s.append(beat.t_s)
                level_mv = beat.restored_mv[R_INDEX + rad.PR_SEGMENT].mean()
                segments_mv.append(beat.restored_mv[R_INDEX + rad.ST_SEGMENT] - level_mv)

    watch(lead, Cutter)
    t_s = np.array(times_s)
    return Segments(lead, t_s, 1000 * np.array(segments_mv), label_signs(t_s, lead.labels) > 0)


def thesis_leads(database: str | Path) -> list[Lead]:
    """The thesis's choice: leads with an elevation, all from limb lead III where two people have such."""
    leads = [lead for lead in labelled_leads(database) if any(label.sign > 0 for label in lead.labels)]
    limb = [lead for lead in leads if wfdb.rdheader(str(lead.record)).sig_name[lead.channel] == THESIS_LEAD]
    return limb if len({lead.person for lead in limb}) > 1 else leads


class Experiment:
    def __init__(self, leads: Sequence[Segments], absolute: bool = True, stride: int = THESIS_STRIDE) -> None:
        kept = [(s, slice(None, None, 1 + len(s.t_s) // MAX_BEATS_A_LEAD)) for s in leads]
        self._points = np.vstack([(s.absolute_uv if absolute else s.change_uv)[k, ::stride] for s, k in kept])
        self.elevated = np.concatenate([s.elevated[k] for s, k in kept])
        self._people = np.concatenate([np.full(len(s.t_s[k]), s.lead.person) for s, k in kept])

    def random_split(self, kernel: str = "linear") -> tuple[Pipeline, Ratio]:
        """Fit on a random quarter of each class, and score on the rest."""
        fit_points, points, fit_elevated, elevated = train_test_split(
            self._points, self.elevated, train_size=0.25, stratify=self.elevated, random_state=0
        )
        model = self._model(kernel).fit(fit_points, fit_elevated)
        return model, _share(model.predict(points) == elevated)

    def by_person(self) -> Ratio:
        model, split = self._model("linear"), LeaveOneGroupOut()
        return _share(
            cross_val_predict(model, self._points, self.elevated, groups=self._people, cv=split)
            == self.elevated
        )

    def _model(self, kernel: str) -> Pipeline:
        components = PCA(min(2, self._points.shape[1]), svd_solver="full")
        return make_pipeline(components, StandardScaler(), SVC(**KERNELS[kernel][0]))


def runs_of(t_s: Floats, elevated: Flags) -> list[Span]:
    edges = np.flatnonzero(np.diff(elevated, prepend=False, append=False)).reshape(-1, 2)
    return [(t_s[first], t_s[after - 1] + 1 / RATE_HZ) for first, after in edges]


def smooth(t_s: Floats, elevated: Flags) -> Flags:
    """The thesis's filter: an elevated beat opens 30 s, which stand if most of their beats are elevated."""
    kept = np.zeros_like(elevated)
    for first in np.flatnonzero(elevated & (t_s + EPISODE_S <= t_s[-1])):
        ahead = slice(first, np.searchsorted(t_s, t_s[first] + EPISODE_S))
        kept[ahead] |= elevated[ahead].mean() >= SHARE
    return kept


def main(folder: Path | None) -> None:
    leads = thesis_leads(folder or "edb")
    if len({lead.person for lead in leads}) < 2:
        print("\nThe papers' ST experiments need labelled elevations from two people or more")
        return
    segments = runs.in_parallel(cut_segments, leads)
    healthy = [] if folder else unlabelled_leads("nsrdb")
    _print_accuracy(segments)
    _print_filtering(segments, runs.in_parallel(cut_segments, healthy))
    _print_rad({"leads with an elevation": leads} | ({} if folder else _normal_leads(healthy)))


def _normal_leads(healthy: list[Lead]) -> dict[str, list[Lead]]:
    return {"mitdb": unlabelled_leads("mitdb", (0,)), "nsrdb": healthy}


def _share(right: Flags) -> Ratio:
    return Ratio(int(right.sum()), len(right))


def _print_accuracy(segments: Sequence[Segments]) -> None:
    absolute, change = Experiment(segments), Experiment(segments, absolute=False)
    print_table(
        f"The thesis's accuracy for single beats, on {', '.join(str(s.lead) for s in segments)}",
        ["ST window", "Random 25/75 split", "By person"],
        [
            ("absolute, as published", absolute.random_split()[1], absolute.by_person()),
            ("change from the first 30 s", change.random_split()[1], change.by_person()),
            ("calling every beat normal", _share(~absolute.elevated), _share(~absolute.elevated)),
        ],
    )
    rows = [(name, absolute.random_split(name)[1], published) for name, (_, published) in KERNELS.items()]
    print_table("The thesis's kernels", ["Kernel", "Accuracy", "Published"], rows)
    sweep = [f"{Experiment(segments, stride=stride).random_split()[1].percent:.1f}%" for stride in STRIDES]
    print_table(
        "The thesis's downsampling", ["Hz", *(f"{RATE_HZ / s:.0f}" for s in STRIDES)], [["Accuracy", *sweep]]
    )


def _print_filtering(segments: Sequence[Segments], healthy: Sequence[Segments]) -> None:
    model, _ = Experiment(segments).random_split()
    rows = []
    for filtered in (False, True):
        found, false, false_healthy = Ratio(), 0, 0
        for lead in (*segments, *healthy):
            elevated = model.predict(lead.absolute_uv[:, ::THESIS_STRIDE])
            spans = runs_of(lead.t_s, smooth(lead.t_s, elevated) if filtered else elevated)
            labels = [label for label in lead.lead.labels if label.sign > 0]
            labelled = [(label.start_s, label.end_s) for label in labels]
            found += Ratio(
                sum(is_matched((x.start_s, x.end_s), x.peak_s, spans) for x in labels), len(labels)
            )
            false += sum(not overlap_s(span, labelled) for span in spans) if labels else 0
            false_healthy += 0 if labels else len(spans)
        days = sum(lead.t_s[-1] for lead in healthy) / 86400
        on_healthy = f"{false_healthy:,} ({false_healthy / days:,.0f})" if days else "-"
        rows.append(("filtered" if filtered else "raw", found, false, on_healthy))
    print_table("The thesis's episode filter", ["Episodes", "Found", "False", "False on nsrdb (a day)"], rows)


def try_rad(lead: Lead) -> tuple[Ratio, Ratio, Score]:
    """Sensitivity and specificity of the 5 s windows, and the score of the episodes made from them."""
    settings = AnalysisSettings(st=StSettings(method="rad"))
    outcome = runs.analyse(corpus.read_signal(lead.record, lead.channel), settings=settings)
    windows = np.array([(s.t_s, s.st_uv) for s in outcome.vitals if s.st_uv is not None]).reshape(-1, 2)
    labelled = label_signs(windows[:, 0] - rad.WINDOW_S / 2, lead.labels) > 0
    called = windows[:, 1] > rad.THRESHOLD_UV
    return _share(called[labelled]), _share(~called[~labelled]), score(lead, outcome, 1)


def _print_rad(groups: dict[str, list[Lead]]) -> None:
    rows = []
    for name, leads in groups.items():
        sensitivities, specificities, scores = zip(*runs.in_parallel(try_rad, leads), strict=True)
        total = pooled(scores)
        alarms = f"{len(total.false_alarms)} ({total.false_alarms_a_day:.0f})"
        rows.append((name, sum(sensitivities, Ratio()), sum(specificities, Ratio()), total.clear, alarms))
    header = ["On", "Window Se", "Window Sp", "Clear elevations found", "False alarms (a day)"]
    print_table("Rad's method (published: 98% and 93.3%)", header, rows)
