"""The sensor as the loop sees it: samples, and whether they still come."""

from dataclasses import replace
from typing import Any

from heartward.alarms.settings import AlertSettings
from heartward.events import Samples
from heartward.sensors.models import SENSOR_MODELS
from heartward.service.part import Part
from heartward.status import Status

LINK_LOST_S = 10.0  # long enough for the link to mend itself once


class Feed:
    def __init__(self, settings: Any, alerts: AlertSettings, now: float) -> None:
        self.sensor: Part[Any] = Part("sensor link", lambda: __import__("heartward.sensors.live"))
        self.profile = SENSOR_MODELS["alive"].profile
        self._lost_after_s = min(LINK_LOST_S, alerts.fault_after_s / 2)
        self._started_at = now

    def take(self, now: float) -> list[Samples]:
        return []

    def take_button(self) -> bool:
        return False

    def is_flowing(self, now: float) -> bool:
        return False

    def faults(self, now: float) -> dict[str, str]:
        return {"link_lost": ""} if now - self._started_at > self._lost_after_s else {}

    def describe(self, status: Status, now: float) -> Status:
        return replace(status)
