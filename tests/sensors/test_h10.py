import math
import random

import numpy as np
import pytest

from heartward.sensors import h10_link, inbox
from heartward.sensors.h10 import Decoder
from tests.sensors.listening import listening
from tests.sensors.strap import ADDRESS, FRAME_S, Strap, frame


def ecg(number):
    return frame(0, number * FRAME_S, [100] * 73)


@pytest.fixture
def strap(monkeypatch):
    strap = Strap()
    monkeypatch.setattr(h10_link, "BleakClient", strap.client)
    monkeypatch.setattr(h10_link, "WAKE_S", 0.02)
    monkeypatch.setattr(inbox, "PATIENCE_S", math.inf)
    return strap


def test_ecg_is_signed_microvolts():
    samples, _ = Decoder().feed(frame(0, 1, [0, 1500, -1, -20_000]))
    assert (samples.rate_hz, list(samples.ecg_mv), samples.accel_g) == (130, [0, 1.5, -0.001, -20], None)


@pytest.mark.parametrize("rate_hz", [127.4, 132.6])
def test_a_clock_within_its_tolerance_leaves_no_gap(rate_hz):
    decoder = Decoder()
    assert [decoder.feed(frame(0, n * 73 / rate_hz, [0] * 73))[1] for n in range(4)] == [None, 0, 0, 0]


def test_acceleration_follows_the_ecg_until_it_is_stale():
    decoder = Decoder()
    assert decoder.feed(frame(2, 10, [10, -990, 120] * 36)) is None
    assert decoder.feed(frame(0, 11, [0] * 73))[0].accel_g == pytest.approx(
        np.tile([0.01, -0.99, 0.12], (73, 1))
    )
    assert decoder.feed(frame(0, 13, [0] * 73))[0].accel_g is None


def test_fuzzed_frames_never_raise():
    generator, decoder, decoded = random.Random(3), Decoder(), 0
    for number in range(3000):
        data = bytearray(generator.choice([ecg(number), frame(2, number * FRAME_S, [5] * 108)]))
        data[generator.randrange(12)] = generator.randrange(256)
        if result := decoder.feed(
            bytes(data[: generator.choice([len(data), generator.randrange(len(data))])])
        ):
            decoded += np.isfinite(result[0].ecg_mv).all()
    assert decoded > 500


def test_streams_are_started_and_are_stopped_on_exit(strap):
    strap.frames = [ecg(0), ecg(1), ecg(1), ecg(4)]
    with listening(kind="h10", address=ADDRESS) as listener:
        listener.until_samples(3 * 73)
        listener.until(lambda status: status.battery_percent == 80)
        assert strap.running == {0, 2}
    assert strap.commands[0] == "02 00 00 01 82 00 01 01 0e 00"
    assert (strap.running, strap.is_connected) == (set(), False)
    assert (np.isnan(listener.ecg_mv).sum(), listener.sensor.status.packets_lost) == (2 * 73, 2)


def test_a_stream_that_stops_without_an_error_is_started_afresh(strap, monkeypatch):
    monkeypatch.setattr(h10_link, "STALL_S", 0.1)
    strap.frames = [ecg(100)]
    with listening(kind="h10", address=ADDRESS) as listener:
        listener.until(lambda status: strap.connections == 2 and status.problem == "the sensor sends nothing")
        strap.frames.append(ecg(0))  # its clock has started again
        listener.until_samples(2 * 73)
    assert np.isnan(listener.ecg_mv[73])


def test_it_waits_for_a_strap_out_of_reach_whose_streams_were_left_running(strap):
    strap.in_reach, strap.running = False, {0, 2}
    with listening(kind="h10", address=ADDRESS) as listener:
        listener.until_problem("was not found")
        strap.in_reach = True
        listener.until(lambda status: status.battery_percent)
        assert [command[:5] for command in strap.commands[:3]] == ["02 00", "03 00", "02 00"]


def test_a_refusal_is_put_in_words(strap):
    strap.refusals = {0: 10}
    with listening(kind="h10", address=ADDRESS) as listener:
        listener.until_problem("(MTU) is too small")


def test_the_ecg_goes_on_without_a_refused_accelerometer(strap, caplog):
    strap.refusals, strap.frames = {2: 5}, [ecg(0)]
    with listening(kind="h10", address=ADDRESS) as listener:
        listener.until(lambda status: status.connected and status.battery_percent)
    assert "without the sensor's accelerometer" in caplog.text


def test_a_link_that_drops_under_two_streams_falls_back_to_the_ecg_alone(strap, caplog):
    with listening(kind="h10", address=ADDRESS) as listener:
        for number in range(h10_link.MOST_SHORT_LINKS):
            listener.until(lambda _: strap.running == {0, 2})
            strap.frames.append(ecg(number))
            listener.until_samples((number + 1) * 73)
            strap.is_connected, strap.running = False, set()
        listener.until(lambda _: "the link keeps dropping" in caplog.text)
        assert strap.running == {0}


def test_bleak_itself_reports_a_missing_bluetooth_service(monkeypatch, tmp_path):
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/no-bus")
    with listening(kind="h10", address=ADDRESS) as listener:
        listener.until_problem("the Bluetooth service cannot be reached")
