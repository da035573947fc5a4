"""How a beat's waves differ from the dominant beat's."""

import numpy as np

from heartward.analysis.beats import shapes
from heartward.analysis.beats.families import P_ENERGY
from heartward.analysis.beats.shapes import BEFORE_QRS, P_WAVE, QRS, T_WAVE, WIDE_QRS
from heartward.analysis.observations import BEAT_SAMPLES, RATE_HZ
from heartward.events import Floats

_QRS_PARTS = np.array([0, 12, 20, 26, 34, 42])  # of WIDE_QRS
_ST_T = shapes.span(64, 256)
_BEFORE_BEAT, _PQ_STEPS = shapes.span(-256, -64), 5
_P_SOUGHT = shapes.span(-336, -64)  # a wider QRS has its middle up to 56 ms further from the P wave
_P_STEPS = 22  # of 8 ms
_P_USUAL = slice(6, 6 + _P_STEPS)
_P_TRIED = np.arange(9)[:, None] + np.arange(_P_STEPS)


def misfit(likeness: Floats) -> Floats:
    return np.log(1.01 - likeness)


def p_coherence(averaged_waves: Floats, traits: Floats) -> Floats:
    """The share of the energy before the QRS that survives averaging: a P wave does, fibrillation not."""
    p_wave = shapes.slow_slopes(averaged_waves, P_WAVE)
    return np.minimum(shapes.dot(p_wave, p_wave) / (traits[:, P_ENERGY] + 1), 1.0)


def against(waves: Floats, dominant: Floats) -> Floats:
    """The QRS, P and T, each as a whole."""
    count, both = len(waves), np.concatenate([waves, dominant])
    levelled = shapes.levelled(both[:, QRS])
    qrs, usual_qrs, heights = levelled[:count], levelled[count:], shapes.size(levelled)
    height, usual_height = heights[:count], heights[count:]
    columns = [
        misfit(shapes.correlation(qrs, usual_qrs)),
        np.log(height / usual_height),
        np.log(shapes.size(qrs - usual_qrs) / usual_height + 0.03),
    ]
    for part in (P_WAVE, T_WAVE):
        slopes = shapes.slow_slopes(both, part)
        energies, shared = shapes.dot(slopes, slopes), shapes.dot(slopes[:count], slopes[count:])
        energy, usual = energies[:count], energies[count:]
        change = np.sqrt(energy + usual - 2 * shared)
        columns += [
            shared / np.sqrt(energy * usual + 1),
            np.log(change / (np.sqrt(usual) + 100) + 0.1),
            np.log(change / usual_height + 0.1),
        ]
    return np.array(columns).T


def in_parts(waves: Floats, dominant: Floats) -> Floats:
    """Where the QRS differs, and whether ST and T make up for it. An aberrant beat begins as usual."""
    slope, usual = shapes.slopes(waves, WIDE_QRS), shapes.slopes(dominant, WIDE_QRS)
    energies = np.add.reduceat(np.square([slope - usual, slope, usual]), _QRS_PARTS, axis=2)
    changed, own, usual = energies / (energies[2].sum(axis=1, keepdims=True) + 1)
    change, height = waves - dominant, shapes.size(dominant[:, QRS])
    level, area, st_t = (change[:, p].sum(axis=1) / (p.stop - p.start) for p in (BEFORE_QRS, QRS, _ST_T))
    gained = (area - level) / height
    secondary = [np.log(np.abs(gained) + 0.01), np.tanh(5 * (st_t - level) * np.sign(gained) / height)]
    columns = [np.log(changed + 0.001), np.log((own + 0.005) / (usual + 0.005)), np.array(secondary).T]
    return np.concatenate(columns, axis=1)


def atrial(waves: Floats, dominant: Floats, rr_ms: Floats) -> Floats:
    """What precedes the QRS once the last beat's T wave is taken away: an early P wave hides in that."""
    places = np.arange(_BEFORE_BEAT.start, _BEFORE_BEAT.stop) + (rr_ms[:, None] * RATE_HZ // 1000).astype(int)
    last_t = dominant[np.arange(len(waves))[:, None], np.minimum(places, BEAT_SAMPLES - 1)]
    before = waves[:, _BEFORE_BEAT]
    stacked = np.concatenate([before - last_t, before, dominant[:, _BEFORE_BEAT]])
    slopes = shapes.slow_slopes(stacked, slice(0, before.shape[1])).reshape(3, len(waves), -1)
    products = np.concatenate([np.square(slopes), slopes[:1] * slopes[2:]])
    cleared, own, usual, shared = products.sum(axis=2) + 100
    cleared_pq, _, usual_pq, shared_pq = products[:, :, _PQ_STEPS:].sum(axis=2) + 100
    least = np.square(shapes.size(dominant[:, QRS]) / 50)
    ratios = [cleared / usual, own / usual, cleared_pq / usual_pq, cleared / least + 1, usual / least + 1]
    likeness = [shared / np.sqrt(cleared * usual), shared_pq / np.sqrt(cleared_pq * usual_pq)]
    return np.concatenate([np.log(ratios), likeness]).T


def led_by_p(waves: Floats, dominant: Floats) -> Floats:
    """How closely the dominant P wave leads each wave, at any likely distance, as if it were conducted."""
    stacked = np.array([waves[:, _P_SOUGHT], dominant[:, _P_SOUGHT]])
    levels = stacked[..., ::2] + stacked[..., 1::2]
    levels = levels[..., 1:] + levels[..., :-1]
    own, usual = levels[..., 3:] - levels[..., :-3]
    usual, tried = shapes.levelled(usual[:, _P_USUAL]), own[:, _P_TRIED]
    energies = np.vecdot(tried, tried) - np.square(tried.sum(axis=2)) / _P_STEPS
    alike = 2 * np.vecdot(tried, usual[:, None]) / (energies + shapes.dot(usual, usual)[:, None] + 100)
    closest: Floats = alike.max(axis=1)
    return closest
