"""The thread that owns the outbox. Each request to a server runs in its own, so none holds up another."""

import logging
import math
import threading
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any

from heartward.devices.gpsd import Locator
from heartward.notify.cases import Case, Delivery, Moment
from heartward.notify.channels import Channels
from heartward.notify.ledger_file import LedgerFile
from heartward.notify.outbox import Outbox
from heartward.notify.outcomes import Outcome, Verdict
from heartward.notify.settings import NotifySettings
from heartward.notify.status import NotifyStatus
from heartward.notify.wording import compose

log = logging.getLogger(__name__)

SAVE_WAIT_S = 1.0  # a message is written before it is sent, but waits no longer than this for the disk
TIMEOUTS_PER_JOB = 6  # timeouts apply to each read, so a trickling server or a hung DNS look-up needs this
POLLS_PER_LOOK_AT_REPLIES = 2
WARM_UP_AFTER_S = 3.0
GPS_LEASE_S = 15.0
LONGEST_SLEEP_S = 10.0
STUCK_AFTER_S = 60.0

Task = Callable[[Outbox], object]
_NO_ANSWER = Outcome(Verdict.IN_DOUBT, "the server did not answer")


def moment(age_s: float = 0.0) -> Moment:
    return Moment(time.time() - age_s, time.monotonic() - age_s)


@dataclass(eq=False)
class _Job:
    lane: Hashable  # one job at a time in each, which keeps messages to an address in order
    work: Callable[[], Any]
    finish: Callable[[Any], object]
    if_it_fails: Any
    is_sending: bool = False
    deadline: float = math.inf


