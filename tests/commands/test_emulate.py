import math
import re
import socket
import time

import numpy as np
import pytest

from heartward.sensors.alive import Parser
from heartward.sensors.models import SENSOR_MODELS
from heartward.simulation.degrade import as_sensor
from heartward.simulation.emulator import Emulator
from heartward.simulation.patient import Patient
from tests.commands.terminal import OnTerminal
from tests.daemon.harness import DEADLINE_S
from tests.recordings.files import read, write_wfdb


def receive(port, count=math.inf):
    parser, packets = Parser(), []
    with socket.create_connection(("127.0.0.1", port), DEADLINE_S) as link:
        while len(packets) < count and (received := link.recv(4096)):
            packets += parser.feed(received)
    return packets


def test_a_record_is_played_as_an_alive_would_send_it(tmp_path):
    path = write_wfdb(tmp_path)
    with OnTerminal(
        "emulate", path, "--channel", 1, "--listen", "tcp://127.0.0.1:0", "--speed", 20
    ) as terminal:
        terminal.wait_for("to play")
        began = time.monotonic()
        packets = receive(int(re.search(r"127\.0\.0\.1:(\d+)", terminal.screen)[1]))
        assert time.monotonic() - began > 0.9 * 10 / 20
        assert terminal.finish() == 0
    assert [packet.sequence for packet in packets] == list(range(41))
    blocks = as_sensor(read(path, channel=1)[0].blocks(), SENSOR_MODELS["alive"])
    expected_mv = np.concatenate([block.ecg_mv for block in blocks])[: 41 * 72]
    assert np.concatenate([packet.samples().ecg_mv for packet in packets]) == pytest.approx(expected_mv)
    assert np.linalg.norm(packets[0].samples().accel_g, axis=1) == pytest.approx(1, abs=0.02)


def test_a_client_may_leave_and_return():
    with Emulator(Patient().blocks(), speed=20) as emulator:
        first = receive(emulator.address.port, 3)
        emulator.battery_percent = 5
        second = receive(emulator.address.port, 3)
    assert second[0].sequence > first[-1].sequence
    assert second[-1].battery_percent == 5


def test_a_port_in_use_is_named(heartward, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        ran = heartward("emulate", write_wfdb(tmp_path), "--listen", f"127.0.0.1:{taken.getsockname()[1]}")
    assert ran.code == 2 and "already in use" in ran.err


@pytest.mark.parametrize(
    "options", [["--speed", 0], ["--speed", "nan"], ["--start", 11], ["--listen", "7000"]]
)
def test_bad_usage_exits_2(heartward, tmp_path, options):
    assert heartward("emulate", write_wfdb(tmp_path), "--listen", "127.0.0.1:0", *options).code == 2
