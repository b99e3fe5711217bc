"""Where the open study comes from, and how it is to be read."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import templates
from app.meeting import Meeting, meeting_in
from triage.errors import StudyError, TriageError
from triage.sheets import Check, check
from triage.sheets.files.formats import WORKBOOK_SUFFIXES
from triage.sheets.layout.mapping import ColumnMap


@dataclass(frozen=True, eq=False)
class Sources:
    """Each of `parts` is something that `triage.read` takes. Every change makes a new object."""

    title: str = ""
    parts: tuple[Any, ...] = ()
    mapping: Mapping[str, str] = field(default_factory=dict)
    skip_incomplete: bool = False
    edited: bool = False

    def check(self) -> Check:
        return check(*self.parts, mapping=dict(self.mapping), skip_incomplete=self.skip_incomplete)


@dataclass(frozen=True)
class Opened:
    sources: Sources = field(default_factory=Sources)
    meeting: Meeting = field(default_factory=Meeting)


def from_example(name: str) -> Opened:
    return Opened(Sources(f"The {name} example", (dict(templates.example(name).tables),)))


def from_uploads(files: Sequence[tuple[str, bytes]]) -> Opened:
    return Opened(Sources(", ".join(name for name, _ in files), tuple(files)), _meeting_among(files))


def from_paths(paths: Sequence[Path], maps: Sequence[str], skip_incomplete: bool) -> Opened:
    """Problems inside the files are left for the Data page, where they can be put right."""
    for path in paths:
        if not path.exists():
            raise TriageError(f"There is no file or folder {path}. Check its name and place.")
    if maps and not paths:
        raise TriageError("--map needs a study. Name its files, or match the columns on the Data page.")
    mapping = ColumnMap()
    mapping.add_all(maps)
    if mapping.problems:
        raise StudyError(mapping.problems)
    try:
        books = [(path.name, path.read_bytes()) for path in paths if path.suffix.lower() in WORKBOOK_SUFFIXES]
    except OSError as error:
        raise TriageError(f"{error.filename} cannot be read: {error.strerror}.") from error
    whole = tuple(path.resolve() for path in paths)
    title = ", ".join(path.name for path in whole)
    return Opened(Sources(title, whole, mapping.entries, skip_incomplete), _meeting_among(books))


def _meeting_among(files: Iterable[tuple[str, bytes]]) -> Meeting:
    books = [(name, content) for name, content in files if name.lower().endswith(WORKBOOK_SUFFIXES)]
    found = [(name, meeting) for name, content in books if (meeting := meeting_in(content))]
    if len(found) > 1:
        raise TriageError(f"{found[0][0]} and {found[1][0]} are both saved meetings. Open one at a time.")
    return found[0][1] if found else Meeting()
