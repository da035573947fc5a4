"""The signal that the benchmarks run on, and the cost of a command."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from tools import corpus

RATE_HZ = 300
DAY_S = 24 * 3600
HEARTWARD = (sys.executable, "-m", "heartward")

# A child's peak memory starts at its parent's size, so a small process has to be the parent.
_MEASURE = """
import os, subprocess, sys
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
sys.exit(os.waitstatus_to_exitcode(status))
"""


@dataclass(frozen=True)
class Cost:
    wall_s: float
    cpu_s: float
    peak_mb: float


def cost_of(*arguments: str | os.PathLike[str]) -> Cost:
    """Run `heartward` with these arguments, start-up included."""
    began = time.monotonic()
    command = [sys.executable, "-c", _MEASURE, *HEARTWARD, *arguments]
    cpu_s, peak_kb = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.split()
    return Cost(time.monotonic() - began, float(cpu_s), int(peak_kb) / 1024)


def write_days(folder: Path, days: int, records: Path | None) -> Path:
    """A WFDB record at 300 Hz: the records' first leads end to end, and again for each further day.

    All of MIT-BIH makes one day, with far more ectopic beats and changes of shape than one wearer has.
    """
    signals = map(corpus.read_signal, corpus.records(records or "mitdb"))
    parts = [resample_poly(np.nan_to_num(s.ecg_mv), RATE_HZ, round(s.rate_hz)) for s in signals]
    day_uv = np.resize(
        np.concatenate([np.rint(part * 1000).astype("<i2") for part in parts]), DAY_S * RATE_HZ
    )
    name = f"days{days}"
    with (folder / f"{name}.dat").open("wb") as file:
        for _ in range(days):
            day_uv.tofile(file)
    header = f"{name} 1 {RATE_HZ} {days * len(day_uv)}\n{name}.dat 16 1000/mV 16 0 0 0 0 ECG\n"
    (folder / f"{name}.hea").write_text(header)
    return folder / name
