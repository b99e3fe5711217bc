"""The sheets of a study: which table each is, which are left alone, and why."""

from __future__ import annotations

import re
from collections import Counter
from pathlib import PurePath

from triage.errors import Problem
from triage.phrasing import listed
from triage.schema import TABLES, Table
from triage.sheets.files.grid import Grid, text_of
from triage.sheets.findings import Findings, Reading
from triage.sheets.headers import BRACKETS, fold, match_header
from triage.sheets.layout.columns import Context, SheetReader
from triage.sheets.layout.mapping import ColumnMap, locate_all
from triage.sheets.layout.matrices import matrix_shape
from triage.sheets.layout.names import Names
from triage.sheets.layout.recognise import Sheet, recognise
from triage.study import Settings

_BEST_FORMATS = (".geojson", ".gpkg", ".shp", ".zip", ".kml", ".kmz")


class Sheets:
    def __init__(self, grids: list[Grid], mapping: ColumnMap, findings: Findings) -> None:
        self.grids, self.mapping, self.findings = grids, mapping, findings
        self.context = Context(findings, mapping, Settings())
        self.readers: list[SheetReader] = []
        self.all = self._recognise()
        if self._add_stored_mapping():
            self.all = self._recognise()
        self.has_unreadable = self._report_unreadable()
        self._ignore_columns()

    def of(self, table: Table | None) -> list[Sheet]:
        """The sheets with rows that are this table. None gives those that could still be any."""
        return [s for s in self.all if s.table is table and s.layout.rows and (table or not s.why_not)]

    def reader(self, sheet: Sheet, table: Table) -> SheetReader:
        self.readers.append(SheetReader(sheet.layout, table, self.context))
        return self.readers[-1]

    def readers_of(self, table: Table) -> list[SheetReader]:
        return [self.reader(sheet, table) for sheet in self.of(table)]

    @property
    def readings(self) -> list[Reading]:
        readings = []
        sheets = {id(sheet.layout.grid): sheet for sheet in self.all}
        for grid in self.grids:
            mine = [reader.reading for reader in self.readers if reader.layout.grid is grid]
            alone = Reading(None, grid.name, grid.file, grid.sheet)
            if (sheet := sheets.get(id(grid))) and sheet.layout.rows:
                alone.notes, alone.n_rows = (
                    [sheet.why_not or "It is no table of a study."],
                    len(sheet.layout.rows),
                )
                alone.unused = [header for header in sheet.layout.headers if header]
            elif grid.is_notes:
                alone.notes = ["It holds notes."]
            elif grid.fault:
                alone.notes = ["It cannot be read."]
            else:
                alone.notes = ["It holds results." if grid.is_result else "It has no rows."]
            readings += mine or [alone]
        return readings

    def _is_notes(self, grid: Grid) -> bool:
        is_named = any(fold(PurePath(grid.file).stem) == fold(name) for name in TABLES)
        return grid.is_notes and not is_named and self.mapping.role_of(grid) not in TABLES

    def _recognise(self) -> list[Sheet]:
        grids = [grid for grid in self.grids if grid.rows and not self._is_notes(grid)]
        n_sheets = Counter(grid.file for grid in grids if grid.sheet)
        return [recognise(grid, self.mapping, is_only_sheet=n_sheets[grid.file] <= 1) for grid in grids]

    def _add_stored_mapping(self) -> bool:
        stored = ColumnMap()
        for reader in (readers := self.readers_of(TABLES["mapping"])):
            for _, entry in reader.read().records():
                stored.add(entry["target"], entry.get("source", ""))
        self.mapping.fall_back_on(stored)
        return bool(readers)

    def _report_unreadable(self) -> bool:
        is_fatal = False
        for grid in self.grids:
            if grid.fault is None or self._is_notes(grid) or self.mapping.role_of(grid) == "ignore":
                continue
            remedy = grid.fault.remedy
            if grid.folder:
                remedy += f' If it is no part of the study, add --map "ignore={grid.name}".'
            problem = Problem(grid.fault.message, remedy, grid.name, grid.fault.row)
            if grid.is_spare:
                self.findings.warn(problem)
            else:
                self.findings.error(problem)
                is_fatal = True
        return is_fatal

    def _ignore_columns(self) -> None:
        """What `ignore` names is a column wherever no sheet or file is called so."""
        for name in self.mapping.ignored_besides(self.grids):
            for sheet in self.all:
                sheet.layout.ignored.update(locate_all(name, sheet.layout.headers))

    def leave_rivals_alone(self, table: Table) -> None:
        """Beside a sheet with the table's own name, another that looks like it is most often an old copy."""
        if table.name == "patches":
            self._leave_lines_alone()
            self._choose_among_layers()
        for sheet in self.of(table):
            grid = sheet.layout.grid
            rivals = [other.layout.grid for other in self.of(table) if other.is_named]
            near = [g for g in rivals if g.file == grid.file or (grid.folder and g.folder == grid.folder)]
            if not sheet.is_named and near:
                kind = f"{'an' if table.name[0] in 'aeiou' else 'a'} {table.name}"
                self._leave_alone(sheet, f'It looks like {kind} table, but "{near[0].name}" is that table.')
        layers = [
            s.layout.grid
            for s in self.of(table)
            if s.layout.grid.is_layer and not self.mapping.role_of(s.layout.grid)
        ]
        if len(layers) > 1:
            names = [grid.name for grid in layers]
            self.findings.warn(
                Problem(
                    f"The layers {listed(names, quoted=True)} were all read as {table.name}.",
                    f'If that is right, add --map "{table.name}={";".join(names)}". '
                    'Leave one out with --map "ignore=NAME".',
                )
            )

    def _leave_lines_alone(self) -> None:
        """Roads and streams often come in the same file as the habitat."""
        sheets = self.of(TABLES["patches"])
        lines = [
            sheet
            for sheet in sheets
            if sheet.layout.grid.is_layer
            and all("LINESTRING" in text_of(row[-1])[:30] for row in sheet.layout.rows)
        ]
        for sheet in lines if len(lines) < len(sheets) else ():
            sheet.table, sheet.why_not = None, "It holds lines, which cannot be patches."

    def _choose_among_layers(self) -> None:
        """A folder often holds one layer in several formats, or as the source of a table beside it."""

        def order(sheet: Sheet) -> tuple[int, bool, int]:
            grid, suffix = sheet.layout.grid, PurePath(sheet.layout.grid.file).suffix.lower()
            place = _BEST_FORMATS.index(suffix) if suffix in _BEST_FORMATS else 0
            return grid.is_spare, not sheet.is_named, place

        kept: list[Grid] = []
        layers = [sheet.layout.grid for sheet in self.of(TABLES["patches"]) if sheet.layout.grid.is_spare]
        for sheet in sorted(self.of(TABLES["patches"]), key=order):
            grid = sheet.layout.grid
            stem = PurePath(grid.file).stem.casefold()
            twins = [
                g
                for g in kept
                if g.is_layer and g.file != grid.file and PurePath(g.file).stem.casefold() == stem
            ]
            tables = [g for g in kept if grid.is_spare and not g.is_spare and g.folder == grid.folder]
            rivals = (twins if grid.is_layer and grid.folder else []) + tables
            if rivals and not self.mapping.role_of(grid):
                sheet.why_not = f'"{rivals[0].name}" gives the patches.'
                others = [each.name for each in layers if each is not grid and each not in kept]
                names = ";".join([*(each.name for each in rivals), *others])
                self._warn_unread(sheet, f'To read this instead, add --map "ignore={names}".')
                sheet.table = None
            else:
                kept.append(grid)

    def _leave_alone(self, sheet: Sheet, why: str) -> None:
        assert sheet.table
        sheet.why_not = why
        self._warn_unread(
            sheet, f'To read it as well, add --map "{sheet.table.name}={sheet.layout.grid.name}".'
        )
        sheet.table = None

    def _warn_unread(self, sheet: Sheet, remedy: str) -> None:
        name = sheet.layout.grid.name
        message = f"Not read. {sheet.why_not or 'Neither its name nor its columns are those of a table.'}"
        self.findings.warn(Problem(message, f'{remedy} To silence this, add --map "ignore={name}".', name))

    def account_for_sheets(self, species: Names) -> None:
        for sheet in self.all:
            grid = sheet.layout.grid
            if sheet.table:
                for text in grid.warnings:
                    self.findings.warn(Problem(text, sheet=grid.name))
            elif sheet.why_not or not sheet.layout.rows:
                continue
            elif _is_money_by_year(sheet):
                sheet.why_not = "It holds money by year, in a layout that is not known."
                self._warn_unread(sheet, "Head it year and budget, or else action, year and cost.")
            elif _seems_meant(sheet, species):
                self._warn_unread(sheet, f'If it is one, say which: --map "TABLE={grid.name}".')
        headers = {sheet.layout.grid.name: sheet.layout.headers for sheet in self.all}
        self.mapping.report_unused(headers, [grid.name for grid in self.grids])


