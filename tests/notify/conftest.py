import shutil
from contextlib import ExitStack

import pytest

from heartward.notify.notifier import Notifier
from heartward.simulation.twilio_stand_in import TwilioStandIn
from tests.notify.mail_server import MailServer
from tests.notify.people import settings_for
from tests.notify.real_gpsd import RealGpsd


@pytest.fixture
def twilio():
    with TwilioStandIn() as stand_in:
        yield stand_in


@pytest.fixture
def smtp(tmp_path):
    with MailServer(tmp_path) as server:
        yield server


@pytest.fixture
def start_gpsd(unavailable):
    if not shutil.which("gpsd"):
        unavailable("needs gpsd")
    with ExitStack() as stack:
        yield lambda **options: stack.enter_context(RealGpsd(**options))


@pytest.fixture
def start_notifier(tmp_path, twilio):
    with ExitStack() as stack:

        def start(*contacts, pace=None, **sections):
            pace = {"poll_s": 0.05, "timeout_s": 30, "step_s": 900, **(pace or {})}
            settings = settings_for(*contacts, twilio=twilio.settings(), escalation=pace, **sections)
            notifier = Notifier(settings, tmp_path / "state")
            notifier.start()
            stack.callback(notifier.stop)
            return notifier

        yield start
