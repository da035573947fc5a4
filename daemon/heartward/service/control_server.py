"""The daemon's end of the control socket."""

import json
import logging
import socket
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from heartward.control import runtime_dir, short_address, socket_name
from heartward.errors import HeartwardError

log = logging.getLogger(__name__)

LONGEST_REQUEST = 4096
CLIENT_TIMEOUT_S = 2.0


class ControlServer:
    """`answers` has a function for each question. They run on this server's thread."""

    def __init__(self, state_dir: Path, answers: Mapping[str, Callable[..., Any]]) -> None:
        self._path = (runtime_dir() or state_dir) / socket_name(state_dir)
        self._answers = answers
        self._stopping = threading.Event()

    def start(self) -> None:
        self._path.unlink(missing_ok=True)  # left by a kill; we hold the folder's lock
        listener = socket.socket(socket.AF_UNIX)
        try:
            with short_address(self._path) as address:
                listener.bind(address)
            self._path.chmod(0o660)  # nobody can connect before `listen`
            listener.listen()
        except OSError:
            listener.close()
            raise
        threading.Thread(target=self._serve, args=[listener], name="control", daemon=True).start()

    def stop(self) -> None:
        self._stopping.set()
        with suppress(OSError):
            self._path.unlink()

    def _serve(self, listener: socket.socket) -> None:
        with listener:
            while not self._stopping.is_set():
                try:
                    channel, _ = listener.accept()
                except OSError as error:
                    log.warning("The control socket cannot accept: %s", error)
                    self._stopping.wait(CLIENT_TIMEOUT_S)
                    continue
                with suppress(OSError), channel, channel.makefile("rb") as lines:
                    channel.settimeout(CLIENT_TIMEOUT_S)
                    channel.sendall(self._reply(lines.readline(LONGEST_REQUEST)).encode() + b"\n")

    def _reply(self, line: bytes) -> str:
        try:
            arguments = json.loads(line)
            return json.dumps({"answer": self._answers[arguments.pop("ask")](**arguments)})
        except HeartwardError as error:
            return json.dumps({"error": str(error)})
        except Exception as error:
            return json.dumps({"error": f"the daemon cannot answer that: {error!r}"})
