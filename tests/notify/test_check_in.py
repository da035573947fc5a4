import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from tests.daemon.harness import wait_until

EVERY_S = 0.2


@pytest.fixture
def watcher():
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.paths.append(self.path)
            self.send_response(server.status)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.paths, server.status = [], 200
        server.settings = {"url": f"http://127.0.0.1:{server.server_port}/secret-id", "every_s": EVERY_S}
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield server
        server.shutdown()


def test_check_ins_stop_when_analysis_stops_and_resume_with_it(start_notifier, watcher):
    notifier = start_notifier(check_in=watcher.settings)
    wait_until(lambda: notifier.analysis_advanced() or len(watcher.paths) >= 3)
    time.sleep(6 * EVERY_S)
    assert len(watcher.paths) <= 4  # one may have been on its way
    wait_until(lambda: notifier.analysis_advanced() or len(watcher.paths) >= 6)
    assert set(watcher.paths) == {"/secret-id"}


def test_a_failing_check_in_is_reported_without_its_address(start_notifier, watcher, caplog):
    watcher.status = 404
    notifier = start_notifier(check_in=watcher.settings)
    (problem,) = wait_until(lambda: notifier.analysis_advanced() or notifier.status.problems)
    assert "404" in problem
    assert "secret-id" not in problem + caplog.text
    watcher.status = 200
    wait_until(lambda: notifier.analysis_advanced() or not notifier.status.problems)
