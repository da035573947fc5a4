"""The Polar H10's wire format, after Polar's published protocol. Frames in, samples out; no I/O.

A frame is its stream's number, the time of its last sample in nanoseconds, its encoding, and the samples.
"""

import struct

import numpy as np

from heartward.events import Floats, Samples
from heartward.sensors.models import SENSOR_MODELS

CONTROL = "fb005c81-02e7-f387-1cad-8acd2d8df0c8"
DATA = "fb005c82-02e7-f387-1cad-8acd2d8df0c8"
BATTERY = "00002a19-0000-1000-8000-00805f9b34fb"
ECG, ACCEL = 0, 2
RATE_HZ = SENSOR_MODELS["h10"].rate_hz
ACCEL_RATE_HZ = 50
START = {
    ECG: bytes.fromhex("02 00  00 01 8200  01 01 0e00"),  # 130 Hz, 14 bits
    ACCEL: bytes.fromhex("02 02  02 01 0800  00 01 3200  01 01 1000"),  # 8 g, 50 Hz, 16 bits
}
STOP = {stream: bytes([3, stream]) for stream in START}
OK, ALREADY_RUNNING = 0, 6
REFUSALS = {5: "a setting is not supported", 10: "the Bluetooth packet size (MTU) is too small"}
# Acceleration comes in frames of its own, up to 0.72 s later. Better to use it late than delay the ECG.
ACCEL_LAG_S = 1.0
ACCEL_STALE_S = 0.5
ACCEL_KEPT = 4 * ACCEL_RATE_HZ
_REPLY = 0xF0
_HEADER = struct.Struct("<BQB")
_ENCODINGS = {ECG: (0, 3), ACCEL: (1, 6)}  # the encoding's number, and the bytes of one sample


def reply_status(command: bytes, reply: bytes) -> int | None:
    """None if this is no reply to that command."""
    return reply[3] if len(reply) > 3 and reply[:3] == bytes([_REPLY]) + command[:2] else None


class Decoder:
    def __init__(self) -> None:
        self._last_ecg_s: float | None = None
        self._accel: Floats = np.empty((0, 4))  # time, x, y, z

    def feed(self, frame: bytes) -> tuple[Samples, float | None] | None:
        """New ECG, and the time lost before it: None if the sensor's clock cannot say."""
        if len(frame) <= _HEADER.size:
            return None
        kind, time_ns, encoding = _HEADER.unpack_from(frame)
        stream, end_s, content = kind & 0x3F, time_ns / 1e9, frame[_HEADER.size :]
        expected, width = _ENCODINGS.get(stream, (None, 1))
        if encoding != expected or len(content) % width:
            return None
        if stream == ACCEL:
            self._keep_accel(np.frombuffer(content, "<i2").reshape(-1, 3) / 1000, end_s)
            return None
        last_s, self._last_ecg_s = self._last_ecg_s, end_s
        if end_s == last_s:
            return None
        parts = np.frombuffer(content, np.uint8).reshape(-1, 3)
        ecg_uv = parts[:, 0] + 256.0 * parts[:, 1] + 65536.0 * parts[:, 2].view(np.int8)
        samples = Samples(ecg_uv / 1000, RATE_HZ, self._accel_at(_times_s(end_s, len(ecg_uv), RATE_HZ)))
        if last_s is None or end_s < last_s:
            return samples, None
        # The true rate may be 2% off, which is no gap.
        length_s = len(ecg_uv) / RATE_HZ
        gap_s = end_s - last_s - length_s
        return samples, gap_s if gap_s > length_s / 4 else 0.0

    def _keep_accel(self, accel_g: Floats, end_s: float) -> None:
        rows = np.column_stack([_times_s(end_s, len(accel_g), ACCEL_RATE_HZ), accel_g])
        self._accel = np.concatenate([self._accel[self._accel[:, 0] < rows[0, 0]], rows])[-ACCEL_KEPT:]

    def _accel_at(self, times_s: Floats) -> Floats | None:
        if not len(self._accel):
            return None
        times_s = times_s - ACCEL_LAG_S
        rows = self._accel[np.maximum(np.searchsorted(self._accel[:, 0], times_s, "right") - 1, 0)]
        stale = np.abs(rows[:, :1] - times_s[:, None]) > ACCEL_STALE_S
        return None if stale.all() else np.where(stale, np.nan, rows[:, 1:])


def _times_s(end_s: float, count: int, rate_hz: float) -> Floats:
    return end_s - np.arange(count)[::-1] / rate_hz
