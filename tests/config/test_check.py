import pytest

from heartward.cli import main
from tests.config.samples import MINIMAL, edited


@pytest.fixture
def check(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def check(text, *words):
        (tmp_path / "heartward.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return main(["check", *words, "heartward.yaml"]), *capsys.readouterr()

    return check


@pytest.mark.parametrize("words", [(), ("--config",)])
def test_a_valid_file_shows_who_is_told_and_what_is_unwise(check, words):
    code, out, err = check(MINIMAL, *words)
    assert (code, err) == (0, "")
    assert "at once: Test Contact (sms +12025550101)" in out
    assert "nothing will sound" in out


def test_mistakes_exit_2_and_read_as_the_manual_shows(check, pytestconfig):
    code, out, err = check(edited("countdown_s: 60", "countdown_s: 0").replace("sms:", "smss:"))
    assert (code, out) == (2, "")
    assert err in (pytestconfig.rootpath / "docs/configuration.md").read_text()


def test_what_this_machine_lacks_is_a_mistake(check):
    smtp = "smtp: {host: a.example, from_address: a@a.example, ca_file: absent.pem}\n"
    code, _, err = check(MINIMAL + smtp + "analysis: {plugins: {nonesuch: }}")
    assert code == 2
    assert "smtp.ca_file" in err
    assert "analysis.plugins.nonesuch" in err


def test_a_guessed_code_page_is_pointed_out(check):
    code, out, _ = check(edited("Test Contact", "Michał").encode("cp1250"))
    assert code == 0
    assert "save it as UTF-8" in out
