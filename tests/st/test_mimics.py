from dataclasses import replace

import numpy as np
import pytest

from heartward.events import Beat, Episode, Priority
from tests.st.wearer import (
    BLOCKED,
    NARROW,
    RATE_HZ,
    TURNED,
    analyzer,
    course,
    during,
    emergencies,
    episodes,
    record,
    st_episodes,
    switch,
    vitals_at,
)
from tools import runs
from tools.st.altered import with_corner_error

STEP = switch(150, 0, 140)


def upright(samples):
    return replace(samples, accel_g=np.tile([0.0, 1.0, 0.0], (len(samples.ecg_mv), 1)))


def shake(samples, start_s, end_s):
    t_s = np.arange(start_s * RATE_HZ, end_s * RATE_HZ) / RATE_HZ
    samples.accel_g[during(start_s, end_s), 1] += 1.4 * np.sin(2 * np.pi * 3 * t_s)


def test_a_step_with_nothing_to_explain_it_alarms():
    assert emergencies(analyzer().feed(upright(record(300, STEP))))


def test_a_step_with_a_changed_qrs_is_posture():
    assert not st_episodes(analyzer().feed(record(600, STEP, qrs=switch(150, NARROW, TURNED))))


def test_a_step_with_a_turn_of_the_body_is_posture():
    samples = upright(record(600, STEP))
    samples.accel_g[during(150, 600)] = (1.0, 0.0, 0.0)
    assert not st_episodes(analyzer().feed(samples))


def test_posture_cannot_excuse_a_large_elevation():
    samples = upright(record(400, switch(150, 0, 300), qrs=switch(150, NARROW, TURNED)))
    samples.accel_g[during(150, 400)] = (1.0, 0.0, 0.0)
    assert emergencies(analyzer().feed(samples))


def test_lying_down_does_not_end_an_episode():
    samples = upright(record(600, course((60, 0), (90, 160), (200, 160), (201, 230))))
    samples.accel_g[during(200, 600)] = (1.0, 0.0, 0.0)
    assert [episode.end_s for episode in emergencies(analyzer().feed(samples))] == [None]


def test_a_small_rise_as_the_heart_slows_is_no_episode():
    rise = course((100, 0), (300, 125))
    assert not episodes(analyzer().feed(record(500, rise, course((100, 95), (300, 55)))))
    assert episodes(analyzer().feed(record(500, rise, 95)))


def test_the_t_wave_stays_out_of_the_window_at_a_fast_rate():
    findings = analyzer().feed(record(400, 0, course((60, 60), (300, 150))))
    assert vitals_at(findings, 390).st_uv == pytest.approx(0, abs=30)


def test_a_new_bundle_branch_block_that_pushes_st_away_is_no_st_episode():
    samples = record(1000, switch(150, 0, -300), qrs=switch(150, NARROW, BLOCKED))
    assert not st_episodes(analyzer().feed(samples))


def test_a_new_block_with_st_raised_on_the_side_of_its_qrs_is_an_emergency():
    samples = record(300, switch(150, 0, 300), qrs=switch(150, NARROW, BLOCKED))
    assert emergencies(analyzer().feed(samples))


def test_a_rise_after_a_deep_wide_qrs_is_medium_until_it_is_out_of_proportion():
    deep = [(at_s, width_s, -1.5 * mv) for at_s, width_s, mv in BLOCKED]
    samples = record(600, course((100, 0), (160, 220), (400, 220), (460, 520)), qrs=deep)
    updates = [f for f in analyzer().feed(samples) if isinstance(f, Episode) and f.kind == "st_elevation"]
    assert {update.priority for update in updates if update.updated_s < 400} == {Priority.MEDIUM}
    assert updates[-1].priority is Priority.HIGH


