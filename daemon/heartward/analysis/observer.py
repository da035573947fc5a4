"""Turns conditioned signal into what detectors are shown: heartbeats and seconds, in order.

Detectors obey the judge because they see nothing else: a detection that it does not believe is no heartbeat.
"""

from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from heartward.analysis import quality
from heartward.analysis.body import NO_READING, BodyReader, Reading
from heartward.analysis.conditioning import LOST, Block
from heartward.analysis.filters import windows
from heartward.analysis.judge.evidence import Examiner
from heartward.analysis.judge.verdicts import Believed, Judge
from heartward.analysis.observations import (
    ARTEFACT,
    BEAT_SAMPLES,
    HEART,
    HISTORY_S,
    R_INDEX,
    RATE_HZ,
    TOSS_UP,
    Heartbeat,
    Second,
)
from heartward.analysis.scanner import Scan, Scanner, Trace
from heartward.events import Floats, Quality
from heartward.weights import Weights, shipped

R_TIP_REACH = 12
RATE_BEATS = 8
RATE_STALE_S = 7.0
IN_STEP = 0.15  # of the last interval

Cut = tuple[
    Floats, Floats, Floats | None, float
]  # a beat's ECG, the same restored, any flags, its peak activity


class Observer:
    def __init__(self, weights: Callable[[str], Weights] = shipped) -> None:
        self._scanner, self._examiner, self.judge = Scanner(), Examiner(), Judge(weights)
        self._body = BodyReader()
        self._activity_g = Trace(np.nan)
        self._last_beat_s = 0.0
        self._recent_rr_s: deque[float] = deque(maxlen=RATE_BEATS)

    def observe(self, block: Block) -> list[tuple[list[Heartbeat], Second]]:
        """For each second of the block: the beats that became known during it, and the second itself."""
        scan = self._scanner.scan(block)
        rulings = self.judge.rule(self._examiner.examine(scan))
        readings, activity_g = self._read_body(scan)
        starts = [beat.detection.index - R_INDEX - scan.first for _, believed in rulings for beat in believed]
        cuts = _cut(scan, activity_g, starts)
        observed = []
        for scanned, (verdict, believed), reading in zip(scan.seconds, rulings, readings, strict=True):
            beats = list(map(self._heartbeat, believed, cuts))
            end = scanned.end_s * RATE_HZ - scan.first
            history = slice(end - HISTORY_S * RATE_HZ, end)
            is_heart = verdict.source is HEART
            rejected = verdict.source is ARTEFACT and scanned.quality in (Quality.GOOD, Quality.NOISY)
            second = Second(
                float(scanned.end_s),
                scan.ecg_mv[history],
                scan.restored_mv[history],
                Quality.UNREADABLE if rejected else scanned.quality,
                scanned.intact,
                scanned.span_mv,
                scanned.fill,
                [detection.index_s for detection in scanned.found] if is_heart else [],
                reading.activity_g,
                reading.gravity_g,
                self._heart_rate_bpm(scanned.end_s) if is_heart and verdict.certainty > TOSS_UP else None,
                verdict=verdict,
                body=reading.body,
            )
            observed.append((beats, second))
        return observed

    def _read_body(self, scan: Scan) -> tuple[list[Reading], Floats | None]:
        if scan.block.accel_g is None:
            return [NO_READING] * len(scan.seconds), None
        readings, activity_g = self._body.read(scan.block.accel_g, scan.seconds[0].end_s - 1)
        return readings, self._activity_g.extend(activity_g)

    def _heart_rate_bpm(self, now_s: float) -> int | None:
        recent_s = self._recent_rr_s
        if len(recent_s) < 3 or now_s - self._last_beat_s > RATE_STALE_S:
            return None
        # A mean, as a median is wrong in bigeminy; without the extremes, which one missed beat would set.
        ranked_s = sorted(recent_s)
        return round(60 * (len(recent_s) - 2) / (sum(recent_s) - ranked_s[0] - ranked_s[-1]))

    def _interval_s(self, beat: Believed) -> float | None:
        """A doubted detection may have hidden a beat, so across one the rhythm must have carried on."""
        recent_s, since_s = self._recent_rr_s, beat.detection.index_s - self._last_beat_s
        self._last_beat_s = beat.detection.index_s
        if since_s > RATE_STALE_S:
            recent_s.clear()
        rr_s = beat.detection.rr_s
        if not beat.follows_likely:
            rr_s = since_s if rr_s and recent_s and abs(since_s / recent_s[-1] - 1) < IN_STEP else None
        if rr_s:
            recent_s.append(rr_s)
        return rr_s

    def _heartbeat(self, beat: Believed, cut: Cut) -> Heartbeat:
        detection, shape = beat.detection, beat.shape
        ecg_mv, restored_mv, flags, peak_g = cut
        spoiled = flags is not None and _is_spoiled(flags, detection.rr_s, detection.next_rr_s)
        return Heartbeat(
            detection.index_s,
            self._interval_s(beat),
            detection.next_rr_s,
            ecg_mv,
            restored_mv,
            detection.index >= R_INDEX and not spoiled,
            detection.noise,
            quality.grade_noise(detection.noise),
            peak_g if peak_g >= 0 else None,
            size_mv=shape.size_mv,
            repeats=shape.repeats,
            pitch_hz=shape.pitch_hz,
            is_own=shape.is_own,
            follows_quiet=beat.follows_quiet,
        )


def _cut(scan: Scan, activity_g: Floats | None, starts: list[int]) -> Iterator[Cut]:
    """The beats' windows, all at once."""
    at = np.array(starts, dtype=int)
    ecg_mv, restored_mv = windows(scan.ecg_mv, BEAT_SAMPLES)[at], windows(scan.restored_mv, BEAT_SAMPLES)[at]
    flags = windows(scan.flags, BEAT_SAMPLES)[at] if scan.flags.any() else [None] * len(at)
    peaks_g = (
        [np.nan] * len(at)
        if activity_g is None
        else windows(activity_g, BEAT_SAMPLES)[at].max(axis=1).tolist()
    )
    return zip(ecg_mv, restored_mv, flags, peaks_g, strict=True)


def _is_spoiled(flags: Floats, rr_s: float | None, next_rr_s: float | None) -> bool:
    """A tall R wave clips a narrow-range sensor in every beat, which must not make the wearer unreadable.

    From 100 a minute, the window holds a neighbour's R wave too.
    """
    if not flags.any():
        return False
    tips = R_INDEX + RATE_HZ * np.array([-(rr_s or 0.0), 0.0, next_rr_s or 0.0])
    off_tips = np.abs(np.flatnonzero(flags)[:, None] - tips).min(axis=1) > R_TIP_REACH
    return bool(off_tips.any() or (flags == LOST).any())
