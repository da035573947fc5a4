"""A Polar H10 behind the real BleakClient, in the place of its BlueZ backend."""

import asyncio
from functools import partial

from bleak import BleakClient
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.service import BleakGATTService, BleakGATTServiceCollection
from bleak.exc import BleakError

ADDRESS = "A0:9E:1A:12:34:56"
CONTROL, DATA = (f"fb005c8{n}-02e7-f387-1cad-8acd2d8df0c8" for n in (1, 2))
BATTERY = "00002a19-0000-1000-8000-00805f9b34fb"
FRAME_S = 73 / 130.05


def frame(stream, end_s, values):
    width, encoding = (3, 0) if stream == 0 else (2, 1)
    content = b"".join(int(value).to_bytes(width, "little", signed=True) for value in values)
    return bytes([stream]) + round((6e8 + end_s) * 1e9).to_bytes(8, "little") + bytes([encoding]) + content


class Strap:
    def __init__(self):
        self.frames = []  # sent as soon as the ECG runs
        self.refusals = {}  # a status for each stream
        self.running = set()
        self.commands = []
        self.connections = 0
        self.in_reach = True
        self.is_connected = False
        self.bonded = False
        self.services = BleakGATTServiceCollection()
        self.services.add_service(
            service := BleakGATTService(None, 1, "fb005c80-02e7-f387-1cad-8acd2d8df0c8")
        )
        for handle, uuid in enumerate((CONTROL, DATA, BATTERY), 2):
            self.services.add_characteristic(BleakGATTCharacteristic(None, handle, uuid, [], int, service))
        self._callbacks = {}

    @property
    def client(self):
        def backend(*_, **__):
            return self

        return partial(BleakClient, backend=backend)

    async def connect(self, pair):
        if not self.in_reach:
            raise BleakError(f"Device with address {ADDRESS} was not found")
        self.bonded |= pair
        self.is_connected = True
        self.connections += 1
        self._sending = asyncio.create_task(self._send())

    async def disconnect(self):
        self.is_connected = False

    async def start_notify(self, characteristic, callback, **_):
        self._callbacks[characteristic.uuid] = callback

    async def read_gatt_char(self, characteristic, **_):
        return bytearray([80] if characteristic.uuid == BATTERY else [0x0F, 0x05])

    async def write_gatt_char(self, characteristic, data, response):
        assert characteristic.uuid == CONTROL and response
        self.commands.append(bytes(data).hex(" "))
        operation, stream = data[:2]
        status = self.refusals.get(stream, 6 if operation == 2 and stream in self.running else 0)
        if not status:
            (self.running.add if operation == 2 else self.running.discard)(stream)
        reply = bytearray([0xF0, operation, stream, status, 0])
        asyncio.get_running_loop().call_soon(self._callbacks[CONTROL], reply)

    async def _send(self):
        while self.is_connected:
            await asyncio.sleep(0.01)
            while self.frames and 0 in self.running and self.is_connected:
                self._callbacks[DATA](bytearray(self.frames.pop(0)))
