"""`heartward demo`"""

import argparse
import math
import signal
import sys
import textwrap
import time

from heartward.cli.input_options import number_within
from heartward.cli.terminal import Terminal
from heartward.errors import HeartwardError
from heartward.events import Priority
from heartward.simulation.patient import Patient
from heartward.simulation.stage import CONTACT, PATIENT, Stage, set_stage
from heartward.status import Acknowledge, AlarmStatus, Status

ONSET_S = 55  # the baseline is learned by then
SPEED = 3.0  # until the alarm, to fit a minute
COUNTDOWN_S = 15.0
REFRESH_S = 0.2
TEXT_WIDTH = 74
GIVE_UP_S = 120.0  # beyond what the story should take
INTRODUCTION = f"""\
This is the real Heartward daemon. The patient, the sensor, the GPS and Twilio
are simulated, and nothing leaves this computer.

{PATIENT["name"]} is well at first. Then the ST segment of the ECG rises, as in
a heart attack. Until the alarm, time runs {{speed:g}} times as fast as in life.
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--keep-running", action="store_true", help="go on until Ctrl-C, to try the live page"
    )
    parser.add_argument(
        "--speed", type=number_within(1, 50), default=SPEED, metavar="N", help="until the alarm (default: 3)"
    )
    parser.add_argument(
        "--countdown", type=number_within(1, 600), default=COUNTDOWN_S, metavar="SECONDS", help="default: 15"
    )


def run(arguments: argparse.Namespace) -> int:
    for ending in (signal.SIGTERM, signal.SIGHUP):  # so that the daemon is stopped too
        signal.signal(ending, lambda number, _: sys.exit(128 + number))
    patient = Patient().at(ONSET_S, over_s=15, st_uv=320, heart_rate_bpm=84)
    print(INTRODUCTION.format(speed=arguments.speed), flush=True)
    with set_stage(patient, arguments.speed, arguments.countdown) as stage, Terminal() as terminal:
        terminal.say(f"Live page: {stage.daemon.page_address()}\n")
        story = _Story(stage, terminal)
        deadline = time.monotonic() + 2 * ONSET_S / arguments.speed + arguments.countdown + GIVE_UP_S
        while not story.is_told:
            story.step()
            if time.monotonic() > deadline:
                raise HeartwardError(f"the demo is stuck; the daemon says: {stage.daemon.status().summary}")
        if not arguments.keep_running:
            terminal.say("To stay and try the live page: heartward demo --keep-running")
            return 0
        terminal.say("The patient recovers, and the daemon keeps running. Ctrl-C ends it.\n")
        patient.change(over_s=30, st_uv=0, heart_rate_bpm=72)
        while True:
            story.step()


class _Story:
    """Tells what the daemon reports and what the stand-in for Twilio receives."""

    def __init__(self, stage: Stage, terminal: Terminal) -> None:
        self.is_told = False
        self._stage, self._terminal = stage, terminal
        self._alarm: AlarmStatus | None = None
        self._texts_shown = 0

    def step(self) -> None:
        status = self._stage.daemon.status()
        alarm = status.sounding if status.sounding and status.sounding.priority is Priority.HIGH else None
        if alarm and not self._alarm:
            self._announce(alarm)
        elif self._alarm and not alarm:
            in_time = "" if self._alarm.countdown_left_s is None else " Nobody is called."
            self._terminal.say(f"Acknowledged: the buzzer stops.{in_time}\n", "bold")
            self.is_told = True
        self._alarm = alarm
        self._show_texts()
        self._terminal.show(_state(status, alarm), "alarm" if alarm else None)
        if self._terminal.wait_for_key(REFRESH_S) and alarm and status.answer_id:
            self._stage.daemon.send(Acknowledge(status.answer_id))

    def _announce(self, alarm: AlarmStatus) -> None:
        self._stage.sensor.speed = 1.0
        what = "ST elevation, a possible heart attack" if alarm.kind == "st_elevation" else alarm.kind.upper()
        self._terminal.say(f"ALARM: {what}. The buzzer sounds.", "bold")
        answer = "Press any key to acknowledge" if self._terminal.has_keys else "The patient can acknowledge"
        self._terminal.say(f"{answer}; otherwise {CONTACT['name']} gets a text.\n")

    def _show_texts(self) -> None:
        for message in self._stage.twilio.messages[self._texts_shown :]:
            self._terminal.say(f"Text to {message.to}, as the stand-in for Twilio received it:\n", "bold")
            lines = (textwrap.fill(line, TEXT_WIDTH) for line in message.body.splitlines())
            self._terminal.say(textwrap.indent("\n".join(lines), "    ") + "\n")
            self._texts_shown += 1
            self.is_told = True


def _state(status: Status, alarm: AlarmStatus | None) -> str:
    if not (vitals := status.vitals):
        return "Waiting for the sensor"
    minutes, seconds = divmod(int(status.signal_s), 60)
    st = vitals.st_note or "-" if vitals.st_note or vitals.st_uv is None else f"{vitals.st_uv:+4d} uV"
    if not alarm:
        verdict = "acknowledged" if any(a.priority is Priority.HIGH for a in status.alarms) else "no alarm"
    elif alarm.countdown_left_s is None:
        verdict = "ALARM, not answered"
    else:
        verdict = f"ALARM, countdown {math.ceil(alarm.countdown_left_s)} s"
    return f"{minutes}:{seconds:02}   heart rate {vitals.heart_rate_bpm or '-'} bpm   ST {st}   {verdict}"
