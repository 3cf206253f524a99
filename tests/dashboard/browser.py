"""A dashboard served on loopback by `pricer dashboard`, and a Chromium to drive it."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

PATIENCE_MS = 180_000  # The first page may have to compile the solver.
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


def find_chromium():
    names = (os.environ.get("PRICER_CHROMIUM"), "chromium", "chromium-browser", "google-chrome")
    return next(filter(None, (shutil.which(name) for name in names if name)), None)


@contextmanager
def served(folder):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "pricer", "dashboard", "--port", str(port)]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as server:
        try:
            while not is_listening(port):
                assert server.poll() is None, "the server has stopped"
                time.sleep(0.1)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.terminate()


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=QUIET)
        try:
            yield browser
        finally:
            browser.close()


def new_page(browser, theme="light", height=768):
    return browser.new_page(viewport={"width": 1366, "height": height}, color_scheme=theme)


def settle(page, selector=".headline"):
    """Wait until the page has drawn `selector` and its script has ended."""
    page.wait_for_selector(selector, timeout=PATIENCE_MS)
    page.wait_for_selector('[data-test-script-state="notRunning"]', timeout=PATIENCE_MS)


def metric(page, label):
    card = page.get_by_test_id("stMetric").filter(has=page.get_by_text(label, exact=True))
    return card.get_by_test_id("stMetricValue")


def enter(page, label, text):
    box = page.get_by_role("spinbutton", name=label, exact=True)
    box.fill(text)
    box.press("Enter")
