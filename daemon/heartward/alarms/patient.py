"""What the wearer's gestures and the page's commands do to the alarms."""

from heartward.alarms.button import Gesture, Meaning
from heartward.alarms.machine import AlarmMachine
from heartward.events import Priority
from heartward.status import Acknowledge, Command, Request


class Patient:
    """Both methods give back the request that was made, if any, for what lies outside the alarms."""

    def __init__(self, machine: AlarmMachine) -> None:
        self._machine = machine
        self._tapped_on: Priority | None = None  # what sounded at the first tap of the latest burst

    def gesture(self, gesture: Gesture) -> Request | None:
        match gesture.meaning:
            case Meaning.FIRST_TAP:
                sounding = [c.priority for c in self._machine.conditions.values() if c.sounds]
                self._tapped_on = max(sounding, key=lambda priority: priority.rank, default=None)
                self._machine.answer(gesture.begun_at)
            case Meaning.SINGLE_TAP if self._tapped_on is None:
                return self.command(Request.SYMPTOM)
            # Someone frightened by a high alarm may well tap three times.
            case Meaning.TRIPLE_TAP if self._tapped_on is not Priority.HIGH:
                return self.command(Request.PAUSE if self._machine.pause_left_s is None else Request.RESUME)
            case Meaning.HOLD:
                return self.command(Request.SOS)
        return None

    def command(self, command: Command) -> Request | None:
        match command:
            case Acknowledge(answer_id):
                if answer_id == self._machine.answer_id:
                    self._machine.answer()
                return None
            case Request.SOS:
                self._machine.sos()
            case Request.PAUSE:
                self._machine.pause()
            case Request.RESUME:
                self._machine.resume()
        return command
