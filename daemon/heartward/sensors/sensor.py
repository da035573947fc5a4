"""What every live sensor shares: a thread that connects for ever, and the loop's side of it."""

import logging
import threading
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

from heartward.errors import HeartwardError
from heartward.events import Samples
from heartward.sensors.inbox import Inbox
from heartward.sensors.models import SENSOR_MODELS
from heartward.sensors.settings import SensorSettings

log = logging.getLogger(__name__)

STALL_S = 5.0  # connected but silent for this long: hang up and connect again
FIRST_RETRY_S = 0.25
LONGEST_RETRY_S = 5.0  # what the Alive's own client waits
WAKE_S = 0.5  # to notice a stop or a stall
STOP_WAIT_S = 6.0
# A jump in the sensor's own count is believed up to this far beyond the time that has passed. Within one
# connection the stream may be a replay that runs fast; between two, the sensor may have restarted.
JUMP_WITHIN_LINK_S = 120.0
JUMP_BETWEEN_LINKS_S = 5.0


@dataclass(frozen=True, slots=True)
class LinkStatus:
    connected: bool = False  # samples have come over the present connection
    battery_percent: float | None = None
    sample_age_s: float | None = None  # None before the first sample
    packets_received: int = 0
    packets_lost: int = 0
    problem: str | None = None  # why the link is down


class Sensor(ABC):
    """Every public call but `stop` returns at once."""

    def __init__(self, settings: SensorSettings) -> None:
        self._settings = settings
        self._inbox = Inbox(SENSOR_MODELS[settings.kind].rate_hz)
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._keep_connected, name="sensor", daemon=True)
        self._connected = False
        self._problem: str | None = None
        self._battery_percent: float | None = None
        self._received = self._lost = self._presses = self._presses_taken = 0

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._inbox.close()
        if self._thread.is_alive():
            self._thread.join(STOP_WAIT_S)

    def drain(self) -> list[Samples]:
        """The next few seconds of signal, if any wait. Lost samples are NaN, a dead link's too."""
        parts = self._inbox.drain()
        return [replace(part, ecg_mv=-part.ecg_mv) for part in parts] if self._settings.invert else parts

    def take_button(self) -> bool:
        """Whether the sensor's button was pressed since the last call."""
        before, self._presses_taken = self._presses_taken, self._presses
        return self._presses_taken > before

    @property
    def status(self) -> LinkStatus:
        age_s = self._inbox.sample_age_s
        return LinkStatus(
            self._connected, self._battery_percent, age_s, self._received, self._lost, self._problem
        )

    @abstractmethod
    def _stream(self) -> None:
        """Connect and `_deliver` until stopping. Raise when the link fails or stalls."""

    def _deliver(self, samples: Samples, gap_s: float | None) -> None:
        """`gap_s` is what the sensor's own count says was lost before these; None if it has jumped back."""
        length_s = len(samples.ecg_mv) / samples.rate_hz
        passed_s = self._inbox.quiet_s
        if not self._received:
            gap_s = 0.0
        elif gap_s is None or gap_s > passed_s + (
            JUMP_WITHIN_LINK_S if self._connected else JUMP_BETWEEN_LINKS_S
        ):
            gap_s = max(passed_s - length_s, length_s)
        if not self._connected:
            log.info("The sensor is connected")
        self._connected, self._problem = True, None
        self._received += 1
        self._lost += round(gap_s / length_s)
        self._inbox.put(samples, gap_s)

    def _keep_connected(self) -> None:
        retry_s = FIRST_RETRY_S
        while not self._stopping.is_set():
            try:
                self._stream()
            except Exception as error:
                self._report(error)
            retry_s = FIRST_RETRY_S if self._connected else min(2 * retry_s, LONGEST_RETRY_S)
            self._connected = False
            self._stopping.wait(retry_s)

    def _report(self, error: Exception) -> None:
        expected = isinstance(error, OSError | HeartwardError)
        problem = getattr(error, "strerror", None) or str(error) or type(error).__name__
        if problem != self._problem:
            address = self._settings.address
            log.warning("No link to the sensor at %s: %s", address, problem, exc_info=not expected)
        self._problem = problem
