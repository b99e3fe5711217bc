"""Where the open study comes from, and how it is to be read."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import templates
from app.meeting import Meeting, meeting_among, meeting_at
from triage.errors import StudyError, TriageError
from triage.sheets import Check, check
from triage.sheets.files.formats import SUFFIXES
from triage.sheets.layout.mapping import ColumnMap


@dataclass(frozen=True, eq=False)
class Sources:
    """Each of `parts` is something that `triage.read` takes. Every change makes a new object."""

    title: str = ""
    parts: tuple[Any, ...] = ()
    mapping: Mapping[str, str] = field(default_factory=dict)
    skip_incomplete: bool = False
    edited: bool = False
    route: str = ""  # by which a new study was begun

    @property
    def name(self) -> str:
        """For the title of a report, if the study has no name of its own."""
        return re.sub(rf"({'|'.join(map(re.escape, SUFFIXES))})\b", "", self.title, flags=re.IGNORECASE)

    def check(self) -> Check:
        return check(*self.parts, mapping=dict(self.mapping), skip_incomplete=self.skip_incomplete)


@dataclass(frozen=True)
class Opened:
    sources: Sources = field(default_factory=Sources)
    meeting: Meeting = field(default_factory=Meeting)


def from_example(name: str) -> Opened:
    return Opened(Sources(f"The {name} example", (dict(templates.example(name).tables),)))


def from_uploads(files: Sequence[tuple[str, bytes]]) -> Opened:
    sources = Sources(", ".join(name for name, _ in files), tuple(files))
    return Opened(sources, meeting_among(files) or Meeting())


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
    whole = tuple(path.resolve() for path in paths)
    title = ", ".join(path.name for path in whole)
    meeting = meeting_at(
        file for path in whole for file in (sorted(path.glob("[!~]*")) if path.is_dir() else [path])
    )
    return Opened(Sources(title, whole, mapping.entries, skip_incomplete), meeting or Meeting())
