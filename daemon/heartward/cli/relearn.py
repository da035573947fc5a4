"""`heartward relearn`"""

import argparse

from heartward.cli.status import add_config_argument, connect
from heartward.errors import HeartwardError
from heartward.status import Request


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_argument(parser)
    parser.add_argument("--anyway", action="store_true", help="do it even during an ST alarm")


def run(arguments: argparse.Namespace) -> int:
    client = connect(arguments.config)
    if not arguments.anyway and any(a.kind.startswith("st_") and a.ongoing for a in client.status().alarms):
        raise HeartwardError(
            "an ST alarm is going on, and relearning would take it for normal. "
            "If it is known to be false, add --anyway"
        )
    client.send(Request.RELEARN)
    print(
        "Learning the baseline afresh. The patient should be at rest and feel well for the next few minutes."
    )
    return 0
