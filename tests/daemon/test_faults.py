"""The real process, with things going wrong around it and inside it."""

import socket
import time

import pytest

from heartward.simulation.patient import Patient
from heartward.status import Request, Stage
from tests.daemon.harness import Daemon, wait_until
from tests.daemon.planted import Planted
from tests.notify.test_check_in import watcher  # noqa: F401

DRILL = {"alerts": {"fault_after_s": 5}}


def causes(status):
    return [fault.cause for fault in status.faults]


def test_a_sensor_left_on_the_table_sounds_is_told_with_its_cause_and_so_is_its_return(monitoring, twilio):
    patient = Patient().at(40, electrodes_off=True)
    with monitoring(patient, DRILL) as (daemon, _):
        daemon.wait_for_fault("no_signal")
        wait_until(lambda: daemon.buzzes() > 1)
        told = wait_until(lambda: [m.body for m in twilio.messages if "not being monitored" in m.body])
        assert "electrodes" in told[0]
        patient.change(electrodes_off=False)
        wait_until(lambda: "resumed" in twilio.messages[-1].body)


def test_a_lost_link_is_one_alarm_and_one_text_even_across_a_restart(monitoring, twilio):
    with monitoring(Patient(), DRILL) as (daemon, emulator):
        emulator.silent, emulator.speed = True, 1
        wait_until(lambda: twilio.messages)
        assert "not being monitored: no data from the sensor" in twilio.messages[0].body
        status = daemon.wait_for(lambda status: not status.outbox_depth)
        assert (causes(status), status.monitoring, status.vitals) == (["link_lost"], False, None)
        assert daemon.stop() == 0
        daemon.start()
        daemon.wait_for_fault("link_lost")
        emulator.silent, emulator.speed = False, 30
        wait_until(lambda: len(twilio.messages) > 1)
        assert "resumed" in twilio.messages[1].body


def test_a_low_battery_is_named_and_a_pause_quiets_it_for_a_while(monitoring):
    with monitoring(Patient(), {"alerts": {"pause_s": 2}}) as (daemon, emulator):
        emulator.battery_percent = 9
        assert "9%" in daemon.wait_for_fault("sensor_battery").words
        daemon.client.send(Request.PAUSE)
        daemon.wait_for(lambda status: status.pause_left_s and not status.sounding)
        daemon.wait_for_buzzer()
        daemon.wait_for(lambda status: status.pause_left_s is None and status.sounding)


@pytest.mark.parametrize(
    "target",
    ["heartward.analysis.st:StDetector.judge", "heartward.analysis.conditioning:Conditioner.add"],
    ids=["one detector", "the whole analysis"],
)
def test_failed_analysis_is_reported_and_brought_back(tmp_path, monitoring, target):
    fault, patient = Planted(tmp_path, "raise", target), Patient()
    with monitoring(patient, command=fault.command) as (daemon, _):
        daemon.wait_for(lambda status: status.vitals.st_uv is not None)
        fault.begin()
        daemon.wait_for_fault("analysis_failed")
        assert not daemon.status().monitoring
        fault.end()
        status = daemon.wait_for(lambda status: status.monitoring and status.vitals.st_uv is not None)
        assert status.vitals.t_s == pytest.approx(status.signal_s, abs=5)
        patient.change(st_uv=400, over_s=10)
        daemon.wait_for(lambda status: status.sounding and status.sounding.kind == "st_elevation")


def test_the_watchdog_and_the_check_in_stop_with_the_loop_but_the_buzzer_does_not(
    tmp_path,
    monitoring,
    watcher,  # noqa: F811
):
    fault = Planted(tmp_path, "hang", "heartward.service.watch:Watch.feed")
    options = {"command": fault.command, "env": {"WATCHDOG_USEC": "400000"}}
    with monitoring(Patient(), {"check_in": watcher.settings}, **options) as (daemon, _):

        def signs_of_life():
            return daemon.systemd.messages.count("WATCHDOG=1"), len(watcher.paths)

        def buzzer_sounds_for(seconds):
            until = time.monotonic() + seconds
            while time.monotonic() < until:
                daemon.wait_for_buzzer()

        daemon.client.send(Request.SOS)
        wait_until(lambda: daemon.status().sounding and all(signs_of_life()))
        fault.begin()
        buzzer_sounds_for(1)
        fed, checked_in = signs_of_life()
        buzzer_sounds_for(2)
        assert signs_of_life() <= (fed, checked_in + 1), "only one that was on its way may still arrive"
        fault.end()
        wait_until(lambda: signs_of_life()[0] > fed and signs_of_life()[1] > checked_in + 1)
        daemon.wait_for(lambda status: status.missed_deadlines >= 20)


def test_no_other_part_can_stop_an_alarm_by_failing(tmp_path, monitoring, twilio):
    targets = [
        "heartward.web.page:LivePage.publish",
        "heartward.store.recorder:Recorder.record",
        "heartward.notify.notifier:Notifier.start",
    ]
    fault = Planted(tmp_path, "raise", *targets)
    fault.begin()
    (tmp_path / "state").mkdir()
    for name in ("alarms.json", "baseline.json", "adapted-beats.json", "last-good-config.json"):
        (tmp_path / "state" / name).write_bytes(b"\0\xff")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        config = {"metrics": {"port": taken.getsockname()[1]}, "analysis": {"plugins": {"absent": None}}}
        with monitoring(Patient().at(20, rhythm="vf"), config, command=fault.command) as (daemon, _):
            status = daemon.wait_for(
                lambda status: status.sounding and status.sounding.stage is Stage.ESCALATED
            )
            daemon.wait_for_buzzer()
            assert {"contacts_unreachable", "plugin_failed"} <= set(causes(status))
            words = daemon.wait_for_fault("part_failed").words
            for named in ("live page", "recorder", "metrics", "alarms.json", "baseline.json", "adapted"):
                assert named in words
            fault.end()
            wait_until(lambda: twilio.messages)
    assert len(list(daemon.state_dir.glob("*.unreadable-1"))) == 4


def test_an_alarm_arrives_when_the_state_folder_cannot_even_be_made(tmp_path, monkeypatch, twilio):
    monkeypatch.setenv("RUNTIME_DIRECTORY", str(tmp_path))
    (tmp_path / "file").touch()
    with Daemon(tmp_path, {"state_dir": tmp_path / "file" / "state", "twilio": twilio.settings()}) as daemon:
        daemon.wait_for_fault("storage")
        daemon.client.send(Request.SOS)
        wait_until(lambda: twilio.messages)
        daemon.wait_for_buzzer()
        assert daemon.stop() == 0


def test_pins_that_fail_stop_a_first_start_and_are_told_to_the_contacts_later(tmp_path, twilio):
    fault = Planted(tmp_path, "raise", "heartward.devices.gpio:Gpio._open")
    fault.begin()
    first = Daemon(tmp_path, command=fault.command)
    assert first.run_to_its_end() == 2
    assert "cannot open the GPIO pins" in first.log
    fault.end()
    with Daemon(tmp_path, {"twilio": twilio.settings(), **DRILL}, command=fault.command) as daemon:
        daemon.kill()
        fault.begin()
        daemon.start()
        wait_until(lambda: twilio.messages)
        assert "buzzer or button does not work" in twilio.messages[0].body
        fault.end()
        daemon.wait_for(lambda status: "outputs_failed" not in causes(status))
        wait_until(daemon.buzzes)
