"""A Pi has no clock of its own, so the wall clock jumps whenever the network comes back."""

import sys
import time
from pathlib import Path

import pytest

from heartward.status import Request, Stage
from tests.faults.steps import assert_still_sounding, raise_alarm, texts, wait_for_alarm, wait_for_text
from tests.notify.people import ANN

JUMPS_S = [-100 * 86400, 100 * 86400]
COUNTDOWN_S = 2


@pytest.fixture
def set_clock(tmp_path):
    def set_clock(offset_s):
        (tmp_path / "next").symlink_to(str(offset_s))
        (tmp_path / "next").replace(tmp_path / "offset")

    set_clock(0)
    return set_clock


@pytest.fixture
def command(tmp_path, set_clock):
    return [sys.executable, "-P", str(Path(__file__).with_name("jumping_clock.py")), str(tmp_path / "offset")]


@pytest.mark.parametrize("jump_s", JUMPS_S)
def test_a_jump_neither_shortens_nor_stalls_a_countdown_and_a_reply_still_counts(
    start, twilio, set_clock, command, jump_s
):
    daemon = start({"alerts": {"countdown_s": COUNTDOWN_S}}, command=command)
    began = time.time()
    raise_alarm(daemon)
    set_clock(jump_s)
    text = wait_for_text(twilio)
    assert twilio.messages[0].created - began >= COUNTDOWN_S - 0.2
    assert any(time.strftime("%d %b", time.localtime(began + jump_s + s)) in text for s in (-60, 60))
    assert "ago" not in text
    twilio.reply(ANN["sms"], "OK")
    assert_still_sounding(daemon)
    daemon.wait_for(lambda status: status.help_coming)
    assert len(texts(twilio)) == 1


@pytest.mark.parametrize("jump_s", JUMPS_S)
def test_a_jump_changes_neither_a_pause_nor_a_countdown_that_spans_a_restart(
    start, set_clock, command, jump_s
):
    daemon = start({"alerts": {"countdown_s": 60, "short_countdown_s": 60, "pause_s": 600}}, command=command)
    daemon.client.send(Request.PAUSE)
    daemon.wait_for(lambda status: status.pause_left_s)
    set_clock(jump_s)
    assert 500 < daemon.wait_for_ticks(2).pause_left_s <= 600
    left_s = raise_alarm(daemon).countdown_left_s
    daemon.kill()
    set_clock(2 * jump_s)
    daemon.start()
    alarm = wait_for_alarm(daemon)
    assert alarm.stage is Stage.COUNTDOWN
    assert alarm.countdown_left_s < left_s
