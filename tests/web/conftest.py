import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.web.scripted import ScriptedLoop

OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]
PHONE = {"viewport": {"width": 390, "height": 760}, "is_mobile": True, "has_touch": True, "locale": "en-GB"}


@pytest.fixture(scope="module")
def browser(unavailable):
    chromium = shutil.which("chromium") or unavailable("needs chromium on PATH")
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=OFFLINE)


@pytest.fixture
def phone(browser):
    """A page of a phone's size. Any uncaught error or breach of the content policy fails the test."""
    with browser.new_context(**PHONE) as context:
        page, errors = context.new_page(), []
        page.on("pageerror", errors.append)
        page.on("console", lambda line: "Content Security Policy" in line.text and errors.append(line.text))
        yield page
    assert errors == []


@pytest.fixture(scope="module")
def shared_loop(tmp_path_factory):
    """Naming a host makes the token needed, as on a network, while the server stays on loopback."""
    state_dir = tmp_path_factory.mktemp("state")
    with ScriptedLoop(state_dir, hostnames=["heart.example"], emergency_number="112") as loop:
        yield loop


@pytest.fixture
def loop(shared_loop):
    shared_loop.reset()
    shared_loop.wait_until_served()
    return shared_loop
