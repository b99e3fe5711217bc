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
SETTING_OPTIONS = ("crs", "distance_between")
_OPTIONS = ("ignore", "decimal", "encoding", *SETTING_OPTIONS)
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

    def add(self, target: str, source: str) -> None:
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
        earlier = self.entries.get(name, source)
        if earlier and source and earlier != source and takes_several(name):
            source = f"{earlier};{source}"
        elif earlier != source:
            message = f'{name} is mapped twice. "{source}" was taken, not "{earlier}".'
            self.problems.append(Problem(message, "Keep one.", "mapping", table="mapping", is_error=False))
        self.entries[name] = source
        return None

    def fall_back_on(self, stored: ColumnMap) -> None:
        self.problems += stored.problems
        for target, source in stored.entries.items():
            if target not in self.entries or target == "ignore" or target in TABLES:
                self.add(target, source)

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
        names = _names_of(grid)
        for role in ("ignore", *TABLES):
            if names & {fold(name) for name in self.entries.get(role, "").split(";")}:
                self.used.add(role)
                return role
        return None

    def ignored_besides(self, grids: Iterable[Grid]) -> list[str]:
        known = {name for grid in grids for name in _names_of(grid)}
        return [
            name for name in self.entries.get("ignore", "").split(";") if name and fold(name) not in known
        ]

    def report_unused(self, headers: Mapping[str, Sequence[str]], sheets: Iterable[str]) -> None:
        """`headers` are those of each sheet."""
        everywhere = [header for own in headers.values() for header in own]
        for target, source in self.entries.items():
            if not source or target in _OPTIONS:
                continue
            if "." not in target:
                if target not in self.used:
                    remedy = did_you_mean(source, sheets, "Check its spelling.")
                    self._refuse(f'{target} is mapped to "{source}", which is no sheet or file.', remedy)
                continue
            parts = [source] if source in everywhere else source.split(";")
            if missing := [part for part in parts if not locate(part.strip(), everywhere)]:
                remedy = did_you_mean(missing[0], everywhere, "Check its spelling.")
                self._refuse(
                    f'{target} is mapped to "{missing[0]}", which is no header of that table.', remedy
                )
            elif target not in self.used:
                table = target.partition(".")[0]
                home = next(name for name, own in headers.items() if locate(parts[0], own))
                self._refuse(
                    f'{target} is mapped to "{source}", but that column of {home} '
                    f"was not read as part of {table}.",
                    f'If the sheet is that table, add --map "{table}={home}". If not, take the mapping out.',
                )

    def _refuse(self, message: str, remedy: str) -> None:
        self.problems.append(Problem(message, remedy, "mapping", table="mapping"))


def takes_several(target: str) -> bool:
    """Sheets of one table, things to ignore, and visits within one survey."""
    table, _, column = target.partition(".")
    is_survey = table == "occupancy" and (column == "occupied" or column not in TABLES[table])
    return is_survey or target == "ignore" or target in TABLES


def _names_of(grid: Grid) -> set[str]:
    return {fold(name) for name in (grid.name, grid.sheet, grid.file, PurePath(grid.file).stem)} - {""}


def locate_all(source: str, headers: Sequence[str]) -> list[int]:
    """The position of each header of a mapping that may list several, such as "y11;y12"."""
    whole = locate(source, headers)
    is_one = whole and (";" not in source or ";" in headers[whole[0]])
    places = [whole] if is_one else [locate(part.strip(), headers) for part in source.split(";")]
    found = {headers[place[0]] for place in places if place}
    return [index for index, header in enumerate(headers) if header in found]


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
