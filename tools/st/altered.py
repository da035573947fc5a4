"""Real recordings, altered: an ST elevation added, or a sensor whose corner is not the declared one."""

import math
from dataclasses import replace

import numpy as np
from scipy.signal import bilinear, lfilter, lfilter_zi

from heartward.analysis.conditioning import hold_through_gaps
from heartward.events import Floats, Samples
from heartward.sensors.models import SENSOR_MODELS

RISE_S = (0.02, 0.05)  # after R: the injury current shows as the QRS ends
FALL_S = (0.22, 0.36)  # and fades with the T wave, at 60 bpm


def with_elevation(samples: Samples, beats_s: Floats, heights_uv: Floats) -> Samples:
    """Raise each beat's ST segment by its height."""
    stretch = np.sqrt(np.clip(np.diff(beats_s, prepend=beats_s[0] - 1), 0.3, 1.2))
    t_s = np.arange(len(samples.ecg_mv)) / samples.rate_hz
    beat = np.maximum(np.searchsorted(beats_s, t_s) - 1, 0)
    since_s = t_s - beats_s[beat]
    share = np.interp(since_s, RISE_S, (0, 1)) * np.interp(since_s / stretch[beat], FALL_S, (1, 0))
    return replace(samples, ecg_mv=samples.ecg_mv + share * heights_uv[beat] / 1000)


def with_corner_error(samples: Samples, sensor: str, factor: float) -> Samples:
    """The signal that, through the sensor's model, comes out as if its corner were `factor` times that."""
    declared = 2 * math.pi * SENSOR_MODELS[sensor].profile.high_pass_hz
    numerator, denominator = bilinear([1, declared], [1, factor * declared], samples.rate_hz)
    lost = np.isnan(samples.ecg_mv)
    ecg_mv = hold_through_gaps(samples.ecg_mv, lost, 0.0) / 1000
    ecg_mv, _ = lfilter(numerator, denominator, ecg_mv, zi=lfilter_zi(numerator, denominator) * ecg_mv[0])
    return replace(samples, ecg_mv=np.where(lost, np.nan, ecg_mv))
