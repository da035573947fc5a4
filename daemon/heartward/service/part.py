"""A fence around each part of the daemon, so that its failure is a reported fault and nothing worse."""

import logging
import threading
import time
from collections.abc import Callable
from typing import Generic, Protocol, TypeVar

from heartward.errors import HeartwardError

log = logging.getLogger(__name__)

FIRST_RETRY_S = 1.0
LONGEST_RETRY_S = 60.0
SHOWN_FOR_S = 60.0  # how long one failed call stays a problem


class Startable(Protocol):
    def start(self) -> None: ...
    def stop(self) -> None: ...


P = TypeVar("P", bound=Startable)
R = TypeVar("R")


class Part(Generic[P]):
    def __init__(self, name: str, build: Callable[[], P]) -> None:
        self.name = name
        self.running: P | None = None
        self._build = build
        self._problem: str | None = None
        self._failed_at = 0.0
        self._retry_s = FIRST_RETRY_S
        self._mending = threading.Thread()
        self._stopping = threading.Event()

    @property
    def problem(self) -> str | None:
        recent = time.monotonic() - self._failed_at < SHOWN_FOR_S
        return self._problem if self.running is None or recent else None

    def start(self) -> None:
        try:
            built = self._build()
            built.start()
            self.running, self._problem = built, None
        except Exception as error:
            self._failed(error)

    def stop(self) -> None:
        self._stopping.set()
        self.call(lambda part: part.stop())

    def call(self, action: Callable[[P], R]) -> R | None:
        """None if the part is not running, or raises."""
        running = self.running
        try:
            return None if running is None else action(running)
        except Exception as error:
            self._failed(error)
            return None

    def mend(self, problem: str | None = None) -> None:
        """Starts it in the background if it is not running, or afresh if there is a `problem` with it."""
        if (problem or self.running is None) and not self._mending.is_alive():
            broken, self.running = self.running, None
            if problem:
                self._failed(HeartwardError(problem))
            self._mending = threading.Thread(target=self._replace, args=[broken], name=self.name, daemon=True)
            self._mending.start()

    def _replace(self, broken: P | None) -> None:
        try:
            if broken:
                broken.stop()
        except Exception as error:
            self._failed(error)
        if not self._stopping.wait(self._retry_s):
            self._retry_s = min(2 * self._retry_s, LONGEST_RETRY_S)
            self.start()

    def _failed(self, error: Exception) -> None:
        expected = isinstance(error, HeartwardError | OSError)
        if self._problem is None or time.monotonic() - self._failed_at > 2 * LONGEST_RETRY_S:
            log.error("The %s failed: %s", self.name, error, exc_info=None if expected else error)
        self._problem = f"the {self.name} failed: {error if expected else type(error).__name__}"
        self._failed_at = time.monotonic()
