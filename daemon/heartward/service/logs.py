"""Logging that cannot hold up the loop, with priorities that the journal understands."""

import logging
import os
import queue
import sys
import threading
from contextlib import suppress

MOST_WAITING = 1000
CLOSE_WAIT_S = 1.0
_SYSLOG_LEVELS = {logging.CRITICAL: 2, logging.ERROR: 3, logging.WARNING: 4, logging.INFO: 6}


class BackgroundLog(logging.Handler):
    """Writes from a thread of its own. While nobody reads, lines are left out and counted."""

    def __init__(self, descriptor: int) -> None:
        super().__init__()
        self._descriptor = descriptor
        self._to_journal = _is_journal(descriptor)
        self._left_out = 0
        self._lines: queue.Queue[str | None] = queue.Queue(MOST_WAITING)
        self._thread = threading.Thread(target=self._write_all, name="log", daemon=True)
        self._thread.start()
        stamp = "" if self._to_journal else "%(asctime)s %(levelname)s "
        self.setFormatter(logging.Formatter(f"{stamp}%(message)s", "%Y-%m-%d %H:%M:%S"))

    def emit(self, record: logging.LogRecord) -> None:
        try:
            text = self.format(record)
        except Exception:  # a slip in a message is no reason to stop its sender
            text = str(record.msg)
        if self._left_out:
            text = f"({self._left_out} log lines were left out)\n{text}"
        prefix = f"<{_SYSLOG_LEVELS.get(record.levelno, 7)}>" if self._to_journal else ""
        try:
            self._lines.put_nowait("".join(f"{prefix}{line}\n" for line in text.splitlines()))
            self._left_out = 0
        except queue.Full:
            self._left_out += 1

    def close(self) -> None:
        with suppress(queue.Full):
            self._lines.put_nowait(None)
        self._thread.join(CLOSE_WAIT_S)
        super().close()

    def _write_all(self) -> None:
        while (text := self._lines.get()) is not None:
            with suppress(OSError):
                os.write(self._descriptor, text.encode(errors="backslashreplace"))


def start_logging(verbose: bool) -> None:
    # Libraries stay at WARNING: at INFO, twilio logs the account's SID.
    logging.basicConfig(level=logging.WARNING, handlers=[BackgroundLog(sys.stderr.fileno())], force=True)
    logging.getLogger("heartward").setLevel(logging.DEBUG if verbose else logging.INFO)
    logging.captureWarnings(True)


def _is_journal(descriptor: int) -> bool:
    stream = os.fstat(descriptor)
    return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"
