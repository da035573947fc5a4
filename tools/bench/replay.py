"""The daemon's memory over three days of signal, sent as fast as it takes them."""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

from tqdm import tqdm

from tools.bench.daemon import memory_mb, monitoring
from tools.bench.workload import write_days
from tools.tables import print_table

HOURS = (1, *range(12, 73, 12))


def main(folder: Path | None) -> None:
    memories = []
    with TemporaryDirectory() as scratch:
        record = write_days(Path(scratch), 1, folder)
        with monitoring(Path(scratch) / "replay", record, "inf") as daemon, tqdm(HOURS, "Replay") as hours:
            for hour in hours:
                while daemon.status().signal_s < hour * 3600:
                    time.sleep(1)
                memories.append(f"{memory_mb(daemon.pid):.0f} MB")
                hours.set_postfix_str(f"{memories[-1]} at {hour} h")
    print_table("Memory over a replay", [f"{hour} h" for hour in HOURS], [memories])
