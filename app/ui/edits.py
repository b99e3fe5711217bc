"""Putting an editor's changes into the user's own sheet, leaving every other cell exactly as it was read."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from triage.schema.units import AREA_UNITS
from triage.sheets import Check
from triage.sheets.files.grid import text_of
from triage.sheets.layout.names import loosely


def column_key(position: int) -> str:
    """Headers may repeat or be blank, so the editor knows columns by position."""
    return f"column {position}"


def as_text(sheet: pd.DataFrame) -> pd.DataFrame:
    cells = [["" if pd.isna(cell) else text_of(cell) for cell in row] for row in sheet.to_numpy(object)]
    return pd.DataFrame(cells, columns=[column_key(at) for at in range(sheet.shape[1])], dtype="string")


def edited(sheet: pd.DataFrame, shown: Sequence[int], changes: Mapping[str, Any]) -> pd.DataFrame:
    """`changes` is the editor's state, and `shown` the place in the sheet of each of its rows."""
    positions = {column_key(at): at for at in range(sheet.shape[1])}
    cells = sheet.to_numpy(object).tolist()
    numbers = list(sheet.index)

    def fill(row: list[Any], typed: Mapping[str, Any]) -> None:
        for key in typed.keys() & positions.keys():
            row[positions[key]] = "" if typed[key] is None else typed[key]

    for at, typed in changes["edited_rows"].items():
        fill(cells[shown[int(at)]], typed)
    for typed in changes["added_rows"]:
        cells.append([""] * sheet.shape[1])
        numbers.append(max(numbers, default=1) + 1)
        fill(cells[-1], typed)
    for at in sorted((shown[at] for at in changes["deleted_rows"]), reverse=True):
        del cells[at], numbers[at]
    result = pd.DataFrame(cells, pd.Index(numbers, name="row"), sheet.columns, dtype=object)
    result.attrs = sheet.attrs
    return result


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
