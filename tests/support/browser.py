"""Chromium, for the tests of pages."""

import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

CHROMIUM = os.environ.get("VSPSH_TEST_CHROMIUM") or shutil.which("chromium")
WAIT_MS = 120_000


@contextmanager
def new_page(**options):
    """It fails if a script throws, or the page's policy blocks something."""
    if not CHROMIUM:
        pytest.skip("install chromium, or set VSPSH_TEST_CHROMIUM, to test the pages in a browser")
    with sync_playwright() as playwright:
        page, faults = playwright.chromium.launch(executable_path=CHROMIUM).new_page(**options), []
        page.set_default_timeout(WAIT_MS)
        expect.set_options(timeout=WAIT_MS)
        page.on("pageerror", lambda error: faults.append(error) if _is_ours(page) else None)
        page.on("console", lambda line: faults.append(line.text) if "violates" in line.text else None)
        yield page
        assert faults == []


def _is_ours(page):
    return page.url.startswith("file:") or ("/vspsh/" in page.url and "/plugin/" not in page.url)
