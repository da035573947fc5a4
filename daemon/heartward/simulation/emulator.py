"""Plays any signal over TCP as an Alive Heart Monitor would send it."""

import select
import socket
import threading
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Self

import numpy as np

from heartward.errors import HeartwardError
from heartward.events import Floats, Samples, SensorProfile
from heartward.sensors import alive
from heartward.sensors.address import Tcp
from heartward.sensors.alive import Packet
from heartward.sensors.models import SENSOR_MODELS
from heartward.simulation.degrade import UNFILTERED, as_sensor

ALIVE = SENSOR_MODELS["alive"]
PACKET_SAMPLES = 72  # a quarter of a block on the monitor's SD card
PACKET_S = PACKET_SAMPLES / ALIVE.rate_hz
ACCEL_STEP = int(ALIVE.rate_hz) // alive.ACCEL_RATE_HZ
ACCEL_BYTES = 3 * PACKET_SAMPLES // ACCEL_STEP  # in a packet
AT_REST_G = (0.0, 1.0, 0.0)  # for a recording with no accelerometer
WAKE_S = 0.1  # to notice a stop
CATCH_UP_S = 1.0  # after being held up for longer, go on from the present


def packets(blocks: Iterable[Samples], source: SensorProfile = UNFILTERED) -> Iterator[Packet | None]:
    """One for each 240 ms. None stands for a packet that is lost because the signal has a gap there."""
    waiting: Floats = np.empty((0, 4))
    sequence = 0
    for block in as_sensor(blocks, ALIVE, source):
        rows = np.column_stack([block.ecg_mv, np.tile(AT_REST_G, (len(block.ecg_mv), 1))])
        if block.accel_g is not None:
            rows[:, 1:] = np.where(np.isfinite(block.accel_g), block.accel_g, AT_REST_G)
        waiting = np.concatenate([waiting, rows])
        count = len(waiting) // PACKET_SAMPLES
        whole, waiting = np.split(waiting, [count * PACKET_SAMPLES])
        ecg_mv = whole[:, 0].reshape(count, PACKET_SAMPLES)
        ecg, accel = alive.ecg_bytes(np.nan_to_num(ecg_mv)), alive.accel_bytes(whole[::ACCEL_STEP, 1:])
        for number, lost in enumerate(np.isnan(ecg_mv.sum(axis=1)).tolist()):
            its_ecg = ecg[number * PACKET_SAMPLES : (number + 1) * PACKET_SAMPLES]
            its_accel = accel[number * ACCEL_BYTES : (number + 1) * ACCEL_BYTES]
            yield None if lost else Packet(sequence, its_ecg, ALIVE.rate_hz, its_accel)
            sequence = (sequence + 1) % alive.SEQUENCES


class Emulator:
    """It plays only while a client is connected, and goes on where it was when one returns.

    Use it in a `with` block, or call `play`. `speed`, `battery_percent` and `silent` may change as it runs.
    """

    def __init__(
        self,
        blocks: Iterable[Samples],
        speed: float = 1.0,
        *,
        host: str = "127.0.0.1",
        port: int = 0,
        source: SensorProfile = UNFILTERED,
    ) -> None:
        self.speed = speed
        self.battery_percent = 90.0
        self.silent = False  # the link stays up, but every packet is lost
        self.sent_s = 0.0
        self.finished = threading.Event()
        self._packets = packets(blocks, source)
        self._button = self._hanging_up = False
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self.play, name="emulator", daemon=True)
        self._client: socket.socket | None = None
        try:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            self._server = socket.create_server((host, port), family=family)
        except OSError as error:
            raise HeartwardError(f"cannot listen on {Tcp(host, port)}: {error.strerror}") from None
        self._server.settimeout(WAKE_S)
        self.address = Tcp(host, self._server.getsockname()[1])

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._thread.join()

    def settings(self) -> dict[str, str]:
        """The `sensor` section that leads here."""
        return {"kind": "alive", "address": str(self.address)}

    def press_button(self) -> None:
        self._button = True

    def hang_up(self) -> None:
        self._hanging_up = True

    def play(self) -> None:
        """Returns when the signal ends."""
        due = 0.0
        try:
            for packet in self._packets:
                if not self._await_client():
                    return
                now = time.monotonic()
                due = (due if now - due < CATCH_UP_S else now) + PACKET_S / self.speed
                self._stopping.wait(due - now)
                if packet and not self.silent:
                    button, self._button = self._button, False
                    self._send(replace(packet, battery_percent=self.battery_percent, button=button).encode())
                elif self._client and select.select([self._client], [], [], 0)[0]:
                    self._drop_client()  # it sends nothing, so it has hung up on the silence
                self.sent_s += PACKET_S
        finally:
            self._drop_client()
            self._server.close()
            self.finished.set()

    def _await_client(self) -> bool:
        if self._hanging_up:
            self._drop_client()
        while not self._client and not self._stopping.is_set():
            try:
                self._client, _ = self._server.accept()
            except (TimeoutError, ConnectionError):
                continue
            self._client.settimeout(WAKE_S)
            self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return not self._stopping.is_set()

    def _send(self, data: bytes) -> None:
        while data and self._client and not self._stopping.is_set():
            try:
                data = data[self._client.send(data) :]
            except TimeoutError:
                continue
            except OSError:
                self._drop_client()

    def _drop_client(self) -> None:
        if self._client:
            self._client.close()
        self._client, self._hanging_up = None, False
