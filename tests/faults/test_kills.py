"""kill -9 at 50 seeded moments around an alarm.

Each moment is a random delay after one of the alarm's turning points, where state changes hands.
"""

import random
import time

import pytest

from heartward.status import Acknowledge, Stage
from tests.daemon.harness import wait_until
from tests.faults.steps import answer, raise_alarm, texts, wait_for_alarm, wait_for_text

SEEDS = range(10)


def during_the_countdown(daemon, twilio, chance):
    time.sleep(chance.uniform(0, 0.8) ** 2)


def as_the_countdown_ends(daemon, twilio, chance):
    time.sleep(max(0, (daemon.status().sounding.countdown_left_s or 0) + chance.uniform(-0.05, 0.15)))


def while_the_server_fails(daemon, twilio, chance):
    twilio.fault, posts = chance.choice(["hang", 500]), twilio.posts
    wait_until(lambda: twilio.posts > posts)
    time.sleep(chance.uniform(0, 0.15))


def while_the_servers_answer_is_on_its_way(daemon, twilio, chance):
    twilio.fault = chance.choice(["take_and_hang", None])
    wait_for_text(twilio)
    time.sleep(chance.uniform(0, 0.02))


def as_the_patient_answers(daemon, twilio, chance):
    wait_for_text(twilio)
    daemon.client.send(Acknowledge(daemon.status().answer_id))
    time.sleep(chance.uniform(0, 0.15))


MOMENTS = [
    during_the_countdown,
    as_the_countdown_ends,
    while_the_server_fails,
    while_the_servers_answer_is_on_its_way,
    as_the_patient_answers,
]


@pytest.mark.parametrize("seed", SEEDS)
def test_no_kill_loses_an_alarm_or_its_all_clear(start, twilio, seed):
    chance = random.Random(seed)
    daemon = start({"escalation": {"poll_s": 0.05}})
    for wait_for_the_moment in chance.sample(MOMENTS, len(MOMENTS)):
        print("killing", wait_for_the_moment.__name__)
        twilio.messages.clear()
        raise_alarm(daemon)
        wait_for_the_moment(daemon, twilio, chance)
        daemon.kill()
        twilio.fault = None
        daemon.start()
        if wait_for_the_moment is not as_the_patient_answers:
            wait_for_alarm(daemon, Stage.ESCALATED)
            wait_until(lambda: daemon.buzzes() > 1, what="more than the chirp at start")
        wait_for_text(twilio)
        answer(daemon)
        wait_for_text(twilio, "all clear")
        daemon.wait_for(lambda status: status.outbox_depth == 0)
        assert "all clear" in twilio.messages[-1].body
        assert len(texts(twilio)) <= 2
        assert len(texts(twilio, "all clear")) <= 2
