"""Pages in headless Chromium."""

import shutil
from contextlib import contextmanager

import pytest

PHONE, DESKTOP = 360, 1280


@contextmanager
def chromium():
    """The system's browser."""
    from playwright.sync_api import sync_playwright

    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        pytest.skip("needs chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@contextmanager
def opened(browser, path, width):
    """The page, offline. On leaving, it must have asked for nothing else and have raised no error or dialog."""
    page, trouble, address = browser.new_page(viewport={"width": width, "height": 740}, offline=True), [], path.as_uri()
    page.on("request", lambda sent: sent.url == address or sent.url.startswith("data:") or trouble.append(sent.url))
    page.on("console", lambda entry: entry.type != "error" or trouble.append(entry.text))
    page.on("pageerror", lambda error: trouble.append(str(error)))
    page.on("dialog", lambda dialog: trouble.append(dialog.message) or dialog.dismiss())
    page.goto(address)
    yield page
    page.close()
    assert not trouble, trouble


def assert_readable(page, figures):
    """Every figure is drawn and large enough to read, and the page does not scroll sideways."""
    page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth && image.clientWidth)")
    assert len(widths) == figures and min(widths) >= 300, widths
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]
    sizes = "[...document.querySelectorAll('body *')].map(part => parseFloat(getComputedStyle(part).fontSize))"
    assert min(page.evaluate(sizes)) >= 12
