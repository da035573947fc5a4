"""`heartward relearn`"""

import argparse

from heartward.cli.status import add_config_argument, connect
from heartward.status import Request


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_argument(parser)


def run(arguments: argparse.Namespace) -> int:
    connect(arguments.config).send(Request.RELEARN)
    print(
        "Learning the baseline afresh. The patient should be at rest and feel well for the next few minutes."
    )
    return 0
