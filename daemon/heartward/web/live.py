"""What the page's process knows of the present, and how old that knowledge is."""

import secrets
import time
from dataclasses import asdict
from typing import Any

import numpy as np

from heartward.events import Beat
from heartward.status import Status
from heartward.web.channel import Update
from heartward.web.signal_tail import SignalTail
from heartward.web.summary import Summary


class Live:
    def __init__(self, emergency_number: str | None) -> None:
        self.status: Status | None = None
        self.summary = Summary()
        self._emergency_number = emergency_number
        self._stream = secrets.token_hex(4)  # tells a page that signal time may have begun again
        self._tail = SignalTail()
        self._updated_at = time.monotonic()
        self._signal_at: float | None = None

    @property
    def loop_age_s(self) -> float:
        return time.monotonic() - self._updated_at

    def add(self, update: Update) -> None:
        self.status, self._updated_at = update.status, update.sent_at
        for samples, end_s, arrived_at in update.signal:
            self._tail.add(samples, end_s)
            if not np.isnan(samples.ecg_mv).all():
                self._signal_at = arrived_at
        if update.summary:
            self.summary = update.summary
            self._tail.beats.clear()
            self._tail.beats.extend(self.summary.recent_beats)
        for finding in update.findings:
            self.summary.add(finding)
            if isinstance(finding, Beat):
                self._tail.beats.append(finding)

    def as_json(self, after_s: float, *, motion: bool) -> dict[str, Any]:
        return {
            "stream": self._stream,
            "loop_age_s": round(self.loop_age_s, 3),
            "signal_age_s": self._signal_at and round(time.monotonic() - self._signal_at, 3),
            "emergency_number": self._emergency_number,
            "state": self.status and asdict(self.status),
            "trace": self._tail.since(after_s, motion=motion),
        }
