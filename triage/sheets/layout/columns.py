"""Reading a laid-out sheet as one table: which header is which column, and what its cells hold."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from triage.schema import Column, Kind, Quantity, Table
from triage.schema.places import POSITIONS
from triage.schema.units import Unit, find_unit, is_unit
from triage.sheets.files.grid import Cell, quoted, text_of
from triage.sheets.files.text import SEPARATORS
from triage.sheets.findings import Findings, Reading
from triage.sheets.headers import BARE_UNIT, BY_CONTENTS, Match, fold, match_header, match_mapped, nearest
from triage.sheets.layout import column_warnings
from triage.sheets.layout.cells import FIT, SIZED, BadCell, Style, read_cell, scaled, size_of
from triage.sheets.layout.mapping import ColumnMap, locate, locate_all
from triage.sheets.layout.marks import marks_of
from triage.sheets.layout.numbers import decimal_marks
from triage.sheets.layout.outline import Layout
from triage.sheets.layout.rows import AMOUNT_UNIT, Rows
from triage.sheets.layout.years import month_of
from triage.study import Settings

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from calibration.arrays import Floats

_UNITLESS = (Quantity.PLAIN, Quantity.COUNT, Quantity.FRACTION)


@dataclass
class Context:
    """What every sheet is read against."""

    findings: Findings
    mapping: ColumnMap
    settings: Settings


def _is_clear(best: Match, rival: Match) -> bool:
    """Two columns of names say the same thing. Two of surveys may not, unless one has our own header."""
    return best.rank < rival.rank and (best.rank == 0 or not best.column.is_numeric)


def candidates(layout: Layout, table: Table, mapping: ColumnMap) -> dict[str, list[tuple[int, Match]]]:
    """For each column, the headers that could be it, the likeliest first. A mapped header is nothing else."""
    found: dict[str, list[tuple[int, Match]]] = {}
    mapped, taken = mapping.columns_of(table), set(layout.ignored)
    for name, source in mapped.items():
        several = [(index, "") for index in locate_all(source, layout.headers)]
        taken.update(index for index, _ in several)
        if name in table and (place := locate(source, layout.headers) or next(iter(several), None)):
            found[name] = [(place[0], match_mapped(layout.headers[place[0]], table.column(name), place[1]))]
    settled = set(found) | {name for name, source in mapped.items() if not source}
    for name, index in layout.by_contents.items():
        if name in table and name not in settled and index not in taken:
            match_of = match_mapped(layout.headers[index], table.column(name), "")  # for its unit
            found[name] = [(index, replace(match_of, rank=BY_CONTENTS))]
            settled.add(name)
            taken.add(index)
    for index, header in enumerate(layout.headers):
        match = match_header(header, table) if index not in taken else None
        if match and match.column.name not in settled:
            found.setdefault(match.column.name, []).append((index, match))
    for options in found.values():
        if len(options) > 1:
            options.sort(
                key=lambda option: (layout.is_blank(option[0]), bool(option[1].stray), option[1].rank)
            )
    return found


class SheetReader:
    """Reads one sheet as one table, and keeps the account of how."""

    def __init__(self, layout: Layout, table: Table, context: Context) -> None:
        grid = layout.grid
        self.layout, self.table, self.context = layout, table, context
        self.findings = context.findings
        self.reading = Reading(
            table.name, grid.name, grid.file, grid.sheet, layout.header_row, len(layout.rows)
        )
        self.reading.separator = SEPARATORS.get(grid.separator, grid.separator)
        self.reading.encoding = grid.encoding
        self.reading.notes = [
            f"Row {row} is not part of the table: {quoted(text)}." for row, text in layout.asides
        ]
        self.options = candidates(layout, table, context.mapping)
        self.used: set[int] = set()
        self.chosen: dict[str, int] = {}  # our column: where it stands in the sheet
        self.is_broken = False
        self._decimals: set[str] = set()
        if layout.guess:
            self.reading.header_row = None
            self.caution(*layout.guess)
        for row, label, statistic in layout.unnamed_statistics:
            remedy = "Delete the row. If it belongs, name it by a code such as P99."
            self.caution(
                f"{quoted(label)} was left out, as the {statistic} of other rows.",
                remedy,
                row=row,
            )

    def unclaimed(self, *, or_blank_header: bool = False) -> dict[int, str]:
        """The filled columns that nothing has been read from, or will be by its header."""
        taken = (
            self.used | self.layout.ignored | {index for each in self.options.values() for index, _ in each}
        )
        return {
            index: header
            for index, header in enumerate(self.layout.headers)
            if (header or or_blank_header) and index not in taken and not self.layout.is_blank(index)
        }

    def release(self, name: str) -> None:
        """A column turned out to be something else."""
        self.used.discard(self.chosen.pop(name))
        del self.reading.columns[name]

    def is_declined(self, name: str) -> bool:
        return self.context.mapping.columns_of(self.table).get(name) == ""

    def repeats(self, name: str) -> bool:
        return name in self.options and len(set(self.layout.column(self.options[name][0][0]))) < len(
            self.layout.rows
        )

    def refuse(self, message: str, remedy: str, column: str | None = None) -> None:
        """A fault of the whole sheet."""
        self.is_broken = True
        self.findings.error(self.reading.problem(message, remedy, self.layout.header_row, column))

    def caution(
        self, message: str, remedy: str = "", column: str | None = None, row: int | None = None
    ) -> None:
        self.findings.warn(self.reading.problem(message, remedy, row, column))

    def require(self, name: str) -> None:
        unmatched = [
            header for header in self.layout.headers if header and not match_header(header, self.table)
        ]
        if len(unmatched) > 1 and not self.options and all(text[:1].isdigit() for text in unmatched[1:]):
            if not self.is_broken:
                needed = ", ".join(column.name for column in self.table.columns if column.required)
                self.refuse(
                    "The table seems to have no header row.", f"Add one that names its columns: {needed}."
                )
            return
        near = nearest(name, unmatched, 0.6) or next((h for h in unmatched if name in fold(h)), None)
        self.refuse(
            f"The {self.table.name} table has no {name} column.",
            f'Add one, or name yours: --map "{self.table.name}.{name}={near or "HEADER"}".',
        )

    def read(self, *, without: tuple[str, ...] = ()) -> Rows:
        """Every declared column, in the study's units."""
        rows = Rows(self.table, self.findings, self.reading, self.layout.numbers)
        chosen = {
            name: self._choose(options)
            for name, options in self.options.items()
            if options and name not in without
        }
        for column in self.table.columns:
            if column.required and column.name not in (*chosen, *without):
                self.require(column.name)
        for index in np.flatnonzero(np.isin(rows.numbers, list(self.layout.overlong))).tolist():
            remedy = "Put quotation marks round any value that holds the separator, such as a decimal comma."
            rows.error(index, None, "The row has more cells than the header.", remedy)
        self.note_decimals([index for index, match in chosen.values() if match.column.is_numeric])
        sizes = {}
        for name, (index, match) in chosen.items():
            self.reading.columns[name], self.chosen[name] = self.layout.headers[index], index
            if match.rank == BY_CONTENTS:
                self.reading.notes.append(f"The {name} column was known by what it holds.")
            self._check_unit(match)
            rows.values[name], sizes[name] = self.cells(rows, index, match.column, match.unit)
        for name, (index, match) in chosen.items():
            self._note_unit(match, index)
            self._row_units(rows, match.column, sizes[name])
            column_warnings.about_figures(self.layout, rows, match, index, sizes[name])
            self.convert(rows, match.column, sizes[name])
        if self.is_broken:
            rows.keep[:] = False
        return rows

    def note_decimals(self, indices: list[int]) -> None:
        self._decimals |= decimal_marks(row[index] for row in self.layout.rows for index in indices)
        marks = {self._stated_decimal} - {""} or self._decimals
        self.reading.decimal = " and ".join(
            word for mark, word in ((".", "point"), (",", "comma")) if mark in marks
        )

    @property
    def _stated_decimal(self) -> str:
        return {"point": ".", "comma": ","}.get(self.context.mapping.entries.get("decimal", ""), "")

    def style(self, cells: list[Cell], column: Column, unit: Unit | None, header: str = "") -> Style:
        style = Style(unit, self._stated_decimal, set(), self._decimals, self.layout.grid.separator)
        if column.kind in (Kind.PRESENCE, Kind.FLAG):
            style.marks = marks_of(cells, are_counts=bool(re.search("count|abundance", fold(header))))
            if style.marks.doubt:
                self.caution(
                    style.marks.doubt, "Give each meaning one mark, such as 1, 0 and NA.", header or None
                )
        elif column.is_numeric:
            style.column_decimals = decimal_marks(cells)
        return style

    def cells(
        self, rows: Rows, index: int, column: Column, unit: Unit | None = None, style: Style | None = None
    ) -> tuple[NDArray[Any], Floats]:
        """The values of the sheet's column `index`, and the size of each one's unit."""
        self.used.add(index)
        cells, header = self.layout.column(index), self.layout.headers[index]
        style = style or self.style(cells, column, unit, header)
        if column.kind is Kind.YEAR:
            style.holds_dates = "date" in fold(header)
            if {12, 1} <= {month_of(cell) for cell in set(cells)}:
                message = "Dates in December and in January count in different years."
                self.caution(message, "If a season runs over New Year, give it as 2018/19.", header)
        blank = (np.nan if column.is_numeric else "", np.nan)
        # Each distinct cell is read once. 1, 1.0 and True are equal, so mixed cells go by their type too.
        keys: list[Any] = cells if len(set(map(type, cells))) < 2 else [(type(cell), cell) for cell in cells]
        distinct = {key: code for code, key in enumerate(dict.fromkeys(keys))}
        codes = np.fromiter(map(distinct.__getitem__, keys), np.intp, len(keys))
        results, faults, has_guessed = [], {}, False
        for code, key in enumerate(distinct):
            try:
                result = read_cell(key if keys is cells else key[1], column, style)
                if column.required and (result[0] == "" or result[0] != result[0]):
                    raise BadCell("The cell is blank.", "Fill it in every row.")
            except BadCell as bad:
                result, faults[code] = blank, bad
            if style.guess and not has_guessed:
                rows.warn(keys.index(key), header, style.guess)
                has_guessed = True
            results.append(result)
        for position in np.flatnonzero(np.isin(codes, list(faults))).tolist():
            self._report(rows, position, header, column, faults[codes[position]])
        style.guess = ""
        values = np.array([value for value, _ in results], dtype=float if column.is_numeric else object)
        return values[codes], np.array([size for _, size in results], dtype=float)[codes]

    def _report(self, rows: Rows, position: int, header: str, column: Column, bad: BadCell) -> None:
        if rows.numbers[position] in self.layout.overlong:
            return
        if bad.is_doubt:
            rows.error(position, header, bad.message, bad.remedy)
        else:
            is_secret = column.name in POSITIONS and self.findings.skip_incomplete
            rows.reject(
                position, header, "The position cannot be used." if is_secret else bad.message, bad.remedy
            )

    def convert(self, rows: Rows, column: Column, sizes: Floats) -> None:
        """Into the study's units, or those of the row's own species."""
        stated = ~np.isnan(sizes)
        if not stated.any():
            return
        if column.quantity is Quantity.AMOUNT:
            stated &= rows["effect"] == "area"
            rows[AMOUNT_UNIT][stated] = "area"
        setting = self._setting_for(column)
        own = rows[setting] if setting in self.table else np.full(len(rows), "")
        values, default = rows[column.name], getattr(self.context.settings, setting)
        stated &= values != FIT
        units = own[stated].tolist()
        targets = {unit: size_of(unit or default, column.quantity) for unit in set(units)}
        factors = sizes[stated] / [targets[unit] for unit in units]
        values[stated] = list(map(cache(scaled), values[stated].tolist(), factors.tolist()))

    @staticmethod
    def _setting_for(column: Column) -> str:
        return "area_unit" if column.quantity in (Quantity.AREA, Quantity.AMOUNT) else "distance_unit"

    def _choose(self, options: list[tuple[int, Match]]) -> tuple[int, Match]:
        (index, best), name = options[0], options[0][1].column.name
        header, target = self.layout.headers[index], f"{self.table.name}.{name}"
        if best.rank < 0:
            self.context.mapping.used.add(target)
        for other, rival in options[1:]:
            is_idle = self.layout.is_blank(other) or self.layout.column(other) == self.layout.column(index)
            is_idle |= best.column.kind is Kind.YEAR and "date" in fold(self.layout.headers[other])
            is_idle |= best.column.kind is Kind.PRESENCE and self._agree(index, other, best.column)
            if is_idle or (best.column.kind not in (Kind.NUMBER, Kind.WHOLE) and _is_clear(best, rival)):
                continue
            other_header = self.layout.headers[other]
            if fold(header) == fold(other_header):
                self.refuse(f'Two columns are headed "{header}".', "Rename or delete one of them.", header)
            else:
                self.caution(
                    f'"{header}" and "{other_header}" could both be the {name}. "{header}" was taken.',
                    f'Say which is right, as in --map "{target}={other_header}".',
                    header,
                )
        return index, best

    def _agree(self, first: int, second: int, column: Column) -> bool:
        """Whether the second says nothing against the first, as a count beside "present" does not."""
        try:
            pairs = {(row[first], row[second]) for row in self.layout.rows}
            values = [[read_cell(cell, column, Style())[0] for cell in pair] for pair in pairs]
        except BadCell:
            return False
        return all(one == other or other != other for one, other in values)

    def _check_unit(self, match: Match) -> None:
        name, quantity = match.column.name, match.column.quantity
        if not match.stray:
            return
        message = f'"{match.stray}" is not a unit that {name} can be given in.'
        if quantity in _UNITLESS and not is_unit(match.stray):
            self.caution(message, "The figures were taken as they stand.", name)
        elif quantity in SIZED:
            example = {Quantity.AREA: "ha", Quantity.DISTANCE: "m"}.get(quantity, "1/km")
            self.refuse(message, f'Put a known unit in the brackets, as in "{name} ({example})".', name)
        else:
            remedy = (
                f"Give it in {quantity.value}"
                if quantity.value
                else "State units in area_unit and distance_unit"
            )
            self.refuse(message, f"{remedy}, and take the brackets out of the header.", name)

    def _note_unit(self, match: Match, index: int) -> None:
        column = match.column
        if match.unit and match.unit.name != "money":
            self.reading.units[column.name] = match.unit.name
        elif column.quantity in (Quantity.AREA, Quantity.DISTANCE) and "area_unit" not in self.table:
            self.reading.units[column.name] = getattr(self.context.settings, self._setting_for(column))
        if match.rank == BARE_UNIT:
            self.reading.notes.append(f'"{self.layout.headers[index]}" was taken for the area.')

    def _row_units(self, rows: Rows, column: Column, sizes: Floats) -> None:
        """Take up a column that gives the unit of each row."""
        if (
            column.quantity not in (Quantity.AREA, Quantity.DISTANCE, Quantity.AMOUNT)
            or "area_unit" in self.table
        ):
            return
        wanted = rows.filled(column.name)
        if column.quantity is Quantity.AMOUNT:
            wanted &= rows["effect"] == "area"
        for index, header in enumerate(self.layout.headers):
            first = find_unit(text_of(self.layout.rows[0][index]), Quantity.AREA)
            is_of_areas = first and column.name == "area" and index in self.unclaimed(or_blank_header=True)
            is_units = "unit" in fold(header) or is_of_areas
            texts = list(map(text_of, self.layout.column(index))) if is_units else []
            units = {text: find_unit(text, column.quantity) for text in set(texts) - {""}}
            if index in self.layout.ignored or not any(
                unit and unit.quantity in SIZED for unit in units.values()
            ):
                continue
            self.used.add(index)
            self.reading.units[column.name] = f'the units under "{header}"'
            for position in np.flatnonzero(wanted).tolist():
                unit = units.get(texts[position])
                if unit and not abs(sizes[position] - unit.size) > 0:
                    sizes[position] = unit.size
                elif texts[position] or np.isnan(sizes[position]):
                    message = f"{quoted(texts[position])} does not settle the unit of {column.name}."
                    rows.error(position, header, message, "Give one known unit, here or in the header.")
