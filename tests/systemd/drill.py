"""`make test-systemd`: the installer and the unit, under a real systemd. It needs root and debootstrap.

Set HEARTWARD_DRILL_ROOT to a folder to keep the Debian system (1.5 GB) for the next run.
"""

import json
import os
import shutil
from pathlib import Path

import pytest

from tests.daemon.harness import wait_until
from tests.systemd.machine import Machine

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
def machine(tmp_path_factory):
    assert os.geteuid() == 0 and shutil.which("debootstrap"), "this needs root and debootstrap"
    kept = os.environ.get("HEARTWARD_DRILL_ROOT")
    machine = Machine(Path(kept).absolute() if kept else tmp_path_factory.mktemp("debian"))
    machine.build()
    machine.install()
    config = machine.write("etc/heartward/heartward.yaml", "# the technician's")
    machine.install()
    assert config.read_text() == "# the technician's", "installing again must keep the configuration"

    machine.write(f"{SITE}/hang.py", HANGING_PLUGIN)
    machine.write(f"{SITE}/hang-1.dist-info/METADATA", "Name: hang\nVersion: 1\n")
    machine.write(f"{SITE}/hang-1.dist-info/entry_points.txt", "[heartward.detectors]\nhang = hang:Hang\n")
    machine.write("root/inside.py", Path(__file__).with_name("inside.py").read_text())
    with machine:
        machine.run("sh", "-c", "rm -rf /root/ready /root/texts /var/lib/heartward/* /var/log/journal/*/*")
        machine.run("systemd-run", "/opt/heartward/current/bin/python", "/root/inside.py")
        wait_until((machine.root / "root/ready").exists)
        yield machine
    if not kept:
        shutil.rmtree(machine.root)


def unit(machine, name):
    return machine.run("systemctl", "show", "heartward", "--value", "--property", name).strip()


def status(machine):
    return json.loads(machine.run("heartward", "status", "--json"))


def test_the_unit_becomes_ready_is_killed_when_it_hangs_and_still_delivers_the_alarm(machine):
    machine.run("systemctl", "start", "heartward")
    assert (unit(machine, "ActiveState"), unit(machine, "User")) == ("active", "heartward")
    assert "/systemd/_daemon" in machine.run("cat", f"/proc/{unit(machine, 'MainPID')}/maps")

    alarm = wait_until(lambda: [alarm for alarm in status(machine)["alarms"] if alarm["priority"] == "high"])[
        0
    ]
    machine.run("touch", "/var/lib/heartward/hang")
    assert (alarm["kind"], alarm["stage"]) == ("st_elevation", "countdown")
    assert status(machine)["faults"] == [], "every part has to work inside the unit's restrictions"

    texts = machine.root / "root/texts"
    wait_until(lambda: texts.exists() and "possible heart attack" in texts.read_text(), what="the text")
    assert unit(machine, "NRestarts") == "1"
    journal = machine.run("journalctl", "--unit", "heartward", "--output", "cat")
    print(journal)
    assert "Watchdog timeout" in journal
    assert "hang.py" in journal, "the journal should show the line that hung"
    assert f"{alarm['id']} escalated" in journal.partition("Watchdog timeout")[2]
    assert "escalated" in machine.run("journalctl", "--unit", "heartward", "--priority", "warning")


def test_the_unit_never_gives_up_and_outlives_a_broken_edit(machine):
    machine.run("systemctl", "start", "heartward")
    machine.write("etc/heartward/heartward.yaml", "patient: [unclosed")
    for _ in range(6):
        killed = unit(machine, "MainPID")
        machine.run("systemctl", "kill", "--signal", "KILL", "heartward")
        wait_until(lambda: unit(machine, "MainPID") not in ("0", killed))  # noqa: B023
    wait_until(lambda: unit(machine, "ActiveState") == "active")
    assert "configuration" in [fault["cause"] for fault in status(machine)["faults"]]
