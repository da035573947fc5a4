"""A synthetic patient, for the demo and for tests of behaviour. No accuracy figure comes from it.

Each beat is a sum of bell curves, after McSharry et al., IEEE Trans Biomed Eng 50:289, 2003.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np

from heartward.events import Floats, Samples

RATE_HZ = 300
BREATH_HZ = 0.23
STEP_HZ = 2.2  # a brisk walk
VT_BPM = 190
_BEFORE_R_S, _AFTER_R_S = 0.3, 0.7  # the reach of one beat
_BEAT_S = np.arange(-_BEFORE_R_S * RATE_HZ, _AFTER_R_S * RATE_HZ) / RATE_HZ
_GLIDING = ("heart_rate_bpm", "st_uv", "motion_g", "noise_uv")


@dataclass(frozen=True)
class Condition:
    heart_rate_bpm: float = 72.0
    st_uv: float = 0.0
    rhythm: Literal["sinus", "af", "vt", "vf", "asystole"] = "sinus"
    pvc_every: int = 0  # every so many beats one is ventricular
    motion_g: float = 0.0
    noise_uv: float = 8.0
    electrodes_off: bool = False
    lost: bool = False  # the samples are NaN


class Patient:
    """`Patient().at(60, st_uv=300, over_s=20).at(200, rhythm="vf")`. Changes are fields of `Condition`."""

    def __init__(self, seed: int = 0, **condition: Any) -> None:
        self._random = np.random.default_rng(seed)
        self._first = Condition(**condition)
        self._script: list[tuple[float, float, dict[str, Any]]] = []
        self._now_s = 0
        self._next_beat_s = 0.5
        self._beats = 0
        self._is_pvc = False
        self._ahead_mv = np.zeros(3 * RATE_HZ)  # beats drawn into this second and the next two
        self._vf_phases = np.zeros(2)

    def at(self, t_s: float, over_s: float = 0.0, **changes: Any) -> Self:
        """Numbers glide to their new value during `over_s`."""
        replace(self._first, **changes)  # a misspelt field fails here, not in another thread
        self._script = sorted([*self._script, (t_s, over_s, changes)], key=lambda change: change[0])
        return self

    def change(self, over_s: float = 0.0, **changes: Any) -> Self:
        """The same, from now on."""
        return self.at(self._now_s, over_s, **changes)

    def blocks(self, duration_s: float = math.inf) -> Iterator[Samples]:
        """The next seconds, one at a time."""
        end_s = self._now_s + duration_s
        while self._now_s < end_s:
            yield self._second()

    def take(self, duration_s: int) -> Samples:
        seconds = list(self.blocks(duration_s))
        accel_g = np.concatenate([second.accel_g for second in seconds if second.accel_g is not None])
        return Samples(np.concatenate([second.ecg_mv for second in seconds]), RATE_HZ, accel_g)

    def _condition(self, now_s: float) -> Condition:
        condition = self._first
        for t_s, over_s, changes in self._script:
            if t_s <= now_s:
                left = max(1 - (now_s - t_s) / over_s, 0.0) if over_s else 0.0
                glided = {
                    k: v + left * (getattr(condition, k) - v) for k, v in changes.items() if k in _GLIDING
                }
                condition = replace(condition, **(changes | glided))
        return condition

    def _second(self) -> Samples:
        now = self._condition(self._now_s)
        t_s = self._now_s + np.arange(RATE_HZ) / RATE_HZ
        while self._next_beat_s < self._now_s + 1 + _BEFORE_R_S:
            self._draw_beat(self._condition(self._next_beat_s))
        ecg_mv = self._ahead_mv[:RATE_HZ] + self._between_beats(now, t_s)
        self._ahead_mv = np.concatenate([self._ahead_mv[RATE_HZ:], np.zeros(RATE_HZ)])
        stride = np.sin(2 * np.pi * STEP_HZ * t_s)
        ecg_mv += self._random.normal(0, (now.noise_uv + 30 * now.motion_g) / 1000, RATE_HZ)
        ecg_mv += 0.03 * np.sin(2 * np.pi * BREATH_HZ * t_s) + 0.1 * now.motion_g * stride
        if now.electrodes_off or now.lost:
            ecg_mv[:] = np.nan if now.lost else 0.0
        accel_g = self._random.normal([0.05, 0.98, 0.17], 0.004, (RATE_HZ, 3))
        accel_g += math.sqrt(2) * now.motion_g * np.outer(stride, [0.6, 0.5, 0.62])
        self._now_s += 1
        return Samples(ecg_mv, RATE_HZ, accel_g)

    def _between_beats(self, now: Condition, t_s: Floats) -> Floats:
        if now.rhythm == "af":
            return np.asarray(0.03 * np.sin(2 * np.pi * 6.3 * t_s + 2 * np.sin(2 * np.pi * 0.4 * t_s)))
        if now.rhythm != "vf":
            return np.zeros(RATE_HZ)
        # Two wavefronts, each at a wandering rate near 5 Hz.
        rates_hz = np.repeat(self._random.normal([4.6, 6.1], 0.8, (5, 2)), RATE_HZ // 5, axis=0)
        phases = self._vf_phases + np.cumsum(2 * np.pi * rates_hz / RATE_HZ, axis=0)
        self._vf_phases = phases[-1]
        waves_mv: Floats = np.sin(phases) @ [0.45, 0.2]
        return waves_mv

    def _draw_beat(self, now: Condition) -> None:
        r_s, rr_s = self._next_beat_s, 60 / now.heart_rate_bpm
        breath = math.sin(2 * math.pi * BREATH_HZ * r_s)
        if now.rhythm not in ("vf", "asystole"):
            ventricular = now.rhythm == "vt" or self._is_pvc
            beat_mv = _ventricular_beat(now.rhythm == "vt") if ventricular else _conducted_beat(now, rr_s)
            start = max(round((r_s - _BEFORE_R_S - self._now_s) * RATE_HZ), 0)
            self._ahead_mv[start : start + len(beat_mv)] += beat_mv * (1 + 0.04 * breath)
        self._beats += 1
        was_pvc, self._is_pvc = self._is_pvc, bool(now.pvc_every) and (self._beats + 1) % now.pvc_every == 0
        if now.rhythm == "vt":
            rr_s = 60 / VT_BPM * self._random.normal(1, 0.01)
        elif now.rhythm == "af":
            rr_s *= self._random.uniform(0.6, 1.4)
        else:
            rr_s *= 0.62 if self._is_pvc else 1.38 if was_pvc else 1.0
            rr_s *= self._random.normal(1 + 0.025 * breath, 0.008)
        self._next_beat_s += rr_s


def _wave(height_mv: float, centre_s: float, width_s: float) -> Floats:
    wave: Floats = height_mv * np.exp(-0.5 * ((_BEAT_S - centre_s) / width_s) ** 2)
    return wave


def _conducted_beat(now: Condition, rr_s: float) -> Floats:
    stretch = min(math.sqrt(rr_s), 1.15)  # Bazett: repolarisation shortens with the cycle
    t_peak_s = 0.28 * stretch
    p_mv = _wave(0.0 if now.rhythm == "af" else 0.13, -0.1 - 0.07 * stretch, 0.02)
    qrs_mv = _wave(-0.1, -0.027, 0.008) + _wave(1.2, 0.0, 0.011) + _wave(-0.25, 0.028, 0.009)
    t_mv = _wave(0.22, t_peak_s, 0.036 * stretch) + _wave(0.1, t_peak_s - 0.045, 0.045 * stretch)
    # The injury current lifts everything from the J point to the T wave's peak.
    injury = np.interp(_BEAT_S, [0.015, 0.045, t_peak_s, t_peak_s + 0.09 * stretch], [0, 1, 1, 0])
    beat_mv: Floats = p_mv + qrs_mv + t_mv + injury * now.st_uv / 1000
    return beat_mv


def _ventricular_beat(in_a_run: bool) -> Floats:
    return _wave(-1.5, 0.0, 0.034) + _wave(0.4, -0.06, 0.02) + _wave(0.65, 0.15 if in_a_run else 0.24, 0.055)
