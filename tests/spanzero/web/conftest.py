import os
import shutil
from contextlib import ExitStack, contextmanager
from threading import Thread

import pytest
from argon2 import PasswordHasher, profiles
from starlette.testclient import TestClient

from records.register import accounts
from records.register.register import Register
from spanzero.web.application import application
from spanzero.web.serving import Server
from spanzero.web.workbench import Settings
from tests.laboratory import Laboratory
from tests.spanzero.web.pages import ORIGIN, PASSWORD


@pytest.fixture
def lab(tmp_path):
    return Laboratory(tmp_path)


@pytest.fixture
def open_workbench():
    """Each call starts a workbench with these settings, and gives a client that needs no socket."""
    with ExitStack() as stack:
        yield lambda **settings: stack.enter_context(
            TestClient(application(Settings(**{"speed": None} | settings)), ORIGIN)
        )


@pytest.fixture
def client(lab, open_workbench):
    return open_workbench()


@pytest.fixture
def staff(monkeypatch):
    """An account for each role, named after it."""
    cheap = PasswordHasher.from_parameters(profiles.CHEAPEST)
    monkeypatch.setattr(accounts, "PasswordHasher", lambda: cheap)
    found = Register(None, create=True).accounts
    for role in accounts.ROLES:
        found.add(role, role, PASSWORD)
    return found


@contextmanager
def _serving(settings, *tls):
    server = Server(settings, 0, *tls)
    thread = Thread(target=server.run)
    thread.start()
    try:
        yield server.url
    finally:
        server.stop()
        thread.join()


@pytest.fixture
def serve():
    """Each call serves a workbench on a free loopback port, and gives its address."""
    with ExitStack() as stack:
        yield lambda *tls, **settings: stack.enter_context(
            _serving(Settings(**{"speed": None} | settings), *tls)
        )


@pytest.fixture(scope="module")
def chromium():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        end = pytest.fail if os.environ.get("SPANZERO_NEEDS_BROWSER") else pytest.skip
        end("chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        browser = playwright.chromium.launch(executable_path=program, args=quiet)
        yield browser
        browser.close()


@pytest.fixture
def browse(chromium, serve):
    """Serves a workbench and gives a page on it.

    The test fails if a script breaks, or if a page asks for anything from another origin.
    """
    contexts, faults = [], []

    def opened(**settings):
        url = serve(**settings)
        contexts.append(context := chromium.new_context(base_url=url))
        context.set_default_timeout(60_000)
        context.on("request", lambda sent: sent.url.startswith(url) or faults.append(sent.url))
        context.on("weberror", lambda error: faults.append(error.error))
        context.on(
            "console", lambda line: "Security Policy" in line.text and faults.append(line.text)
        )
        page = context.new_page()
        page.goto("/")
        return page

    yield opened
    for context in contexts:
        context.close()
    assert faults == []
