"""What one beat's waveform says by itself, whatever the lead's polarity and gain.

Waves are rows of whole microvolts, so sums over them are exact. Positions count samples of 4 ms.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from heartward.analysis.observations import BEAT_SAMPLES, R_INDEX, RATE_HZ, Heartbeat
from heartward.events import Floats

Indices = NDArray[np.intp]


def span(start_ms: int, stop_ms: int) -> slice:
    """Part of a wave, in time from the middle of its QRS."""
    return slice(R_INDEX + start_ms * RATE_HZ // 1000, R_INDEX + stop_ms * RATE_HZ // 1000)


P_WAVE, BEFORE_QRS, QRS, T_WAVE = span(-288, -80), span(-120, -88), span(-88, 104), span(128, 352)
WIDE_QRS = span(-120, 120)
SLOPE_REACH = 2
MOST_MOVED = 15

NEXT_BEAT_LEAD = 22  # by which a wide QRS begins before its peak

# The paper's 51 samples span 140 ms. Over 400 ms they take in the P wave, by which a fusion beat is known.
_PAPER_SAMPLES = slice(R_INDEX - 50, R_INDEX + 51, 2)
SMALL_QRS_UV = 50.0

_OFFSETS = np.arange(WIDE_QRS.start, WIDE_QRS.stop, dtype=float) - R_INDEX
_EIGHTHS = np.array([0, 9, 17, 24, 30, 36, 43, 51])  # bins of WIDE_QRS, narrower near the middle
_AFTER_T = np.arange(T_WAVE.stop, BEAT_SAMPLES)
_FRINGES = np.array([0, 1, 6, 7])
OUTLINE = (
    *("spread", "reach", "bluntness", "slowness", "smoothness", "area", "lopsidedness"),
    *("t_size", "t_discord", "st_discord", "before", "far_lead", "lead", "tail", "far_tail"),
)


def dot(a: Floats, b: Floats) -> Floats:
    products: Floats = np.vecdot(a, b)
    return products


def correlation(a: Floats, b: Floats) -> Floats:
    return dot(a, b) / np.sqrt(dot(a, a) * dot(b, b) + 1)


def slopes(waves: Floats, part: slice, reach: int = SLOPE_REACH) -> Floats:
    return waves[:, part.start + reach : part.stop + reach] - waves[:, part.start - reach : part.stop - reach]


def slow_slopes(waves: Floats, part: slice) -> Floats:
    """The course of a P or T wave in steps of 16 ms, rid of muscle noise and of a steady drift."""
    return levelled(waves[:, part] @ _slow_steps(part.stop - part.start))


@cache
def _slow_steps(samples: int) -> Floats:
    """Sums each four samples, and takes each sum from the next but one."""
    levels = np.add.reduceat(np.eye(samples), np.arange(0, samples, 4), axis=1)
    return levels[:, 2:] - levels[:, :-2]


def levelled(rows: Floats) -> Floats:
    centred: Floats = rows - np.rint(rows.sum(axis=1, keepdims=True) / rows.shape[1])
    return centred


def size(rows: Floats) -> Floats:
    """Peak to peak, and never zero."""
    sizes: Floats = rows.max(axis=1) - rows.min(axis=1) + 1
    return sizes


def moved(waves: Floats, by: Indices) -> Floats:
    """Each wave with the sample `by` places after its middle brought to the middle."""
    padded = np.empty((len(waves), BEAT_SAMPLES + 2 * MOST_MOVED))
    padded[:, :MOST_MOVED], padded[:, -MOST_MOVED:] = waves[:, :1], waves[:, -1:]
    padded[:, MOST_MOVED:-MOST_MOVED] = waves
    row, step = padded.strides
    views = np.ndarray((len(waves), 2 * MOST_MOVED + 1, BEAT_SAMPLES), float, padded, 0, (row, step, step))
    return views[np.arange(len(waves)), by + MOST_MOVED]


def whole_waves(beats: Sequence[Heartbeat]) -> Floats:
    waves: Floats = np.array([beat.ecg_mv for beat in beats])
    waves *= 1000
    np.rint(waves, out=waves)
    return waves


def centres(waves: Floats) -> Indices:
    """How far after R the QRS's energy is centred. Unlike a peak, it does not jump between R and S."""
    energy = np.square(slopes(waves, WIDE_QRS))
    after: Indices = np.rint(energy @ _OFFSETS / (energy.sum(axis=1) + 1)).astype(np.intp)
    return np.minimum(np.maximum(after, -MOST_MOVED), MOST_MOVED)


