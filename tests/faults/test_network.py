"""Whatever the network does, the alarm arrives and the buzzer goes on."""

import pytest
import trustme

from tests.daemon.harness import free_port, wait_until
from tests.faults.steps import (
    answer,
    assert_still_sounding,
    raise_alarm,
    texts,
    wait_for_progress,
    wait_for_text,
)
from tests.notify.people import ANN, ANN_EVERY_WAY, BOB

BY_TEXT_AND_MAIL = {**ANN, "email": "ann@example.org"}


@pytest.mark.parametrize("fault", ["hang", 429, 500, "portal"])
def test_twilio_fails_and_recovers(start, heart_attack, twilio, smtp, fault):
    twilio.fault = fault
    pace = {"timeout_s": 2} if fault == "hang" else {}
    daemon = start({"contacts": [BY_TEXT_AND_MAIL], "smtp": smtp.settings(), "escalation": pace})
    heart_attack(daemon)
    wait_until(lambda: smtp.messages and twilio.posts)
    assert_still_sounding(daemon)
    wait_for_progress(daemon, "sms", "retrying")
    twilio.fault = None
    wait_for_progress(daemon, "sms", "delivered")
    assert "possible heart attack" in texts(twilio)[0]
    assert len(texts(twilio)) == 1 or fault == "hang"  # a try in doubt may be repeated


def test_an_undelivered_text_goes_on_to_a_call_and_the_next_contact_whose_ok_is_shown(start, twilio, smtp):
    twilio.outcomes[ANN["sms"]] = ("undelivered", 30034)
    daemon = start({"contacts": [ANN_EVERY_WAY, BOB], "smtp": smtp.settings(), "escalation": {"step_s": 900}})
    raise_alarm(daemon)
    wait_until(lambda: twilio.calls and len(texts(twilio)) == 2)
    assert [each.to for each in twilio.messages + twilio.calls] == [ANN["sms"], BOB["sms"], ANN["sms"]]
    twilio.reply(BOB["sms"], "OK")
    daemon.wait_for(lambda status: status.help_coming == ("Bob",))
    assert_still_sounding(daemon)
    answer(daemon)
    wait_for_text(twilio, "all clear")


@pytest.mark.parametrize("fault", ["down", "bad certificate"])
def test_the_mail_server_fails_and_recovers(start, twilio, smtp, fault):
    if fault == "down":
        smtp.fault = "down"
    else:
        smtp.certify("127.0.0.1", trustme.CA())
    daemon = start({"contacts": [BY_TEXT_AND_MAIL], "smtp": smtp.settings()})
    raise_alarm(daemon)
    wait_for_text(twilio)
    wait_for_progress(daemon, "email", "retrying")
    assert_still_sounding(daemon)
    assert not smtp.messages
    smtp.fault = None
    smtp.certify("127.0.0.1")
    assert "SOS" in wait_until(lambda: smtp.messages)[0]["Subject"]


def test_the_patient_is_shown_that_nobody_can_be_reached_and_a_kill_then_loses_nothing(
    start, heart_attack, twilio
):
    twilio.fault = 503
    daemon = start()
    heart_attack(daemon)
    daemon.wait_for_fault("contacts_unreachable")
    daemon.kill()
    twilio.fault = None
    daemon.start()
    wait_for_text(twilio)
    assert_still_sounding(daemon)
    daemon.wait_for(lambda status: all(fault.cause != "contacts_unreachable" for fault in status.faults))


def test_gpsd_is_absent(start, twilio, start_gpsd):
    port = free_port()
    daemon = start({"gpsd": {"port": port}})
    raise_alarm(daemon)
    assert "Position unknown.\nHome address: 1 High Street" in wait_for_text(twilio)
    start_gpsd(port=port)
    assert_still_sounding(daemon)
    assert "q=51.50070,-0.12460" in wait_for_text(twilio, "new position")


@pytest.mark.parametrize("fault", ["frozen", "stale"])
def test_gpsd_stops_renewing_the_position(start, twilio, start_gpsd, fault):
    gpsd = start_gpsd()
    gpsd.wait_for_fix()
    daemon = start({"gpsd": gpsd.settings()})
    daemon.wait_for(lambda status: status.gps == "has a fix")
    gpsd.talking = False
    if fault == "frozen":
        gpsd.freeze()
    raise_alarm(daemon)
    text = wait_for_text(twilio)
    assert "q=51.50070,-0.12460" in text
    assert " s old" in text
    assert "(0 s old" not in text
    assert_still_sounding(daemon)
    daemon.wait_for(lambda status: status.gps != "has a fix")
