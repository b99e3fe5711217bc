"""Keeping a workspace's study and meeting on its shelf, and taking them back after a restart."""

from __future__ import annotations

import threading
import uuid

from app.meeting import Meeting
from app.ui.shelf import Shelf
from app.ui.sources import Opened, Sources
from triage.errors import TriageError


def origin_of(start: Opened) -> str:
    return "\n".join(map(str, start.sources.parts))


class Keeper:
    """Each study that is opened gets a place of its own, so that none overwrites another's work."""

    def __init__(self, shelf: Shelf) -> None:
        self.shelf, self.key, self.origin = shelf, uuid.uuid4().hex, ""
        self.trouble = ""  # why the last change is not kept, or the last work did not come back
        self._written: Opened | None = None
        self._untouched: Opened | None = None
        self._lock = threading.RLock()

    def resume(self, start: Opened) -> Opened:
        """The latest kept work. If the app was started with files, it must have come from those."""
        origin = origin_of(start)
        self.begin(start, origin)
        for kept in [one for one in self.shelf.listing() if not origin or one.origin == origin][:1]:
            try:
                return self.reopen(kept.key)
            except TriageError as error:
                self.trouble = str(error)
        return start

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
