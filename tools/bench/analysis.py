"""`heartward analyze` with every detector on, beside the peers."""

import time
import warnings
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

from heartward.analysis.analyzer import BLOCK_S
from heartward.analysis.conditioning import Conditioner
from heartward.analysis.observer import Observer
from heartward.events import Samples, SensorProfile
from tools import corpus
from tools.bench.workload import RATE_HZ, cost_of, write_days
from tools.peers import QRS_PEERS
from tools.tables import print_table

PEER_S = 3600  # NeuroKit2 takes too long for the whole day


def _cpu_s_per_hour(work: Callable[[Samples], object], hour: Samples) -> float:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        work(Samples(hour.ecg_mv[: 60 * RATE_HZ], RATE_HZ))  # imports are not counted against a peer
        began = time.process_time()
        work(hour)
    return (time.process_time() - began) * 3600 / PEER_S


def _our_qrs(samples: Samples) -> None:
    conditioner, observer = Conditioner(SensorProfile()), Observer()
    for start in range(0, len(samples.ecg_mv), BLOCK_S * RATE_HZ):
        if block := conditioner.add(Samples(samples.ecg_mv[start : start + BLOCK_S * RATE_HZ], RATE_HZ)):
            observer.observe(block)


def _neurokit(samples: Samples) -> None:
    import_module("neurokit2").ecg_process(samples.ecg_mv, sampling_rate=RATE_HZ)


def main(folder: Path | None) -> None:
    with TemporaryDirectory() as scratch:
        record = write_days(Path(scratch), 1, folder)
        day = cost_of("analyze", "--json", record)
        hour = Samples(corpus.read_signal(record).ecg_mv[: PEER_S * RATE_HZ].copy(), RATE_HZ)
    ours, neurokit = day.cpu_s / 24, _cpu_s_per_hour(_neurokit, hour)
    rows = [
        ("`analyze`, 24 h", f"{ours:.2f}", f"{day.peak_mb:.0f} MB"),
        ("NeuroKit2 `ecg_process`", f"{neurokit:.1f}, or {neurokit / ours:.0f} times ours", ""),
        ("Our filters, QRS detection and judge", f"{_cpu_s_per_hour(_our_qrs, hour):.2f}", ""),
        ("sleepecg's QRS detection", f"{_cpu_s_per_hour(QRS_PEERS['sleepecg'], hour):.2f}", ""),
    ]
    print_table("Analysis at 300 Hz", ["Run", "CPU s per hour of ECG", "Peak memory"], rows)
