"""`python jumping_clock.py FILE ...` is `heartward ...` with the wall clock off by the seconds in FILE."""

import datetime
import sys
import time
from pathlib import Path

OFFSET_FILE = Path(sys.argv.pop(1))
true_time = time.time


def false_time():
    return true_time() + float(OFFSET_FILE.readlink().name)  # a link, so that it is never half written


class FalseDatetime(datetime.datetime):
    @classmethod
    def now(cls, tz=None):
        return cls.fromtimestamp(false_time(), tz)


def falsify(convert):
    return lambda seconds=None: convert(false_time() if seconds is None else seconds)


time.time, time.time_ns = false_time, lambda: int(false_time() * 1e9)
time.localtime, time.gmtime = falsify(time.localtime), falsify(time.gmtime)
datetime.datetime = FalseDatetime

from heartward.cli import main  # noqa: E402

sys.exit(main())
