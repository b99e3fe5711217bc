"""Writing a study's tables so that they read back the same, and so that text stays text."""

from __future__ import annotations

import io
import math
import os
import re
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import pandas as pd
from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.drawing.spreadsheet_drawing import SpreadsheetDrawing
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter, quote_sheetname
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet._writer import WorksheetWriter
from openpyxl.writer.excel import ExcelWriter

from triage.errors import TriageError
from triage.files import check_output, write_bytes, write_folder
from triage.schema import TABLES, Column, Kind, Quantity, Table
from triage.sheets.editing import tables_of
from triage.sheets.files import escapes
from triage.sheets.files.workbook_facts import RESULT_MARK
from triage.study import Settings, Study

if TYPE_CHECKING:
    from openpyxl.cell import Cell
    from openpyxl.worksheet.worksheet import Worksheet

bold = partial(Font, name="Calibri", size=11, bold=True)
HEADER_FONT = bold(color="FFFFFF")
HEADER_FILL = PatternFill("solid", fgColor="1F4E5F")
_SHEET_ROWS = 1_048_576
_CELL_CHARACTERS = 32_767


def set_cell(cell: Cell, value: Any) -> None:
    """Text stays text, a missing value is blank, and a number keeps every digit."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        value = None if math.isnan(value) else str(value)
    if value is None or value is pd.NA or value is pd.NaT or value == "":
        cell.value = None
    elif isinstance(value, str):
        cell.value = re.sub("[\ud800-\udfff\ufffe\uffff]", " ", ILLEGAL_CHARACTERS_RE.sub(" ", value))[
            :_CELL_CHARACTERS
        ]
        cell.data_type = "s"
        if value[0] in "=+-@":
            cell.quotePrefix = True  # or it would become a formula on being edited
    elif isinstance(value, float) and float(f"{value:.16g}") != value:
        cell.value, cell.data_type = repr(value), "n"  # openpyxl would write 16 digits
    else:
        cell.value = value


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """CSV that Excel opens with the right letters. An apostrophe disarms text that could run as a formula."""

    def disarmed(value: Any) -> Any:
        return f"'{value}" if isinstance(value, str) and re.match(r"[\t\r]|\s*'*[=+\-@]", value) else value

    safe = frame.astype(object).map(disarmed).rename(columns=disarmed)
    return str(safe.to_csv(index=False, lineterminator="\r\n")).encode("utf-8-sig", errors="replace")


def mark_result(sheet: Worksheet) -> None:
    """Keep this sheet from ever being read as an input, whatever it is renamed to."""
    sheet.defined_names[RESULT_MARK] = DefinedName(
        RESULT_MARK, attr_text=f"{quote_sheetname(sheet.title)}!$A$1"
    )


def header_of(column: Column, table: Table, settings: Settings | None) -> str:
    """Areas and distances carry their unit, so that a change of settings cannot alter their meaning."""
    if settings is None:
        return column.name
    units = {Quantity.AREA: settings.area_unit, Quantity.DISTANCE: settings.distance_unit}
    has_unit = column.quantity in units and column.is_numeric and table.name != "species"
    return f"{column.name} ({units[column.quantity]})" if has_unit else column.name


def fill_sheet(sheet: Worksheet, headers: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """A plain table under a frozen header, with columns as wide as their text."""
    widths = [len(header) + 4 for header in headers]
    for at, header in enumerate(headers, 1):
        cell = sheet.cell(1, at)
        set_cell(cell, header)
        cell.font, cell.fill, cell.alignment = HEADER_FONT, HEADER_FILL, Alignment(horizontal="center")
    for number, row in enumerate(rows, 2):
        for at, value in enumerate(row):
            if value == value and value != "":
                set_cell(sheet.cell(number, at + 1), value)
                if isinstance(value, str) or number < 200:
                    widths[at] = max(
                        widths[at], (len(value) if isinstance(value, str) else len(f"{value:,.9g}")) + 2
                    )
    for at, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(at)].width = min(
            max(width, 9), 110 if at == len(widths) else 45
        )
    sheet.freeze_panes = "B2"
    sheet.print_title_rows = "1:1"
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True


def add_table(workbook: Workbook, table: Table, frame: pd.DataFrame, settings: Settings | None) -> Worksheet:
    if len(frame) >= _SHEET_ROWS:
        raise TriageError(
            f"The {table.name} table has more rows than a sheet can hold. Write a folder of CSV files."
        )
    is_taken = table.name in (title.casefold() for title in workbook.sheetnames)
    sheet = workbook.create_sheet(f"input {table.name}" if is_taken else table.name)
    columns = [table.column_or_own(name) for name in frame.columns]
    fill_sheet(
        sheet,
        [header_of(column, table, settings) for column in columns],
        frame.itertuples(index=False, name=None),
    )
    for at, column in enumerate(columns, 1):
        if column.quantity is Quantity.MONEY and (frame[column.name].dropna() % 1 == 0).all():
            _format_column(sheet, at, "#,##0")
        elif column.kind is Kind.NAME:
            sheet.column_dimensions[get_column_letter(at)].number_format = "@"  # new ids keep their zeros
    return sheet


def _format_column(sheet: Worksheet, at: int, number_format: str) -> None:
    sheet.column_dimensions[get_column_letter(at)].number_format = number_format
    for (cell,) in sheet.iter_rows(min_row=2, min_col=at, max_col=at):
        cell.number_format = number_format


def add_study_sheets(workbook: Workbook, study: Study) -> dict[str, str]:
    """Add a sheet for each table, and give their titles."""
    tables = tables_of(study).items()
    titles = {name: add_table(workbook, TABLES[name], frame, study.settings).title for name, frame in tables}
    if study.skipped:
        sheet = workbook.create_sheet("skipped rows")
        rows = [(each.sheet, each.row, each.column, each.message) for each in study.skipped]
        fill_sheet(sheet, ["sheet", "row", "column", "why"], [[cell or "" for cell in row] for row in rows])
    return titles


class _EscapingArchive(ZipFile):
    """Escaping here, at the last step, covers cells, sheet names, notes and charts alike."""

    def writestr(self, zinfo_or_arcname: Any, data: Any, *options: Any, **more: Any) -> None:
        is_xml = isinstance(data, bytes) and zinfo_or_arcname.endswith(".xml")
        super().writestr(zinfo_or_arcname, escapes.escaped(data) if is_xml else data, *options, **more)


class _WriterInMemory(ExcelWriter):
    """openpyxl's own puts each sheet, locations and all, in the temporary folder, which may be full."""

    def write_worksheet(self, sheet: Worksheet) -> None:
        sheet._drawing = SpreadsheetDrawing()
        sheet._drawing.charts, sheet._drawing.images = sheet._charts, sheet._images
        writer = WorksheetWriter(sheet, io.BytesIO())
        writer.write()
        sheet._rels = writer._rels
        self._archive.writestr(sheet.path[1:], writer.read())
        self.manifest.append(sheet)


