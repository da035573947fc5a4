import gc
import os

import pytest

from heartward.cli.analyze import OBJECTS_BETWEEN_COLLECTIONS
from tools import corpus

# Tests already run side by side; more processes or threads would only fight for the cores.
os.environ.setdefault("HEARTWARD_JOBS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)  # searching the findings for cycles took an eighth of the time


def _unavailable(reason):
    if os.environ.get("CI"):
        pytest.fail(f"{reason}; in CI this test must run")
    pytest.skip(reason)


@pytest.fixture(scope="session")
def unavailable():
    """Call it with the reason when something that a test needs is absent: it skips, but fails in CI."""
    return _unavailable


@pytest.fixture(scope="session")
def ecg_root():
    """The folder of real recordings."""
    if not (corpus.ROOT / "mitdb").is_dir():
        _unavailable(f"needs the real recordings in {corpus.ROOT} (set HEARTWARD_ECG to their folder)")
    return corpus.ROOT
