"""Warnings that a column of figures may not mean what it was taken to mean."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np

from triage.schema import Column, Kind, Quantity
from triage.schema.units import find_unit
from triage.sheets.files.grid import Percent, text_of
from triage.sheets.headers import Match
from triage.sheets.layout.cells import size_of

if TYPE_CHECKING:
    from calibration.arrays import Floats
    from triage.sheets.layout.outline import Layout
    from triage.sheets.layout.rows import Rows

_SUMMED = (Quantity.AREA, Quantity.MONEY)


def about_figures(layout: Layout, rows: Rows, match: Match, index: int, sizes: Floats) -> None:
    column, name, reading = match.column, match.column.name, rows.readings[0]

    def caution(message: str, remedy: str, row: int | None = None) -> None:
        rows.findings.warn(reading.problem(message, remedy, row, name))

    if column.kind is not Kind.NUMBER or not rows.filled(name).any():
        return
    if column.quantity in _SUMMED:
        *above, last = np.nan_to_num(rows[name]).tolist()
        if np.count_nonzero(above) > 3 and abs(sum(above) - last) < 1e-6 * last:
            rows.warn(
                len(above), name, "This is the sum of the rows above.", "If it is a total, delete the row."
            )
        merged = [row for row, at in layout.grid.merged_numbers if at == index]
        if merged and rows.table.name != "actions":
            message = "A merged cell gave its whole figure to each of its rows."
            caution(message, "Unmerge it if they share it.", merged[0])
    if match.unit and match.unit.name == "%":
        cells = [cell for cell in layout.column(index) if cell != ""]
        is_bare = not any(isinstance(cell, Percent) or "%" in text_of(cell) for cell in cells)
        if is_bare and 0 < np.nanmax(rows[name]) <= 0.01:
            message = "Under this header, no figure is above 1%."
            caution(message, "If they are fractions, take % out of the header.")
    elif column.quantity is Quantity.MONEY and name not in reading.units:
        _about_titles(
            layout, rows, column, "money", f'Put the scale in the header, as in "{name} (thousands)".'
        )
    elif not match.unit and (unit := find_unit(reading.units.get(name, ""), column.quantity)):
        remedy = f'Put the unit in the header, as in "{name} ({unit.name})".'
        _about_titles(layout, rows, column, unit.name, remedy)
        stated = sizes[~np.isnan(sizes)]
        if 0 < stated.size < rows.filled(name).sum() and size_of(unit.name, column.quantity) not in stated:
            caution(f"Some cells state a unit, and the others were read in {unit.name}.", remedy)


def _about_titles(layout: Layout, rows: Rows, column: Column, unit: str, remedy: str) -> None:
    for row, text in layout.asides:
        words = re.split(r"[\s;:()\[\]]+|,\s", text)
        if column.quantity is Quantity.MONEY:  # alone, "m" is as likely to be metres, and 1000 a sum
            words = [word for word in words if not re.fullmatch(r"[a-zA-Z]|1,?000", word)]
        named = {found.name for word in words if (found := find_unit(word, column.quantity))} - {"money"}
        if named and unit not in named:
            taken = "as it stands" if unit == "money" else f"in {unit}"
            message = f"Row {row} speaks of {min(named)}, but the column was read {taken}."
            rows.findings.warn(rows.readings[0].problem(message, remedy, column=column.name))
