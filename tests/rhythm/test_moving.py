"""The body as a witness, doubt, falls and fast hearts, on a synthetic patient through the Alive's model."""

from dataclasses import replace

import numpy as np
import pytest

from heartward.analysis import AnalysisSettings, Analyzer
from heartward.events import Episode, Motion, Priority, Samples, Source
from heartward.simulation.patient import RATE_HZ, Patient
from tests.rhythm.test_behaviour import episodes, sounded, watch, without_accelerometer

LYING = [0.98, 0.05, 0.17]


def during(start_s, end_s=None):
    return slice(round(start_s * RATE_HZ), end_s and round(end_s * RATE_HZ))


def falling(samples, at_s, until_s=None, impact_g=2.6):
    samples.accel_g[during(at_s, until_s)] = LYING
    samples.accel_g[during(at_s, at_s + 0.1)] = [impact_g, 0.3, 0.3]
    return samples


def shaking(samples, from_s, hz, g):
    part = samples.accel_g[during(from_s)]
    part *= 1 + g * np.sin(2 * np.pi * hz * np.arange(len(part)) / RATE_HZ)[:, None]
    return samples


def torn_off(samples, at_s):
    samples.ecg_mv[during(at_s)] = 0.0
    samples.ecg_mv[during(at_s, at_s + 1)] = 5.0
    return samples


def kinds(outcome, priority=Priority.HIGH):
    return [kind for kind, _ in sounded(outcome, priority)]


@pytest.mark.parametrize(
    ("hz", "g", "motion"),
    [
        (2, 0, Motion.STILL),
        (1.8, 0.25, Motion.WALKING),
        (2.8, 0.9, Motion.RUNNING),
        (7, 0.4, Motion.STIRRING),
    ],
)
def test_steps_are_told_from_stillness_and_from_shaking(hz, g, motion):
    samples = shaking(Patient().take(20), 0, hz, g)
    assert watch(samples).vitals[-2].motion is motion
    assert watch(without_accelerometer(samples)).vitals[-2].motion is Motion.UNKNOWN


@pytest.mark.parametrize(("rhythm", "within_s"), [("vf", 12), ("asystole", 35)])
@pytest.mark.parametrize(
    ("hz", "g"), [(1.8, 0.5), (4, 0.8), (11, 0.3)], ids=["compressions", "fit", "engine"]
)
def test_no_motion_cancels_an_arrest(rhythm, within_s, hz, g):
    [(kind, t_s)] = sounded(watch(shaking(Patient().at(60, rhythm=rhythm).take(110), 30, hz, g)))
    assert kind == rhythm
    assert t_s <= 60 + within_s


def test_a_line_that_is_flat_for_a_few_steps_is_no_arrest():
    patient = Patient().at(60, rhythm="asystole").at(75, rhythm="sinus")
    assert sounded(watch(shaking(patient.take(100), 30, 2.6, 0.8))) == []


def test_a_lost_contact_on_a_still_body_asks_and_then_sounds_in_time():
    outcome = watch(torn_off(Patient().take(200), 60))
    [(kind, high_s)] = sounded(outcome)
    asked_s = dict(sounded(outcome, Priority.MEDIUM))[kind]
    assert kind == "possible_arrest"
    assert asked_s + 45 < high_s < 60 + 100
    assert "may have lost contact" in episodes(outcome, kind)[0].detail


def test_a_lost_contact_on_someone_who_walks_on_is_only_a_fault():
    outcome = watch(shaking(torn_off(Patient().take(200), 60), 30, 1.8, 0.3))
    assert (kinds(outcome), kinds(outcome, Priority.MEDIUM)) == ([], ["no_signal"])


def test_an_answered_question_does_not_turn_high():
    samples, analyzer = torn_off(Patient().take(300), 60), Analyzer()
    before = analyzer.feed(Samples(samples.ecg_mv[during(0, 110)], RATE_HZ))
    analyzer.answer("possible_arrest")
    after = analyzer.feed(Samples(samples.ecg_mv[during(110)], RATE_HZ))
    asked = [
        found for found in before + after if isinstance(found, Episode) and found.kind == "possible_arrest"
    ]
    assert {episode.priority for episode in asked} == {Priority.MEDIUM}
    assert asked[-1].end_s is not None
    assert after[-1].source is Source.OFF_BODY


def test_a_sensor_that_was_never_worn_is_no_arrest():
    samples = Patient(electrodes_off=True).take(200)
    samples.ecg_mv[during(0, 40)] = np.random.default_rng(0).normal(0, 0.05, 40 * RATE_HZ).cumsum() % 3
    assert sounded(watch(samples)) == []


def test_a_fall_and_stillness_sound_within_a_minute_unless_switched_off():
    samples = falling(Patient().take(130), 60)
    [(kind, t_s)] = sounded(watch(samples))
    assert kind == "fall"
    assert 75 < t_s < 120
    assert episodes(watch(samples, falls=False), "fall") == []
    assert AnalysisSettings().rhythm.falls


