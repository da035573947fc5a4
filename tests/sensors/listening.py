"""Runs a live sensor and keeps what it gives."""

from contextlib import contextmanager

import numpy as np

from heartward.sensors.live import open_sensor
from heartward.sensors.settings import SensorSettings
from tests.daemon.harness import wait_until


class Listener:
    def __init__(self, sensor):
        self.sensor = sensor
        self.parts = []

    @property
    def ecg_mv(self):
        return np.concatenate([[], *(part.ecg_mv for part in self.parts)])

    @property
    def real_mv(self):
        return self.ecg_mv[np.isfinite(self.ecg_mv)]

    def until(self, condition):
        def met():
            while parts := self.sensor.drain():
                self.parts += parts
            return condition(self.sensor.status)

        wait_until(met)

    def until_samples(self, count):
        self.until(lambda _: len(self.real_mv) >= count)

    def until_problem(self, words):
        self.until(lambda status: words in (status.problem or ""))


@contextmanager
def listening(**settings):
    sensor = open_sensor(SensorSettings(**settings))
    sensor.start()
    try:
        yield Listener(sensor)
    finally:
        sensor.stop()
