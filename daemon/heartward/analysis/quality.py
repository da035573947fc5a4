"""The signal-quality measures that the detectors consult."""

import numpy as np

from heartward.analysis.observations import R_INDEX, Heartbeat
from heartward.events import Floats, Quality

FLAT_SPAN_UV = 60.0  # three steps of an 8-bit sensor
BAD_SHARE = 0.25  # of a second's samples
# Energy between beats as a share of a QRS. Clean recordings lie below 0.05, pure noise near 0.4.
NOISY = 0.12
UNREADABLE = 0.3

QRS = slice(R_INDEX - 20, R_INDEX + 21)
COMPARED_BEATS = 4  # reaches past a couplet, or round a cycle of trigeminy
SAME_SHAPE = 0.8  # like a correlation of the slopes, but lower when the sizes differ


def grade(lost_share: float, clipped_share: float, span_uv: float, noise: float) -> Quality:
    if lost_share > BAD_SHARE:
        return Quality.LOST
    if clipped_share > BAD_SHARE:
        return Quality.CLIPPED
    if span_uv < FLAT_SPAN_UV:
        return Quality.FLAT
    return grade_noise(noise)


def grade_noise(noise: float) -> Quality:
    return Quality.UNREADABLE if noise > UNREADABLE else Quality.NOISY if noise > NOISY else Quality.GOOD


class Repeats:
    """A heart repeats itself in any rhythm but fibrillation. Noise does not."""

    def __init__(self) -> None:
        self._recent: Floats = np.zeros((COMPARED_BEATS, QRS.stop - QRS.start - 2))

    def mark(self, beats: list[Heartbeat]) -> None:
        if not beats:
            return
        complexes_mv = np.array([beat.ecg_mv[QRS] for beat in beats])
        slopes = np.concatenate([self._recent, np.rint((complexes_mv[:, 2:] - complexes_mv[:, :-2]) * 1000)])
        self._recent = slopes[-COMPARED_BEATS:]
        energy = np.einsum("ij,ij->i", slopes, slopes)
        new = slice(COMPARED_BEATS, None)
        repeats = np.zeros(len(beats), dtype=bool)
        for back in range(1, COMPARED_BEATS + 1):
            old = slice(COMPARED_BEATS - back, -back)
            shared = np.einsum("ij,ij->i", slopes[new], slopes[old])
            repeats |= shared > SAME_SHAPE * (energy[new] + energy[old]) / 2
        for beat, size_mv, same in zip(
            beats, np.ptp(complexes_mv, axis=1).tolist(), repeats.tolist(), strict=True
        ):
            beat.size_mv, beat.repeats = size_mv, same
