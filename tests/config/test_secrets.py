import pytest

from tests.config.samples import edited

SECRET = "hunter2hunter2"
FROM_FILE = edited("auth_token: ...", "auth_token_file: token")


def token(config):
    return config.twilio.auth_token.get_secret_value()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_secret_can_lie_beside_the_configuration(load, tmp_path, encoding):
    (tmp_path / "token").write_bytes(f"{SECRET}\r\n".encode(encoding))
    config = load(FROM_FILE)
    assert token(config) == SECRET
    assert SECRET not in repr(config) + config.model_dump_json()


def test_a_systemd_credential_comes_first(load, tmp_path, monkeypatch):
    (tmp_path / "token").write_text("beside")
    (tmp_path / "credentials").mkdir()
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path / "credentials"))
    assert token(load(FROM_FILE)) == "beside"
    (tmp_path / "credentials/token").write_text(SECRET)
    assert token(load(FROM_FILE)) == SECRET


def test_a_caller_can_do_without_one_secret_and_still_have_the_others(load, tmp_path):
    (tmp_path / "token").write_text(SECRET)
    assert token(load(FROM_FILE + "check_in: {url_file: absent}", read_secrets=False)) == SECRET


@pytest.mark.parametrize(
    "content", [None, "", "two\nlines", "x" * 5000], ids=["absent", "empty", "two", "long"]
)
def test_an_unusable_secret_file_is_one_mistake(mistakes, tmp_path, content):
    if content is not None:
        (tmp_path / "token").write_text(content)
    (mistake,) = mistakes(FROM_FILE)
    assert mistake.startswith("line 7: twilio.auth_token_file: ")


@pytest.mark.parametrize(
    "typed",
    [
        f"auth_tokn: {SECRET}",
        f"auth_token:{SECRET}",
        f"auth_token={SECRET}",
        f"auth_token {SECRET}",
        f"auth_token: a,{SECRET}",
        f"auth_token: [{SECRET}]",
        f"auth_token: {{{SECRET}}}",
        f"auth_token: *{SECRET}",
        f"auth_token: !{SECRET} ",
        f"auth_token: @{SECRET}",
        f'auth_token: "{SECRET}',
        f"auth_token: {SECRET}, auth_token: {SECRET}",
        f"auth_token: {SECRET}, auth_token_file: {SECRET}",
        f"auth_token_file: {SECRET}",
        f"auth_token: a}}\ncheck_in: {{url: {SECRET}}}\n#",
        f"auth_token: a}}\ncheck_in: {SECRET}\n#",
        f"auth_token: a}}\nsmtp: [{SECRET}]\n#",
    ],
)
def test_a_mistake_never_shows_a_secret(mistakes, typed):
    assert "hunter2" not in "\n".join(mistakes(edited("auth_token: ...", typed)))
