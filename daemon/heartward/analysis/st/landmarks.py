"""Where on a wearer's beat ST is measured, and the thesis's ST window."""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from heartward.analysis.beats.boundaries import BOUNDARIES, Delineator
from heartward.analysis.filters import windows
from heartward.analysis.observations import BEAT_SAMPLES, R_INDEX, RATE_HZ
from heartward.events import Floats
from heartward.weights import shipped

SAMPLE_MS = 1000 // RATE_HZ
LEVEL_SAMPLES = 5  # 20 ms: one sample at the thesis's 50 Hz
WINDOW_POINTS = 6  # 120 ms, centred on J+20, J+40 ... J+120 ms
EARLY_POINT = 0  # J+20 ms, which a tall T wave does not reach
LEVEL_POINT = 3  # J+80 ms, where the European ST-T Database measures
USUAL_RR_S = 0.85
STRETCH_RANGE = (0.6, 1.1)
WIDE_QRS_MS = 130  # bundle branch block starts at 120 ms, and the 40 Hz low-pass adds about 10

SLOPE_REACH = 3  # a slope over 24 ms is blind to the ringing of the 40 Hz low-pass
FLAT_SHARE = 0.12  # of the steepest slope in the QRS
FLAT_SLOPE_UV = (5.0, 20.0)  # its limits, for each sample
ONSETS = range(R_INDEX - 35, R_INDEX - 3)
LOW_PASS_LEAD = 2  # the slope is calm for this long after the onset that cardiologists mark
J_SEARCH = range(R_INDEX + 5, R_INDEX + 38)
STRAIGHT_SAMPLES = 10  # longer than the trough of a slurred S wave
FAR_SHARE = 0.06  # on a steep ST segment, the top of the T wave is calmer than J; distance counts against it
DEEPEST_J_UV = 500.0
PR_SEARCH = 8  # the isoelectric level lies within 32 ms of the onset; earlier is the P wave

_OFFSETS = [LEVEL_SAMPLES * (point + 1) for point in range(WINDOW_POINTS)]


@dataclass(frozen=True)
class Landmarks:
    """Indices into a beat."""

    isoelectric: int
    onset: int
    j: int

    @property
    def wide(self) -> bool:
        return (self.j - self.onset) * SAMPLE_MS >= WIDE_QRS_MS

    @property
    def pr_segment(self) -> slice:
        return _around(self.isoelectric)

    def window_uv(self, beat_uv: Floats, rr_s: float) -> Floats:
        """The ST window against the isoelectric level.

        It shortens with the square root of RR as repolarisation does (Bazett), so that the T wave
        stays out of it: J+80 ms becomes the customary J+60 ms at 120 bpm.
        """
        stretch = min(max((rr_s / USUAL_RR_S) ** 0.5, STRETCH_RANGE[0]), STRETCH_RANGE[1])
        centres = [int(offset * stretch + (self.j + 0.5)) for offset in _OFFSETS]
        sums_uv: Floats = _window_sums(self.isoelectric, *centres).dot(beat_uv)
        return sums_uv / LEVEL_SAMPLES


def _around(centre: int) -> slice:
    return slice(centre - LEVEL_SAMPLES // 2, centre + LEVEL_SAMPLES // 2 + 1)


@lru_cache(16)
def _window_sums(isoelectric: int, *centres: int) -> Floats:
    """For each centre, a row that adds up the samples around it, less those of the PR segment."""
    signs = np.zeros((len(centres), BEAT_SAMPLES))
    for row, centre in zip(signs, centres, strict=True):
        row[_around(centre)] = 1
    signs[:, _around(isoelectric)] -= 1
    return signs


def find_landmarks(beat_uv: Floats) -> Landmarks:
    """The QRS reaches to the nearest calm 20 ms beyond either boundary that the delineator finds.

    Slopes alone take a notch, or the top of the P wave, for calm. The delineator alone cuts a block short.
    """
    [found], _ = _delineator().marks(beat_uv[None], np.array([USUAL_RR_S]))
    onset = min(max(round(found.qrs_start) + LOW_PASS_LEAD, ONSETS.start), ONSETS[-1])
    slopes = np.zeros(len(beat_uv))
    slopes[SLOPE_REACH:-SLOPE_REACH] = beat_uv[2 * SLOPE_REACH :] - beat_uv[: -2 * SLOPE_REACH]
    slopes /= 2 * SLOPE_REACH
    steepest = float(np.abs(slopes[ONSETS.start : J_SEARCH[-1]]).max())
    flat = min(max(FLAT_SHARE * steepest, FLAT_SLOPE_UV[0]), FLAT_SLOPE_UV[1])
    steepness = windows(np.abs(slopes), LEVEL_SAMPLES).max(axis=1)
    pr_end = min(
        range(onset, onset - PR_SEARCH, -1),
        key=lambda end: steepness[end + 1 - LEVEL_SAMPLES] + 0.5 * (onset - end),
    )
    isoelectric = pr_end - LEVEL_SAMPLES // 2

    # An ST segment may slope, so a straight stretch counts for nearly as much as a flat one.
    bend = np.ptp(windows(slopes, STRAIGHT_SAMPLES), axis=1)
    unrest = np.maximum(bend, steepness[: len(bend)] / 1.5)
    depth_uv = beat_uv[isoelectric] - beat_uv[: len(unrest)]
    # The floor of a broad S wave can be flat too.
    unrest[depth_uv > max(depth_uv[onset : J_SEARCH[-1]].max() / 2, DEEPEST_J_UV)] += steepest
    search = range(min(max(round(found.qrs_end), J_SEARCH.start), J_SEARCH[-1]), J_SEARCH.stop)
    calmest = search[int((unrest[search] + FAR_SHARE * flat * np.arange(len(search))).argmin())]
    limit = max(flat, 1.2 * unrest[calmest])
    return Landmarks(isoelectric, onset, next(index for index in search if unrest[index] <= limit))


@cache
def _delineator() -> Delineator:
    return Delineator(shipped(BOUNDARIES))
