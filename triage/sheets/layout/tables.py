"""From grids to typed tables, with an account of how each was read."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from triage.errors import Problem
from triage.schema import TABLES
from triage.schema.places import POSITIONS
from triage.sheets.files.grid import Grid, text_of
from triage.sheets.findings import Findings, Reading
from triage.sheets.headers import YEAR, match_header
from triage.sheets.layout import wide
from triage.sheets.layout.columns import Context, SheetReader, candidates
from triage.sheets.layout.mapping import ColumnMap
from triage.sheets.layout.names import Names
from triage.sheets.layout.recognise import Sheet, has_signature, recognise
from triage.sheets.layout.rows import Rows
from triage.sheets.layout.settings import read_settings
from triage.sheets.layout.unread import account_for_unread
from triage.study import FORMAT_VERSION, Settings


class Tables:
    """`rows` has every table, empty where the study lacks it."""

    def __init__(self, grids: list[Grid], mapping: ColumnMap, findings: Findings) -> None:
        self.context = Context(findings, mapping, Settings())
        self.readers: list[SheetReader] = []
        self.rows: dict[str, Rows] = {}
        self._grids = grids
        self.sheets = self._recognise()
        if self._add_stored_mapping():
            self.sheets = self._recognise()
        self._leave_rivals_alone()
        self.context.settings = read_settings(self._readers("settings"))
        self.is_newer = self.context.settings.format_version > FORMAT_VERSION
        if not self.is_newer:
            self._read_tables()
            self._account()

    @property
    def is_broken(self) -> bool:
        """Whether checks across tables would only echo a fault already found."""
        main = [reader for reader in self.readers if reader.table.name in ("species", "patches")]
        return (
            self.is_newer or bool(self.context.mapping.problems) or any(reader.is_broken for reader in main)
        )

    @property
    def readings(self) -> list[Reading]:
        readings = []
        sheets = {id(sheet.layout.grid): sheet for sheet in self.sheets}
        for grid in self._grids:
            mine = [reader.reading for reader in self.readers if reader.layout.grid is grid]
            alone = Reading(None, grid.name, grid.file, grid.sheet)
            if (sheet := sheets.get(id(grid))) and sheet.layout.rows:
                alone.notes, alone.n_rows = (
                    [sheet.why_not or "It is no table of a study."],
                    len(sheet.layout.rows),
                )
                alone.unused = [header for header in sheet.layout.headers if header]
            else:
                alone.notes = ["It holds results." if grid.is_result else "It has no rows."]
            readings += mine or [alone]
        return readings

    def _recognise(self) -> list[Sheet]:
        grids = [grid for grid in self._grids if grid.rows]
        n_sheets = Counter(grid.file for grid in grids if grid.sheet)
        return [
            recognise(grid, self.context.mapping, is_only_sheet=n_sheets[grid.file] <= 1) for grid in grids
        ]

    def _add_stored_mapping(self) -> bool:
        stored = [sheet for sheet in self.sheets if sheet.table is TABLES["mapping"] and sheet.layout.rows]
        for sheet in stored:
            reader = SheetReader(sheet.layout, TABLES["mapping"], self.context)
            self.readers.append(reader)
            for _, entry in reader.read().records():
                self.context.mapping.add(entry["target"], entry.get("source", ""), replace=False)
        return bool(stored)

    def _leave_rivals_alone(self) -> None:
        """Beside a sheet with the table's own name, another that looks like it is most often an old copy."""
        for sheet in self.sheets:
            grid = sheet.layout.grid
            rivals = [
                other.layout.grid
                for other in self.sheets
                if other.is_named and other.table is sheet.table and other.layout.rows
            ]
            near = [g for g in rivals if g.file == grid.file or (grid.folder and g.folder == grid.folder)]
            if sheet.table and not sheet.is_named and near and sheet.layout.rows:
                sheet.why_not = (
                    f'It looks like a {sheet.table.name} table, but "{near[0].name}" is that table.'
                )
                self._warn_unread(sheet, f'To read it as well, add --map "{sheet.table.name}={grid.name}".')
                sheet.table = None

    def _warn_unread(self, sheet: Sheet, remedy: str) -> None:
        name = sheet.layout.grid.name
        message = f"Not read. {sheet.why_not or 'Neither its name nor its columns are those of a table.'}"
        self.context.findings.warn(
            Problem(message, f'{remedy} To silence this, add --map "ignore={name}".', name)
        )

    def _readers(self, name: str, sheets: list[Sheet] | None = None) -> list[SheetReader]:
        if sheets is None:
            sheets = [sheet for sheet in self.sheets if sheet.table is TABLES[name]]
        readers = [
            SheetReader(s.layout, TABLES[name], self.context)
            for s in sheets
            if s.layout.rows or name == "settings"
        ]
        self.readers += readers
        return readers

    def _keep(self, name: str, parts: list[Rows]) -> None:
        self.rows[name] = Rows.joined(TABLES[name], self.context.findings, parts)

    def _read_tables(self) -> None:
        self._keep("species", [_read_species(reader) for reader in self._readers("species")])
        species = Names(dict.fromkeys(filter(None, self.rows["species"]["species"])))
        special: dict[str, Callable[[SheetReader], Rows]] = {
            "patches": _read_patches,
            "habitat": lambda reader: wide.read_habitat(reader, species),
            "distances": wide.read_pairs,
            "rates": wide.read_pairs,
        }
        for name in TABLES:
            if name not in ("species", "settings", "mapping", "occupancy", "costs"):
                self._keep(
                    name, [special.get(name, SheetReader.read)(reader) for reader in self._readers(name)]
                )
        self._read_costs()
        self._read_occupancy(species)

    def _read_costs(self) -> None:
        """Costs may stand in the species sheet."""
        parts = [reader.read() for reader in self._readers("costs")]
        hosts = [
            sheet
            for sheet in self.sheets
            if sheet.table is TABLES["species"]
            and has_signature(sheet.layout, TABLES["costs"], self.context.mapping)
        ]
        for reader in self._readers("costs", hosts):
            part = reader.read()
            priced = [part.filled(name) for name in list(part.values) if name not in ("species", "note")]
            parts.append(part.taken(np.any(priced, axis=0)))
        self._keep("costs", parts)

    def _read_occupancy(self, species: Names) -> None:
        """Surveys may stand in a sheet that is known only by its species' names, or in the patches sheet."""
        table, mapping = TABLES["occupancy"], self.context.mapping
        hosts = []
        has_own = any(sheet.table is table and sheet.layout.rows for sheet in self.sheets)
        for sheet in self.sheets:
            if sheet.why_not or sheet.table not in (None, TABLES["patches"]):
                continue
            options = candidates(sheet.layout, table, mapping)
            named = "occupied" in options and options["occupied"][0][1].rank <= wide.STRONG_RANK
            headings = wide.survey_columns(sheet.layout, species, mapping).values()
            if "patch" in options and (named or headings):
                if sheet.table is None:
                    sheet.table = table
                elif not has_own or any(heading.target for heading in headings):
                    hosts.append(sheet)
                else:
                    message = "Its survey columns were not read, since the study has an occupancy table."
                    self.context.findings.warn(
                        Problem(message, sheet=sheet.layout.grid.name, table="patches")
                    )
        self._leave_rivals_alone()
        readers = self._readers("occupancy")
        parts = [wide.read_surveys(reader, species) for reader in readers]
        for reader, part in zip(readers, parts, strict=True):
            title = reader.reading.sheet or PurePath(reader.reading.file).stem
            if len(parts) > 1 and not part.filled("year").any() and (year := YEAR.search(title)):
                part["year"][:] = float(year[0])
                reader.reading.notes.append(f"The year is {year[0]}, from the name of the sheet or file.")
        parts += [
            wide.read_surveys(reader, species, is_guest=True) for reader in self._readers("occupancy", hosts)
        ]
        self._keep("occupancy", parts)

    def _account(self) -> None:
        findings, mapping = self.context.findings, self.context.mapping
        for reader in self.readers:
            others = [each for each in self.readers if each.layout is reader.layout and each is not reader]
            if not any(self.readers.index(each) < self.readers.index(reader) for each in others):
                account_for_unread(reader, {index for each in others for index in each.used})
        for sheet in self.sheets:
            grid = sheet.layout.grid
            if sheet.table is TABLES["habitat"] and sheet.is_guess and not _has_areas(sheet, mapping):
                message = "It lists species and patches, and was read as the habitat that suits each."
                remedy = 'If so, call it "habitat". If it holds surveys, head their column "occupied".'
                findings.warn(Problem(message, remedy, grid.name, table="habitat"))
            if sheet.table:
                findings.problems += [
                    Problem(text, sheet=grid.name, is_error=False) for text in grid.warnings
                ]
            elif not sheet.why_not and sheet.layout.rows and _seems_meant(sheet):
                self._warn_unread(sheet, f'If it is one, say which: --map "TABLE={grid.name}".')
        headers = [header for sheet in self.sheets for header in sheet.layout.headers]
        mapping.report_unused(headers, [grid.name for grid in self._grids])
        # A cell that two tables share is read twice.
        findings.problems = list({replace(p, table=None): p for p in reversed(findings.problems)}.values())[
            ::-1
        ]


