"""From the wire to the alarms: what users of such sensors report."""

import math

import numpy as np
import pytest

from heartward.alarms.raised import alarms_raised
from heartward.analysis.analyzer import Analyzer
from heartward.events import Beat, Episode, Samples
from heartward.sensors import inbox
from heartward.sensors.models import SENSOR_MODELS
from heartward.simulation.degrade import as_sensor
from heartward.simulation.emulator import Emulator, packets
from heartward.simulation.patient import Patient
from tests.sensors.listening import listening

ALIVE, H10 = SENSOR_MODELS["alive"], SENSOR_MODELS["h10"]


def analyse(parts, sensor=ALIVE):
    analyzer = Analyzer(sensor.profile)
    return [finding for part in parts for finding in analyzer.feed(part)]


def alarms(findings, priority):
    raised = alarms_raised(finding for finding in findings if isinstance(finding, Episode))
    return {alarm.kind: alarm.t_s for alarm in reversed(list(raised)) if alarm.priority == priority}


def kinds(findings):
    return {finding.kind for finding in findings if isinstance(finding, Episode)}


@pytest.mark.parametrize("gap_s", [1, 5, 60])
def test_lost_packets_are_never_a_pause_of_the_heart(monkeypatch, gap_s):
    monkeypatch.setattr(inbox, "PATIENCE_S", math.inf)
    patient = Patient().at(40, lost=True).at(40 + gap_s, lost=False)
    with Emulator(patient.blocks(120), math.inf) as emulator, listening(**emulator.settings()) as listener:
        listener.until(lambda _: len(listener.ecg_mv) == 120 * 300)
    findings = analyse(listener.parts)
    assert kinds(findings) <= {"no_signal"}
    assert max(finding.t_s for finding in findings if isinstance(finding, Beat)) > 115


def test_a_dead_link_is_never_a_pause_of_the_heart():
    now = [0.0]
    box, parts = inbox.Inbox(300, lambda: now[0]), []
    for packet in [*packets(Patient().blocks(40)), *[None] * 400]:
        now[0] += 0.24
        if packet:
            box.put(packet.samples())
        parts += box.drain()
    findings = analyse(parts)
    assert kinds(findings) == {"no_signal"}
    assert alarms(findings, "medium").keys() == {"no_signal"}


@pytest.mark.parametrize("sensor", [ALIVE, H10], ids=["alive", "h10"])
def test_connected_is_not_worn(sensor):
    findings = analyse(as_sensor([Patient(electrodes_off=True).take(90)], sensor), sensor)
    assert alarms(findings, "medium").keys() == {"no_signal"}
    assert not alarms(findings, "high")


@pytest.mark.parametrize("sensor", [ALIVE, H10], ids=["alive", "h10"])
def test_asystole_is_not_dismissed_as_a_sensor_taken_off(sensor):
    findings = analyse(as_sensor([Patient().at(40, rhythm="asystole").take(60)], sensor), sensor)
    assert alarms(findings, "high")["asystole"] < 50


@pytest.mark.parametrize(
    ("change", "priority", "kind"),
    [
        ({}, "high", None),
        ({"heart_rate_bpm": 150, "motion_g": 1.2, "over_s": 20}, "high", None),
        ({"st_uv": 300}, "high", "st_elevation"),
        ({"rhythm": "vf"}, "high", "vf"),
        ({"rhythm": "af"}, "medium", "af"),
    ],
    ids=str,
)
def test_the_synthetic_patient_has_what_its_script_says(change, priority, kind):
    parts = [packet.samples() for packet in packets(Patient().at(50, **change).blocks(140))]
    found = alarms(analyse(parts), priority)
    assert found[kind] > 50 if kind else not found


def test_a_high_pass_is_not_applied_twice():
    once = next(as_sensor([Patient().take(10)], ALIVE))
    again = next(as_sensor([once], ALIVE, source=ALIVE.profile))
    twice = next(as_sensor([once], ALIVE))

    def slow_error_mv(other: Samples):
        return np.abs(np.convolve(other.ecg_mv - once.ecg_mv, np.ones(30) / 30)).max()

    assert slow_error_mv(again) < 0.02 < 0.05 < slow_error_mv(twice)
