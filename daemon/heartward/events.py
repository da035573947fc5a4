"""Frozen values that pass between the parts.

Times ending in `_s` are signal time: seconds of samples since the stream began, lost samples included.
"""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
BeatLabel = Literal["N", "S", "V", "F", "Q"]


class Priority(StrEnum):
    LOW = "low"
    MEDIUM = "medium"
    HIGH = "high"

    def __init__(self, value: str) -> None:
        self.rank = ("low", "medium", "high").index(value) + 1


class Quality(StrEnum):
    """What a second of ECG is good for."""

    GOOD = "good"
    NOISY = "noisy"  # beats can be counted, but their shape is not to be trusted
    UNREADABLE = "unreadable"  # noise as large as the beats
    FLAT = "flat"
    CLIPPED = "clipped"
    LOST = "lost"  # the samples never arrived


class Source(StrEnum):
    """Where a second of signal comes from, by the judge's verdict."""

    HEART = "heart"  # beating or fibrillating
    SILENT_HEART = "silent_heart"  # the sensor is on the body, and there are no beats
    ARTEFACT = "artefact"
    OFF_BODY = "off_body"  # also when no samples arrive


class Motion(StrEnum):
    """What the body is doing."""

    UNKNOWN = "unknown"  # there is no accelerometer
    STILL = "still"
    STIRRING = "stirring"  # anything without steps: turning over, a vehicle, a convulsion
    WALKING = "walking"
    RUNNING = "running"

    def __init__(self, value: str) -> None:
        self.on_foot = value in ("walking", "running")


@dataclass(frozen=True)
class SensorProfile:
    """What the analysis must know of the signal's source. The default is a diagnostic-grade recording."""

    high_pass_hz: float = 0.0
    range_mv: float | None = None  # it clips at plus and minus this


@dataclass(frozen=True, eq=False)
class Samples:
    """A stretch of signal of any length. NaN marks a sample that was lost, so a gap keeps its length."""

    ecg_mv: Floats
    rate_hz: float
    accel_g: Floats | None = None  # one (x, y, z) row for each ECG sample, gravity included; NaN if unknown


@dataclass(frozen=True, slots=True)
class Intervals:
    """Wave durations of a beat. None means not measurable."""

    p_ms: int | None = None
    pr_ms: int | None = None
    qrs_ms: int | None = None
    qt_ms: int | None = None
    qtc_ms: int | None = None


@dataclass(frozen=True, slots=True)
class Beat:
    t_s: float
    label: BeatLabel  # AAMI class
    st_uv: int | None = None  # change from the wearer's baseline
    rr_s: float | None = None  # None for the first beat, and the first after a gap
    fine_label: str | None = None  # normal, rbbb, pvc, paced or paced_fusion
    intervals: Intervals | None = None


@dataclass(frozen=True, slots=True)
class Episode:
    """A finding that lasts. It is sent again under the same `id` whenever it changes, last when it ends."""

    id: int
    kind: str
    start_s: float
    detected_s: float
    updated_s: float  # when this version was sent
    end_s: float | None = None
    priority: Priority | None = None  # None: logged, with no alarm. It never falls within an episode
    grade: int = 0  # never falls, and a rise breaks through an answer. ST: 1, 2, 3 from 0.1, 0.5, 1 mV
    peak_uv: int | None = None
    peak_s: float | None = None
    detail: str = ""  # a few plain words: the cause of no_signal, the reason for an anomaly, a rate
    # Averaged beats to compare: one second at 250 Hz, with R at 0.4 s.
    baseline_beat_uv: tuple[int, ...] = field(default=(), repr=False)
    present_beat_uv: tuple[int, ...] = field(default=(), repr=False)


@dataclass(frozen=True, slots=True)
class Vitals:
    """The state of things, once for each second of signal."""

    t_s: float
    quality: Quality
    heart_rate_bpm: int | None = None
    st_uv: int | None = None
    st_note: str = ""  # why ST cannot be judged just now; empty when it can
    activity_g: float | None = None  # acceleration with gravity removed; None without an accelerometer
    source: Source = Source.HEART
    motion: Motion = Motion.UNKNOWN


@dataclass(frozen=True, slots=True)
class DetectorFailed:
    """A detector raised or overran, and is switched off."""

    t_s: float
    name: str
    reason: str


@dataclass(frozen=True, slots=True)
class Alarm:
    kind: str
    priority: Priority
    t_s: float


Finding = Beat | Episode | Vitals | DetectorFailed
