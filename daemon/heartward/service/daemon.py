"""The loop: sensor, analysis, alarms, then everything that only listens. Nothing in a tick may block."""

import fcntl
import logging
import os
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from heartward.alarms.actions import Action, Did
from heartward.common.memory import Memory
from heartward.config import parse_config
from heartward.devices.battery.shutdown import Shutdown, power_off
from heartward.devices.health import Health
from heartward.devices.mock_pins import MockPins
from heartward.devices.systemd import Supervisor
from heartward.errors import HeartwardError
from heartward.events import Beat, Finding, Quality, Samples, Vitals
from heartward.service import last_good
from heartward.service.alerting import Alerting
from heartward.service.control_server import ControlServer
from heartward.service.feed import Feed
from heartward.service.pacing import TICK_S, Pacer
from heartward.service.part import Part
from heartward.service.watch import Watch
from heartward.status import Acknowledge, Command, Request, Status
from heartward.store.recorder import Recorder
from heartward.store.wearer import hand_over
from heartward.telemedicine.courier import Courier
from heartward.web.page import LivePage

if TYPE_CHECKING:
    from heartward.service.metrics import Metrics

log = logging.getLogger(__name__)

ANALYSIS_S = 0.6 * TICK_S  # what a backlog may take of a tick
REST_S = 0.55  # with the second's findings, that makes two reviews a second
MOST_COMMANDS = 64
LOCK_WAIT_S = 2.0  # for a daemon that has just been killed to let go
# numpy lets go of the interpreter dozens of times in a tick. Each time, a busy thread may keep it for this
# long. Python's own 5 ms would add up to a missed deadline whenever a library is loaded for an alarm.
SWITCH_S = 0.00005


