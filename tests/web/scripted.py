"""The real page and server, fed by a loop whose status the test decides."""

import http.client
import json
import threading
import time
from dataclasses import replace
from urllib.parse import urlsplit

import numpy as np

from heartward.events import Beat, Priority, Quality, Samples, Vitals
from heartward.status import AlarmStatus, Stage, Status
from heartward.web.page import LivePage
from heartward.web.settings import WebSettings

RATE_HZ = 300
TICK_S = 0.1
WELL = Status("Ada Example", True, Vitals(0, Quality.GOOD, 60, 20), True, 82.0, 0.0)


def sounding(answer_id="run-1", kind="st_elevation", priority=Priority.HIGH, stage=Stage.COUNTDOWN, **more):
    """The fields of a status in which this alarm sounds."""
    alarm = AlarmStatus(answer_id, kind, priority, stage, countdown_left_s=50, countdown_total_s=60, **more)
    return {"alarms": (alarm,), "answer_id": answer_id}


def eventually(condition, timeout_s=30):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return result


class ScriptedLoop:
    def __init__(self, state_dir, **settings):
        self.state_dir = state_dir
        self.commands = []
        self.page = LivePage(WebSettings(**{"port": 0, **settings}), state_dir, self.commands.append)
        self._ending = threading.Event()
        self._thread = threading.Thread(target=self._run)
        self._ticks = 0
        self.reset()

    def __enter__(self):
        self.page.start()
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._ending.set()
        self._thread.join()
        self.page.stop()

    def reset(self):
        self.status, self.stalled, self.sensor_silent = WELL, False, False
        self.commands.clear()

    def show(self, **fields):
        self.status = replace(WELL, **fields)

    @property
    def port(self):
        return urlsplit(self.page.address).port

    def request(self, path, body=None, method=None, **headers):
        """As the page would send it, but for `headers`; None leaves one out. Gives the read response."""
        token = urlsplit(self.page.address).fragment
        usual = {"Authorization": f"Bearer {token}", "Content_Type": "application/json"}
        sent = {
            name.replace("_", "-"): value for name, value in (usual | headers).items() if value is not None
        }
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=30)
        try:
            connection.request(method or ("GET" if body is None else "POST"), path, body, sent)
            response = connection.getresponse()
            response.text = response.read().decode()
            return response
        finally:
            connection.close()

    def get(self, path):
        return json.loads(self.request(path).text)

    def wait_until_served(self):
        def caught_up():
            live = self.get("/api/live?after_s=1e9")
            return (
                live["state"]
                and live["loop_age_s"] < 1
                and live["state"]["answer_id"] == self.status.answer_id
            )

        eventually(caught_up)

    def _run(self):
        while not self._ending.wait(TICK_S):
            if not self.stalled:
                self.page.publish(*(([], []) if self.sensor_silent else self.next_tick()), self.status)

    def next_tick(self):
        """A spike of 1 mV in the middle of each second, labelled at the second's end."""
        t_s = (self._ticks + np.arange(RATE_HZ * TICK_S) / (RATE_HZ * TICK_S)) * TICK_S
        self._ticks += 1
        accel_g = np.column_stack([0.2 * np.sin(6 * t_s), np.ones_like(t_s), np.zeros_like(t_s)])
        samples = Samples(np.exp(-(((t_s % 1 - 0.5) / 0.02) ** 2)), RATE_HZ, accel_g)
        now_s = self._ticks // 10
        second = [Beat(now_s - 0.5, "N", rr_s=1.0), replace(WELL.vitals, t_s=now_s)]
        return [samples], [] if self._ticks % 10 else second
