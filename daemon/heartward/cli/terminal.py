"""A line that is rewritten in place, and single key presses. Without a terminal: plain lines, and no keys."""

import os
import select
import shutil
import sys
import termios
import time
import tty
from typing import Any, Self

PLAIN_EVERY_S = 3.0
STYLES = {"alarm": "\x1b[1;37;41m", "bold": "\x1b[1m"}
_PLAIN, _ERASE = "\x1b[0m", "\r\x1b[K"


class Terminal:
    def __init__(self) -> None:
        self._rewrites = sys.stdout.isatty() and os.environ.get("TERM") != "dumb"
        self._saved_mode: list[Any] | None = None
        self._shown_at = 0.0
        self._after_state = False  # plain lines of state are set off from what is said next

    @property
    def has_keys(self) -> bool:
        return self._saved_mode is not None

    def __enter__(self) -> Self:
        if _is_ours(0):
            self._saved_mode = termios.tcgetattr(0)
            tty.setcbreak(0)
        return self

    def __exit__(self, *_: object) -> None:
        if self._rewrites:
            print(_ERASE, end="", flush=True)
        if self._saved_mode:
            termios.tcsetattr(0, termios.TCSAFLUSH, self._saved_mode)

    def say(self, text: str, style: str | None = None) -> None:
        print(("\n" if self._after_state else "") + self._styled(text, style), flush=True)
        self._after_state = False

    def show(self, line: str, style: str | None = None) -> None:
        """The state just now, in the place of the last."""
        if self._rewrites:
            print(self._styled(line[: shutil.get_terminal_size().columns - 1], style), end="", flush=True)
        elif time.monotonic() - self._shown_at >= PLAIN_EVERY_S:
            self._shown_at, self._after_state = time.monotonic(), True
            print(line, flush=True)

    def wait_for_key(self, timeout_s: float) -> bool:
        if self.has_keys and select.select([0], [], [], timeout_s)[0]:
            return bool(os.read(0, 64))
        time.sleep(0 if self.has_keys else timeout_s)
        return False

    def _styled(self, text: str, style: str | None) -> str:
        if not self._rewrites:
            return text
        coloured = style and not os.environ.get("NO_COLOR")
        return f"{_ERASE}{STYLES[style]}{text}{_PLAIN}" if style and coloured else _ERASE + text


def _is_ours(descriptor: int) -> bool:
    """A job in the background is stopped if it touches the terminal."""
    try:
        return os.tcgetpgrp(descriptor) == os.getpgrp()
    except OSError:
        return os.isatty(descriptor)
