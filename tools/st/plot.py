"""The ST trend against the labels."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from tools.runs import Outcome
from tools.st.labels import Lead
from tools.st.scoring import KINDS, span_of

COLOURS = {1: "#c0392b", -1: "#2471a3"}


def plot_trends(analysed: Sequence[tuple[Lead, Outcome]], path: Path) -> None:
    figure = Figure(figsize=(9, 1.7 * len(analysed) + 0.6), layout="constrained")
    for axes, (lead, outcome) in zip(
        figure.subplots(len(analysed), squeeze=False)[:, 0], analysed, strict=True
    ):
        minutes = [second.t_s / 60 for second in outcome.vitals]
        axes.plot(minutes, np.array([second.st_uv for second in outcome.vitals], dtype=float), "k", lw=0.8)
        for label in lead.labels:
            axes.axvspan(label.start_s / 60, label.end_s / 60, color=COLOURS[label.sign], alpha=0.18, lw=0)
        for sign, kind in KINDS.items():
            axes.axhline(100 * sign, color="grey", lw=0.5, ls=":")
            for episode in outcome.episodes:
                if episode.kind == kind:
                    start_s, end_s = span_of(episode, outcome)
                    axes.axvspan(start_s / 60, end_s / 60, 0, 0.05, color=COLOURS[sign], lw=0)
            alarms = [alarm.t_s / 60 for alarm in outcome.alarms if alarm.kind == kind]
            axes.plot(
                alarms, [0.11] * len(alarms), "v", color=COLOURS[sign], transform=axes.get_xaxis_transform()
            )
        axes.margins(y=0.2)
        axes.set(xlim=(0, outcome.duration_s / 60), ylabel="ST change, µV")
        axes.set_title(f"{lead.record.name}, channel {lead.channel}", loc="left", fontsize=10)
    axes.set_xlabel("minutes (shaded: labelled episode; bar: reported episode; triangle: alarm)")
    figure.savefig(path, dpi=100, metadata={"Software": None})
