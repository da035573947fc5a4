"""A draining battery, from the kernel's files to the request to power off."""

import sys

from heartward.devices.battery.shutdown import REQUEST_FILE
from heartward.service.alerting import HANDED_OVER_S
from heartward.simulation.patient import Patient
from tests.daemon.harness import wait_until
from tests.devices.boards import power_supply

HURRIED = """
import sys
from heartward.cli import main
from heartward.devices import health
from heartward.devices.battery import shutdown
from heartward.service import alerting
health.READ_EVERY_S = shutdown.NOTICE_S = 0.05
alerting.HANDED_OVER_S = {handed_over_s}
sys.exit(main())
"""


def drained(tmp_path, monitoring, patient, handed_over_s=HANDED_OVER_S):
    config = {"battery": power_supply(tmp_path, capacity=20, status="Discharging")}
    options = {
        "command": [sys.executable, "-c", HURRIED.format(handed_over_s=handed_over_s)],
        "env": {"RUNTIME_DIRECTORY": str(tmp_path / "state")},
    }
    return monitoring(patient, config, **options)


def test_the_wearer_is_warned_and_the_contacts_told_before_it_powers_off(tmp_path, monitoring, twilio):
    with drained(tmp_path, monitoring, Patient()) as (daemon, _):
        assert "20%" in daemon.wait_for_fault("battery_low").words
        daemon.wait_for_buzzer()
        assert twilio.messages == []
        power_supply(tmp_path, capacity=4)
        wait_until((daemon.state_dir / REQUEST_FILE).exists)
        [message] = twilio.messages
        assert "battery" in message.body


def test_an_empty_battery_does_not_power_off_during_an_alarm(tmp_path, monitoring, twilio):
    """No other wait is left that could keep it on."""
    patient = Patient().at(50, st_uv=400, over_s=10)
    with drained(tmp_path, monitoring, patient, handed_over_s=0.05) as (daemon, _):
        daemon.wait_for(lambda status: status.sounding and status.sounding.kind == "st_elevation")
        power_supply(tmp_path, capacity=4)
        wait_until(lambda: any("battery" in message.body for message in twilio.messages))
        daemon.wait_for(lambda status: not status.outbox_depth)
        daemon.wait_for_ticks(10)
        assert not (daemon.state_dir / REQUEST_FILE).exists()
