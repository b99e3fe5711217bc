"""How each of the user's sheets was read."""

from __future__ import annotations

from typing import TYPE_CHECKING

from app import words
from app.tables.table import ResultTable, TableColumn
from triage.columns import Measure

if TYPE_CHECKING:
    from triage.sheets import Check, Reading

_MOST_LISTED = 30
_COLUMNS = (
    TableColumn("name", "Your sheet"),
    TableColumn("table", "Read as"),
    TableColumn("rows", "Rows", Measure.COUNT),
    TableColumn("said", "Columns used, and notes"),
)


def readings(check: Check) -> ResultTable:
    """The sheets that were left alone for the same reason share a row, after the others."""
    rows = [
        {
            "name": one.name,
            "table": one.table,
            "rows": one.n_rows,
            "said": "\n".join(
                filter(None, [", ".join(_capped(_columns(check, one), "{:,} more")), *_notes(one)])
            ),
        }
        for one in check.readings
        if one.table
    ]
    alone: dict[str, list[str]] = {}
    for one in check.readings:
        if not one.table:
            alone.setdefault(" ".join(one.notes), []).append(one.name)
    left = [{"name": ", ".join(names), "table": "left alone", "said": why} for why, names in alone.items()]
    return ResultTable.of("How it was read", "", _COLUMNS, [*rows, *left])


def _columns(check: Check, reading: Reading) -> list[str]:
    """Those that hold something, under the user's own header where that differs."""
    sheet, said = check.sheets.get(reading.name), []
    for ours, theirs in reading.columns.items():
        if sheet is not None and theirs in sheet and (sheet[theirs] == "").all():
            continue
        unit = reading.units.get(ours, "")
        label = words.with_unit(ours, unit)
        said.append(label if theirs in (ours, f"{ours} ({unit})") else f'{label} from "{theirs}"')
    return said


def _notes(reading: Reading) -> list[str]:
    form = [
        reading.separator and f"Separated by {reading.separator}s.",
        reading.encoding and f"Encoding: {reading.encoding}.",
        reading.decimal == "comma" and "Decimal commas.",
        reading.header_row is None and "No header.",
        (reading.header_row or 1) > 1 and f"Headers in row {reading.header_row}.",
    ]
    unused = [f"Not used: {words.listed(reading.unused, _MOST_LISTED)}."] * bool(reading.unused)
    notes = _capped(reading.notes, "And {:,} more notes.")
    return [*filter(None, [" ".join(str(part) for part in form if part)]), *notes, *unused]


def _capped(items: list[str], rest: str) -> list[str]:
    return items[:_MOST_LISTED] + [rest.format(len(items) - _MOST_LISTED)] * (len(items) > _MOST_LISTED)
