"""`make test-systemd`: the installer and the unit, under a real systemd. It needs root and debootstrap.

Set HEARTWARD_DRILL_ROOT to a folder to keep the Debian system (1.5 GB) for the next run.
"""

import json
import os
import shutil
from pathlib import Path

import pytest

from heartward.setup.guide import TRIALS
from tests.daemon.harness import wait_until
from tests.devices.boards import power_supply
from tests.systemd.machine import Machine, run
from tools.config_reference import EXAMPLE

SITE = "opt/heartward/current/lib/python3.11/site-packages"
HANGING_PLUGIN = """
import pathlib, signal, time
from heartward.analysis import Detector

class Hang(Detector):
    def on_second(self, second):
        flag = pathlib.Path("/var/lib/heartward/hang")
        if flag.exists():
            flag.unlink()
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGALRM])
            time.sleep(3600)
"""


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    assert os.geteuid() == 0 and shutil.which("debootstrap"), "this needs root and debootstrap"
    kept = os.environ.get("HEARTWARD_DRILL_ROOT")
    machine = Machine(Path(kept).absolute() if kept else tmp_path_factory.mktemp("debian"))
    machine.build()
    machine.write(
        "usr/lib/systemd/journald.conf.d/40-rpi-volatile-storage.conf", "[Journal]\nStorage=volatile\n"
    )
    machine.install()
    config = machine.write("etc/heartward/heartward.yaml", "# the technician's")
    machine.install()
    assert config.read_text() == "# the technician's", "installing again must keep the configuration"

    machine.write(f"{SITE}/hang.py", HANGING_PLUGIN)
    machine.write(f"{SITE}/hang-1.dist-info/METADATA", "Name: hang\nVersion: 1\n")
    machine.write(f"{SITE}/hang-1.dist-info/entry_points.txt", "[heartward.detectors]\nhang = hang:Hang\n")
    machine.write("root/inside.py", Path(__file__).with_name("inside.py").read_text())
    yield machine
    if not kept:
        shutil.rmtree(machine.folder)


@pytest.fixture
def machine(installed):
    """Booted as after a first install."""
    installed.write("etc/heartward/heartward.yaml", EXAMPLE.read_text())
    battery(installed, 80)
    with installed:
        installed.run("systemctl", "disable", "heartward")
        installed.run("sh", "-c", "rm -rf /root/ready /root/texts /var/lib/heartward/*")
        installed.run("journalctl", "--flush")
        installed.run("journalctl", "--rotate", "--vacuum-time=1us")
        yield installed


def set_up(machine, st_uv=0):
    machine.run("systemd-run", "/opt/heartward/current/bin/python", "/root/inside.py", str(st_uv))
    wait_until((machine.folder / "root/ready").exists)
    skipped = (f"--skip={trial}" for trial in TRIALS)
    assert "starts at every boot" in machine.run(
        "heartward", "setup", "--answers=/root/answers.yaml", *skipped
    )


def battery(machine, percent):
    power_supply(machine.folder / "srv/supplies", capacity=percent, status="Discharging")


def texts(machine):
    path = machine.folder / "root/texts"
    return path.read_text() if path.exists() else ""


def doctor(machine):
    lines = machine.run("sh", "-c", "heartward doctor; [ $? -le 1 ]").splitlines()
    return {line[6:20].strip(): line for line in lines}


def unit(machine, name):
    return machine.run("systemctl", "show", "heartward", "--value", "--property", name).strip()


def status(machine):
    return json.loads(machine.run("heartward", "status", "--json"))


def test_the_unit_becomes_ready_is_killed_when_it_hangs_and_still_delivers_the_alarm(machine):
    set_up(machine, st_uv=400)
    assert unit(machine, "UnitFileState") == "enabled"
    assert (unit(machine, "ActiveState"), unit(machine, "User")) == ("active", "heartward")
    assert "/systemd/_daemon" in machine.run("cat", f"/proc/{unit(machine, 'MainPID')}/maps")

    alarm = wait_until(lambda: [alarm for alarm in status(machine)["alarms"] if alarm["priority"] == "high"])[
        0
    ]
    machine.run("touch", "/var/lib/heartward/hang")
    assert (alarm["kind"], alarm["stage"]) == ("st_elevation", "countdown")
    assert status(machine)["faults"] == [], "every part has to work inside the unit's restrictions"

    wait_until(lambda: "possible heart attack" in texts(machine), what="the text")
    assert unit(machine, "NRestarts") == "1"
    journal = machine.run("journalctl", "--unit", "heartward", "--output", "cat")
    print(journal)
    assert "Watchdog timeout" in journal
    assert "hang.py" in journal, "the journal should show the line that hung"
    assert f"{alarm['id']} escalated" in journal.partition("Watchdog timeout")[2]
    assert "escalated" in machine.run("journalctl", "--unit", "heartward", "--priority", "warning")

    found = doctor(machine)
    print(*found.values(), sep="\n")
    assert "it hung" in found["last crash"] and "hang.py:11 in on_second" in found["last crash"]
    assert {found[subject][:4] for subject in ("service", "groups", "journal", "battery", "card")} == {"PASS"}


def test_the_unit_never_gives_up_and_outlives_a_broken_edit(machine):
    set_up(machine)
    set_up_again = machine.run("heartward", "setup", "--answers=/root/answers.yaml", "--skip=messages")
    assert "PASS  polarity" in set_up_again, "the running service has to let go of the sensor"
    machine.write("etc/heartward/heartward.yaml", "patient: [unclosed")
    for _ in range(6):
        killed = unit(machine, "MainPID")
        machine.run("systemctl", "kill", "--signal", "KILL", "heartward")
        wait_until(lambda: unit(machine, "MainPID") not in ("0", killed))  # noqa: B023
    wait_until(lambda: unit(machine, "ActiveState") == "active")
    assert "configuration" in [fault["cause"] for fault in status(machine)["faults"]]


def test_an_empty_battery_tells_the_contacts_and_powers_off_and_the_journal_remembers(machine):
    set_up(machine)
    wait_until(lambda: status(machine)["battery_percent"] == 80)
    battery(machine, 3)
    machine.wait_for_power_off()
    assert "battery" in texts(machine)
    journal = run("chroot", machine.folder, "journalctl", "--directory=/var/log/journal", "--output=cat")
    ending = journal.partition("The battery is empty: powering off")[2]
    assert "heartward.service: Deactivated successfully" in ending and "Journal stopped" in ending


def test_bluetooth_is_unblocked_whenever_the_service_starts(machine):
    """The kernel here has no radio, so rfkill itself is a stand-in."""
    machine.write("root/rfkill", '#!/bin/sh\necho "$@" >/run/rfkill-asked\n').chmod(0o755)
    machine.run("sh", "-c", "touch /dev/rfkill && mount --bind /root/rfkill /usr/sbin/rfkill")
    set_up(machine)
    wait_until(lambda: machine.succeeds("grep", "-x", "unblock bluetooth", "/run/rfkill-asked"))
