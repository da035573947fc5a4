"""`heartward analyze` on ten days in one file."""

from pathlib import Path
from tempfile import TemporaryDirectory

from tools.bench.workload import cost_of, write_days

DAYS = 10


def main(folder: Path | None) -> None:
    with TemporaryDirectory() as scratch:
        cost = cost_of("analyze", "--json", write_days(Path(scratch), DAYS, folder))
    hourly_s = cost.cpu_s / (24 * DAYS)
    print(f"\n`analyze`, {DAYS} days: {hourly_s:.2f} CPU s per hour, {cost.peak_mb:.0f} MB at most")
