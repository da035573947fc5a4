"""The heartbeats in a recording, as the beat classifier is shown them."""

from collections.abc import Iterable, Iterator

from heartward.analysis.analyzer import BLOCK_S
from heartward.analysis.conditioning import Conditioner
from heartward.analysis.observations import Heartbeat
from heartward.analysis.observer import Observer
from heartward.events import Samples, SensorProfile


def heartbeats(blocks: Iterable[Samples], sensor: SensorProfile) -> Iterator[Heartbeat]:
    conditioner, observer = Conditioner(sensor), Observer()
    for samples in blocks:
        step = max(round(BLOCK_S * samples.rate_hz), 1)
        for start in range(0, len(samples.ecg_mv), step):
            if block := conditioner.add(Samples(samples.ecg_mv[start : start + step], samples.rate_hz)):
                for beats, _ in observer.observe(block):
                    yield from beats