class Dispatcher:
    def __init__(self, settings: NotifySettings, file: LedgerFile, locator: Locator | None) -> None:
        self.status = NotifyStatus()
        self.line_free = threading.Event()  # no message is on its way
        self._settings = settings
        self._file = file
        self._locator = locator
        self._channels = Channels(settings)
        self._tasks: SimpleQueue[Task | None] = SimpleQueue()
        self._jobs: dict[Hashable, _Job] = {}
        self._thread = threading.Thread(target=self._run, name="outbox", daemon=True)
        self._stepped_at = time.monotonic()
        self._warm_up_at = time.monotonic() + WARM_UP_AFTER_S if settings.twilio else math.inf
        self._replies_at = 0.0
        self._prepared_until = 0.0

    @property
    def alive(self) -> bool:
        return self._thread.is_alive() and time.monotonic() - self._stepped_at < STUCK_AFTER_S

    def start(self) -> None:
        self._stepped_at = time.monotonic()
        self._thread.start()

    def stop(self) -> None:
        self._tasks.put(None)
        if self._thread.is_alive():
            self._thread.join(2 * SAVE_WAIT_S)

    def post(self, task: Task) -> None:
        self._tasks.put(task)

    def prepare(self, until: float) -> None:
        def get_ready(_: Outbox) -> None:
            self._prepared_until = until
            self._warm_up_at = 0.0 if self._warm_up_at < math.inf else math.inf

        self.post(get_ready)

    def _run(self) -> None:
        self._outbox = Outbox(self._settings, self._file.load(time.monotonic()), time.monotonic())
        self._file.start()
        sleep_s = 0.0
        while self._do_tasks(sleep_s):
            try:
                sleep_s = self._step(time.monotonic())
                self._stepped_at = time.monotonic()
            except Exception:
                log.exception("The outbox failed a step")  # if it keeps failing, `alive` says so
                sleep_s = 1.0
        self._file.save(self._outbox.ledger)
        self._file.wait_until_saved(SAVE_WAIT_S)
        self._file.stop()

    def _do_tasks(self, wait_s: float) -> bool:
        """Returns False once told to stop."""
        while True:
            try:
                task = self._tasks.get(timeout=wait_s)
            except Empty:
                return True
            if task is None:
                return False
            wait_s = 0.0
            try:
                self._outbox.locate(self._locator.receiver.fix if self._locator else None)
                task(self._outbox)
            except Exception:
                log.exception("The outbox failed a task")

    def _step(self, now: float) -> float:
        """Starts whatever is due, and returns how long there is nothing to do."""
        for job in [job for job in self._jobs.values() if job.deadline <= now]:
            self._finish(job, job.if_it_fails)
        self._outbox.advance(now)
        started = self._due_jobs(now)
        self._file.save(self._outbox.ledger)
        for job in started:
            self._launch(job)
        if self._locator:
            wanted = self._outbox.is_emergency(now)
            self._prepared_until = 0.0 if wanted else self._prepared_until
            self._locator.want_until(now + GPS_LEASE_S if wanted else self._prepared_until)
        sending = any(job.is_sending for job in self._jobs.values())
        (self.line_free.clear if sending else self.line_free.set)()
        self.status = self._outbox.status()
        return max(0.0, min(self._wake_times(now)) - time.monotonic())

    def _due_jobs(self, now: float) -> list[_Job]:
        started = []

        def claim(job: _Job) -> None:
            job.deadline = now + SAVE_WAIT_S + TIMEOUTS_PER_JOB * self._settings.escalation.timeout_s
            self._jobs[job.lane] = job
            started.append(job)

        for due, case, delivery in self._outbox.scheduled():
            if due <= now and _lane(case, delivery) not in self._jobs:
                claim(
                    self._sending(case, delivery, now) if delivery.is_unsent else self._asking(case, delivery)
                )
        if self._replies_due(now) <= now:
            self._replies_at = now + POLLS_PER_LOOK_AT_REPLIES * self._settings.escalation.poll_s
            claim(_Job("replies", lambda: self._channels.phone().replies(), self._outbox.heard, []))
        if self._warm_up_at <= now:
            self._warm_up_at = math.inf
            claim(_Job("warm-up", self._channels.phone, lambda _: None, None))
        return started

    def _replies_due(self, now: float) -> float:
        wanted = self._settings.twilio and self._outbox.wants_replies(now) and "replies" not in self._jobs
        return self._replies_at if wanted else math.inf

    def _wake_times(self, now: float) -> list[float]:
        cases = self._outbox.ledger.cases.values()
        return [
            now + LONGEST_SLEEP_S,
            self._warm_up_at,
            self._replies_due(now),
            *(job.deadline for job in self._jobs.values()),
            *(case.next_rung_at for case in cases if case.next_rung_at is not None),
            *(due for due, case, d in self._outbox.scheduled() if _lane(case, d) not in self._jobs),
        ]

    def _sending(self, case: Case, delivery: Delivery, now: float) -> _Job:
        self._outbox.begin(case, delivery, now)
        message = compose(case, delivery, self._settings, moment())

        def send() -> Outcome:
            self._file.wait_until_saved(SAVE_WAIT_S)
            return self._channels.send(delivery.route, message)

        def finish(outcome: Outcome) -> None:
            self._outbox.sent(case, delivery, outcome, moment())

        return _Job(_lane(case, delivery), send, finish, _NO_ANSWER, is_sending=True)

    def _asking(self, case: Case, delivery: Delivery) -> _Job:
        def ask() -> Outcome:
            return self._channels.phone().poll(delivery.route, delivery.sid or "")

        def finish(outcome: Outcome) -> None:
            self._outbox.polled(case, delivery, outcome, time.monotonic())

        return _Job(_lane(case, delivery), ask, finish, _NO_ANSWER)

    def _launch(self, job: _Job) -> None:
        def work() -> None:
            try:
                result = job.work()
            except Exception:
                log.exception("A request to a server failed unexpectedly")
                result = job.if_it_fails
            self.post(lambda _: self._finish(job, result))

        threading.Thread(target=work, name="outbox-request", daemon=True).start()

    def _finish(self, job: _Job, result: object) -> None:
        if self._jobs.get(job.lane) is job:  # or it was given up on
            del self._jobs[job.lane]
            job.finish(result)


def _lane(case: Case, delivery: Delivery) -> Hashable:
    return (case.topic, delivery.route) if delivery.is_unsent else delivery
