from contextlib import contextmanager

import pytest

from heartward.simulation.emulator import Emulator
from heartward.simulation.twilio_stand_in import TwilioStandIn
from tests.daemon.harness import Daemon


@pytest.fixture
def twilio():
    with TwilioStandIn() as stand_in:
        yield stand_in


@pytest.fixture
def monitoring(tmp_path, twilio):
    """Gives a daemon that has begun to monitor the simulated patient, and the emulator between them."""

    @contextmanager
    def monitor(patient, config=None, **options):
        with Emulator(patient.blocks(), speed=30) as emulator:
            config = {"sensor": emulator.settings(), "twilio": twilio.settings(), **(config or {})}
            with Daemon(tmp_path, config, **options) as daemon:
                daemon.wait_for(lambda status: status.monitoring)
                yield daemon, emulator

    return monitor
