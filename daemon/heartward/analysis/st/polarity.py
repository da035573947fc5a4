"""The check, at fitting, that the lead is the right way up. Reversed, an elevation reads as a depression."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from heartward.analysis.observations import RATE_HZ, Heartbeat
from heartward.analysis.st.landmarks import find_landmarks
from heartward.events import Floats, Quality

MIN_BEATS = 8
P_REACH = 35  # the P wave lies in the 140 ms before the PR segment
T_FROM, T_TO_RR = 15, 0.42  # from J+60 ms until this share of the RR interval after J
CLEAR_P_UV, CLEAR_QRS_UV, CLEAR_T_UV = 40.0, 150.0, 80.0


@dataclass(frozen=True)
class Polarity:
    verdict: Literal["upright", "inverted", "unclear"]
    detail: str


def check_polarity(beats: Sequence[Heartbeat]) -> Polarity:
    """Judge from some 15 s of beats.

    From the right of the chest to the lower left, P, QRS and T all point up. Heart disease can turn any
    one of them over, so a verdict takes two that agree and none against.
    """
    clean = [beat for beat in beats if beat.intact and beat.quality is Quality.GOOD and beat.label == "N"]
    if len(clean) < MIN_BEATS:
        return Polarity("unclear", f"only {len(clean)} clean beats; it takes {MIN_BEATS}")
    beat_uv = 1000 * np.median([beat.restored_mv - beat.restored_mv.mean() for beat in clean], axis=0)
    marks = find_landmarks(beat_uv)
    beat_uv -= beat_uv[marks.pr_segment].mean()
    rr_s = float(np.median([beat.rr_s or 1.0 for beat in clean]))
    p_uv = beat_uv[marks.isoelectric - P_REACH : marks.isoelectric]
    t_uv = beat_uv[marks.j + T_FROM : marks.j + T_FROM + round(T_TO_RR * min(rr_s, 0.8) * RATE_HZ)]
    directions = {
        "P": _direction(p_uv - np.linspace(p_uv[0], p_uv[-1], P_REACH), CLEAR_P_UV),
        "QRS": _direction(beat_uv[marks.onset : marks.j], CLEAR_QRS_UV),
        "T": _direction(t_uv, CLEAR_T_UV),
    }
    detail = ", ".join(f"{wave} {direction}" for wave, direction in directions.items())
    up, down = (list(directions.values()).count(direction) for direction in ("up", "down"))
    if max(up, down) < 2 or min(up, down):
        return Polarity("unclear", detail)
    return Polarity("upright" if up else "inverted", detail)


def _direction(wave_uv: Floats, clear_uv: float) -> str:
    net_uv = wave_uv.max(initial=0) + wave_uv.min(initial=0)
    return "up" if net_uv >= clear_uv else "down" if net_uv <= -clear_uv else "unclear"
