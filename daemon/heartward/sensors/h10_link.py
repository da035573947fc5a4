"""A live Polar H10, through bleak."""

import asyncio
import logging
import time
from collections import deque
from contextlib import suppress

from bleak import BleakClient
from bleak.exc import BleakError

from heartward.errors import HeartwardError
from heartward.sensors import h10
from heartward.sensors.sensor import STALL_S, WAKE_S, Sensor
from heartward.sensors.settings import SensorSettings

log = logging.getLogger(__name__)

CONNECT_S = 30.0
REPLY_S = 5.0
GOODBYE_S = 1.5  # for each step of it
FIRST_FRAME_S = 15.0
BATTERY_EVERY_S = 600.0
# Some adapters drop the link under two streams. After a few short links in a row, the ECG goes alone.
SHORT_LINK_S = 180.0
MOST_SHORT_LINKS = 3


class H10Sensor(Sensor):
    def __init__(self, settings: SensorSettings) -> None:
        super().__init__(settings)
        self._decoder = h10.Decoder()
        self._replies: deque[bytes] = deque(maxlen=8)
        self._replied = asyncio.Event()
        self._frame_due = 0.0
        self._short_links = 0

    def _stream(self) -> None:
        began = time.monotonic()
        try:
            asyncio.run(self._until_stopped())
        except TimeoutError:
            raise HeartwardError("the sensor does not answer") from None
        except (FileNotFoundError, ConnectionRefusedError):
            raise HeartwardError("the Bluetooth service cannot be reached") from None
        except (BleakError, EOFError) as error:
            raise HeartwardError(str(error) or "the Bluetooth service hung up") from None
        finally:
            if self._connected:
                self._short_links = self._short_links + 1 if time.monotonic() - began < SHORT_LINK_S else 0

    async def _until_stopped(self) -> None:
        self._replied = asyncio.Event()  # each belongs to one event loop
        link = asyncio.create_task(self._link())
        while not (link.done() or self._stopping.is_set()):
            await asyncio.wait([link], timeout=WAKE_S)
        link.cancel()
        with suppress(asyncio.CancelledError):
            await link

    async def _link(self) -> None:
        client = BleakClient(self._settings.address, timeout=CONNECT_S)
        try:
            async with asyncio.timeout(2 * CONNECT_S):
                await client.connect()
                await client.start_notify(h10.CONTROL, self._on_reply)
                await client.start_notify(h10.DATA, self._on_frame)
            self._frame_due = time.monotonic() + FIRST_FRAME_S
            await self._start_streams(client)
            await self._watch(client)
        finally:
            await _say_goodbye(client)

    async def _start_streams(self, client: BleakClient) -> None:
        if refusal := await self._start(client, h10.ECG):
            raise HeartwardError(f"the sensor will not send its ECG: {refusal}")
        unsteady = self._short_links >= MOST_SHORT_LINKS
        if why := "the link keeps dropping" if unsteady else await self._start(client, h10.ACCEL):
            log.warning("Going on without the sensor's accelerometer: %s", why)

    async def _start(self, client: BleakClient, stream: int) -> str | None:
        """Why not, if it is refused."""
        status = await self._ask(client, h10.START[stream])
        if status == h10.ALREADY_RUNNING:  # left over from a broken link, and perhaps going nowhere
            await self._ask(client, h10.STOP[stream])
            status = await self._ask(client, h10.START[stream])
        return None if status == h10.OK else h10.REFUSALS.get(status, f"error {status}")

    async def _ask(self, client: BleakClient, command: bytes) -> int:
        self._replies.clear()
        async with asyncio.timeout(REPLY_S):
            await client.write_gatt_char(h10.CONTROL, command, response=True)
            while True:
                for reply in self._replies:
                    if (status := h10.reply_status(command, reply)) is not None:
                        return status
                self._replied.clear()
                await self._replied.wait()

    async def _watch(self, client: BleakClient) -> None:
        battery_due = 0.0
        while client.is_connected:
            if time.monotonic() > self._frame_due:
                raise HeartwardError("the sensor sends nothing")
            if time.monotonic() > battery_due:
                battery_due = time.monotonic() + BATTERY_EVERY_S
                self._battery_percent = await _read_battery(client)
            await asyncio.sleep(WAKE_S)
        raise HeartwardError("the sensor closed the link")

    def _on_reply(self, _: object, reply: bytearray) -> None:
        self._replies.append(bytes(reply))
        self._replied.set()

    def _on_frame(self, _: object, frame: bytearray) -> None:
        # A radio cannot be held back. What finds no room shows as a gap in the sensor's clock.
        if not self._inbox.is_full and (decoded := self._decoder.feed(bytes(frame))):
            self._frame_due = time.monotonic() + STALL_S
            self._deliver(*decoded)


async def _read_battery(client: BleakClient) -> float | None:
    try:
        level = await asyncio.wait_for(client.read_gatt_char(h10.BATTERY), REPLY_S)
    except (BleakError, TimeoutError) as error:
        log.warning("The sensor's battery cannot be read: %r", error)
        return None
    return float(level[0]) if level and level[0] <= 100 else None


async def _say_goodbye(client: BleakClient) -> None:
    """A stream left running keeps the strap awake until its cell is empty. The link may be dead already."""
    for command in h10.STOP.values():
        if client.is_connected:
            with suppress(Exception):
                await asyncio.wait_for(client.write_gatt_char(h10.CONTROL, command, response=True), GOODBYE_S)
    with suppress(Exception):
        await asyncio.wait_for(client.disconnect(), GOODBYE_S)