@pytest.mark.parametrize(("up_s", "alarms"), [(70, []), (110, ["fall"])])
def test_getting_up_ends_a_fall(up_s, alarms):
    outcome = watch(falling(Patient().take(130), 60, up_s))
    [fall] = episodes(outcome, "fall")
    assert (kinds(outcome), fall.detail) == (alarms, "got up")
    assert fall.end_s == pytest.approx(up_s, abs=6)


def test_lying_down_gently_is_no_fall():
    assert episodes(watch(falling(Patient().take(130), 60, impact_g=1.3)), "fall") == []


def test_a_sensor_that_is_taken_off_and_dropped_is_no_fall():
    assert episodes(watch(falling(torn_off(Patient().take(130), 50), 60)), "fall") == []


@pytest.mark.parametrize("lost", ["contact", "link"])
def test_a_fall_and_then_no_ecg_is_a_possible_arrest(lost):
    samples = falling(Patient().take(100), 60)
    if lost == "link":
        samples.ecg_mv[during(61.5)] = samples.accel_g[during(61.5)] = np.nan
    else:
        torn_off(samples, 60)
    outcome = watch(samples)
    assert sounded(outcome)[0] == ("possible_arrest", pytest.approx(78, abs=6))
    assert episodes(outcome, "possible_arrest")[0].detail == "a fall, and then no ECG"


def test_a_jump_to_200_in_exercise_is_told_to_the_wearer():
    outcome = watch(Patient(heart_rate_bpm=125, motion_g=0.6).at(60, heart_rate_bpm=200).take(120))
    assert (kinds(outcome), kinds(outcome, Priority.MEDIUM)) == ([], ["tachycardia"])


def drowned(samples, *spans_s):
    for seed, span_s in enumerate(spans_s):
        part = samples.ecg_mv[during(*span_s)]
        part += np.convolve(np.random.default_rng(seed).normal(0, 1.5, len(part)), np.hanning(15), "same")
    return samples


def fast_alarms(outcome):
    return [
        (a.priority, a.t_s) for a in outcome.alarms if a.kind == "tachycardia" and a.priority != Priority.LOW
    ]


NOISY_RUN = ((30, 110), (160, 172), (190, 202))


def test_a_jump_to_200_in_a_noisy_run_is_told():
    samples = Patient(heart_rate_bpm=125, motion_g=0.6).at(135, heart_rate_bpm=200).take(220)
    [(priority, t_s)] = fast_alarms(watch(drowned(samples, *NOISY_RUN)))
    assert priority is Priority.MEDIUM
    assert t_s < 160


def test_an_extreme_rate_out_of_artefact_asks_first_and_then_is_an_emergency():
    samples = Patient(heart_rate_bpm=80).at(100, heart_rate_bpm=200).take(150)
    (first, asked_s), (second, high_s) = fast_alarms(watch(drowned(samples, (20, 110))))
    assert (first, second) == (Priority.MEDIUM, Priority.HIGH)
    assert asked_s < high_s < 145


@pytest.mark.parametrize(("before_bpm", "told"), [(120, [Priority.MEDIUM]), (175, [])])
def test_a_jump_that_artefact_hid_is_asked_about_but_a_hard_run_is_not(before_bpm, told):
    patient = Patient(heart_rate_bpm=110, motion_g=0.6).at(5, heart_rate_bpm=before_bpm, over_s=80)
    samples = drowned(patient.at(120, heart_rate_bpm=200).take(190), (100, 150))
    for seen in (samples, without_accelerometer(samples)):
        assert [priority for priority, _ in fast_alarms(watch(seen))] == told


def test_exercise_is_logged_without_a_light_and_loses_no_beats():
    samples = Patient(heart_rate_bpm=100).at(20, heart_rate_bpm=195, over_s=120).take(200)
    outcome = watch(without_accelerometer(samples))
    assert [episode.priority for episode in episodes(outcome, "tachycardia")] == [None]
    assert max(beat.rr_s for beat in outcome.beats if 150 < beat.t_s < 195) < 0.35


def test_artefact_gives_no_rate_and_no_beats():
    samples = Patient().take(150)
    noise_mv = np.convolve(np.random.default_rng(1).normal(0, 1.5, 90 * RATE_HZ), np.hanning(15), "same")
    samples.ecg_mv[during(60)] = noise_mv
    outcome = watch(replace(samples, accel_g=None))
    rejected = [second for second in outcome.vitals if second.t_s > 75 and second.source is not Source.HEART]
    assert len(rejected) > 65
    assert {second.heart_rate_bpm for second in rejected} == {None}
    assert sum(beat.t_s > 75 for beat in outcome.beats) < 5
    assert sounded(outcome) == []


def test_a_contact_that_keeps_failing_is_one_fault_after_the_first():
    patient = Patient()
    for start_s in range(30, 900, 200):
        patient.at(start_s, noise_uv=1500).at(start_s + 160, noise_uv=8)
    assert kinds(watch(patient.take(1000)), Priority.MEDIUM).count("no_signal") == 2
