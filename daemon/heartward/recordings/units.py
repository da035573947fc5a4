"""The unit of a signal. A wrong one is a thousandfold error in ST, so each is held against the signal."""

import re
import unicodedata

import numpy as np

from heartward.errors import HeartwardError
from heartward.recordings.recording import Read

MILLIVOLTS = {"V": 1000.0, "mV": 1.0, "uV": 0.001, "nV": 1e-6}
HINT = "give the true unit with --unit (V, mV, uV or nV)"
WINDOW_S = 2  # holds a beat
WINDOWS = 15
_SPELLINGS = {
    "V": r"v|volts?|в",
    "mV": r"mv|mill?i ?volts?|мв|毫伏",
    "uV": r"[uμ]v|mcv|mi[ck]ro ?volts?|мкв|微伏",
    "nV": r"nv|nano ?volts?",
}


def voltage_unit(text: str) -> str | None:
    """A key of MILLIVOLTS, however it is spelt."""
    plain = unicodedata.normalize("NFKC", text).strip().casefold()
    return next((unit for unit, spellings in _SPELLINGS.items() if re.fullmatch(spellings, plain)), None)


def millivolts_per(unit: str, lead: str) -> float:
    if known := voltage_unit(unit):
        return MILLIVOLTS[known]
    problem = f"is in {unit[:20]!r}, which is no voltage" if unit else "has no unit"
    raise HeartwardError(f"channel {lead[:30]!r} {problem}; choose an ECG with --channel, or {HINT}")


def typical_swing(read: Read, count: int, rate_hz: float) -> float:
    """Peak to peak in a typical window, over the whole recording; 0 if it is flat or lost throughout."""
    length = min(round(WINDOW_S * rate_hz), count)
    windows = (read(int(first), length)[:, 0] for first in np.linspace(0, count - length, WINDOWS))
    known = (window[np.abs(window) < np.finfo(np.float32).max] for window in windows)
    swings = [swing for window in known if len(window) and (swing := np.ptp(window))]
    return float(np.median(swings)) if swings else 0.0
