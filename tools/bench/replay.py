"""The daemon's memory over ten days of signal, sent as fast as it takes them, with a page open throughout."""

import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

from tqdm import tqdm

from tools.bench.daemon import memories_mb, monitoring, open_page
from tools.bench.workload import write_days
from tools.tables import print_table

HOURS = (12, *range(48, 241, 48))
AROUND_H = 1  # the median of the looks in this time is not swayed by a batch that waits for the disk
LOOK_EVERY_S = 0.25


def _memories_at(daemon: Any, hour: int) -> list[float]:
    """Of the daemon, and of the page's process. The kernel takes files' pages back, which hides growth."""
    looks: list[list[float]] = []
    while (now_h := daemon.status().signal_s / 3600) < hour + AROUND_H:
        if now_h >= hour - AROUND_H:
            looks.append(memories_mb(daemon.pid, with_files=False))
        time.sleep(LOOK_EVERY_S)
    return [median(column) for column in zip(*looks, strict=True)]


def main(folder: Path | None) -> None:
    memories = []
    with TemporaryDirectory() as scratch:
        record = write_days(Path(scratch), 1, folder)
        with (
            monitoring(Path(scratch) / "replay", record, "inf") as daemon,
            open_page(daemon.client.page_address()),
            tqdm(HOURS, "Replay") as hours,
        ):
            for hour in hours:
                own_mb, page_mb = _memories_at(daemon, hour)
                memories.append((own_mb, page_mb, own_mb + page_mb))
                hours.set_postfix_str(f"{own_mb:.1f} + {page_mb:.1f} MB at {hour} h")
    rows = [
        (name, *(f"{mb:.1f}" for mb in row), f"{row[-1] - row[0]:+.1f}")
        for name, *row in zip(("The daemon", "The page's process", "Both"), *memories, strict=True)
    ]
    print_table(
        "Memory over a replay, without mapped files", ["MB", *(f"{hour} h" for hour in HOURS), "Growth"], rows
    )
