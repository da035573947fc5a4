"""The real daemon among stand-ins: a patient, a sensor, gpsd and Twilio, all on loopback."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import yaml

from heartward.control import Client, NotRunning
from heartward.errors import HeartwardError
from heartward.simulation.emulator import Emulator
from heartward.simulation.gpsd_stand_in import GpsdStandIn
from heartward.simulation.patient import Patient
from heartward.simulation.twilio_stand_in import TwilioStandIn

PATIENT = {"name": "Alex Example", "phone": "+12025550100"}
CONTACT = {"name": "Sam Example", "sms": "+12025550101"}
START_S = 60.0
STOP_S = 10.0
# These would lead the daemon to the host's own systemd or proxy.
NOT_INHERITED = ("NOTIFY_SOCKET", "WATCHDOG_", "RUNTIME_DIRECTORY", "CREDENTIALS_DIRECTORY", "JOURNAL_STREAM")


@dataclass(frozen=True)
class Stage:
    daemon: Client
    sensor: Emulator
    twilio: TwilioStandIn


@contextmanager
def set_stage(patient: Patient, speed: float, countdown_s: float) -> Iterator[Stage]:
    """Everything is stopped and removed afterwards."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="heartward-demo-")))
        sensor = stack.enter_context(Emulator(patient.blocks(), speed))
        twilio = stack.enter_context(TwilioStandIn())
        config = {
            "patient": PATIENT,
            "contacts": [CONTACT],
            "sensor": sensor.settings(),
            "twilio": twilio.settings(),
            "gpsd": stack.enter_context(GpsdStandIn()).settings(),
            "gpio": {"driver": "mock"},
            "alerts": {"countdown_s": countdown_s},
            "web": {"port": 0},
            "state_dir": str(folder / "state"),
        }
        (folder / "heartward.yaml").write_text(yaml.safe_dump(config), encoding="utf-8")
        yield Stage(stack.enter_context(_daemon(folder)), sensor, twilio)


@contextmanager
def _daemon(folder: Path) -> Iterator[Client]:
    environment = {
        name: value
        for name, value in os.environ.items()
        if not (name.startswith(NOT_INHERITED) or name.lower().endswith("_proxy"))
    }
    command = [sys.executable, "-m", "heartward", "run", "--config", str(folder / "heartward.yaml")]
    log_path = folder / "daemon.log"
    with log_path.open("wb") as log:
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=environment)
    try:
        client = Client(folder / "state")
        _await(client, process)
        yield client
    except NotRunning:
        said = log_path.read_text(errors="replace")[-2000:]
        raise HeartwardError(f"the daemon is not running; its log ends:\n{said}") from None
    finally:
        process.terminate()
        try:
            process.wait(STOP_S)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def _await(client: Client, process: subprocess.Popen[bytes]) -> None:
    deadline = time.monotonic() + START_S
    while True:
        try:
            client.status()
            return
        except NotRunning:
            if process.poll() is not None or time.monotonic() > deadline:
                raise
            time.sleep(0.1)
