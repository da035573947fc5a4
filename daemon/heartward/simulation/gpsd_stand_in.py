"""As much of gpsd as the demo needs: one fixed position, on a free loopback port."""

import json
import socketserver
import threading
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, Self

POSITION = {"lat": 51.5007, "lon": -0.1246}  # Westminster Bridge


class _Handler(socketserver.StreamRequestHandler):
    def handle(self) -> None:
        with suppress(ConnectionError):
            self._send({"class": "VERSION"})
            for command in self.rfile:
                fix = {"mode": 2, "time": datetime.now(UTC).isoformat(), **POSITION}
                poll = {"class": "POLL", "active": 1, "tpv": [fix]}
                self._send(poll if command.startswith(b"?POLL") else {"class": "WATCH"})

    def _send(self, report: dict[str, Any]) -> None:
        self.wfile.write(json.dumps(report).encode() + b"\n")


class GpsdStandIn:
    def __init__(self) -> None:
        self._server = socketserver.ThreadingTCPServer(("127.0.0.1", 0), _Handler)
        self._server.daemon_threads = True

    def __enter__(self) -> Self:
        threading.Thread(target=self._server.serve_forever, args=(0.1,), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._server.shutdown()
        self._server.server_close()

    def settings(self) -> dict[str, str | int]:
        """The `gpsd` section that leads here."""
        return {"host": "127.0.0.1", "port": self._server.server_address[1]}
