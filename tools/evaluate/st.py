"""ST episodes: found, false and how late, for people that the weights were not fitted on."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import fmean, median

from heartward.weights import Weights
from tools import corpus, runs
from tools.ec57 import Ratio
from tools.st.examples import measure
from tools.st.labels import Lead, training_leads, unlabelled_leads
from tools.st.plot import plot_trends
from tools.st.scoring import Score, pooled
from tools.st.trials import RISES_S, Route, Trial, held_out_weights, try_leads, try_rises
from tools.tables import print_table

ROUTES = (Route(), Route("alive"), Route("h10"), Route("movesense"))
WRONG_CORNERS = (Route("alive", 0.7), Route("alive", 1.3))
PLOTTED = ("e0103/1", "e0808/0", "e1304/1", "sele0112/0", "sele0606/0")
PLOT = corpus.REPOSITORY / "docs" / "images" / "st-trend.png"


def main(folder: Path | None) -> None:
    groups = training_leads(folder)
    measured = runs.in_parallel(measure, [lead for leads in groups.values() for lead in leads])
    if not measured:
        print("\nST: these records have no ST labels")
        return
    weights = held_out_weights(measured)
    for name, leads in groups.items():
        if any(lead.labels for lead in leads):
            routes = ROUTES + WRONG_CORNERS if name == "edb" else ROUTES
            _print_labelled(name, {route: try_leads(leads, route, weights, measured) for route in routes})
    if not folder:
        _print_false_alarms(weights)
        _print_rises(weights)
        plotted = [lead for lead in groups["edb"] if str(lead) in PLOTTED]
        plot_trends([(x, Route("alive").analyse_lead(x, weights[x.person])) for x in plotted], PLOT)


def _print_labelled(name: str, trials: dict[Route, list[Trial]]) -> None:
    header = ["Signal", "Clear episodes found", "False episodes", "False alarms (a day)", "Episode Se"]
    header += ["Episode +P", "Average Se/+P", "Duration Se", "Duration +P"]
    for kind in ("elevation", "depression"):
        scores = {route: [getattr(trial, kind) for trial in some] for route, some in trials.items()}
        print_table(f"ST {kind}, {name}", header, [(route, *_row(some)) for route, some in scores.items()])
        for route, some in scores.items():
            _print_cases(f"{route}, missed", pooled(some).missed)
            _print_cases(f"{route}, false", pooled(some).false_episodes)
    rows = []
    for route, some_trials in trials.items():
        if delays_s := [delay_s for trial in some_trials for delay_s in trial.delays_s]:
            sounded = Ratio(sum(delay_s < float("inf") for delay_s in delays_s), len(delays_s))
            rows.append((route, sounded, f"{median(delays_s):.0f} s"))
    print_table(
        f"From 100 uV to the alarm, {name}", ["Signal", "Clear elevations that alarm", "Median"], rows
    )


def _row(scores: Sequence[Score]) -> list[object]:
    total = pooled(scores)
    return [
        total.clear,
        len(total.false_episodes),
        _false_alarms(total),
        total.sensitivity,
        total.predictivity,
        f"{_average([s.sensitivity for s in scores])}/{_average([s.predictivity for s in scores])}",
        total.duration_sensitivity,
        total.duration_predictivity,
    ]


def _average(ratios: Sequence[Ratio]) -> str:
    percents = [ratio.percent for ratio in ratios if ratio.total]
    return f"{fmean(percents):.0f}" if percents else "-"


def _false_alarms(total: Score) -> str:
    return f"{len(total.false_alarms)} ({total.false_alarms_a_day:.1f})"


def _print_cases(title: str, cases: Sequence[str]) -> None:
    if cases:
        print(f"\n- {title}: {'; '.join(cases)}")


def _print_false_alarms(weights: Mapping[str, Weights]) -> None:
    groups: dict[str, list[Lead]] = {
        "nsrdb": unlabelled_leads("nsrdb"),
        "nstdb": unlabelled_leads("nstdb"),
        "mitdb": unlabelled_leads("mitdb", (0,)),
    }
    rows, cases = [], {}
    for name, leads in groups.items():
        for route in ROUTES + WRONG_CORNERS if name == "nsrdb" else ROUTES:
            trials = try_leads(leads, route, weights)
            up, down = pooled(t.elevation for t in trials), pooled(t.depression for t in trials)
            judged = sum(trial.judged_s for trial in trials) / 3600 / up.hours
            counts = [f"{len(x.false_episodes)} ({len(x.false_emergencies)})" for x in (up, down)]
            rows.append((name, route, f"{up.hours:.0f}", f"{judged:.0%}", *counts))
            cases[f"{name}, {route}, high"] = up.false_emergencies + down.false_emergencies
    header = ["Database", "Signal", "Hours", "ST judged", "Elevations (high)", "Depressions (high)"]
    print_table("ST alarms where no episode is labelled", header, rows)
    for title, alarms in cases.items():
        _print_cases(title, alarms)


def _print_rises(weights: Mapping[str, Weights]) -> None:
    rows = []
    for route in ROUTES + WRONG_CORNERS:
        rises = try_rises(unlabelled_leads("nsrdb"), route, weights)
        delays_s = [[rise.delay_s for rise in rises if rise.rise_s == rise_s] for rise_s in RISES_S]
        medians = [f"{median(some):.0f} s" for some in (*delays_s, [rise.delay_s for rise in rises])]
        rows.append((route, Ratio(sum(rise.held for rise in rises), len(rises)), *medians))
    header = [
        "Signal",
        "Alarmed and still open",
        *(f"Delay, {s // 60} min rise" for s in RISES_S),
        "Delay, all",
    ]
    print_table("250 uV added to healthy recordings", header, rows)