def centred_waves(beats: Sequence[Heartbeat]) -> Floats:
    waves = whole_waves(beats)
    return moved(waves, centres(waves))


def centred_qrs_slopes(beat: Heartbeat) -> Floats:
    """Those of its row in `centred_waves`, for a third of the work that a stack of one takes."""
    wave = np.rint(beat.ecg_mv * 1000)
    slope: Floats = wave[2 * SLOPE_REACH :] - wave[: -2 * SLOPE_REACH]
    energy = np.square(slope[WIDE_QRS.start - SLOPE_REACH : WIDE_QRS.stop - SLOPE_REACH])
    after = round(float(energy.dot(_OFFSETS)) / (float(energy.sum()) + 1))
    shift = min(max(after, -MOST_MOVED), MOST_MOVED) - SLOPE_REACH
    return slope[QRS.start + shift : QRS.stop + shift]


def without_next_beat(waves: Floats, beats: Sequence[Heartbeat]) -> Floats:
    """Held level from where the next beat begins, so that in bigeminy it cannot pass for this T wave."""
    next_at = R_INDEX + RATE_HZ * np.array([beat.next_rr_s or 1.0 for beat in beats]) - NEXT_BEAT_LEAD
    last = np.minimum(np.maximum(next_at.astype(np.intp), T_WAVE.stop), BEAT_SAMPLES - 1)
    held_uv = waves[np.arange(len(waves)), last]
    held = waves.copy()
    np.copyto(held[:, T_WAVE.stop :], held_uv[:, None], where=last[:, None] < _AFTER_T)
    return held


def outline(waves: Floats) -> Floats:
    """The measures in `OUTLINE`. A ventricular beat is wide and blunt, with a large T against its QRS."""
    slope = slopes(waves, WIDE_QRS)
    steepness, energy = np.abs(slope), np.square(slope)
    total, steepest = energy.sum(axis=1) + 1, steepness.max(axis=1) + 1
    level = waves[:, : T_WAVE.stop] - np.rint(waves[:, BEFORE_QRS].mean(axis=1, keepdims=True))
    qrs, t_wave = level[:, QRS], level[:, T_WAVE]
    height, area, bend = size(qrs), np.abs(qrs).sum(axis=1) + 1, slope[:, 2:] - slope[:, :-2]
    lean = qrs.sum(axis=1) / area
    bins = np.add.reduceat(steepness, _EIGHTHS, axis=1) / steepest[:, None]
    ratios = [
        energy @ np.square(_OFFSETS) / total + 1,
        steepness.sum(axis=1) / steepest + 1,
        height / steepest,
        (dot(qrs, qrs) + 1) / total,
        total / (dot(bend, bend) + 1),
        area / height,
    ]
    others = [
        np.abs(lean),
        np.log(size(t_wave) / height + 0.05),
        np.tanh(lean * t_wave.mean(axis=1) / height * 4),
        np.tanh(lean * t_wave[:, :8].mean(axis=1) / height * 4),
        np.log(size(waves[:, P_WAVE]) / height + 0.05),
    ]
    return np.concatenate([np.log(ratios), others, np.log(bins[:, _FRINGES].T + 0.3)]).T


def paper_input(waves: Floats) -> Floats:
    """The 51 samples that the paper's network reads, turned so that the main deflection is up."""
    samples = levelled(waves[:, _PAPER_SAMPLES])
    turn = np.where(samples.max(axis=1) + samples.min(axis=1) < 0, -1.0, 1.0)
    scaled: Floats = samples * (turn / (size(samples) + SMALL_QRS_UV))[:, None]
    return scaled
