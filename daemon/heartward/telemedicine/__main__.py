"""Starts the drawing process. It steps behind the daemon before it imports anything heavy."""

import os
import sys
from contextlib import suppress
from pathlib import Path

with suppress(OSError):
    os.setpriority(os.PRIO_PROCESS, 0, 19)
with suppress(OSError):
    Path("/proc/self/oom_score_adj").write_text("1000")  # if memory runs out, this goes and not the monitor

from heartward.telemedicine.draw import main

sys.exit(main())
