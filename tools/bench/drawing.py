"""The daemon's memory while the doctor's daily report is drawn from a full day."""

import socket
import time
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from heartward.telemedicine.progress_file import ProgressFile
from tools.bench.daemon import memories_mb, monitoring
from tools.bench.report import fill_store
from tools.bench.workload import DAY_S, write_days

LOOK_EVERY_S = 0.02
DEADLINE_S = 600


def main(folder: Path | None) -> None:
    with TemporaryDirectory() as name, socket.socket() as no_mail_server:
        scratch = Path(name)
        record = write_days(scratch, 1, folder)
        fill_store(scratch / "state", record)
        ProgressFile(scratch / "state").update(reported_to_s=time.time() - DAY_S)  # so one is due at once
        no_mail_server.bind(("127.0.0.1", 0))
        smtp = {"host": "127.0.0.1", "port": no_mail_server.getsockname()[1], "from_address": "a@example.org"}
        now = f"{datetime.now():%H:%M}"
        doctor = {"email": "doctor@example.org", "daily_report_at": now, "upload_priority": "never"}
        with monitoring(scratch, record, "1", smtp=smtp, doctor=doctor) as daemon:
            peak_mb, deadline = 0.0, time.monotonic() + DEADLINE_S
            while "Queued for the doctor" not in daemon.log:
                assert time.monotonic() < deadline, daemon.log
                peak_mb = max(peak_mb, sum(memories_mb(daemon.pid)))
                time.sleep(LOOK_EVERY_S)
            assert "without its attachments" not in daemon.log, daemon.log
    print(f"\nWhile the daily report is drawn: {peak_mb:.0f} MB at most, with the child that draws it")
