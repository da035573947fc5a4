"""The Pan-Tompkins front end: band-pass, derivative, rectifier, moving window, and its peaks."""

from dataclasses import dataclass

import numpy as np

from heartward.analysis.conditioning import LOST
from heartward.analysis.filters import Fir, low_pass_taps, windows
from heartward.events import Floats

BAND_HZ = (8.0, 24.0)  # above most electrode motion, below most muscle noise
BAND_TAPS = 41
WINDOW_SAMPLES = 21  # Hamilton's 80 ms
LAG = (BAND_TAPS + 2) // 2 + WINDOW_SAMPLES // 2
PEAK_REACH = 30  # a peak is the highest point within 120 ms either side
LOOK_AHEAD = LAG + PEAK_REACH
R_REACH = 18  # R lies within 72 ms of the envelope's peak
SHAPE_REACH = 40
MIN_HEIGHT = 8.0  # about what one step of an 8-bit sensor gives
MIN_QRS_UV = 100.0  # IEC 60601-2-27 has monitors ignore even 150


@dataclass(slots=True, eq=False)
class Peak:
    """Something that may be a QRS complex. Indices count samples from the start of the stream."""

    index: int
    height: float
    slope: float
    top_index: int
    top_uv: float
    bottom_index: int
    bottom_uv: float
    size_uv: float  # from top to bottom
    slopes: Floats  # the steps from sample to sample around it, in whole microvolts


class Envelope:
    """Energy in the QRS band, lagging its input by `LAG` samples."""

    def __init__(self) -> None:
        band = low_pass_taps(BAND_HZ[1], BAND_TAPS) - low_pass_taps(BAND_HZ[0], BAND_TAPS, kaiser_beta=2.0)
        self._slope = Fir(np.convolve(band, [2.0, 0.0, -2.0]))
        self._tail = np.zeros(WINDOW_SAMPLES)

    def __call__(self, ecg_uv: Floats) -> Floats:
        rectified = np.concatenate([self._tail, np.abs(self._slope(ecg_uv))])
        self._tail = rectified[-WINDOW_SAMPLES:]
        sums: Floats = rectified.cumsum()
        return (sums[WINDOW_SAMPLES:] - sums[:-WINDOW_SAMPLES]) / WINDOW_SAMPLES


def find_peaks(envelope: Floats, ecg_mv: Floats, flags: Floats, first: int, new_samples: int) -> list[Peak]:
    """The peaks that the newest samples bring into view. The arrays start at stream index `first`."""
    start = len(envelope) - new_samples - PEAK_REACH
    span = envelope[start - 1 : start + new_samples + 1]
    middle = span[1:-1]
    tops = start + ((middle > span[:-2]) & (middle >= span[2:]) & (middle >= MIN_HEIGHT)).nonzero()[0]
    around = windows(envelope, 2 * PEAK_REACH + 1)[tops - PEAK_REACH]
    centres = tops[around.argmax(axis=1) == PEAK_REACH] - LAG
    if first < 0 or flags.any():  # the step where a gap ends is no heartbeat
        unbroken = (windows(flags, 2 * R_REACH + 1)[centres - R_REACH] != LOST).all(axis=1)
        centres = centres[unbroken & (centres + first >= 0)]
    shapes = windows(ecg_mv, 2 * SHAPE_REACH + 1)[centres - SHAPE_REACH]
    shapes *= 1000
    core = shapes[:, SHAPE_REACH - R_REACH : SHAPE_REACH + R_REACH + 1].copy()
    slopes = np.rint(shapes[:, 1:] - shapes[:, :-1])
    shapes.sort(axis=1)
    level_uv, rows = shapes[:, SHAPE_REACH], np.arange(len(core))
    top, bottom, core_first = core.argmax(axis=1), core.argmin(axis=1), centres + (first - R_REACH)
    top_uv, bottom_uv = core[rows, top] - level_uv, level_uv - core[rows, bottom]
    size_uv = top_uv + bottom_uv
    columns = (
        centres + first,
        envelope[centres + LAG],
        np.abs(slopes[:, SHAPE_REACH - R_REACH : SHAPE_REACH + R_REACH]).max(axis=1),
        *(core_first + top, top_uv, core_first + bottom, bottom_uv, size_uv),
    )
    large = (size_uv >= MIN_QRS_UV).nonzero()[0]
    return list(map(Peak, *[column[large].tolist() for column in columns], slopes[large]))
