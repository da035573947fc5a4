import json
from types import SimpleNamespace

import pytest

from heartward.cli import main


@pytest.fixture
def heartward(capsys):
    """Runs a command in this process."""

    def run(*words):
        try:
            code = main([str(word) for word in words])
        except SystemExit as usage:
            code = usage.code
        out, err = capsys.readouterr()
        results = [json.loads(line) for line in out.splitlines()] if "--json" in words else None
        return SimpleNamespace(code=code, out=out, err=err, results=results)

    return run
