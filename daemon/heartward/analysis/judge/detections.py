"""What speaks for or against each detection being a heartbeat.

A heart repeats itself in any rhythm but fibrillation, keeps time, and resembles the wearer's clear beats.
No measure depends on the lead's polarity.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from heartward.analysis.filters import median, windows
from heartward.analysis.observations import RATE_HZ
from heartward.analysis.scanner import Detection, Scan
from heartward.events import Floats

REACH = 64  # samples either side of R
QRS_REACH = 20
SHIFT = 8  # noise moves the mark from one wave of the QRS to the next
SLOPES = 2 * QRS_REACH - 1
RECENT = 8
REPEAT_REACH = 4  # past a couplet, or round a cycle of trigeminy
SAME_SHAPE = 0.8  # like a correlation of the slopes, but lower when the sizes differ
KEPT_ROWS = 48  # more than can be waiting for a successor, with their own recent past

CLEAR_NOISE = 0.1  # rhythmic artefact, as from walking, leaves no quiet between its peaks
CLEAR_SIZES_MV = (0.15, 8.0)
SHARP_HZ, SHARP_NOISE = 12.0, 0.22
CLEAR_IN_A_ROW = 4
SHRUNKEN, SHRUNKEN_IN_A_ROW = 0.3, 30  # the P waves of a heart that stands still repeat too
LEARN_EVERY = 8 * RATE_HZ
SIZES_REMEMBERED = 15

# Columns of a detection's row.
OWN_SHAPE, BEST_REPEAT, OWN_SIZE, NOISE, RR, MEAN_REPEAT, PITCH, OWN_ENERGY, OWN_PITCH, KNOWN = range(10)
COLUMNS = 14
NEIGHBOURLY = slice(0, 5)

_QRS = slice(REACH - QRS_REACH, REACH + QRS_REACH + 1)
_QRS_SLOPES = slice(_QRS.start, _QRS.start + SLOPES)


@dataclass(slots=True, eq=False)
class Shape:
    size_mv: float
    pitch_hz: float
    repeats: bool
    is_own: bool  # it has the shape of the wearer's last clear beats; before any, it repeats
    may_be_qrs: bool  # however small


class DetectionExaminer:
    def __init__(self) -> None:
        self._slopes: Floats = np.zeros((RECENT, SLOPES))
        self._rows: Floats = np.zeros((KEPT_ROWS, COLUMNS))
        self._first_number = -KEPT_ROWS
        self._own_slopes: Floats = np.zeros(SLOPES)
        self._own_pitch = 0.0
        self._own_sizes_mv: deque[float] = deque(maxlen=SIZES_REMEMBERED)
        self._learned_at = -LEARN_EVERY
        self._clear = 0
        self.own_mv = 0.0  # the size of the wearer's QRS; 0 until there have been clear beats

    def measure(self, found: list[Detection], scan: Scan) -> tuple[list[Shape], list[float]]:
        """Each new detection's shape, and the size of the wearer's QRS as it was known by then."""
        self._first_number += len(self._rows) - KEPT_ROWS
        self._rows = self._rows[-KEPT_ROWS:]
        if not found:
            return [], []
        marks = np.array([detection.index for detection in found])
        around_mv = windows(scan.ecg_mv, 2 * REACH + 1)[marks - (scan.first + REACH)]
        size_mv = around_mv[:, _QRS].max(axis=1) - around_mv[:, _QRS].min(axis=1) + 0.01
        wide = np.rint((around_mv[:, 2:] - around_mv[:, :-2]) * 1000)
        slopes = wide[:, _QRS_SLOPES]
        energy = _dot(slopes, slopes) + 1
        bends = slopes[:, 1:] - slopes[:, :-1]
        pitch = np.log((_dot(bends, bends) + 1) / energy)
        likeness = self._compare_with_recent(slopes)
        ranked = np.sort(likeness, axis=1)
        own_slopes, own_pitch, own_mv = self._learn(found, slopes, pitch, size_mv, ranked[:, -2])
        known = own_mv > 0
        own_energy = _dot(own_slopes, own_slopes) + 1
        shifted = windows(wide[:, _QRS_SLOPES.start - SHIFT : _QRS_SLOPES.stop + SHIFT], SLOPES)
        shared = np.einsum("isj,ij->si", shifted, own_slopes, order="C").max(axis=0)
        rows = np.empty((len(found), COLUMNS))
        rows[:, OWN_SHAPE] = np.minimum(shared / np.sqrt(own_energy * energy), 1.0)
        rows[:, BEST_REPEAT], rows[:, MEAN_REPEAT] = ranked[:, -1], ranked.sum(axis=1) / RECENT
        rows[:, OWN_SIZE] = np.log(size_mv / np.where(known, own_mv, size_mv))
        rows[:, NOISE] = np.log([detection.noise + 0.02 for detection in found])
        rows[:, RR] = np.log(np.minimum([detection.rr_s or 1.0 for detection in found], 2.5))
        rows[:, PITCH], rows[:, OWN_PITCH] = pitch, (pitch - own_pitch) * known
        rows[:, OWN_ENERGY], rows[:, KNOWN] = np.log(energy / own_energy) * known, known
        rows[:, KNOWN + 1] = np.log(size_mv)
        rows[:, KNOWN + 2] = np.log(energy) / 2 - rows[:, KNOWN + 1]
        rows[:, KNOWN + 3] = np.log((_dot(wide, wide) + 1) / energy - 0.98)
        rows[:, KNOWN + 4] = np.log((around_mv.max(axis=1) - around_mv.min(axis=1) + 0.01) / size_mv + 0.1)
        self._rows = np.concatenate([self._rows, rows])
        repeats = likeness[:, -REPEAT_REACH:].max(axis=1) > SAME_SHAPE
        pitch_hz = np.exp(pitch / 2) * (RATE_HZ / (2 * np.pi))
        is_own = np.where(known, rows[:, OWN_SHAPE] > SAME_SHAPE, repeats)
        # A turn in bed can shrink and reshape the QRS, but leaves it steady, and sharper than a P wave.
        is_sharp = (
            (pitch_hz > SHARP_HZ) & (ranked[:, -3] > SAME_SHAPE) & (rows[:, NOISE] < np.log(SHARP_NOISE))
        )
        columns = size_mv - 0.01, pitch_hz, repeats, is_own, (is_own & repeats) | is_sharp
        return list(map(Shape, *(column.tolist() for column in columns))), own_mv.tolist()

    def features(self, due: list[Detection]) -> Floats:
        """For the network: each detection's own row, its neighbours', and the run that it ends."""
        at = np.array([detection.number for detection in due]) - self._first_number
        followed = np.array([detection.followed for detection in due])
        own, after = self._rows[at], self._rows[at + followed]
        run, usual_rr = self._runs(at)
        rr_s, next_rr_s = np.exp(own[:, RR]), np.where(followed, np.exp(after[:, RR]), 2.5)
        timing = np.log(np.array([rr_s, next_rr_s, rr_s + next_rr_s]).T) - usual_rr[:, None]
        before = self._rows[at - 1, NEIGHBOURLY]
        return np.concatenate([own, before, after[:, NEIGHBOURLY], run, timing, np.abs(timing)], axis=1)

    def runs(self, numbers: list[int]) -> Floats:
        """What the detections up to each of these have been like: do beats march on through the noise?"""
        return self._runs(np.array(numbers) - self._first_number)[0]

    def _runs(self, at: NDArray[np.int64]) -> tuple[Floats, Floats]:
        recent = np.sort(self._rows[at[:, None] + np.arange(1 - RECENT, 1), : PITCH + 1].transpose(0, 2, 1))
        middle = (recent[:, :, RECENT // 2 - 1] + recent[:, :, RECENT // 2]) / 2
        spread = recent[:, :, -2] - recent[:, :, 1]
        run = np.concatenate([middle, spread[:, [OWN_SIZE, RR]], recent[:, OWN_SHAPE, -2:-1]], axis=1)
        return run, middle[:, RR]

    def _compare_with_recent(self, slopes: Floats) -> Floats:
        """Each one's likeness to the `RECENT` before it, the newest last."""
        every = np.concatenate([self._slopes, slopes])
        self._slopes = every[-RECENT:]
        energy = _dot(every, every)
        before = windows(every.ravel(), RECENT * SLOPES)[:-1:SLOPES].reshape(len(slopes), RECENT, SLOPES)
        shared = np.einsum("isj,ij->is", before, slopes)
        likeness: Floats = 2 * shared / (windows(energy, RECENT)[:-1] + energy[RECENT:, None] + 1)
        return likeness

    def _learn(
        self, found: list[Detection], slopes: Floats, pitch: Floats, size_mv: Floats, repeat: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """For each detection, the wearer's own QRS: its slopes, pitch and size."""
        known = [(self._own_slopes, self._own_pitch, self.own_mv)]
        which = []
        for row, (detection, mv, alike) in enumerate(
            zip(found, size_mv.tolist(), repeat.tolist(), strict=True)
        ):
            clear = alike > SAME_SHAPE and detection.noise < CLEAR_NOISE
            self._clear = self._clear + 1 if clear and CLEAR_SIZES_MV[0] < mv < CLEAR_SIZES_MV[1] else 0
            needed = SHRUNKEN_IN_A_ROW if mv < SHRUNKEN * self.own_mv else CLEAR_IN_A_ROW
            if self._clear >= needed and detection.index - self._learned_at >= LEARN_EVERY:
                self._learned_at = detection.index
                self._own_sizes_mv.append(mv)
                self._own_slopes, self._own_pitch = slopes[row].copy(), float(pitch[row])
                self.own_mv = median(self._own_sizes_mv)
                known.append((self._own_slopes, self._own_pitch, self.own_mv))
            which.append(len(known) - 1)
        own_slopes, own_pitch, own_mv = (np.array(column)[which] for column in zip(*known, strict=True))
        return own_slopes, own_pitch, own_mv


def _dot(one: Floats, other: Floats) -> Floats:
    products: Floats = np.vecdot(one, other)
    return products
