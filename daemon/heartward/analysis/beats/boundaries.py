"""Finds where P, QRS and T begin and end on an averaged beat.

A small network looks around each sample and says how likely each boundary is to lie there. It was fitted to
cardiologists' marks, which no threshold on the slope follows well across shapes.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heartward.analysis.beats.shapes import QRS
from heartward.analysis.network import Network
from heartward.analysis.observations import BEAT_SAMPLES, R_INDEX, RATE_HZ, SHAPE_HIGH_PASS_HZ
from heartward.events import Floats, Intervals
from heartward.weights import Weights

BOUNDARIES = "beats_boundaries"
SAMPLE_MS = 1000 / RATE_HZ
STEP = 2
POSITIONS = np.arange(8, BEAT_SAMPLES - 2, STEP)

NEXT_QRS_LEAD = 15  # samples by which the next QRS begins before its middle
ST_SAMPLES = 10  # left out of the T wave's height, as the tail of S is in them
SMALLEST_P_UV, SMALLEST_T_UV = 20.0, 30.0
COHERENT_P = 0.2  # averaging leaves less than this of fibrillation or noise
VAGUEST_MS = 60.0  # a boundary whose middle half of likelihood is wider than this is not measurable
USUAL_QTC_MS, QTC_SPREAD_MS = 425.0, 50.0

_PAD = 40
_MIDDLE = _PAD + R_INDEX
_PADDED = np.maximum(np.arange(-_PAD, BEAT_SAMPLES + _PAD), 0)
_AT = POSITIONS + _PAD
_NEAR = _AT + np.array([-9, -6, -4, -2, 0, 2, 4, 6, 9])[:, None]
_FAR = _AT + np.array([-30, -21, -14, -8, -3, 3, 8, 14, 21, 30])[:, None]
_LEVELS = _AT + np.array([-24, -12, -5, 5, 12, 24])[:, None]
_TIME_S = (POSITIONS - R_INDEX) / RATE_HZ
_AFTER_R = _TIME_S > 0
_SMOOTH = np.hanning(11) / np.hanning(11).sum()
_PLACE = np.array([_TIME_S, np.tanh(_TIME_S * 12), np.exp(-np.square(_TIME_S * 10))])
_QUARTILES = np.array([0.25, 0.5, 0.75])


class Marks(NamedTuple):
    """Positions in the wave. In this order they are the network's classes, after "no boundary"."""

    p_start: float
    p_end: float
    qrs_start: float
    qrs_end: float
    t_end: float


class Question(NamedTuple):
    """A wave to measure."""

    wave_uv: Floats
    rr_s: float
    p_coherence: float


def unfiltered(waves_uv: Floats) -> Floats:
    """Without the high-pass, which tilts ST and gives the T wave a false tail."""
    lost_uv = 2 * np.pi * SHAPE_HIGH_PASS_HZ / RATE_HZ * (waves_uv.cumsum(axis=-1) - waves_uv / 2)
    restored_uv: Floats = waves_uv + lost_uv
    return restored_uv


def surroundings(waves_uv: Floats, rr_s: Floats) -> Floats:
    """For each wave, a row for each of `POSITIONS`, the same for either polarity."""
    # The next QRS must not be taken for this beat's T wave.
    stops = (R_INDEX + np.rint(rr_s * RATE_HZ).astype(int) - NEXT_QRS_LEAD).clip(R_INDEX + 50, BEAT_SAMPLES)
    waves = waves_uv[np.arange(len(stops))[:, None], np.minimum(_PADDED, stops[:, None] - 1)]
    smooth = np.convolve(waves.ravel(), _SMOOTH, "same").reshape(waves.shape)  # the ends are never read
    steep, slow = np.abs(waves[:, 2:] - waves[:, :-2]), smooth[:, 4:] - smooth[:, :-4]
    bend = np.abs(steep[:, 2:] - steep[:, :-2])
    qrs_scale = steep[:, _PAD + QRS.start : _PAD + QRS.stop].max(axis=1, keepdims=True) + 1
    p_scale, t_scale = (
        np.abs(slow[:, _MIDDLE + start : _MIDDLE + stop]).max(axis=1, keepdims=True) + 5
        for start, stop in ((-72, -22), (32, 125))
    )
    # Signs are taken from the wave just passed, or just ahead for the P wave's start.
    around, here = slow.take(_FAR - 2, axis=1), smooth.take(_AT, axis=1)
    turn = np.sign(np.where(_AFTER_R, around[:, 1:5].sum(axis=1), around[:, 4:7].sum(axis=1)))[:, None]
    scale = np.where(_AFTER_R, t_scale, p_scale)[:, None]
    slopes = np.tanh(around / scale)
    level = here - smooth[:, _MIDDLE - 22 : _MIDDLE - 14].sum(axis=1, keepdims=True) / 8
    rises = np.concatenate([smooth.take(_LEVELS, axis=1) - here[:, None], level[:, None]], axis=1)
    t_energy = np.square(slow[:, _MIDDLE + 32 : _PAD + BEAT_SAMPLES]).cumsum(axis=1)
    qrs_path = steep[:, _MIDDLE - 31 : _MIDDLE + 35].cumsum(axis=1)
    features = [
        np.log(steep / qrs_scale + 0.015).take(_NEAR - 1, axis=1),
        np.log(bend / qrs_scale + 0.01).take(_NEAR[2:-2] - 2, axis=1),
        slopes * turn,
        np.abs(slopes),
        np.tanh(rises / (4 * scale)) * turn,
        (t_energy.take(POSITIONS - R_INDEX - 32, axis=1, mode="clip") / (t_energy[:, -1:] + 1))[:, None],
        (qrs_path.take(POSITIONS - R_INDEX + 30, axis=1, mode="clip") / (qrs_path[:, -1:] + 1))[:, None],
        _PLACE[None].repeat(len(waves), axis=0),
        (np.maximum(_TIME_S, 0) / np.sqrt(rr_s)[:, None])[:, None],
    ]
    # Laid out feature by feature, as the network reads them.
    return np.concatenate([part.transpose(1, 0, 2) for part in features]).transpose(1, 2, 0)