def test_ectopic_beats_are_left_out():
    def ectopic(t_s):
        return t_s > 60 and round(t_s - 0.5) % 3 == 0

    samples = record(300, lambda t: 500 * ectopic(t), 60, lambda t: BLOCKED if ectopic(t) else NARROW)
    findings = analyzer().feed(samples)
    assert not st_episodes(findings)
    assert vitals_at(findings, 290).st_uv == pytest.approx(0, abs=20)


def test_beats_during_motion_are_not_judged():
    samples = upright(record(400, course((100, 0), (110, 300), (290, 300), (300, 0))))
    shake(samples, 100, 300)
    findings = analyzer().feed(samples)
    assert not st_episodes(findings)
    assert vitals_at(findings, 200).st_note == "too much motion"
    assert all(f.st_uv is None for f in findings if isinstance(f, Beat) and 101 < f.t_s < 299)


def test_motion_does_not_cancel_a_real_episode():
    samples = upright(record(500, course((60, 0), (80, 300))))
    shake(samples, 150, 450)
    assert [episode.end_s for episode in emergencies(analyzer().feed(samples))] == [None]


@pytest.mark.parametrize(("size_mv", "frequency_hz"), [(1.0, 0.05), (0.3, 0.25), (0.3, 50), (0.3, 60)])
def test_wander_and_mains_do_not_bend_the_st_segment(size_mv, frequency_hz):
    samples = record(300, course((100, 0), (120, 200)))
    samples.ecg_mv[:] += size_mv * np.sin(2 * np.pi * frequency_hz * np.arange(300 * RATE_HZ) / RATE_HZ)
    findings = analyzer().feed(samples)
    assert [episode.start_s > 95 for episode in st_episodes(findings)] == [True]
    assert np.mean([vitals_at(findings, t_s).st_uv for t_s in range(200, 290, 10)]) == pytest.approx(
        200, abs=20
    )


@pytest.mark.parametrize("sensor", ["alive", "h10", "movesense"])
@pytest.mark.parametrize("factor", [0.7, 1.0, 1.3])
def test_the_sensors_high_pass_is_undone_even_when_its_corner_is_off(sensor, factor):
    samples = with_corner_error(record(240, course((100, 0), (120, 250))), sensor, factor)
    (episode,) = [
        episode for episode in runs.analyse(samples, sensor).episodes if episode.kind.startswith("st_")
    ]
    assert episode.peak_uv == pytest.approx(250, abs=20 if factor == 1 else 45)


@pytest.mark.parametrize("rate_bpm", [70, 115, 160])
def test_an_r_wave_that_clips_does_not_blind_it(rate_bpm):
    tall = [(at_s, width_s, 2.7 * mv) for at_s, width_s, mv in NARROW]
    outcome = runs.analyse(record(240, course((100, 0), (120, 250)), rate_bpm, tall), "alive")
    assert emergencies(outcome.episodes)


def test_a_change_of_posture_is_not_excused_again_once_the_baseline_has_taken_it_in():
    st_uv = course((199, 0), (200, 120), (800, 120), (2600, 255))
    [episode] = emergencies(analyzer().feed(record(2800, st_uv, qrs=switch(200, NARROW, TURNED))))
    assert episode.start_s > 800


def test_a_step_on_a_rise_that_is_under_way_is_not_posture():
    st_uv = course((100, 0), (180, 75), (199, 75), (200, 145))
    assert emergencies(analyzer().feed(record(300, st_uv, qrs=switch(200, NARROW, TURNED))))


def test_a_view_that_one_spell_left_behind_does_not_excuse_the_next():
    turned = course((149, 0), (150, 1), (249, 1), (250, 0), (350, 0), (470, 1))
    st_uv = course((149, 0), (150, 75), (249, 75), (250, 0), (350, 0), (470, 150))

    def qrs(t_s):
        return np.add(NARROW, turned(t_s) * np.subtract(TURNED, NARROW))

    assert [
        episode.start_s > 350 for episode in emergencies(analyzer().feed(record(560, st_uv, qrs=qrs)))
    ] == [True]
