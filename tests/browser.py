"""Running the real app, and driving it in Chromium. The browser test uses this too."""

import os
import re
import shutil
import socket
import subprocess
import sysconfig
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from playwright.sync_api import Browser, Page, sync_playwright

PATIENCE_SECONDS = 240  # the first ranking may have to compile kernels on a slow machine
_NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome")
_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


def find_chromium() -> str | None:
    named = os.environ.get("TRIAGE_CHROMIUM")
    return next(filter(None, map(shutil.which, [named] if named else _NAMES)), None)


@contextmanager
def chromium() -> Iterator[Browser]:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=_QUIET)
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def served(folder: Path, *arguments: str) -> Iterator[str]:
    """The address of `triage app`, started in `folder` as a user would start it."""
    command = shutil.which("triage", path=sysconfig.get_path("scripts"))
    assert command, "The triage command is not installed beside this Python."
    with socket.create_server(("127.0.0.1", 0)) as spare:  # parallel tests would race for the usual port
        arguments = ("--port", str(spare.getsockname()[1]), *arguments)
    log = folder / "app.log"
    with log.open("wb") as output:
        server = subprocess.Popen(
            [command, "app", "--no-browser", *arguments], cwd=folder, stdout=output, stderr=output
        )

    def said() -> str:
        return log.read_text(encoding="utf-8", errors="replace")

    try:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not (address := re.search(r"The app is at (\S+)\s", said())):
            assert server.poll() is None and time.monotonic() < deadline, "The app did not start."
            time.sleep(0.1)
        yield address[1]
    except BaseException as error:
        error.add_note(f"The app said:\n{said()}")
        raise
    finally:
        server.terminate()
        with suppress(subprocess.TimeoutExpired):
            server.wait(30)
        server.kill()
        server.wait()


def new_visitor(browser: Browser) -> Page:
    """A page with cookies of its own, on a projector's screen."""
    context = browser.new_context(viewport={"width": 1280, "height": 720}, locale="en-GB")
    context.set_default_timeout(1000 * PATIENCE_SECONDS)
    return context.new_page()


def settle(page: Page) -> None:
    """Wait until the page has been idle for a moment. Wait for some text of the new page first."""
    page.wait_for_function(
        """() => {
            const idle = document.querySelector('[data-test-script-state="notRunning"]')
                && !document.querySelector('[data-stale="true"], [data-testid="stSkeleton"]');
            window.idleFor = idle ? (window.idleFor || 0) + 1 : 0;
            return window.idleFor > 3 && !(window.idleFor = 0);
        }""",
        polling=100,
    )


def go_to(page: Page, name: str) -> None:
    page.get_by_test_id("stTopNavLink").filter(has_text=name).click()
    page.get_by_role("heading", name=name, exact=True, level=1).wait_for()
    settle(page)


def type_budget(page: Page, amount: float) -> None:
    box = page.get_by_role("spinbutton", name="Budget", exact=True)
    box.fill(f"{amount:.0f}")
    box.press("Enter")
