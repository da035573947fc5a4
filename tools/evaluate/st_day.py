"""ST through a wearer's day: constructed scenes, and the alarms and blind time on strangers."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from heartward.events import Priority
from tools import corpus, runs
from tools.ec57 import Ratio
from tools.st import scenes, twelve_leads
from tools.st.labels import Lead
from tools.st.playing import Heard, play
from tools.st.scenes import Scene
from tools.tables import print_table

SENSORS = (None, "alive")
STRANGERS = {"svdb": (0, 1), "mitdb": (0,), "wear": (0,)}
JUDGED_SHARE = 0.8
OUTCOMES: dict[str, Callable[[Heard], bool]] = {
    "told": lambda heard: bool(heard.alarms),
    "high": lambda heard: heard.high,
    "still high at the end": lambda heard: heard.stands_high,
}


def main(folder: Path | None) -> None:
    if folder:
        print("\nThe ST scenes are built from the shared recordings, not from --records")
        return
    _print_strangers()
    sick, well = twelve_leads.infarctions(), twelve_leads.healthy_people()
    groups = {
        "nsrdb, 300 uV taken off and held": scenes.added(-300, 30, 600),
        "edb elevation held, begun in a 4 min gap": list(scenes.held_peaks(killed=False)),
        "edb elevation held, across a kill": list(scenes.held_peaks(killed=True)),
        "ptbdb infarction faded in, +150 or -220 uV": list(scenes.fades()),
        "ptbdb infarction at switch-on, 240 uV or more": scenes.cold_starts(sick, scenes.MARKED_UV, (1, -1)),
        "ptbdb healthy at switch-on, 100 uV or more": scenes.cold_starts(well, 100),
        "ptbdb healthy, refitted one chest lead away": scenes.refits(),
    }
    header = ["Scene", "Signal", *map(str.capitalize, OUTCOMES), "The exceptions to high"]
    rows = (_scene_row(title, group, sensor) for title, group in groups.items() for sensor in SENSORS)
    print_table("Constructed scenes", header, rows)


def _scene_row(title: str, group: Sequence[Scene], sensor: str | None) -> list[object]:
    heard = play(group, sensor)
    usual = 2 * sum(each.high for each in heard) > len(heard)
    shares = [Ratio(sum(map(outcome, heard)), len(heard)) for outcome in OUTCOMES.values()]
    return [title, sensor or "as recorded", *shares, "; ".join(h.scene for h in heard if h.high != usual)]


def leads_of(database: str) -> list[Lead]:
    return [Lead(record, channel) for record in corpus.records(database) for channel in STRANGERS[database]]


def tally(sensor: str | None, lead: Lead) -> tuple[int, int, list[tuple[str, Priority, float]]]:
    """The lead's seconds, those with ST judged, and each ST episode that alarmed."""
    outcome = runs.analyse_record(lead.record, lead.channel, sensor, held_out=True)
    alarmed = [
        (e.kind, e.priority, e.detected_s) for e in outcome.episodes if e.priority and e.kind[:3] == "st_"
    ]
    return len(outcome.vitals), sum(second.st_uv is not None for second in outcome.vitals), alarmed


def _print_strangers() -> None:
    rows, cases = [], []
    for database in STRANGERS:
        for sensor in SENSORS:
            leads = leads_of(database)
            tallies = dict(zip(leads, runs.in_parallel(partial(tally, sensor), leads), strict=True))
            total_s = sum(length_s for length_s, _, _ in tallies.values())
            judged_s = sum(seen_s for _, seen_s, _ in tallies.values())
            alarmed = [(lead, *alarm) for lead, (_, _, alarms) in tallies.items() for alarm in alarms]
            high = [f"{lead} {kind} at {t_s:.0f} s" for lead, kind, p, t_s in alarmed if p is Priority.HIGH]
            medium = [kind for _, kind, priority, _ in alarmed if priority is Priority.MEDIUM]
            blind = [f"{x} {j / s:.0%}" for x, (s, j, _) in tallies.items() if j < JUDGED_SHARE * s]
            signal = sensor or "as recorded"
            rows.append(
                [
                    *(database, signal, f"{total_s / 3600:.0f}", f"{judged_s / total_s:.0%}"),
                    *(f"{len(blind)}/{len(leads)}", f"{len(high)} ({len(high) * 86400 / total_s:.1f})"),
                    *map(medium.count, ("st_elevation", "st_depression", "st_unconfirmed", "st_not_judged")),
                ]
            )
            cases.append(f"\n- {database}, {signal}, high: {'; '.join(high)}")
            if database != "wear":
                cases.append(f"\n- {database}, {signal}, little judged: {'; '.join(blind)}")
    header = ["Database", "Signal", "Hours", "ST judged", "Leads under 80%", "High episodes (a day)"]
    header += ["Medium elevations", "Medium depressions", "Questions", "Not judged"]
    print_table("ST on strangers", header, rows)
    print(*cases)
