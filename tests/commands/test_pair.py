import sys
from types import SimpleNamespace

import pytest
import yaml

from heartward.sensors import discovery
from heartward.sensors.settings import SensorSettings
from tests.sensors.strap import ADDRESS, Strap


@pytest.fixture(autouse=True)
def no_radio(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "bluetooth", None)
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/no-bus")


def advertise(monkeypatch, names):
    async def discover(seconds, return_adv):
        advert = SimpleNamespace(rssi=-60, local_name=None)
        return {a: (SimpleNamespace(address=a, name=name), advert) for a, name in names.items()}

    monkeypatch.setattr(discovery.BleakScanner, "discover", discover)


def pasted(out):
    return SensorSettings(**yaml.safe_load(out)["sensor"])


def test_an_alive_is_found_with_its_channel(heartward, monkeypatch):
    pybluez = SimpleNamespace(
        discover_devices=lambda **_: [
            ("11:22:33:44:55:66", "Phone"),
            ("00:14:C5:10:20:30", "Alive\n\x1b[2J: x"),
        ],
        find_service=lambda uuid, address: [{"protocol": "RFCOMM", "port": 3}],
    )
    monkeypatch.setitem(sys.modules, "bluetooth", pybluez)
    ran = heartward("pair", "--kind", "alive")
    assert pasted(ran.out) == SensorSettings(address="00:14:C5:10:20:30", rfcomm_channel=3)


def test_an_h10_is_found_without_pybluez(heartward, monkeypatch):
    advertise(monkeypatch, {"11:22:33:44:55:66": None, ADDRESS: "Polar H10 12345678"})
    ran = heartward("pair")
    assert (ran.code, pasted(ran.out)) == (0, SensorSettings(kind="h10", address=ADDRESS))
    assert "python3-bluez" in ran.err


def test_finding_nothing_says_what_to_try(heartward, monkeypatch):
    advertise(monkeypatch, {})
    assert "wet the strap" in heartward("pair", "--kind", "h10").out


def test_no_bluetooth_at_all_exits_2(heartward):
    ran = heartward("pair")
    assert ran.code == 2 and "python3-bluez" in ran.err and "Bluetooth is not available" in ran.err


def test_bonding(heartward, monkeypatch):
    monkeypatch.setattr(discovery, "BleakClient", (strap := Strap()).client)
    assert (heartward("pair", "--bond", ADDRESS).code, strap.bonded) == (0, True)
    strap.in_reach = False
    assert "cannot bond" in heartward("pair", "--bond", ADDRESS).err
