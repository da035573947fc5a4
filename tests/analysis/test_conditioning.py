import numpy as np
import pytest
from scipy import signal

from heartward.analysis.conditioning import CLIPPED, LOST, Conditioner
from heartward.analysis.filters import Resampler
from heartward.errors import HeartwardError
from heartward.events import Samples, SensorProfile


def condition(ecg_mv, rate_hz, **profile):
    return Conditioner(SensorProfile(**profile)).add(Samples(np.asarray(ecg_mv, dtype=float), rate_hz))


def sine_mv(frequency_hz, rate_hz, seconds=10):
    return np.sin(2 * np.pi * frequency_hz * np.arange(round(seconds * rate_hz)) / rate_hz)


@pytest.mark.parametrize("rate_hz", [50, 125, 130.05, 250, 300, 360, 1000])
def test_the_signal_keeps_its_size_and_its_timing_at_any_rate(rate_hz):
    received_uv = condition(sine_mv(10, rate_hz), rate_hz).received_uv[1:8].ravel()
    assert np.abs(received_uv - 1000 * sine_mv(10, 250, 7)).max() < 25


@pytest.mark.parametrize("rate_hz", [40, 62.5, 128, 130, 130.05, 140.625, 256, 300, 360, 1000])
def test_a_long_block_is_resampled_exactly_as_its_packets_are(rate_hz):
    samples_uv = np.random.default_rng(0).integers(-30_000, 30_000, round(120 * rate_hz)).astype(float)

    def resampled(cuts):
        parts = map(Resampler(rate_hz, 250), np.split(samples_uv, cuts))
        return [np.concatenate(column).tolist() for column in zip(*parts, strict=True)]

    assert resampled([1, 38, len(samples_uv) // 2]) == resampled(range(7, len(samples_uv), 97))


@pytest.mark.parametrize("mains_hz", [50, 60])
@pytest.mark.parametrize("rate_hz", [130, 300, 1000])
def test_mains_is_removed(mains_hz, rate_hz):
    assert np.abs(condition(sine_mv(mains_hz, rate_hz), rate_hz).restored_uv[2:]).max() < 15


@pytest.mark.parametrize("corner_hz", [0.5, 0.7])
def test_the_standards_pulse_leaves_under_100_uv_once_the_high_pass_is_undone(corner_hz):
    pulse_mv = np.zeros(5000)
    pulse_mv[2000:2100] = 3.0
    sensed_mv = signal.lfilter(*signal.butter(1, corner_hz, "highpass", fs=1000), pulse_mv)
    after = slice(545, 600)
    assert np.abs(condition(sensed_mv, 1000).restored_uv.ravel()[after]).max() > 500
    assert np.abs(condition(sensed_mv, 1000, high_pass_hz=corner_hz).restored_uv.ravel()[after]).max() < 100


def test_lost_and_clipped_samples_are_flagged_in_place_and_spoil_nothing_else():
    ecg_mv = np.full(3000, 0.3)
    ecg_mv[300:600], ecg_mv[900:1200], ecg_mv[1500:1800] = np.nan, np.inf, 2.56
    block = condition(ecg_mv, 300, range_mv=2.56)
    assert np.median(block.flags, axis=1).tolist() == [0, LOST, 0, LOST, 0, CLIPPED, 0, 0, 0]
    assert np.ptp(block.received_uv[:4]) == 0


@pytest.mark.parametrize("rate_hz", [0.0, 1.0, 1e6, float("nan")])
def test_an_impossible_rate_is_named(rate_hz):
    with pytest.raises(HeartwardError, match="sampling rate"):
        condition([0.0], rate_hz)
