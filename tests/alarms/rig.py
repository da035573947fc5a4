"""The alarm logic on a clock that the test turns."""

from itertools import count

from heartward.alarms.button import Gestures
from heartward.alarms.machine import AlarmMachine
from heartward.alarms.patient import Patient
from heartward.alarms.settings import AlertSettings
from heartward.alarms.signals import signal_for
from heartward.events import Episode, Priority
from heartward.status import Status


class Rig:
    def __init__(self, **settings):
        self.now = 1000.0
        self.machine = AlarmMachine(AlertSettings(**settings), "run", self.now)
        self.patient = Patient(self.machine)
        self.gestures = Gestures(self.now)
        self.requests = []
        self._actions = []
        self._ids = count(1)

    def wait(self, seconds, ecg_usable=True):
        end = self.now + seconds
        while self.now < end:
            self.now = min(self.now + 1, end)
            self.machine.advance(self.now, ecg_usable)
            self._act_on(self.gestures.advance(self.now))

    def open(self, kind, priority=Priority.HIGH, **facts):
        return self.send(Episode(next(self._ids), kind, 0, 0, 0, priority=priority, **facts))

    def send(self, episode):
        self.machine.episode(episode)
        return episode

    def button(self, down):
        self._act_on(self.gestures.edge(self.now, down))

    def press(self, for_s=0.2, then_s=1.0):
        self.button(True)
        self.wait(for_s)
        self.button(False)
        self.wait(then_s)

    def triple_tap(self):
        for then_s in (0.2, 0.2, 1.0):
            self.press(then_s=then_s)

    def did(self, what):
        self._actions += self.machine.take_actions()
        return [action for action in self._actions if action.did is what]

    @property
    def stages(self):
        return {alarm.kind: alarm.stage for alarm in self.machine.alarms()}

    @property
    def signal(self):
        machine = self.machine
        status = Status(
            monitoring=not machine.blind, alarms=machine.alarms(), pause_left_s=machine.pause_left_s
        )
        return signal_for(status)

    def _act_on(self, gestures):
        self.requests += filter(None, map(self.patient.gesture, gestures))
