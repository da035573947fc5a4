"""Who gets the patient's data, and who may press a button."""

import json
import stat

import pytest
from pydantic import ValidationError

from heartward.status import Acknowledge, Request
from heartward.web import addresses
from heartward.web.key import FILE_NAME, load_token
from heartward.web.settings import WebSettings
from tests.web.scripted import ScriptedLoop, eventually, sounding

ANSWER = json.dumps({"answer_id": "run-1"})
READS = ["/api/live", "/api/summary", "/api/history", "/api/strip?key=x"]


def assert_nothing_was_pressed(loop):
    """Commands keep their order, so once a later one has arrived, no earlier one is on its way."""
    eventually(lambda: loop.request("/api/resume", "{}") and loop.commands)
    assert set(loop.commands) == {Request.RESUME}


@pytest.fixture
def alarmed(loop):
    loop.show(**sounding())
    loop.wait_until_served()
    return loop


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Authorization": None}, 401),
        ({"Authorization": "Bearer wröng"}, 401),
        ({"Host": "rebound.example"}, 421),
        ({"Host": "127.0.0.1.rebound.example:80"}, 421),
        ({"Host": "[broken"}, 421),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec_Fetch_Site": "cross-site"}, 403),
        ({"Sec_Fetch_Site": "same-site"}, 403),
    ],
)
def test_a_stranger_can_neither_read_nor_answer(alarmed, headers, status):
    assert [alarmed.request(path, **headers).status for path in READS] == [status] * len(READS)
    assert alarmed.request("/api/acknowledge", ANSWER, **headers).status == status
    assert_nothing_was_pressed(alarmed)


def test_a_form_or_a_link_presses_nothing(alarmed):
    assert alarmed.request("/api/acknowledge", ANSWER, Content_Type="text/plain").status == 415
    assert alarmed.request("/api/sos").status == 404
    assert alarmed.request("/api/sos", method="OPTIONS").getheader("Access-Control-Allow-Origin") is None
    assert_nothing_was_pressed(alarmed)


def test_an_answer_counts_only_for_the_alarm_that_sounds(alarmed):
    assert alarmed.request("/api/acknowledge", json.dumps({"answer_id": "run-0"})).status == 409
    assert alarmed.request("/api/acknowledge", ANSWER).status == 200
    assert eventually(lambda: alarmed.commands) == [Acknowledge("run-1")]


@pytest.mark.parametrize("body", [b"", b"[]", b'{"answer_id": null}', b"\xff", b"[" * 5000], ids=len)
def test_a_malformed_answer_is_refused(loop, body):
    assert loop.request("/api/acknowledge", body).status == 400


def test_the_page_cannot_make_the_device_forget_its_baseline(loop):
    assert loop.request("/api/relearn", "{}").status == 404


@pytest.mark.parametrize("host", ["localhost:8470", "[::1]:8470", "192.0.2.7", "Heart.Example"])
def test_addresses_and_listed_names_are_let_in(loop, host):
    assert loop.request("/api/live", Host=host, Origin=f"https://{host}").status == 200


def test_only_the_pages_own_files_are_served(loop):
    assert loop.request("/", Authorization=None).status == 200
    assert loop.request("/", method="HEAD").status == 200
    for path in ("/../settings.py", "/%2e%2e/settings.py", f"/{FILE_NAME}"):
        assert loop.request(path).status == 404


def test_nothing_may_be_framed_cached_or_loaded_from_elsewhere(loop):
    for response in (loop.request("/"), loop.request("/api/live")):
        policy = response.getheader("Content-Security-Policy")
        assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy
        assert response.getheader("Cache-Control") == "no-store"


def test_by_default_it_is_on_loopback_with_no_token(tmp_path):
    with ScriptedLoop(tmp_path) as loop:
        assert loop.page.address == f"http://127.0.0.1:{loop.port}/"
        assert loop.request("/api/live", Authorization=None).status == 200
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "192.0.2.7"])
def test_any_other_address_needs_the_token(host):
    assert WebSettings(host=host).needs_token


def test_the_address_names_the_device_and_not_the_wildcard(monkeypatch):
    everywhere = WebSettings(host="0.0.0.0")
    monkeypatch.setattr(addresses, "_network_address", lambda: "192.0.2.7")
    assert addresses.page_address(everywhere, 80, "abc") == "http://192.0.2.7:80/#abc"
    monkeypatch.setattr(addresses, "_network_address", lambda: None)
    assert addresses.page_address(everywhere, 80, "abc").endswith(".local:80/#abc")
    assert addresses.page_address(WebSettings(host="::1"), 80, None) == "http://[::1]:80/"


@pytest.mark.parametrize(
    "wrong", [{"host": "pi.local"}, {"hostnames": ["http://a"]}, {"emergency_number": "a"}]
)
def test_wrong_settings_are_refused(wrong):
    with pytest.raises(ValidationError):
        WebSettings(**wrong)


def test_the_token_is_private_and_outlives_a_restart(tmp_path):
    token, problem = load_token(tmp_path)
    assert (len(token), problem) == (32, None)
    assert stat.S_IMODE((tmp_path / FILE_NAME).stat().st_mode) == 0o600
    assert load_token(tmp_path) == (token, None)


@pytest.mark.parametrize(
    "content", ["", "[]", '{"format": 1, "token": ""}', json.dumps({"format": 2, "token": "a" * 32})]
)
def test_a_corrupt_or_newer_token_file_is_set_aside(tmp_path, content):
    (tmp_path / FILE_NAME).write_text(content)
    token, problem = load_token(tmp_path)
    assert "new address" in problem and token not in problem
    assert [path.read_text() for path in tmp_path.glob("*unreadable*")] == [content]
    assert load_token(tmp_path) == (token, None)


def test_with_no_disk_there_is_a_token_all_the_same(tmp_path):
    (tmp_path / "file").touch()
    token, problem = load_token(tmp_path / "file")
    assert len(token) == 32 and "until a restart" in problem