def _has_areas(sheet: Sheet, mapping: ColumnMap) -> bool:
    return bool({"area", "suitable"} & set(candidates(sheet.layout, TABLES["habitat"], mapping)))


def _seems_meant(sheet: Sheet) -> bool:
    """A file that was named on its own, or a table of figures about species or patches."""
    layout = sheet.layout
    if not (layout.grid.sheet or layout.grid.folder) or wide.matrix_shape(layout):
        return True
    keys = (match_header(header, TABLES["habitat"]) for header in layout.headers)
    has_figures = any(text_of(cell)[:1].isdigit() for row in layout.rows[:20] for cell in row[1:])
    return has_figures and any(match and match.column.required for match in keys)


def _read_species(reader: SheetReader) -> Rows:
    down = {text_of(cell) for cell in reader.layout.column(0)}
    if len(reader.options) < 2 and sum(match_header(text, reader.table) is not None for text in down) > 1:
        reader.refuse(
            "The table runs across the sheet, with a column for each species.",
            "Transpose it, so that each has a row.",
        )
        return Rows(reader.table, reader.findings)
    return reader.read()


def _read_patches(reader: SheetReader) -> Rows:
    layout, options, notes = reader.layout, reader.options, reader.reading.notes
    without: tuple[str, ...] = ()
    placed = {axis for axis in POSITIONS if axis in options and not layout.is_blank(options[axis][0][0])}
    if len(placed) == 4 and "landscape" not in options:  # with several landscapes, each has its choice
        without = ("lat", "lon") if options["lat"][0][1].rank >= 0 else ("x", "y")
        notes.append(
            f"It has two kinds of position. {' and '.join(without)} were left alone: map them to use them."
        )
    has_row_names = not layout.headers[0] and len(set(layout.column(0)) - {""}) == len(layout.rows)
    has_strangers = any(header and not match_header(header, reader.table) for header in layout.headers)
    if "patch" in options or (has_strangers and not has_row_names):
        return reader.read(without=without)
    rows = reader.read(without=(*without, "patch"))
    if has_row_names:
        rows.values["patch"] = reader.cells(rows, 0, reader.table.column("patch"))[0]
        notes.append("The first column, which has no header, names the patches.")
    else:
        rows["patch"][:] = [str(number) for number in range(1, len(rows) + 1)]
        reader.caution("The patches have no names, so they are numbered from 1.", "Add a patch column.")
    return rows