def workbook_bytes(workbook: Workbook) -> bytes:
    """Every workbook is saved through this, which touches no disk and keeps text as it was typed."""
    buffer = io.BytesIO()
    _WriterInMemory(workbook, _EscapingArchive(buffer, "w", ZIP_DEFLATED)).save()
    return buffer.getvalue()


def study_bytes(study: Study) -> bytes:
    """The study as a workbook in the standard format."""
    workbook = Workbook()
    workbook.remove(workbook.active)
    add_study_sheets(workbook, study)
    return workbook_bytes(workbook)


def write_study(study: Study, path: str | os.PathLike[str]) -> Path:
    """Write it in the standard format: a workbook (.xlsx), or a folder of CSV files (no suffix)."""
    target = Path(path).expanduser()
    if target.suffix.lower() == ".xlsx":
        return write_bytes(
            check_output(target, inputs=study.sources), study_bytes(study), inputs=study.sources
        )
    if target.suffix and not target.is_dir():
        raise TriageError(
            f"A study cannot be written as {target.suffix}. Give an .xlsx file, or a folder for CSV files."
        )
    tables = tables_of(study)
    if stale := [name for name in TABLES if name not in tables and (target / f"{name}.csv").exists()]:
        raise TriageError(
            f"{target} holds {stale[0]}.csv, which is not of this study. Choose an empty folder."
        )
    files = {}
    for name, frame in tables.items():
        headers = {
            each: header_of(TABLES[name].column_or_own(each), TABLES[name], study.settings)
            for each in frame.columns
        }
        files[f"{name}.csv"] = csv_bytes(frame.rename(columns=headers))
    write_folder(target, files, inputs=study.sources)
    return target
