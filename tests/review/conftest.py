"""Real Chromium, and a page that fails its test on any console error or foreign request."""

import os
import shutil
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from planner.search import compiled
from planner.search.packing import beam_search

CHROMIUM_NAMES = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
# Only a failing test waits this long. The longest step takes about five seconds on a quiet core.
PATIENCE_MILLISECONDS = 60_000
UNUSED_FEATURES = (
    # Parts of the window that are web pages themselves, and cost each test 1.5 s of CPU.
    "InitialWebUI", "WebUIReloadButton", "SpareRendererForSitePerProcess",
    "WebUIOmniboxPopup", "WebUIOmniboxAimPopup", "WebUIOmniboxFullPopup",
    # This list replaces Playwright's, whose entries keep Chromium steady and off the network.
    "AvoidUnnecessaryBeforeUnloadCheckSync", "DestroyProfileOnBrowserClose", "PaintHolding",
    "HttpsUpgrades", "AimEnabled", "LensOverlay", "MediaRouter", "NetworkTimeServiceQuerying",
    "OptimizationHints", "PreconnectToSearch",
)  # fmt: skip


@pytest.fixture(scope="module")
def browser():
    executable = next(filter(None, map(shutil.which, CHROMIUM_NAMES)), None)
    if executable is None:
        required = os.environ.get("SPRINTWRIGHT_REQUIRE_BROWSER") == "1"
        (pytest.fail if required else pytest.skip)("browser tests need Chromium on PATH")
    expect.set_options(timeout=PATIENCE_MILLISECONDS)
    # A first search would compile these, for longer than a page is waited for.
    compiled.load()
    beam_search.load()
    flags = ["--disable-gpu", f"--disable-features={','.join(UNUSED_FEATURES)}"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, args=flags)


@pytest.fixture
def page(browser):
    page = browser.new_page(viewport={"width": 1400, "height": 1000})
    page.set_default_timeout(PATIENCE_MILLISECONDS)
    page.errors, page.requested = [], []
    page.on("console", lambda line: line.type == "error" and page.errors.append(line.text))
    page.on("pageerror", lambda error: page.errors.append(str(error)))
    page.on("request", lambda request: page.requested.append(request.url))
    yield page
    page.close()
    assert not page.errors
    assert {urlsplit(url).hostname for url in page.requested} <= {None, "127.0.0.1"}
