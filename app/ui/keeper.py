"""Keeping a workspace's study and meeting on its shelf, and taking them back after a restart."""

from __future__ import annotations

import hashlib
import threading
import uuid
from contextlib import suppress
from pathlib import Path

from app.meeting import Meeting
from app.ui.shelf import Shelf
from app.ui.sources import Opened, Sources
from triage.errors import TriageError


def _origin_of(start: Opened) -> str:
    """The files named at the start, and after a line break, a digest of their state and how they are read."""
    paths = [part for part in start.sources.parts if isinstance(part, Path)]
    state: list[object] = [sorted(start.sources.mapping.items()), start.sources.skip_incomplete]
    for file in (
        file for path in paths for file in (sorted(path.glob("[!.~]*")) if path.is_dir() else [path])
    ):
        with suppress(OSError):
            state.append((file.name, file.stat().st_size, file.stat().st_mtime_ns))
    return f"{paths}\n{hashlib.sha256(repr(state).encode()).hexdigest()}" * bool(paths)


class Keeper:
    """Each study that is opened gets a place of its own, so that none overwrites another's work."""

    def __init__(self, shelf: Shelf) -> None:
        self.shelf, self.key, self.origin = shelf, uuid.uuid4().hex, ""
        self.trouble = ""  # why the last change is not kept, or the last work did not come back
        self.news = ""  # to be said once
        self._written: Opened | None = None
        self._untouched: Opened | None = None
        self._lock = threading.RLock()

    def resume(self, start: Opened) -> Opened:
        """The latest kept work. Files named at the start get only work on them as they now are."""
        origin, listing = _origin_of(start), self.shelf.listing()
        self.begin(start, origin)
        latest = next((kept for kept in listing if not origin or kept.origin == origin), None)
        if latest is None:
            if origin and any(
                kept.origin.partition("\n")[0] == origin.partition("\n")[0] for kept in listing
            ):
                self.news = (
                    "These files have changed, so they are read afresh. Earlier work is under What is stored."
                )
            return start
        try:
            opened = self.reopen(latest.key)
        except TriageError as error:
            self.trouble = str(error)
            return start
        self.news = (
            f"Carrying on with your work on {latest.title}, as kept on {latest.changed:%d %B at %H:%M}."
        )
        return opened

    def begin(self, opened: Opened, origin: str = "") -> None:
        """A study that was only looked at is not worth its place once another is opened."""
        with self._lock:
            if self._written and self._written == self._untouched:
                self.shelf.delete(self.key)
            self.key, self.origin, self._written, self._untouched = uuid.uuid4().hex, origin, None, opened

    def reopen(self, key: str) -> Opened:
        opened = self.shelf.get(key)
        with self._lock:
            self.begin(opened, next((one.origin for one in self.shelf.listing() if one.key == key), ""))
            self.key, self._untouched = key, None
        return opened

    def keep(self, sources: Sources, meeting: Meeting) -> None:
        now = Opened(sources, meeting)
        with self._lock:
            if not self.shelf.is_on:
                self._written = None
            elif sources.parts and now != self._written:
                is_new = not self._written or self._written.sources is not sources
                try:
                    self.shelf.put(self.key, sources, meeting, self.origin, with_study=is_new)
                    self._written, self.trouble = now, ""
                except TriageError as error:
                    self.trouble = f"Your latest changes are not kept. {error}"