def _quartiles(likelihoods: Floats) -> Floats:
    """Of each row, as positions."""
    summed = likelihoods.cumsum(axis=1)
    wanted = summed[:, -1:] * _QUARTILES
    above = np.maximum((summed[:, None] > wanted[:, :, None]).argmax(axis=2), 1)
    rows = np.arange(len(summed))[:, None]
    low, high = summed[rows, above - 1], summed[rows, above]
    share = np.maximum(wanted - low, 0.0) / np.maximum(high - low, np.finfo(float).tiny)
    positions: Floats = POSITIONS[above - 1] + STEP * (share + 0.5)
    return positions


class Delineator:
    def __init__(self, weights: Weights) -> None:
        self._network = Network(weights)

    def measure(self, questions: Sequence[Question]) -> list[Intervals]:
        waves_uv = unfiltered(np.array([question.wave_uv for question in questions]))
        at, doubts = self.marks(waves_uv, np.array([question.rr_s for question in questions]))
        return list(map(_intervals, questions, waves_uv, at, doubts))

    def marks(self, waves_uv: Floats, rr_s: Floats) -> tuple[list[Marks], list[Marks]]:
        """The median of each boundary's likelihood, and the width of its middle half."""
        count = len(waves_uv)
        chances = self._network(surroundings(waves_uv, rr_s).reshape(count * len(POSITIONS), -1))
        likelihoods = np.square(chances.T[1:]).reshape(-1, len(POSITIONS)) + 1e-12
        quartiles = _quartiles(likelihoods[:-count]).reshape(-1, count, len(_QUARTILES))
        # A U wave or a notch offers a second end of T. The heavy tails let a plainly long QT stand.
        qrs_start = quartiles[Marks._fields.index("qrs_start"), :, 1:2]
        qtc_ms = (POSITIONS - qrs_start) * SAMPLE_MS / np.cbrt(rr_s)[:, None]
        unusual = np.square((qtc_ms - USUAL_QTC_MS) / QTC_SPREAD_MS)
        low, middle, high = np.concatenate(
            [quartiles, _quartiles(likelihoods[-count:] / (1 + unusual))[None]]
        ).T
        return list(map(Marks._make, middle.tolist())), list(map(Marks._make, (high - low).tolist()))


def _intervals(question: Question, wave_uv: Floats, at: Marks, doubt: Marks) -> Intervals:
    def between(start: float, end: float, least_ms: int, most_ms: int) -> int | None:
        length_ms = round((end - start) * SAMPLE_MS)
        return length_ms if least_ms <= length_ms <= most_ms else None

    def height_uv(start: float, end: float) -> float:
        part_uv: list[float] = wave_uv[int(start) : int(end) + 1].tolist()
        return max(part_uv) - min(part_uv)

    p_ms, pr_ms = between(at.p_start, at.p_end, 40, 200), between(at.p_start, at.qrs_start, 60, 360)
    has_p = question.p_coherence >= COHERENT_P and doubt.p_start * SAMPLE_MS <= VAGUEST_MS
    if not (has_p and p_ms and pr_ms and height_uv(at.p_start, at.p_end) >= SMALLEST_P_UV):
        p_ms = pr_ms = None
    qt_ms = between(at.qrs_start, at.t_end, 200, 700)
    t_start = at.qrs_end + ST_SAMPLES
    has_t = at.t_end > t_start and height_uv(t_start, at.t_end) >= SMALLEST_T_UV
    if not (has_t and doubt.t_end * SAMPLE_MS <= 2 * VAGUEST_MS):
        qt_ms = None
    # Fridericia's correction: Bazett's overstates at the fast rates of an active wearer.
    qtc_ms = qt_ms and round(qt_ms / question.rr_s ** (1 / 3))
    return Intervals(p_ms, pr_ms, between(at.qrs_start, at.qrs_end, 40, 260), qt_ms, qtc_ms)
