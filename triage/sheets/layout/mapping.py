"""The user's own word on how to read a file."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import TypeAlias

from triage.errors import Problem
from triage.schema import TABLES, Table
from triage.sheets.files.grid import Grid
from triage.sheets.headers import did_you_mean, fold

MappingLike: TypeAlias = Mapping[str, str] | Iterable[str] | None
_OPTIONS = ("ignore", "decimal", "encoding")
_FORM = "Write it as TABLE.COLUMN=HEADER, such as patches.area=Ha."


@dataclass
class ColumnMap:
    """Targets such as "patches.area", "patches" or "ignore", each with its source."""

    entries: dict[str, str] = field(default_factory=dict)
    used: set[str] = field(default_factory=set)
    problems: list[Problem] = field(default_factory=list)

    def add_all(self, mapping: MappingLike) -> None:
        if isinstance(mapping, Mapping):
            for target, source in mapping.items():
                self.add(target, source or "")
            return
        for entry in [mapping] if isinstance(mapping, str) else mapping or ():
            target, equals, source = entry.partition("=")
            if equals:
                self.add(target, source)
            else:
                self._refuse(f'"{entry}" has no "=".', _FORM)

    def add(self, target: str, source: str, *, replace: bool = True) -> None:
        head, _, column = (part.strip() for part in target.partition("."))
        name = next((each for each in (*TABLES, *_OPTIONS) if fold(each) == fold(head)), None)
        if name is None or (column and name in _OPTIONS):
            return self._refuse(f'"{head}" is not a table.', did_you_mean(head, TABLES, _FORM))
        if column:
            names = [each.name for each in TABLES[name].columns]
            known = next((each for each in names if fold(each) == fold(column)), None)
            if known is None and name != "occupancy":  # there, it may be a year or a species
                remedy = did_you_mean(column, names, f"Its columns are {', '.join(names)}.")
                return self._refuse(f'The {name} table has no column "{column}".', remedy)
            name = f"{name}.{known or column}"
        source = str(source).strip()
        if name == "decimal" and source not in ("point", "comma"):
            return self._refuse(f'"{source}" is not a decimal mark.', "Write decimal=point or decimal=comma.")
        if name in self.entries and (name == "ignore" or name in TABLES):
            self.entries[name] += f";{source}"
        elif replace or name not in self.entries:
            self.entries[name] = source
        return None

    def columns_of(self, table: Table) -> dict[str, str]:
        """Patches go by the same header in a survey as in the patches table, unless it is said otherwise."""
        prefix = f"{table.name}."
        shared = ("patch", "landscape") if table.name == "occupancy" else ()
        columns = {name: source for name in shared if (source := self.entries.get(f"patches.{name}"))}
        return columns | {
            key.removeprefix(prefix): source for key, source in self.entries.items() if key.startswith(prefix)
        }

    def role_of(self, grid: Grid) -> str | None:
        """The table that this sheet is said to be, or "ignore"."""
        names = {fold(name) for name in (grid.name, grid.sheet, grid.file, PurePath(grid.file).stem)} - {""}
        for role in ("ignore", *TABLES):
            if names & {fold(name) for name in self.entries.get(role, "").split(";")}:
                self.used.add(role)
                return role
        return None

    def report_unused(self, headers: Iterable[str], sheets: Iterable[str]) -> None:
        for target, source in self.entries.items():
            if source and target not in self.used and target not in _OPTIONS:
                what, known = (
                    ("header of that table", headers) if "." in target else ("sheet or file", sheets)
                )
                remedy = did_you_mean(source, known, "Check its spelling.")
                self._refuse(f'{target} is mapped to "{source}", which is no {what}.', remedy)

    def _refuse(self, message: str, remedy: str) -> None:
        self.problems.append(Problem(message, remedy, "mapping", table="mapping"))


def locate(source: str, headers: Sequence[str]) -> tuple[int, str] | None:
    """The position of a mapping's header, and the unit that the mapping adds to it."""
    readings = [(source, "")]
    if split := re.fullmatch(r"(.+?)\s*[(\[]([^()\[\]]+)[)\]]", source):
        readings.append((split[1], split[2]))
    for header, unit in readings:
        for same in (str, fold):
            for index, candidate in enumerate(headers):
                if same(header) and same(candidate) == same(header):
                    return index, unit
    return None
