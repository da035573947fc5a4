"""The Pi's supply voltage and the room on its card."""

import os
import threading
import time
from pathlib import Path

HWMON = Path("/sys/class/hwmon")
POLL_S = 2.0  # the kernel's rpi_volt driver holds its flag for this long
UNDER_VOLTAGE_HOLD_S = 120.0  # a failing battery dips now and then; that is one fault, not many
LEAST_FREE_BYTES = 1_000_000  # room for the alarms and their messages


class Health:
    def __init__(self, state_dir: Path, hwmon: Path = HWMON) -> None:
        self.under_voltage = False
        self.disk_problem: str | None = None
        self._state_dir, self._hwmon = state_dir, hwmon
        self._flag: Path | None = None
        self._dipped_at = -UNDER_VOLTAGE_HOLD_S
        self._stopping = threading.Event()

    def start(self) -> None:
        threading.Thread(target=self._run, name="health", daemon=True).start()

    def stop(self) -> None:
        self._stopping.set()

    def look(self, now: float) -> None:
        self._flag = self._flag or voltage_flag(self._hwmon)
        if self._flag and _read(self._flag) == "1":
            self._dipped_at = now
        self.under_voltage = now - self._dipped_at < UNDER_VOLTAGE_HOLD_S
        self.disk_problem = disk_problem(self._state_dir)

    def _run(self) -> None:
        self.look(time.monotonic())
        while not self._stopping.wait(POLL_S):
            self.look(time.monotonic())


def voltage_flag(hwmon: Path = HWMON) -> Path | None:
    """The file that reads 1 during under-voltage; None on anything but a Pi."""
    chips = (name.parent for name in hwmon.glob("*/name") if _read(name) == "rpi_volt")
    return next((chip / "in0_lcrit_alarm" for chip in chips), None)


def disk_problem(folder: Path) -> str | None:
    try:
        disk = os.statvfs(folder)
    except OSError as error:
        return f"{folder}: {error.strerror}"
    if disk.f_flag & os.ST_RDONLY:
        return "the disk is read-only"
    if disk.f_blocks and disk.f_bavail * disk.f_frsize < LEAST_FREE_BYTES:
        return "the disk is full"
    return None


def _read(path: Path) -> str:
    try:
        return path.read_text(errors="replace").strip()
    except OSError:
        return ""
