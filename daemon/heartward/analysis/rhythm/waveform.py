"""What four seconds of signal look like as a whole, for when beats cannot be picked out.

Fibrillation and flutter are a steady oscillation of 2.5 to 8 Hz with no sharp peaks and no rests.
An organised rhythm has sharp peaks; artefact is slower, unsteady and broad in spectrum.
No feature depends on the lead's polarity.
"""

import numpy as np

from heartward.analysis.observations import RATE_HZ
from heartward.events import Floats
from heartward.weights import Weights

WINDOW_S = 4
SINUSOIDAL = 0.85  # a purity that no rhythm with a QRS reaches
BUSY_FILL = 0.1  # with less, beats stand out plainly and there is no need to look

_RATE_HZ = RATE_HZ // 2  # the signal ends at 40 Hz
_SAMPLES = WINDOW_S * _RATE_HZ
_FFT_SIZE = 1024  # padded, so that the autocorrelation does not wrap
_FREQUENCIES_HZ = np.fft.rfftfreq(_FFT_SIZE, 1 / _RATE_HZ)
_BAND_STARTS = np.searchsorted(_FREQUENCIES_HZ, [0.0, 1.2, 2.2, 4.0, 7.0, 10.0, 15.0, 24.0])
_WAVE_GAIN = 1 / (1 + (1.6 / (_FREQUENCIES_HZ + 1e-9)) ** 4)  # takes out wander
_SEARCH = slice(*np.searchsorted(_FREQUENCIES_HZ, [1.5, 10.0]))
_TAPER = np.minimum(np.minimum(np.arange(_SAMPLES), np.arange(_SAMPLES)[::-1]) / 25, 1.0)
_FAST_LAGS = slice(round(0.12 * _RATE_HZ), round(0.45 * _RATE_HZ))
_SLOW_LAGS = slice(round(0.45 * _RATE_HZ), round(1.5 * _RATE_HZ))
_PURE_HZ = (3.0, 9.0)
_PURE_ODDS = 4.0
_QUIET_SHARE = 0.003  # below this a band tells only of the recorder's noise
_TINY = 1e-9
_LARGE_MV = 0.2  # above this, size says nothing: it depends on the lead

FEATURES = 21
FREQUENCY = 0  # where the strongest oscillation's frequency, in log Hz, stands among the features
REGULARITY = 1  # and how closely each cycle repeats the one before
PURITY = 4  # and the share of the power that lies near that frequency


def describe(ecg_mv: Floats) -> Floats:
    """The features of the last `WINDOW_S` seconds."""
    window = ecg_mv[-WINDOW_S * RATE_HZ :: 2]
    spectrum = np.fft.rfft((window - window.sum() / _SAMPLES) * _TAPER, _FFT_SIZE)
    bands = np.add.reduceat(spectrum.real**2 + spectrum.imag**2, _BAND_STARTS) + _TINY
    spectrum *= _WAVE_GAIN
    power = spectrum.real**2 + spectrum.imag**2
    wave, echo = np.fft.irfft(np.array([spectrum, power]))[:, :_SAMPLES]
    echo = echo / (echo[0] + _TINY)
    peak = _SEARCH.start + int(power[_SEARCH].argmax())
    near_peak = power[round(0.7 * peak) : round(1.35 * peak)].sum() / (power.sum() + _TINY)

    energy = wave * wave
    steps = window[1:] - window[:-1]
    step_energy = steps * steps
    mean_energy, mean_step_energy = energy.sum() / _SAMPLES + _TINY, step_energy.sum() / _SAMPLES + _TINY
    swings = np.sort(energy.reshape(10, -1).sum(axis=1)) + _TINY
    step_levels = np.sort(step_energy[:-4].reshape(-1, 5).sum(axis=1)) + _TINY
    sharpness = step_energy - mean_step_energy
    sharp_spectrum = np.fft.rfft(sharpness, _FFT_SIZE)
    sharp_echo = np.fft.irfft(sharp_spectrum.real**2 + sharp_spectrum.imag**2)
    sharp_echo /= sharp_echo[0] + _TINY**2
    ratios = [
        (energy * energy).sum() / _SAMPLES / mean_energy**2,
        (step_energy * step_energy).sum() / _SAMPLES / mean_step_energy**2,
        swings[1] / swings[-2],
        step_levels[30] / step_levels[-5],
        min(mean_energy / _LARGE_MV**2, 1.0),
    ]
    return np.concatenate(
        [
            [np.log(_FREQUENCIES_HZ[peak]), echo[_FAST_LAGS].max(), echo[: _FAST_LAGS.stop].min()],
            [echo[_SLOW_LAGS].max(), near_peak, sharp_echo[_FAST_LAGS].max(), sharp_echo[_SLOW_LAGS].max()],
            [abs((energy * wave).sum()) / _SAMPLES / mean_energy**1.5],
            np.log(np.array(ratios) + 1e-4),
            np.log(bands / bands[1:].sum() + _QUIET_SHARE),
        ]
    )


def log_odds(features: Floats, weights: Weights) -> float:
    """How likely the window is ventricular, by a network with one hidden layer.

    A nearly pure oscillation at a ventricular rate counts whatever the network says (Kuo and Dillman's
    test), since few people's fibrillation was there to learn from.
    """
    hidden = np.tanh(np.einsum("i,ij->j", features, weights["hidden"]) + weights["hidden_bias"])
    odds = float((hidden * weights["output"]).sum() + weights["output_bias"][0])
    pure = features[PURITY] >= SINUSOIDAL and _PURE_HZ[0] <= np.exp(features[FREQUENCY]) <= _PURE_HZ[1]
    return max(odds, _PURE_ODDS) if pure else odds
