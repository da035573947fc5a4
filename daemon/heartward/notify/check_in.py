"""Tells an outside watcher that analysis is running. A dead device cannot report itself; its silence can."""

import logging
import threading
from urllib.parse import urlsplit

from heartward.notify.settings import UNREAD_SECRET, CheckInSettings, is_loopback

log = logging.getLogger(__name__)


class CheckIn:
    def __init__(self, settings: CheckInSettings, timeout_s: float) -> None:
        self.problem: str | None = None
        self._settings = settings
        self._timeout_s = timeout_s
        self._advanced = threading.Event()
        self._stopping = threading.Event()

    def start(self) -> None:
        threading.Thread(target=self._run, name="check-in", daemon=True).start()

    def stop(self) -> None:
        self._stopping.set()
        self._advanced.set()

    def analysis_advanced(self) -> None:
        if not self._advanced.is_set():
            self._advanced.set()

    def _run(self) -> None:
        while self._advanced.wait() and not self._stopping.is_set():
            problem = self._fetch()
            if problem and problem != self.problem:
                log.warning("%s", problem)
            self.problem = problem
            if self._stopping.wait(self._settings.every_s):
                return
            self._advanced.clear()  # only what happens from now on vouches for the next one

    def _fetch(self) -> str | None:
        """The errors' own words are not passed on, because they hold the secret address."""
        url = self._settings.url.get_secret_value()
        if url == UNREAD_SECRET:
            return "the check-in's address could not be read from its file"
        try:
            import requests  # slow to load, so not on the daemon's way to ready

            with requests.Session() as session:
                session.trust_env = not is_loopback(urlsplit(url).hostname or "")
                with session.get(url, timeout=self._timeout_s, stream=True) as answer:
                    return None if answer.ok else f"the check-in was answered with HTTP {answer.status_code}"
        except Exception as error:
            return f"the check-in failed ({type(error).__name__})"