class Daemon:
    def __init__(self, chosen: last_good.Chosen) -> None:
        config = self._config = chosen.config
        self._chosen = chosen
        sys.setswitchinterval(SWITCH_S)
        self._memory = Memory()
        _claim(config.state_dir)
        self._wearer_problem = hand_over(config.state_dir, config.patient.name, _name_before(chosen.path))
        self._started_at = time.monotonic()
        self._status = Status(config.patient.name)
        self._commands: deque[Command] = deque(maxlen=MOST_COMMANDS)
        self._alerting = Alerting(config)
        self._feed = Feed(config.sensor, config.alerts, self._started_at)
        self._watch = Watch(config.sensor.profile, config.analysis, config.state_dir)
        if self._wearer_problem:
            self._watch.relearn()
        self._health = Health(config.state_dir, config.battery)
        self._shutdown = Shutdown(config.battery.shut_down)
        self._pacer = Pacer()
        self._rest_until = 0.0
        self._page = Part("live page", lambda: LivePage(config.web, config.state_dir, self._commands.append))
        self._recorder = Part("recorder", self._build_recorder)
        self._restartable: list[Part[Any]] = [
            Part("control socket", lambda: ControlServer(config.state_dir, self._answers())),
            self._feed.sensor,
        ]
        if config.metrics.port:
            self._restartable.append(Part("metrics server", self._build_metrics))
        # The page and the recorder count signal time from the first sample, so they get only one start.
        self._parts: list[Part[Any]] = [self._page, self._recorder, *self._restartable]

    def run(self, until: Callable[[], bool]) -> None:
        supervisor = Supervisor()
        self._start()
        self._pacer.begin()
        try:
            while not until():
                began = time.monotonic()
                self._memory.tidy(self._watch.signal_s)
                self._tick(began)
                if self._status.uptime_s:  # not before the first status, with any restored alarm, is on show
                    supervisor.loop_advanced(began, self._status.summary)
                self._pacer.wait()
        finally:
            supervisor.stopping()
            self._stop()

    def _start(self) -> None:
        chosen, panel = self._chosen, self._alerting.panel
        if chosen.problem:
            log.error("Running on the last good configuration, because: %s", chosen.problem)
        if chosen.config.gpio.driver == "mock":
            log.warning("The pins are mock ones: nothing will sound")
        panel.start()
        # At a first start the technician is there to mend it. Later, the contacts are the only ones to tell.
        if not panel.running and last_good.last_good(chosen.path) is None:
            raise HeartwardError(panel.problem)
        self._alerting.start()
        self._health.start()
        for part in self._parts:
            part.start()
        last_good.remember(chosen)
        log.info("Started")

    def _stop(self) -> None:
        log.info("Stopping")
        self._watch.save()
        for part in self._parts:
            part.stop()
        self._health.stop()
        self._alerting.stop()
        self._watch.file.flush()

    def _tick(self, now: float) -> None:
        samples, findings = self._analyse(now)
        commands = [self._commands.popleft() for _ in range(len(self._commands))]
        if self._feed.take_button():
            commands.append(Request.SYMPTOM)
        panel = self._alerting.panel.running
        has_news = commands or not all(isinstance(finding, Beat | Vitals) for finding in findings)
        if has_news or now >= self._rest_until or not panel or panel.gpio.is_touched(now):
            self._review(now, samples, findings, commands)
        elif samples:
            self._signal_goes_on(samples, findings)
        if not self._watch.failed and any(isinstance(finding, Vitals) for finding in findings):
            self._alerting.notifier.call(lambda notifier: notifier.analysis_advanced())

    def _signal_goes_on(self, samples: list[Samples], findings: list[Finding]) -> None:
        status = replace(self._status, signal_s=self._watch.signal_s)  # the page places the samples by it
        self._page.call(lambda page: page.publish(samples, findings, status))
        self._recorder.call(lambda recorder: recorder.record(samples, findings))
        if findings:
            self._rest_until = 0.0  # this tick has had the analysis, so the next has the review

    def _review(
        self, now: float, samples: list[Samples], findings: list[Finding], commands: list[Command]
    ) -> None:
        """Faults, alarms and status. It costs as much as the analysis, so it is rarer while all is well."""
        alerting = self._alerting
        self._feed.look(now)
        status = self._measure(now)
        alerting.advance(now, status.vitals)
        alerting.may_show()  # a new alarm's wait for the card starts now, and not before the rest
        requests = alerting.listen(commands, now)
        actions = alerting.decide(findings, self._faults())
        status = alerting.describe(status)
        if alerting.may_show():
            self._status = status
            alerting.show(status)
        all_is_well = status is self._status and status.monitoring and not status.sounding
        self._rest_until = now + REST_S * all_is_well
        for action in actions:
            if action.did is Did.ANSWERED:
                self._watch.answer(action.kind)
        if Request.RELEARN in requests:
            self._watch.relearn()
        self._page.call(lambda page: page.publish(samples, findings, self._status))
        self._recorder.call(partial(_record, samples, findings, actions, Request.SYMPTOM in requests))
        if self._shutdown.is_due(self._health.battery, alerting.may_power_off, now):
            power_off()
        alerting.mend()
        for part in self._restartable:
            part.mend()

    def _analyse(self, now: float) -> tuple[list[Samples], list[Finding]]:
        """What is left when the time is up waits in the sensor's queue for the next tick."""
        samples: list[Samples] = []
        findings: list[Finding] = []
        while time.monotonic() - now < ANALYSIS_S and (parts := self._feed.take()):
            samples += parts
            for part in parts:
                findings += self._watch.feed(part, now)
        return samples, findings

    def _measure(self, now: float) -> Status:
        link, vitals = self._feed.link, self._watch.vitals if self._feed.is_flowing else None
        battery = self._health.battery
        return Status(
            self._config.patient.name,
            monitoring=vitals is not None and vitals.quality is not Quality.LOST,
            vitals=vitals,
            sensor_connected=link.connected,
            sensor_problem=link.problem,
            sensor_battery_percent=link.battery_percent,
            battery_percent=battery.percent,
            battery_charging=battery.charging,
            packets_bad=link.packets_bad,
            sensor_restarts=link.restarts,
            sensor_contact=link.contact,
            sample_age_s=link.sample_age_s,
            packets_received=link.packets_received,
            packets_lost=link.packets_lost,
            signal_s=self._watch.signal_s,
            uptime_s=now - self._started_at,
            ticks=self._pacer.ticks,
            missed_deadlines=self._pacer.missed,
        )

    def _faults(self) -> dict[str, str]:
        """Each cause that is present, with its detail."""
        alerting, watch = self._alerting, self._watch
        failed_plugins = (f"{name}: {reason}" for name, reason in watch.failed_plugins.items())
        found = {
            "analysis_failed": watch.failed,
            "under_voltage": "" if self._health.under_voltage else None,
            "storage": next(filter(None, self._storage_problems()), None),
            "configuration": self._chosen.problem and "run `heartward check` to see what is wrong",
            "plugin_failed": "; ".join(failed_plugins) or None,
            "part_failed": "; ".join(filter(None, self._lesser_problems())) or None,
        }
        if (battery := self._health.battery).warning:
            found[battery.warning] = "" if battery.percent is None else f"{battery.percent:.0f}%"
        present = {cause: detail for cause, detail in found.items() if detail is not None}
        return self._feed.faults() | alerting.faults() | present

    def _storage_problems(self) -> Iterator[str | None]:
        yield self._health.disk_problem
        yield self._alerting.file.write_problem
        yield self._watch.file.write_problem
        yield self._recorder.call(lambda recorder: recorder.write_problem)

    def _lesser_problems(self) -> Iterator[str | None]:
        alerting = self._alerting
        yield from (part.problem for part in self._parts)
        yield self._wearer_problem
        yield self._health.battery.problem
        yield alerting.panel.problem
        yield alerting.notifier.problem
        yield self._page.call(lambda page: page.problem)
        yield self._recorder.call(lambda recorder: recorder.problem)
        yield from alerting.messages.problems
        yield alerting.file.read_problem
        yield self._watch.file.read_problem
        yield self._watch.weights_problem

    def _build_recorder(self) -> Recorder:
        config, send = self._config, self._alerting.send_document
        courier = (
            Courier(config.doctor, config.patient.name, config.state_dir, send) if config.doctor else None
        )
        return Recorder(config.recording, config.state_dir, config.sensor.profile, courier)

    def _build_metrics(self) -> "Metrics":
        from heartward.service.metrics import Metrics  # most devices never serve them, and save its memory

        return Metrics(self._config.metrics, lambda: self._status, self._pacer)

    def _answers(self) -> dict[str, Callable[..., Any]]:
        return {
            "status": lambda: asdict(self._status),
            "acknowledge": lambda answer_id: self._commands.append(Acknowledge(str(answer_id))),
            "request": lambda request: self._commands.append(Request(request)),
            "page_address": lambda: self._page.call(lambda page: page.address),
            "metrics": lambda: self._build_metrics().text(),
            "ticks": self._pacer.recent,
            "pins": lambda: self._mock_pins().read(),
            "button": lambda down: self._mock_pins().set_button(down),
        }

    def _mock_pins(self) -> MockPins:
        panel = self._alerting.panel.running
        if not (panel and panel.gpio.mock):
            raise HeartwardError("only mock pins can be read and pressed from outside")
        return panel.gpio.mock


def _record(
    samples: list[Samples], findings: list[Finding], actions: list[Action], symptom: bool, recorder: Recorder
) -> None:
    recorder.record(samples, findings)
    for action in actions:
        recorder.action(action)
    if symptom:
        recorder.mark("symptom")


def _name_before(config_path: Path) -> str | None:
    content = last_good.last_good(config_path)
    try:
        return parse_config(content, config_path, read_secrets=False).patient.name if content else None
    except HeartwardError:
        return None


def _claim(state_dir: Path) -> None:
    """Two daemons on one folder would spoil each other's files. The lock lasts as long as the process."""
    deadline = time.monotonic() + LOCK_WAIT_S
    try:
        state_dir.mkdir(mode=0o750, parents=True, exist_ok=True)
        folder = os.open(state_dir, os.O_RDONLY | os.O_DIRECTORY)
        while not _lock(folder):
            if time.monotonic() > deadline:
                raise HeartwardError(f"another daemon is already running on {state_dir}")
            time.sleep(TICK_S)
    except OSError as error:
        log.error("Cannot use %s, so nothing will be kept: %s", state_dir, error.strerror)


def _lock(folder: int) -> bool:
    try:
        fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
