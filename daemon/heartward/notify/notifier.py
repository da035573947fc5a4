"""The daemon's way to reach people.

All calls but `stop` and `send_document` return at once. An id names one alarm or fault for good, also across
restarts, and being told of it twice sends nothing twice.
"""

import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from heartward.devices.gpsd import Locator
from heartward.errors import HeartwardError
from heartward.notify.cases import Notice, Topic
from heartward.notify.check_in import CheckIn
from heartward.notify.dispatcher import Dispatcher, moment
from heartward.notify.documents import Documents
from heartward.notify.ledger_file import LedgerFile
from heartward.notify.outbox import REMEMBERED
from heartward.notify.settings import NotifySettings, tidy
from heartward.notify.status import NotifyStatus

PREPARED_FOR_S = 600  # outlasts a countdown
LONGEST_DETAIL = 100


class Notifier:
    def __init__(self, settings: NotifySettings, state_dir: Path) -> None:
        folder, gpsd, pace = state_dir / "outbox", settings.gpsd, settings.escalation
        self._file = LedgerFile(folder / "messages.json")
        self._locator = None
        if gpsd.mode != "off":
            self._locator = Locator(gpsd.host, gpsd.port, gpsd.mode == "always", self._wake)
        self._dispatcher = Dispatcher(settings, self._file, self._locator)
        self._check_in = settings.check_in and CheckIn(settings.check_in, pace.timeout_s)
        self._documents = settings.smtp and Documents(
            settings.smtp, folder / "documents", pace.poll_s, self._dispatcher.line_free
        )
        self._parts = [p for p in (self._locator, self._dispatcher, self._check_in, self._documents) if p]
        self._closed_ids: list[str] = []

    def start(self) -> None:
        for part in self._parts:
            part.start()

    def stop(self) -> None:
        """Waits briefly for the disk, never for a server. What is unsent goes after the next start."""
        for part in self._parts:
            part.stop()

    def prepare(self) -> None:
        """A high alarm has begun: get a position while the countdown runs."""
        self._dispatcher.prepare(until=time.monotonic() + PREPARED_FOR_S)

    def escalate(
        self, alarm_id: str, kind: str, age_s: float = 0.0, grade: int = 0, detail: str = ""
    ) -> None:
        """Nobody answered the alarm that began `age_s` ago. `kind` is an episode's, or "sos"."""
        self._open("alarm", Notice(alarm_id, _words(kind), moment(age_s), int(grade), _words(detail)))

    def all_clear(self, alarm_id: str) -> None:
        """The patient answered after all. It takes effect unless a newer alarm has been escalated."""
        self._close("alarm", alarm_id)

    def not_monitored(self, fault_id: str, why: str, age_s: float = 0.0) -> None:
        self._open("fault", Notice(fault_id, "not_monitored", moment(age_s), detail=_words(why)))

    def monitoring_resumed(self, fault_id: str) -> None:
        self._close("fault", fault_id)

    def is_stored(self, notice_id: str) -> bool:
        """Whether all that was said of this id, its end included, would survive a power cut."""
        closed_on_disk = self._file.stored_ids.get(notice_id)
        return closed_on_disk is not None and (closed_on_disk or notice_id not in self._closed_ids)

    def analysis_advanced(self) -> None:
        if self._check_in:
            self._check_in.analysis_advanced()

    def send_document(
        self,
        key: str,
        to: str,
        subject: str,
        body: str,
        attachments: Mapping[str, bytes],
        routine: bool = False,
    ) -> None:
        """Queues an e-mail behind the alarms. It writes to disk, so it is not for the loop to call."""
        if not self._documents:
            raise HeartwardError("e-mail needs an smtp section in the configuration")
        self._documents.add(key, to, subject, body, attachments, routine)

    @property
    def alive(self) -> bool:
        return self._dispatcher.alive

    @property
    def status(self) -> NotifyStatus:
        status, documents = self._dispatcher.status, self._documents
        problems = [self._file.read_problem, self._file.write_problem]
        problems += [documents.problem, documents.loss] if documents else []
        problems += [self._check_in.problem] if self._check_in else []
        return replace(
            status,
            outbox_depth=status.outbox_depth + (documents.depth if documents else 0),
            problems=tuple(filter(None, problems)),
            gps=self._locator.receiver.state if self._locator else "off",
        )

    def _wake(self) -> None:
        self._dispatcher.post(lambda _: None)

    def _open(self, topic: Topic, notice: Notice) -> None:
        self._dispatcher.post(lambda outbox: outbox.open(topic, notice, time.monotonic()))

    def _close(self, topic: Topic, notice_id: str) -> None:
        when = moment()
        if notice_id not in self._closed_ids:
            self._closed_ids = [*self._closed_ids, notice_id][-REMEMBERED:]
        self._dispatcher.post(lambda outbox: outbox.close(topic, notice_id, when, time.monotonic()))


def _words(text: str) -> str:
    """A plug-in may supply anything, and none of it may stop the outbox from being written or sent."""
    return tidy("".join(c if c.isprintable() else " " for c in text[:LONGEST_DETAIL]))
