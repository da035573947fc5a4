"""`heartward pair`"""

import argparse
import sys

from heartward.errors import HeartwardError
from heartward.sensors import discovery
from heartward.sensors.address import Bluetooth, parse_address
from heartward.sensors.discovery import Found

SEARCH_S = 10.0
FINDERS = {"alive": discovery.find_alive, "h10": discovery.find_h10}
NONE_FOUND = (
    "No sensor found. Switch it on, or wet the strap and put it on, and keep it within two metres.\n"
    "A sensor that is connected to a phone, or to the running daemon, cannot be found."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    what = parser.add_mutually_exclusive_group()
    what.add_argument("--kind", choices=FINDERS, help="look for this kind only")
    what.add_argument("--bond", type=_bluetooth_address, metavar="ADDRESS", help="bond with this H10")


def run(arguments: argparse.Namespace) -> int:
    if arguments.bond:
        discovery.bond_h10(arguments.bond)
        print(f"Bonded with {arguments.bond}.")
        return 0
    kinds = [arguments.kind] if arguments.kind else list(FINDERS)
    found, problems = [], []
    for kind in kinds:
        if sys.stderr.isatty():
            print(f"Looking for {kind} sensors for {SEARCH_S:.0f} s...", file=sys.stderr)
        try:
            found += FINDERS[kind](SEARCH_S)
        except HeartwardError as error:
            problems.append(f"cannot look for {kind} sensors: {error}")
    if len(problems) == len(kinds):
        raise HeartwardError("\n  ".join(problems))
    for problem in problems:
        print(f"heartward pair: {problem}", file=sys.stderr)
    if len(found) > 1:
        print(
            "# Take the one whose number is printed on the patient's sensor: the others are someone else's.\n"
        )
    print("\n\n".join(map(_section, found)) or NONE_FOUND)
    return 0


def _section(sensor: Found) -> str:
    """Ready to paste into the configuration. The name came over the air, so it may hold anything."""
    name = "".join(filter(str.isprintable, sensor.name)) or "no name"
    lines = [f"sensor:  # {name}", f"  kind: {sensor.kind}", f'  address: "{sensor.address}"']
    if sensor.rfcomm_channel:
        lines.append(f"  rfcomm_channel: {sensor.rfcomm_channel}")
    elif sensor.kind == "alive":
        lines.append("  # It did not name its serial channel, so the default is used.")
    else:
        lines.append(f"  # Bond with it once: heartward pair --bond {sensor.address}")
    return "\n".join(lines)


def _bluetooth_address(text: str) -> str:
    try:
        if isinstance(address := parse_address(text), Bluetooth):
            return str(address)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError("must be a Bluetooth address, such as A0:9E:1A:12:34:56")
