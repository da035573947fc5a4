"""The technician's commands, against the real process."""

import json
import urllib.request
from dataclasses import replace

import pytest

from heartward.cli import main
from heartward.devices.gpio import Gpio
from heartward.devices.settings import GpioSettings
from heartward.service.selftest import check_button
from heartward.simulation.emulator import Emulator
from heartward.simulation.patient import Patient
from heartward.status import Request
from tests.daemon.harness import Daemon, free_port


@pytest.fixture
def heartward(tmp_path, capsys):
    """Runs a command on the test's configuration, and gives its exit code and output."""

    def run(*words):
        code = main([*words, "--config", str(tmp_path / "heartward.yaml")])
        return code, "".join(capsys.readouterr())

    return run


def test_status_shows_what_the_daemon_sees(tmp_path, monitoring, heartward):
    config = {"state_dir": tmp_path / ("long" * 40), "web": {"enabled": True}, "alerts": {"countdown_s": 60}}
    with monitoring(Patient(heart_rate_bpm=70), config) as (daemon, _):
        daemon.wait_for(lambda status: status.vitals.st_uv is not None)
        daemon.client.send(Request.SOS)
        daemon.wait_for(lambda status: status.sounding)
        code, text = heartward("status")
        assert code == 0
        for part in (
            "Monitoring",
            "battery 90%",
            "bpm",
            "uV from the baseline",
            "sos",
            "contacts are told in",
        ):
            assert part in text
        assert json.loads(heartward("status", "--json")[1])["alarms"][0]["stage"] == "countdown"
        qr_code = heartward("status", "--qr")[1]
        assert "█" in qr_code and daemon.client.page_address() in qr_code
        assert "the daemon holds them" in heartward("selftest")[1]
    assert heartward("status") == (2, f"heartward status: no daemon is running on {daemon.state_dir}\n")


def test_the_baseline_outlives_a_restart_until_it_is_relearned(monitoring, heartward):
    patient = Patient()
    with monitoring(patient) as (daemon, _):
        daemon.wait_for(lambda status: status.signal_s > 90)
        assert daemon.stop() == 0
        patient.change(st_uv=180)  # too little to alarm by itself
        daemon.start()
        daemon.wait_for(lambda status: status.sounding and status.sounding.kind == "st_elevation")
        assert heartward("relearn")[0] == 2, "it would hide the elevation"
        assert heartward("relearn", "--anyway")[0] == 0
        daemon.wait_for(lambda status: status.vitals.st_uv is not None and abs(status.vitals.st_uv) < 50)


def test_metrics_are_served_when_a_port_is_set(monitoring):
    port = free_port()
    with monitoring(Patient().at(10, lost=True).at(12, lost=False), {"metrics": {"port": port}}) as (
        daemon,
        _,
    ):
        daemon.wait_for(lambda status: status.signal_s > 20)
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        lines = direct.open(f"http://127.0.0.1:{port}/metrics", timeout=30).read().decode().splitlines()
    values = {line.split()[0]: float(line.split()[1]) for line in lines if line.startswith("heartward_")}
    assert values["heartward_sensor_battery_percent"] == 90
    assert 8 <= values["heartward_packets_lost_total"] <= 10
    assert values["heartward_loop_seconds_count"] > 0
    assert {
        "heartward_missed_deadlines_total",
        "heartward_sample_age_seconds",
        "heartward_outbox_depth",
    } < set(values)


def verdicts(text):
    return {line[6:20].strip(): line[:4] for line in text.splitlines()[:-1]}


@pytest.mark.parametrize(("sign", "code", "polarity"), [(1, 0, "PASS"), (-1, 1, "FAIL")])
def test_selftest_checks_the_signal_and_its_polarity(tmp_path, heartward, twilio, sign, code, polarity):
    blocks = (replace(block, ecg_mv=sign * block.ecg_mv) for block in Patient().blocks())
    with Emulator(blocks, speed=100) as emulator:
        Daemon(tmp_path, {"sensor": emulator.settings(), "twilio": twilio.settings()}).close()
        exit_code, text = heartward("selftest")
    assert exit_code == code, text
    assert [verdicts(text)[subject] for subject in ("sensor", "signal", "polarity")] == [
        "PASS",
        "PASS",
        polarity,
    ]
    assert verdicts(text)["buzzer"] == "WARN", "a mock pin proves nothing"
    assert twilio.posts == 0


def test_selftest_names_what_is_absent_and_sends_a_marked_message_on_request(tmp_path, heartward, twilio):
    Daemon(tmp_path, {"gpsd": {"port": free_port()}, "twilio": twilio.settings()}).close()
    code, text = heartward("selftest", "--messages", "--wait", "1")
    assert code == 1
    assert [verdicts(text)[subject] for subject in ("sensor", "GPS", "sms")] == ["FAIL", "FAIL", "PASS"]
    assert "TEST" in twilio.messages[0].body


def test_selftest_passes_the_button_only_if_it_is_pressed():
    gpio = Gpio(GpioSettings(driver="mock"))
    assert check_button(gpio, wait_s=0.1).verdict == "FAIL"
    gpio.mock.set_button(down=True)
    gpio.mock.set_button(down=False)
    assert check_button(gpio, wait_s=30).verdict == "PASS"
