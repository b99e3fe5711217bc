"""Putting an editor's changes into the user's own sheet, leaving every other cell exactly as it was read."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import pandas as pd

from triage.schema import TABLES, Column, Kind
from triage.schema.units import AREA_UNITS
from triage.sheets import Check
from triage.sheets.files.grid import text_of
from triage.sheets.headers import match_header
from triage.sheets.layout.names import loosely

_ADDED = "added projects"
_MOST_LISTED = 5000
_HOMES = {  # the table and column in which each kind of name is first given
    "species": ("species", "species"),
    "group": ("species", "group"),
    "landscape": ("patches", "landscape"),
    "action": ("actions", "action"),
    **dict.fromkeys(("patch", "to_patch", "from", "to"), ("patches", "patch")),
}


def edited(
    sheet: pd.DataFrame, typed: Mapping[int, Mapping[int, str]], deleted: Collection[int]
) -> pd.DataFrame:
    """`typed` is by row number, and then by position, since headers may be blank. New numbers add rows."""
    rows = dict(zip(sheet.index, sheet.to_numpy(object).tolist(), strict=True))
    for number, cells in sorted(typed.items()):
        if number in rows or any(cells.values()):
            row = rows.setdefault(number, [""] * sheet.shape[1])
            for at, text in cells.items():
                row[at] = text
    kept = {number: row for number, row in rows.items() if number not in deleted}
    index = pd.Index(list(kept), name="row", dtype=int)
    result = pd.DataFrame(list(kept.values()), index, sheet.columns, dtype=object)
    result.attrs = sheet.attrs
    return result


def table_of(check: Check, name: str) -> str | None:
    """The table that a sheet was read as. One with no rows yet is known by its name."""
    read = (reading.table for reading in check.readings if reading.name == name and reading.table)
    own = name.rpartition(": ")[2].partition(".")[0].lower()
    return next(read, own if own in TABLES and check.sheets[name].empty else None)


def declared(check: Check, name: str) -> dict[str, Column]:
    """The column of the study format that each of a sheet's headers stands for."""
    found = {
        theirs: TABLES[reading.table].column(ours)
        for reading in check.readings
        if reading.name == name and reading.table
        for ours, theirs in reading.columns.items()
        if ours in TABLES[reading.table]
    }
    if found or not (table := table_of(check, name)):
        return found
    matches = {header: match_header(str(header), TABLES[table]) for header in check.sheets[name]}
    return {header: match.column for header, match in matches.items() if match}


def choices(check: Check, name: str) -> dict[str, list[str]]:
    """The drop-down of each header that has one. What is typed there already stays on offer."""
    table, sheet, found = table_of(check, name), check.sheets[name], {}
    for header, column in declared(check, name).items():
        home = _HOMES.get(column.name)
        offered = list(column.choices) or ["yes", "no"] * (column.kind is Kind.FLAG)
        if home and home[0] != table and header in sheet:
            offered = _names_in(check, *home)
        if offered and header in sheet:
            found[header] = list(dict.fromkeys(filter(None, [*offered, *map(text_of, sheet[header])])))
    return found


def _names_in(check: Check, table: str, column: str) -> list[str]:
    return [
        text_of(cell)
        for name, sheet in check.sheets.items()
        if table_of(check, name) == table
        for header, known in declared(check, name).items()
        if known.name == column and header in sheet
        for cell in sheet[header]
    ]


def every_species_and_patch(check: Check, name: str) -> pd.DataFrame | None:
    """An empty sheet of surveys with its names filled in, if those are known and not too many."""
    headers = {column.name: header for header, column in declared(check, name).items()}
    species, patches = (list(filter(None, _names_in(check, *_HOMES[kind]))) for kind in ("species", "patch"))
    if not {"species", "patch"} <= headers.keys() or not 0 < len(species) * len(patches) <= _MOST_LISTED:
        return None
    rows = [{headers["species"]: one, headers["patch"]: patch} for one in species for patch in patches]
    index = pd.RangeIndex(2, 2 + len(rows), name="row")
    return pd.DataFrame(rows, index, check.sheets[name].columns, dtype=object).fillna("")


def with_actions(
    check: Check, mapping: Mapping[str, str], rows: Sequence[Mapping[str, Any]]
) -> tuple[dict[str, pd.DataFrame], dict[str, str]]:
    """The sheets and mapping with these rows, whose keys are columns of the actions table.

    A sheet in the user's own terms may count money in thousands, so the rows then get a sheet of their own.
    """
    names = [name for name in check.sheets if table_of(check, name) == "actions"]
    plain = [name for name in names if _is_plain(check, name)]
    name = plain[-1] if plain else _ADDED if names else "actions"
    sheet = check.sheets[name] if plain else pd.DataFrame(index=pd.Index([], name="row", dtype=int))
    headers = {column.name: header for header, column in declared(check, name).items()} if plain else {}
    first = max(sheet.index, default=1) + 1
    more = pd.DataFrame(rows, pd.RangeIndex(first, first + len(rows), name="row"), dtype=object)
    longer = pd.concat([sheet, more.rename(columns=headers)]).fillna("")
    longer.attrs = sheet.attrs
    roles = {"actions": ";".join([*names, name])} if names and not plain else {}
    return {**check.sheets, name: longer}, {**mapping, **roles}


def _is_plain(check: Check, name: str) -> bool:
    """Whether it has a row for each effect, under headers that state no unit."""
    columns = declared(check, name)
    has_units = any(reading.units for reading in check.readings if reading.name == name)
    return (
        {"action", "effect"} <= {column.name for column in columns.values()}
        and not has_units
        and all(header in (column.name, *column.aliases) for header, column in columns.items())
    )


def with_reference_areas(check: Check, editing: str) -> dict[str, pd.DataFrame]:
    """The sheets, with each blank reference_area filled in if an edit to `editing` could move the median."""
    sheets = dict(check.sheets)
    tables = {reading.table for reading in check.readings if reading.name == editing}
    if check.study is None or not tables & {"patches", "habitat", "occupancy"}:
        return sheets
    blank = [one for one in check.study.species if one.reference_area is None]
    areas = {loosely(one.name): area for one in blank if (area := one.local_extinction_area)}
    units = {loosely(one.name): one.area_unit for one in blank}
    for reading in check.readings:
        sheet = sheets.get(reading.name)
        if reading.table != "species" or sheet is None or reading.columns.get("species") not in sheet:
            continue
        header = reading.columns.get("reference_area", "reference_area")
        names = [loosely(text_of(cell)) for cell in sheet[reading.columns["species"]]]
        cells = list(sheet[header]) if header in sheet else [""] * len(sheet)
        for at, name in enumerate(names):
            if name in areas:  # a header may state another unit than the species' own
                unit = reading.units.get("reference_area", units[name])
                cells[at] = areas[name] * (AREA_UNITS[units[name]] / AREA_UNITS[unit])
        if areas.keys() & set(names):
            sheets[reading.name] = sheet.assign(**{header: pd.Series(cells, sheet.index, dtype=object)})
    return sheets
