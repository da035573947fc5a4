"""A live Alive Heart Monitor. It needs no command: data flows on connection."""

import os
import select
import time

from heartward.errors import HeartwardError
from heartward.sensors.address import parse_address
from heartward.sensors.alive import SEQUENCES, Packet, Parser
from heartward.sensors.links import open_link
from heartward.sensors.sensor import STALL_S, WAKE_S, Sensor
from heartward.sensors.settings import SensorSettings

READ_BYTES = 2048


class AliveSensor(Sensor):
    def __init__(self, settings: SensorSettings) -> None:
        super().__init__(settings)
        self._last: Packet | None = None
        self._missed = 0  # packets since the last one with ECG

    def _stream(self) -> None:
        parser, garbled = Parser(), False
        with open_link(parse_address(self._settings.address), self._settings.rfcomm_channel) as link:
            poller = select.poll()
            poller.register(link, select.POLLIN)
            heard_at = time.monotonic()
            while not self._stopping.is_set():
                if poller.poll(WAKE_S * 1000):
                    if not (received := os.read(link, READ_BYTES)):
                        raise HeartwardError("the sensor closed the link")
                    garbled = True
                    for packet in parser.feed(received):
                        if self._accept(packet):
                            self._inbox.wait_for_room()
                            heard_at, garbled = time.monotonic(), False
                if time.monotonic() - heard_at > STALL_S:
                    raise HeartwardError("what arrives is no ECG" if garbled else "the sensor sends nothing")

    def _accept(self, packet: Packet) -> bool:
        """Whether it brought new ECG."""
        last, self._last = self._last, packet
        if packet == last:
            return False
        self._battery_percent = packet.battery_percent
        self._presses += packet.button and not (last and last.button)
        self._missed += (packet.sequence - last.sequence - 1) % SEQUENCES if last else 0
        if packet.ecg:
            self._deliver(packet.samples(), self._missed * len(packet.ecg) / packet.rate_hz)
            self._missed = 0
        return bool(packet.ecg)
