"""Without a terminal, the demo runs in the tests of the installed package."""

import re
from urllib.request import ProxyHandler, build_opener

import pytest

from tests.commands.terminal import OnTerminal


def test_a_key_acknowledges_and_nobody_is_texted(tmp_path):
    with OnTerminal("demo", "--speed", 50, "--countdown", 300, env={"TMPDIR": str(tmp_path)}) as terminal:
        terminal.wait_for("countdown")
        terminal.type(b" ")
        assert terminal.finish() == 0
        assert terminal.is_as_it_was
    assert re.search(r"heart rate \d+ bpm +ST +\+\d{3} uV +ALARM", terminal.screen)
    assert "Nobody is called" in terminal.screen and "Text to" not in terminal.screen
    assert not list(tmp_path.iterdir())


def test_kept_running_it_serves_the_page_and_leaves_nothing_behind(tmp_path):
    fetch = build_opener(ProxyHandler({})).open
    words = "demo", "--speed", 50, "--countdown", 1, "--keep-running"
    with OnTerminal(*words, env={"TMPDIR": str(tmp_path)}) as terminal:
        terminal.wait_for("keeps running")
        address = re.search(r"Live page: (\S+)", terminal.screen)[1]
        with fetch(address, timeout=30) as page:
            assert b"<html" in page.read()
        terminal.process.terminate()
        terminal.finish()
    assert not list(tmp_path.iterdir())
    with pytest.raises(OSError):
        fetch(address, timeout=30)
