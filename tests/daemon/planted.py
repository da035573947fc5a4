"""Runs `heartward` with a fault planted in it: planted.py FLAG HOW TARGET... -- ARGUMENTS.

While the file FLAG exists, each TARGET (module:Class.method) raises or hangs, as HOW says.
"""

import pkgutil
import sys
import time
from pathlib import Path


class Planted:
    def __init__(self, folder, how, *targets):
        self._flag = folder / "fault"
        self.command = [sys.executable, __file__, str(self._flag), how, *targets, "--"]

    def begin(self):
        self._flag.touch()

    def end(self):
        self._flag.unlink()


def plant(flag, how, target):
    owner_name, _, method = target.rpartition(".")
    owner = pkgutil.resolve_name(owner_name)
    original = getattr(owner, method)

    def faulty(*arguments, **options):
        while flag.exists():
            if how == "raise":
                raise RuntimeError("planted")
            time.sleep(0.05)
        return original(*arguments, **options)

    setattr(owner, method, faulty)


if __name__ == "__main__":
    from heartward.cli import main

    flag, how, *rest = sys.argv[1:]
    for target in rest[: rest.index("--")]:
        plant(Path(flag), how, target)
    sys.exit(main(rest[rest.index("--") + 1 :]))
