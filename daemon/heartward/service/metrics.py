"""Prometheus metrics. They describe the device, and hold nothing about the patient's heart."""

from collections.abc import Callable, Iterator
from math import nan

from prometheus_client import (
    CollectorRegistry,
    Histogram,
    ProcessCollector,
    generate_latest,
    start_http_server,
)
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from heartward.alarms.faults import FAULTS
from heartward.devices.settings import MetricsSettings
from heartward.status import Status

LOOP_BUCKETS_S = (0.0005, 0.001, 0.002, 0.003, 0.005, 0.0075, 0.01, 0.025, 0.05, 0.1, 0.25, 1.0)


class Metrics(Collector):
    """All but the loop's time is read off the latest status, so the loop pays nothing for it."""

    def __init__(self, settings: MetricsSettings, status: Callable[[], Status]) -> None:
        self._settings, self._status = settings, status
        self._registry = CollectorRegistry()
        self._registry.register(self)
        ProcessCollector(registry=self._registry)
        self.loop_seconds = Histogram(
            "heartward_loop_seconds", "The work of one tick", buckets=LOOP_BUCKETS_S, registry=self._registry
        )

    def start(self) -> None:
        if self._settings.port:
            start_http_server(self._settings.port, self._settings.host, self._registry)

    def stop(self) -> None:
        """The server's thread ends with the process."""

    def text(self) -> str:
        return generate_latest(self._registry).decode()

    def collect(self) -> Iterator[Metric]:
        status = self._status()
        for name, meaning, total in (
            ("missed_deadlines", "Deadlines that the loop missed", status.missed_deadlines),
            ("packets_received", "Packets from the sensor", status.packets_received),
            (
                "packets_lost",
                "Packets that the sensor sent and that never arrived whole",
                status.packets_lost,
            ),
            ("signal_seconds", "Signal analysed", status.signal_s),
        ):
            yield CounterMetricFamily(f"heartward_{name}", meaning, total)
        for name, meaning, value in (
            ("sample_age_seconds", "Time since the last sample", status.sample_age_s),
            ("sensor_battery_percent", "The sensor's battery", status.sensor_battery_percent),
            ("outbox_depth", "Messages and documents that no server has taken yet", status.outbox_depth),
            ("monitoring", "1 while a usable ECG is being analysed", status.monitoring),
        ):
            yield GaugeMetricFamily(f"heartward_{name}", meaning, nan if value is None else value)
        faults = GaugeMetricFamily("heartward_fault", "1 while this fault is present", labels=["cause"])
        present = {fault.cause for fault in status.faults}
        for cause in FAULTS:
            faults.add_metric([cause], cause in present)
        yield faults
