"""`heartward emulate`"""

import argparse
import math
from itertools import chain, repeat

from heartward.cli.input_options import INPUT_HELP, add_input_options, number_within, open_input
from heartward.errors import HeartwardError
from heartward.sensors.address import Tcp, parse_tcp
from heartward.simulation.emulator import Emulator

SLOWEST = 0.2  # below this the daemon takes the wait between packets for a gap


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help=INPUT_HELP)
    parser.add_argument(
        "--listen",
        type=_tcp,
        required=True,
        metavar="ADDRESS",
        help="tcp://HOST:PORT; port 0 takes a free one",
    )
    parser.add_argument(
        "--speed", type=number_within(SLOWEST, math.inf), default=1.0, metavar="N", help="N times real time"
    )
    parser.add_argument(
        "--start", type=number_within(0, math.inf), default=0.0, metavar="SECONDS", help="begin this far in"
    )
    parser.add_argument("--loop", action="store_true", help="begin again at the end")
    add_input_options(parser)


def run(arguments: argparse.Namespace) -> int:
    recording = open_input(arguments.input, arguments)
    if arguments.start >= recording.duration_s - 1 / recording.rate_hz:
        raise HeartwardError(f"{recording.name} ends at {recording.duration_s:g} s: there is nothing to play")
    starts_s = repeat(arguments.start) if arguments.loop else [arguments.start]
    blocks = chain.from_iterable(map(recording.blocks, starts_s))
    host, port = arguments.listen.host, arguments.listen.port
    emulator = Emulator(blocks, arguments.speed, host=host, port=port, source=recording.profile)
    print(f"Listening on {emulator.address} to play {recording.lead} of {recording.name}", flush=True)
    emulator.play()
    print(f"Played {emulator.sent_s:.0f} s")
    return 0


def _tcp(text: str) -> Tcp:
    if address := parse_tcp(text):
        return address
    raise argparse.ArgumentTypeError(f"found {text!r}; must be like tcp://127.0.0.1:7000")
