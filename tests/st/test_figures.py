"""Floors on the figures of docs/figures-st.md, on real recordings."""

from dataclasses import replace
from statistics import median

import numpy as np
import pytest

from heartward.analysis.st.classifier import Classifier
from heartward.events import Priority
from heartward.weights import shipped
from tests.st.wearer import emergencies
from tools import corpus, runs
from tools.evaluate import st_day, st_papers
from tools.st import scenes, twelve_leads
from tools.st.altered import with_elevation
from tools.st.examples import fit, measure
from tools.st.labels import Label, labelled_leads, unlabelled_leads
from tools.st.playing import play
from tools.st.scoring import is_clear, pooled, score
from tools.st.splicing import repeated
from tools.st.trials import Route, held_out_weights, try_leads, try_rises

pytestmark = pytest.mark.usefixtures("ecg_root")
ROUTES = pytest.mark.parametrize("route", [Route(), Route("alive")], ids=["recorded", "alive"])
SHIPPED = {}


@ROUTES
def test_e0103_has_four_elevations_and_each_alarms(route):
    lead = next(lead for lead in labelled_leads("edb") if str(lead) == "e0103/1")
    outcome = route.analyse_lead(lead)
    assert len(emergencies(outcome.episodes)) == 4
    assert score(lead, outcome, 1).sensitivity.hits == 4


@ROUTES
def test_european_st_t_episodes_are_found_with_few_false_ones(route):
    trials = try_leads(labelled_leads("edb"), route, SHIPPED)
    elevation = pooled(trial.elevation for trial in trials)
    assert (elevation.clear.hits, elevation.clear.total) == (9, 9)
    assert len(elevation.false_episodes) <= 1
    assert pooled(trial.depression for trial in trials).clear.percent >= 80


def test_a_model_fitted_on_other_people_alarms_in_time_through_a_wrong_corner():
    measured = [measure(lead) for lead in labelled_leads("edb") if lead.labels]
    leads = [e.lead for e in measured if any(x.sign > 0 and is_clear(x) for x in e.lead.labels)]
    weights = held_out_weights(measured)
    assert fit(measured).to_json() == fit(measured).to_json()
    assert Classifier(fit(measured)).boundary_uv == pytest.approx(
        Classifier(shipped("st")).boundary_uv, abs=25
    )
    for factor in (0.7, 1.3):
        trials = try_leads(leads, Route("alive", factor), weights, measured)
        assert pooled(trial.elevation for trial in trials).clear.hits == 9
        assert median(delay_s for trial in trials for delay_s in trial.delays_s) <= 45


def quiet_start_s(lead, samples, before_s):
    """The latest moment, five minutes or more before, to switch on with signal and outside any episode."""
    for from_s in range(round(before_s) - 300, 0, -30):
        part = samples.ecg_mv[round(from_s * samples.rate_hz) : round((from_s + 120) * samples.rate_hz)]
        near = any(x.start_s - 180 < from_s < x.end_s + 60 for x in lead.labels)
        if not near and not np.isnan(part).any():
            return from_s
    return 0


@ROUTES
def test_long_term_elevations_are_found(route):
    """On excerpts, since the whole records take minutes."""
    scores = []
    for lead in labelled_leads("ltstdb_50hz"):
        labels = [label for label in lead.labels if label.sign > 0 and is_clear(label)]
        samples = labels and corpus.read_signal(lead.record)
        for label in labels:
            from_s = quiet_start_s(lead, samples, label.start_s)
            part = slice(round(from_s * samples.rate_hz), round((label.end_s + 60) * samples.rate_hz))
            moved = Label(label.start_s - from_s, label.peak_s - from_s, label.end_s - from_s, label.peak_uv)
            outcome = route.analyse(replace(samples, ecg_mv=samples.ecg_mv[part]))
            scores.append(score(replace(lead, labels=(moved,)), outcome, 1))
    assert pooled(scores).clear.total == 20
    assert pooled(scores).clear.percent >= 90, pooled(scores).missed


@ROUTES
@pytest.mark.parametrize(
    ("database", "channels", "high", "elevations"),
    [("nsrdb", (0, 1), 0, 0), ("nstdb", (0, 1), 0, 2), ("mitdb", (0,), 2, 2)],
)
def test_health_noise_and_arrhythmia_seldom_raise_a_high_alarm(route, database, channels, high, elevations):
    trials = try_leads(unlabelled_leads(database, channels), route, SHIPPED)
    elevation = pooled(trial.elevation for trial in trials)
    assert len(elevation.false_alarms) <= elevations
    assert len((elevation + pooled(trial.depression for trial in trials)).false_emergencies) <= high
    assert sum(trial.judged_s for trial in trials) / 3600 > elevation.hours * (
        0.5 if database == "nstdb" else 0.85
    )


