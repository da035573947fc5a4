import logging
import os

from heartward.service.logs import BackgroundLog


def log_to_a_pipe(monkeypatch, journal):
    reader, writer = os.pipe()
    stream = os.fstat(writer)
    monkeypatch.setenv("JOURNAL_STREAM", f"{stream.st_dev}:{stream.st_ino}" if journal else "0:0")
    log = logging.Logger("test")
    log.addHandler(BackgroundLog(writer))
    return log, os.fdopen(reader)


def test_every_line_for_the_journal_bears_its_priority(monkeypatch):
    log, lines = log_to_a_pipe(monkeypatch, journal=True)
    log.error("one\ntwo")
    assert [lines.readline(), lines.readline()] == ["<3>one\n", "<3>two\n"]


def test_a_log_that_nobody_reads_drops_lines_rather_than_block_and_says_so(monkeypatch):
    log, lines = log_to_a_pipe(monkeypatch, journal=False)
    for _ in range(5000):
        log.warning("x" * 200)
    for _ in range(5000):
        log.warning("later")
        if "log lines were left out" in lines.readline():
            return
    raise AssertionError("the loss was not reported")
