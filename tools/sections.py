"""The command line of `tools.train`, `tools.evaluate` and `tools.bench`: run the named sections, or all."""

import argparse
import importlib
import sys
from collections.abc import Sequence
from pathlib import Path

from heartward.errors import HeartwardError
from tools import corpus


def run_sections(package: str, sections: Sequence[str]) -> None:
    """Each section is a module of the package with `main(folder)`."""
    parser = argparse.ArgumentParser(prog=f"python -m {package}")
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"any of: {', '.join(sections)}")
    parser.add_argument(
        "--records", type=Path, metavar="FOLDER", help="your own folder of annotated WFDB records"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(sections):
        parser.error(f"no section {', '.join(sorted(unknown))}; there are: {', '.join(sections)}")
    folder = arguments.records and arguments.records.resolve()
    if folder and not corpus.records(folder):
        parser.error(f"{folder} holds no WFDB record")
    if not folder and not corpus.ROOT.is_dir():
        parser.error(f"no recordings in {corpus.ROOT}; set HEARTWARD_ECG, or give --records")
    try:
        for section in arguments.sections or sections:
            importlib.import_module(f"{package}.{section}").main(folder)
    except HeartwardError as error:
        print(f"{package}: {error}", file=sys.stderr)
        sys.exit(2)
