"""One workspace for each browser.

Streamlit forgets its session state on a reload, and its caches are shared by all users. So workspaces are
kept here, in memory, each under a random token that only one browser holds. The token is a cookie and not
part of the address, so a copied link gives nothing away.
"""

from __future__ import annotations

import secrets
import threading
import time

import streamlit as st
from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.ui.shelf import Shelf
from app.ui.sources import Opened
from app.ui.workspace import Workspace

COOKIE = "species_triage_browser"
IDLE_SECONDS = 7 * 24 * 3600
_COOKIE_SECONDS = 365 * 24 * 3600


class BrowserCookie:
    """Middleware that gives a token to a browser that has none."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_cookie(message: Message) -> None:
            if message["type"] == "http.response.start":
                # Lax, since under Strict a link from another site would arrive bare and be given a new token.
                terms = f"Path=/; Max-Age={_COOKIE_SECONDS}; HttpOnly; SameSite=Lax"
                cookie = f"{COOKIE}={secrets.token_urlsafe(32)}; {terms}"
                MutableHeaders(scope=message).append("set-cookie", cookie)
            await send(message)

        is_new = scope["type"] == "http" and not HTTPConnection(scope).cookies.get(COOKIE)
        await self._app(scope, receive, send_with_cookie if is_new else send)


class Registry:
    def __init__(self) -> None:
        self.start = Opened()
        self._lock = threading.Lock()
        self._seen: dict[str, tuple[float, Workspace]] = {}

    def workspace(self, token: str) -> Workspace:
        now = time.monotonic()
        with self._lock:
            workspace = (
                self._seen[token][1] if token in self._seen else Workspace(self.start, Shelf.of(token))
            )
            self._seen = {key: seen for key, seen in self._seen.items() if now - seen[0] < IDLE_SECONDS}
            self._seen[token] = now, workspace
        return workspace


REGISTRY = Registry()


def this_workspace() -> Workspace:
    """With cookies switched off, it lasts only until the page is reloaded."""
    token = st.context.cookies.get(COOKIE)
    if isinstance(token, str) and token:
        return REGISTRY.workspace(token)
    return st.session_state.setdefault("workspace", Workspace(REGISTRY.start))