def test_calibration_pulses_raise_no_alarm_through_a_wrong_corner():
    samples = corpus.read_signal(corpus.ROOT / "nsrdb" / "19090")
    start = replace(samples, ecg_mv=samples.ecg_mv[: round(90 * samples.rate_hz)])
    for factor in (0.7, 1.3):
        assert not emergencies(Route("alive", factor).analyse(start).episodes)


def test_a_rise_added_to_healthy_people_alarms_and_stays_open():
    rises = try_rises(unlabelled_leads("nsrdb", (0,)), Route("alive"), SHIPPED)
    assert np.mean([rise.held for rise in rises]) >= 0.95
    assert median(rise.delay_s for rise in rises if rise.rise_s == 60) <= 45
    assert median(rise.delay_s for rise in rises) <= 60


def test_marked_elevation_from_the_first_beat_alarms_on_real_people():
    alarmed = []
    for lead in unlabelled_leads("nsrdb"):
        samples, beats_s = corpus.read_signal(lead.record, lead.channel), corpus.read_beats(lead.record).t_s
        start = replace(samples, ecg_mv=samples.ecg_mv[: round(120 * samples.rate_hz)])
        outcome = runs.analyse(with_elevation(start, beats_s, np.full(len(beats_s), 400)), "alive")
        alarmed.append(bool(emergencies(outcome.episodes)))
    assert sum(alarmed) >= 16  # of 18; the other two start from an ST level 100 uV below the line


def test_the_papers_methods_work_as_published():
    segments = [st_papers.cut_segments(lead) for lead in st_papers.thesis_leads("edb")]
    assert st_papers.Experiment(segments).random_split()[1].percent >= 85
    sensitivity, specificity, _ = st_papers.try_rad(
        next(lead for lead in labelled_leads("edb") if lead.record.name == "sele0112")
    )
    assert sensitivity.percent >= 60
    assert specificity.percent >= 95


@pytest.mark.parametrize("killed", [False, True], ids=["gap", "kill"])
def test_an_elevation_held_through_a_gap_or_a_kill_still_stands_after_15_minutes(killed):
    heard = play(scenes.held_peaks(killed), "alive")
    assert [each.stands_high for each in heard] == [True] * 9


def test_an_infarction_that_came_during_a_gap_is_an_emergency():
    ptb = twelve_leads.records()
    (heard,) = play([scenes.swapped(ptb["s0320lre"], "V5", ptb["s0271lre"], "V5", 240)], None)
    assert heard.stands_high


def test_a_depression_added_to_healthy_people_is_an_emergency():
    assert [each.high for each in play(scenes.added(-300, 30, 600, (1,)), None)] == [True] * 9


def test_infarctions_that_fade_in_are_emergencies_and_those_at_switch_on_are_told():
    assert [each.scene for each in play(list(scenes.fades()), None) if not each.high] == []
    cold = play(scenes.cold_starts(twelve_leads.infarctions(), scenes.MARKED_UV), "alive")
    assert [each.scene for each in cold if not each.alarms] == []


def test_a_healthy_high_take_off_or_a_refit_is_seldom_an_emergency():
    assert not any(each.high for each in play(scenes.cold_starts(twelve_leads.healthy_people(), 240), None))
    assert sum(each.high for each in play(scenes.refits()[::7], None)) <= 1  # of 40


@pytest.mark.parametrize(("name", "lead"), [("s0014lre", "V2"), ("s0447_re", "V2")])
def test_wide_and_unusual_beats_are_judged(name, lead):
    vitals = runs.analyse(repeated(twelve_leads.records()[name].cycles_mv(lead), 90)).vitals
    assert all(second.st_uv is not None for second in vitals[45:85])


def high_episodes(tallies):
    return [alarm for _, _, alarms in tallies for alarm in alarms if alarm[1] is Priority.HIGH]


@pytest.mark.parametrize(("channel", "allowed"), [(0, 2), (1, 0)])
def test_every_stranger_with_an_arrhythmia_is_judged_and_few_raise_a_high_alarm(channel, allowed):
    tallies = [st_day.tally(None, lead) for lead in st_day.leads_of("svdb") if lead.channel == channel]
    assert min(judged_s / length_s for length_s, judged_s, _ in tallies) >= 0.8
    assert len(high_episodes(tallies)) <= allowed


def test_people_who_move_are_judged_a_good_part_of_the_time_and_seldom_raise_a_high_alarm():
    tallies = [st_day.tally(None, lead) for lead in st_day.leads_of("wear")]
    assert sum(judged_s for _, judged_s, _ in tallies) >= 0.35 * sum(length_s for length_s, _, _ in tallies)
    assert len(high_episodes(tallies)) <= 1
