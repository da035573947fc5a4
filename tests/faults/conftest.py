from contextlib import ExitStack

import pytest

from tests.daemon.harness import Daemon
from tests.notify.conftest import smtp, start_gpsd, twilio
from tests.notify.people import ANN, PATIENT

__all__ = ["smtp", "start_gpsd", "twilio"]


@pytest.fixture
def start(tmp_path, twilio):
    """Starts the real daemon, with Ann as its contact unless `config` says otherwise."""
    with ExitStack() as stack:

        def start(config=None, **options):
            daemon = Daemon(
                tmp_path, {"patient": PATIENT, "contacts": [ANN], "twilio": twilio.settings()}, **options
            )
            daemon.configure(config or {})
            return stack.enter_context(daemon)

        yield start
