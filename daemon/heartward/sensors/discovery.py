"""Finds sensors nearby: an Alive by Bluetooth inquiry and SDP, an H10 by its advertisement."""

import asyncio
from dataclasses import dataclass

from bleak import BleakClient, BleakScanner
from bleak.exc import BleakError

from heartward.errors import HeartwardError
from heartward.sensors.links import import_pybluez

SERIAL_PORT_PROFILE = "00001101-0000-1000-8000-00805F9B34FB"
ALIVE_ADDRESSES = "00:14:C5"
INQUIRY_UNIT_S = 1.28
BOND_S = 60.0


@dataclass(frozen=True)
class Found:
    kind: str
    address: str
    name: str
    rfcomm_channel: int | None = None  # None if SDP gave none


def find_alive(seconds: float) -> list[Found]:
    bluetooth = import_pybluez()
    try:
        nearby = bluetooth.discover_devices(duration=round(seconds / INQUIRY_UNIT_S), lookup_names=True)
    except Exception as error:  # pybluez's low-level errors share no base class with the rest
        raise HeartwardError(_no_radio(error)) from None
    return [
        Found("alive", address.upper(), name or "", _serial_channel(address))
        for address, name in nearby
        if "alive" in (name or "").lower() or address.upper().startswith(ALIVE_ADDRESSES)
    ]


def _serial_channel(address: str) -> int | None:
    try:
        services = import_pybluez().find_service(uuid=SERIAL_PORT_PROFILE, address=address)
    except Exception:
        return None
    return next((service["port"] for service in services if service["protocol"] == "RFCOMM"), None)


def find_h10(seconds: float) -> list[Found]:
    try:
        nearby = asyncio.run(
            asyncio.wait_for(BleakScanner.discover(seconds, return_adv=True), 2 * seconds + 10)
        )
    except (BleakError, OSError, EOFError) as error:
        raise HeartwardError(_no_radio(error)) from None
    strongest_first = sorted(nearby.values(), key=lambda pair: -pair[1].rssi)
    named = ((device.address, advert.local_name or device.name or "") for device, advert in strongest_first)
    return [Found("h10", address.upper(), name) for address, name in named if "polar h10" in name.lower()]


def bond_h10(address: str) -> None:
    """Recent firmware gives its ECG only to a host that it has bonded with."""

    async def connect() -> None:
        async with asyncio.timeout(BOND_S), BleakClient(address, pair=True):
            pass

    try:
        asyncio.run(connect())
    except (BleakError, OSError, EOFError) as error:
        raise HeartwardError(f"cannot bond with {address}: {str(error) or 'it does not answer'}") from None


def _no_radio(error: Exception) -> str:
    cause = getattr(error, "strerror", None) or str(error) or "no answer"
    return f"Bluetooth is not available ({cause}); check `bluetoothctl show` and `rfkill`"
