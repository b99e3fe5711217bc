"""Reading the settings: as rows with or without a header, or as one wide row."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from triage.errors import Problem
from triage.frames import Unframed
from triage.schema import SETTINGS, Kind
from triage.sheets.files.grid import Cell, quoted, text_of
from triage.sheets.headers import did_you_mean, match_header
from triage.sheets.layout.cells import BadCell, Style, read_cell
from triage.sheets.layout.columns import SheetReader
from triage.sheets.layout.mapping import SETTING_OPTIONS, ColumnMap
from triage.study import FORMAT_VERSION, Settings


def read_settings(readers: list[SheetReader], mapping: ColumnMap) -> Settings:
    values: dict[str, Any] = {}
    for reader in readers:
        entries = list(_entries(reader))
        reader.used = set(range(len(reader.layout.headers)))
        reader.reading.n_rows = len(entries)
        is_format_1 = any(name == "format_version" and text_of(cell) == "1" for _, name, cell in entries)
        for row, name, cell in entries:
            try:
                _read_entry(reader, row, name, cell, values, is_format_1=is_format_1)
            except BadCell as bad:
                reader.findings.error(reader.reading.problem(bad.message, bad.remedy, row, name))
    for name in filter(mapping.entries.get, SETTING_OPTIONS):
        try:
            values[name] = read_cell(mapping.entries[name], SETTINGS.column(name), Style())[0]
        except BadCell as bad:
            mapping.problems.append(Problem(bad.message, bad.remedy, "mapping", table="mapping"))
    return Settings(**{name: value for name, value in values.items() if value != ""})


def _read_entry(
    reader: SheetReader, row: int, name: str, cell: Cell, values: dict[str, Any], *, is_format_1: bool
) -> None:
    match = match_header(name, SETTINGS)
    if match is None:
        if cell != "":
            remedy = did_you_mean(name, [column.name for column in SETTINGS.columns], "")
            reader.caution(f"{quoted(name)} is not a setting, and was left alone.", remedy, row=row)
        return
    column = match.column
    if is_format_1 and column.name == "horizon":  # it had no limit, and must open. Ranking refuses it
        column = replace(column, at_most=None)
    if match.stray:
        raise BadCell(f'"{match.stray}" is not a unit that {column.name} can be given in.', "Take it out.")
    style = reader.style([cell], column, match.unit)
    value, _ = read_cell(cell, column, style)
    if style.guess:
        reader.caution(style.guess, row=row)
    if value == "" or (isinstance(value, float) and math.isnan(value)):
        return
    value = int(value) if column.kind is Kind.WHOLE else bool(value) if column.kind is Kind.FLAG else value
    if values.setdefault(column.name, value) != value:
        raise BadCell(f"{column.name} is set twice, to different values.", "Delete one.")
    if column.name == "format_version" and int(value) > FORMAT_VERSION:
        raise BadCell(
            f"This study is in format {value}, and this species-triage reads up to {FORMAT_VERSION}.",
            "Upgrade species-triage.",
        )


def _entries(reader: SheetReader) -> Iterator[tuple[int, str, Cell]]:
    layout, grid = reader.layout, reader.layout.grid
    if {"setting", "value"} <= set(reader.options):
        key, at = (reader.options[name][0][0] for name in ("setting", "value"))
        rows, numbers = layout.rows, layout.numbers
    elif len(layout.rows) == 1 and not match_header(text_of(layout.rows[0][0]), SETTINGS):
        yield from (
            (layout.numbers[0], name, cell) for name, cell in zip(layout.headers, layout.rows[0], strict=True)
        )
        return
    else:
        key = min(next(index for index, cell in enumerate(row) if cell != "") for row in grid.rows)
        at, rows, numbers = key + 1, grid.rows, grid.numbers
    unit_at = next(
        (i for i, header in enumerate(layout.headers) if header.casefold() in ("unit", "units")), None
    )
    for number, row in zip(numbers, rows, strict=True):
        name, cell = text_of(row[key]), row[at] if at < len(row) else ""
        if (
            grid.separator == ","
            and text_of(cell)[-1:].isdigit()
            and "".join(map(text_of, row[at + 1 : at + 2])).isdigit()
        ):
            cell = f"{cell}, {row[at + 1]}"  # a number cut at its comma: this refuses it by name
        yield number, f"{name} ({row[unit_at]})" if unit_at is not None and row[unit_at] != "" else name, cell


def settings_table(settings: Settings, *, has_budgets: bool = False) -> Unframed:
    """Beside a budgets table the total is left out, so that the years can be edited."""
    settings = replace(settings, budget=None) if has_budgets else settings
    names = [column.name for column in SETTINGS.columns]
    cells = [getattr(settings, name) for name in names]
    values = [
        ("no", "yes")[cell] if isinstance(cell, bool) else "" if cell is None else cell for cell in cells
    ]
    return Unframed({"setting": names, "value": np.array(values, dtype=object)})