def _is_money_by_year(sheet: Sheet) -> bool:
    words = [fold(BRACKETS.sub("", text)) for text in sheet.layout.headers]
    has_money = any(
        re.fullmatch("(action|annual|yearly)?(budget|cost)s?", word)
        for word in (*words, fold(sheet.layout.grid.sheet))
    )
    return has_money and any(re.fullmatch(r"(financial|fiscal)?year|fy|20\d\d", word) for word in words)


def _seems_meant(sheet: Sheet, species: Names) -> bool:
    """A file that was named on its own, or a table of figures about species or patches."""
    layout = sheet.layout
    if not (layout.grid.sheet or layout.grid.folder) or matrix_shape(layout) or "patch" in layout.by_contents:
        return True
    keys = (match_header(header, TABLES["habitat"]) for header in layout.headers)
    has_figures = any(text_of(cell)[:1].isdigit() for row in layout.rows[:20] for cell in row[1:])
    is_bare = not layout.grid.sheet and all(text[:1].isdigit() for text in layout.headers if text)
    firsts = [text_of(cell) for cell in layout.column(0)[:100]]
    is_of_species = any(map(species.find, layout.headers)) or 2 * sum(
        bool(species.find(text)) for text in firsts
    ) > len(firsts)
    return has_figures and (
        is_bare or is_of_species or any(match and match.column.required for match in keys)
    )
