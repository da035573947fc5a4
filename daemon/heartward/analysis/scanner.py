"""Finds what may be QRS complexes, and takes each second's plain measures. It believes nothing yet."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from heartward.analysis import quality
from heartward.analysis.conditioning import CLIPPED, LOST, Block
from heartward.analysis.observations import BEAT_SAMPLES, R_INDEX, RATE_HZ
from heartward.analysis.peaks import Envelope, find_peaks
from heartward.analysis.qrs import QrsDetector
from heartward.events import Floats, Quality

KEPT_S = 12  # covers a detector's history, and the oldest beat that search-back can still find
SUCCESSOR_WAIT = 3 * RATE_HZ
FLOOR_QUANTILE = 0.3  # even at 200 bpm narrow beats leave this share of the time free


@dataclass(slots=True, eq=False)
class Detection:
    number: int  # counted from the start of the stream
    index: int  # of R, in samples
    index_s: float
    rr_s: float | None  # None for the first, and the first after lost signal
    noise: float  # energy between the beats around it, as a share of a usual QRS
    followed: bool = False  # its successor was found in time
    next_rr_s: float | None = None


@dataclass(slots=True, eq=False)
class ScannedSecond:
    end_s: int
    quality: Quality
    intact: bool
    span_mv: float
    fill: float
    found: list[Detection]
    due: list[Detection]  # their window is whole, and their successor is known or overdue


@dataclass(frozen=True, eq=False)
class Scan:
    """A block's seconds, and traces that reach `KEPT_S` further back, to stream index `first`."""

    block: Block
    seconds: list[ScannedSecond]
    first: int
    ecg_mv: Floats
    restored_mv: Floats
    received_uv: Floats
    flags: Floats


class Trace:
    """The recent past of one quantity, followed by the newest block of it."""

    def __init__(self, before: float = 0.0, dtype: type = float) -> None:
        self._values: Floats = np.full(KEPT_S * RATE_HZ, before, dtype=dtype)

    def extend(self, values: np.ndarray) -> Floats:
        self._values = np.concatenate([self._values[-KEPT_S * RATE_HZ :], values.ravel()])
        self._values.flags.writeable = False  # every detector is shown the same memory
        return self._values


class Scanner:
    def __init__(self) -> None:
        self._envelope = Envelope()
        self._qrs = QrsDetector()
        self._ecg_mv, self._restored_mv, self._received_uv, self._energy = (Trace() for _ in range(4))
        self._flags = Trace(dtype=np.int8)
        self._noise: deque[float] = deque([0.0] * KEPT_S, maxlen=KEPT_S)
        self._seconds = 0
        self._waiting: deque[Detection] = deque()
        self._last: Detection | None = None
        self._last_lost = -1
        self._last_ceiling = 0.0

    def scan(self, block: Block) -> Scan:
        scan = Scan(
            block,
            [],
            (self._seconds - KEPT_S) * RATE_HZ,
            self._ecg_mv.extend(block.ecg_uv / 1000),
            self._restored_mv.extend(block.restored_uv / 1000),
            self._received_uv.extend(block.received_uv),
            self._flags.extend(block.flags),
        )
        energy = self._envelope(block.received_uv.ravel())
        self._qrs.add(
            find_peaks(self._energy.extend(energy), scan.ecg_mv, scan.flags, scan.first, len(energy))
        )
        levels = np.sort(energy.reshape(-1, RATE_HZ)[:, ::5], axis=1)
        lost_shares = clipped_shares = [0.0] * len(levels)
        if block.flags.any():
            lost_shares, clipped_shares = ((block.flags == f).mean(axis=1).tolist() for f in (LOST, CLIPPED))
        for floor, ceiling, span_uv, lost_share, clipped_share in zip(
            levels[:, round(FLOOR_QUANTILE * levels.shape[1])].tolist(),
            levels[:, -1].tolist(),
            (block.received_uv.max(axis=1) - block.received_uv.min(axis=1)).tolist(),
            lost_shares,
            clipped_shares,
            strict=True,
        ):
            self._seconds += 1
            end = self._seconds * RATE_HZ
            if lost_share:
                self._last_lost = end
            indices = self._qrs.advance(end, floor)
            noise = floor / self._qrs.usual_height if self._qrs.usual_height else 0.0
            self._noise.append(noise)
            scan.seconds.append(
                ScannedSecond(
                    self._seconds,
                    quality.grade(lost_share, clipped_share, span_uv, noise),
                    not lost_share and clipped_share <= quality.BAD_SHARE,
                    span_uv / 1000,
                    floor / max(ceiling, self._last_ceiling, 1.0),
                    self._add(indices, scan),
                    self._take_due(end),
                )
            )
            self._last_ceiling = ceiling
        return scan

    def _add(self, indices: list[int], scan: Scan) -> list[Detection]:
        found = []
        for index in indices:
            last = self._last
            if last and index <= last.index:
                continue
            newest = min((index + RATE_HZ // 2) // RATE_HZ - self._seconds, -1)
            noise = (self._noise[newest] + self._noise[newest - 1]) / 2
            unbroken = last and (
                self._last_lost < last.index or not self._lost_between(last.index, index, scan)
            )
            rr_s = (index - last.index) / RATE_HZ if last and unbroken else None
            self._last = Detection(last.number + 1 if last else 0, index, index / RATE_HZ, rr_s, noise)
            found.append(self._last)
        self._waiting.extend(found)
        return found

    def _lost_between(self, start: int, stop: int, scan: Scan) -> bool:
        """Whether a beat could have passed unseen."""
        if start < (self._seconds - KEPT_S) * RATE_HZ:
            return True
        return bool((scan.flags[start - scan.first : stop - scan.first] == LOST).any())

    def _take_due(self, end: int) -> list[Detection]:
        due = []
        waiting = self._waiting
        while waiting and waiting[0].index - R_INDEX + BEAT_SAMPLES <= end:
            if len(waiting) > 1:
                waiting[0].followed, waiting[0].next_rr_s = True, waiting[1].rr_s
            elif end - waiting[0].index < SUCCESSOR_WAIT:
                break
            due.append(waiting.popleft())
        return due
