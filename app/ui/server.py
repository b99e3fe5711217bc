"""Serving the app to this computer alone."""

from __future__ import annotations

import os
import signal
import socket
import threading
import time
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from triage.errors import TriageError

if TYPE_CHECKING:
    from app.ui.sources import Opened

ADDRESS = "127.0.0.1"
SCRIPT = Path(__file__).parent / "script" / "triage_app_script.py"
_USUAL_PORTS = range(8501, 8601)

# These outrank any Streamlit settings in the user's home or working folder.
_CONFIG = {
    "browser.gatherUsageStats": False,
    "browser.serverAddress": ADDRESS,
    "client.disableDataExport": True,  # its CSV files would let a name run as a formula
    "client.showErrorDetails": "none",
    "client.showErrorLinks": False,
    "client.showSidebarNavigation": True,
    "client.toolbarMode": "minimal",
    "global.developmentMode": False,
    "logger.hideWelcomeMessage": True,
    "logger.level": "warning",
    "runner.magicEnabled": False,
    "server.address": ADDRESS,
    "server.allowedHosts": [ADDRESS, "localhost"],
    "server.baseUrlPath": "",
    "server.enableCORS": True,
    "server.enableXsrfProtection": True,
    "server.fileWatcherType": "none",
    "server.headless": True,  # no prompt for an e-mail address
    "theme.base": "light",
    "theme.font": "sans-serif",
    "theme.headingFont": "sans-serif",
    "theme.codeFont": "monospace",
    "theme.primaryColor": "#0072B2",
    "theme.dataframeHeaderTextColor": "#31333F",
}


def free_port(wanted: int | None) -> int:
    for port in _USUAL_PORTS if wanted is None else [wanted]:
        with socket.socket() as probe, suppress(OSError):
            if os.name != "nt":  # on Windows this would allow a port that is in use
                probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            probe.bind((ADDRESS, port))
            return port
    if wanted is None:
        raise TriageError("None of the usual ports is free. Choose another with --port.")
    raise TriageError(
        f"Port {wanted} is in use or not allowed. If the app is running already, open "
        f"http://{ADDRESS}:{wanted}. Otherwise leave out --port, and a free one is chosen."
    )


def serve(start: Opened, port: int, *, open_browser: bool, announce: Callable[[str], None]) -> None:
    """Run until interrupted. Each browser begins with `start`."""
    import streamlit as st
    from starlette.middleware import Middleware

    from app.ui import browsers

    browsers.REGISTRY.start = start
    threading.Thread(target=_greet, args=(port, open_browser, announce), daemon=True).start()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # an orderly exit takes the workers with it
    with suppress(KeyboardInterrupt):
        site = st.App(SCRIPT, middleware=[Middleware(browsers.BrowserCookie)])
        site.run(config=_CONFIG | {"server.port": port})


def _greet(port: int, open_browser: bool, announce: Callable[[str], None]) -> None:
    while True:
        with suppress(OSError), socket.create_connection((ADDRESS, port), timeout=1):
            break
        time.sleep(0.1)
    url = f"http://{ADDRESS}:{port}"
    announce(f"The app is at {url}\nKeep this window open. To stop, save the meeting and press Ctrl+C.")
    if open_browser:
        webbrowser.open(url)
    from optimise.warming import warm

    warm(jobs=1)  # while the user finds their files. One core leaves the pages quick
