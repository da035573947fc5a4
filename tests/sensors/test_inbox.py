import numpy as np
import pytest

from heartward.events import Samples
from heartward.sensors.inbox import FULL_S, MOST_AT_ONCE_S, PATIENCE_S, Inbox

RATE_HZ = 300


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def inbox(clock):
    return Inbox(RATE_HZ, clock)


def second(rate_hz=RATE_HZ):
    return Samples(np.ones(rate_hz), rate_hz)


def drained_s(inbox):
    """Seconds of real and of lost signal."""
    real = lost = 0
    while (most_s := FULL_S if inbox.is_full else MOST_AT_ONCE_S) and (parts := inbox.drain()):
        assert sum(len(part.ecg_mv) / part.rate_hz for part in parts) <= most_s
        lost += sum(np.isnan(part.ecg_mv).sum() / part.rate_hz for part in parts)
        real += sum(np.isfinite(part.ecg_mv).sum() / part.rate_hz for part in parts)
    return pytest.approx((real, lost), abs=0.01)


def test_late_samples_are_not_lost_ones(inbox, clock):
    inbox.put(second())
    clock.now += PATIENCE_S
    assert drained_s(inbox) == (1, 0)


def test_time_runs_on_when_no_sensor_ever_answers(inbox, clock):
    clock.now += 60
    assert drained_s(inbox) == (0, 60 - PATIENCE_S)
    assert inbox.sample_age_s is None


def test_a_gap_is_counted_once(inbox, clock):
    inbox.put(second())
    clock.now += 30
    assert drained_s(inbox) == (1, 30 - PATIENCE_S)
    assert inbox.sample_age_s == 30
    inbox.put(second(), lost_before_s=29)
    assert drained_s(inbox) == (1, 29 - (30 - PATIENCE_S))


def test_a_burst_after_a_silence_is_kept_whole(inbox, clock):
    clock.now += 10
    inbox.drain()
    for _ in range(10):
        inbox.put(second())
    assert drained_s(inbox) == (10, 0)


def test_a_link_that_is_held_back_is_not_silent(inbox, clock):
    while not inbox.is_full:
        inbox.put(second())
    clock.now += 100
    assert drained_s(inbox) == (30, 0)


def test_a_change_of_rate_keeps_the_order(inbox):
    for rate_hz in (300, 300, 150, 300):
        inbox.put(second(rate_hz))
    assert [(part.rate_hz, len(part.ecg_mv)) for part in inbox.drain()] == [
        (300, 600),
        (150, 150),
        (300, 300),
    ]
