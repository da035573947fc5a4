"""One blocking way to send by any channel."""

import threading
from typing import TYPE_CHECKING

from heartward.notify import mail
from heartward.notify.cases import Route
from heartward.notify.outcomes import Message, Outcome
from heartward.notify.settings import NotifySettings

if TYPE_CHECKING:
    from heartward.notify.phone import Phone


class Channels:
    def __init__(self, settings: NotifySettings) -> None:
        self._settings = settings
        self._timeout_s = settings.escalation.timeout_s
        self._phone: Phone | None = None
        self._loading = threading.Lock()

    def phone(self) -> "Phone":
        """Twilio's library takes most of a second to load, so the daemon's start does not wait for it."""
        with self._loading:
            if self._phone is None:
                from heartward.notify.phone import Phone

                assert self._settings.twilio
                self._phone = Phone(self._settings.twilio, self._timeout_s)
            return self._phone

    def send(self, route: Route, message: Message) -> Outcome:
        if route.channel != "email":
            return self.phone().send(route, message)
        smtp = self._settings.smtp
        assert smtp
        content = mail.build(smtp, route.address, message.subject, "\n".join(message.lines), {})
        return mail.send(smtp, route.address, content, self._timeout_s)
