"""A table on a sheet: real numbers in plain formats, a frozen header, filters and a print set-up."""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Sequence
from itertools import count
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import Cell
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter, quote_sheetname
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.hyperlink import Hyperlink
from openpyxl.worksheet.worksheet import Worksheet

from app import palette
from app.tables import Measure, ResultTable, TableColumn
from app.tables.programme import YEAR_KEY
from app.tables.table import Row
from triage.sheets.writing import mark_result, set_cell

HEADER_ROW = 3
LINE_HEIGHT = 15
BLUE, INK, GREY, FAINT = (colour[1:] for colour in (palette.BLUE, palette.INK, palette.GREY, palette.FAINT))
WRAPPED = Alignment(wrap_text=True, vertical="top")

_TEXT = Alignment(wrap_text=True, vertical="top", horizontal="left", indent=1)
_FIGURE = Alignment(vertical="top", horizontal="right")
_DIVIDER = Border(left=Side(style="thin", color="FFFFFF"))
_RULE = Border(bottom=Side(style="thin", color=FAINT))
_NARROWEST, _LONG_TEXT, _WIDEST, _TALLEST = 10, 36, 95, 409
_ROOM_FOR_A_NOTE, _WIDEST_DETAIL = 75, 230
_LETTERS_PER_WIDTH = 1.07  # a column's width counts digits, which are wider than most letters
_UPRIGHT_PAGE, _LEVEL_PAGE = 105, 165  # the widths that still print legibly
_SENTENCES = ("why", "note")  # last, so that their width is in nobody's way
_ROUNDED = (Measure.CHANCE, Measure.SHARE, Measure.YEARS)
_MILLIONS = '[>=1000000]"over a million";'
_FORMATS = {
    Measure.COUNT: "#,##0",
    Measure.SCORE: "#,##0.00",
    Measure.COORDINATE: "General",
    Measure.YEARS: f"{_MILLIONS}[>=10]#,##0;0.0",
    Measure.CHANCE: '[<0.001]"<0.1%";[>0.999]">99.9%";0.0%',
    Measure.SHARE: "0.0%",
    Measure.MARGIN: '0.0%;"needs "0.0%" more"',
    Measure.MONEY: "#,##0",
}


def font(size: float = 11, colour: str = INK, **more: Any) -> Font:
    return Font(name="Calibri", size=size, color=colour, **more)


def new(book: Workbook, title: str) -> Worksheet:
    """A sheet of results, which is never read as an input."""
    sheet = book.create_sheet(re.sub(r"[\\/*?:\[\]]", " ", title)[:31])
    mark_result(sheet)
    sheet.sheet_view.showGridLines = False
    sheet.sheet_properties.tabColor = BLUE
    return sheet


def add_table(book: Workbook, table: ResultTable) -> Worksheet:
    sheet = new(book, table.title)
    fill(sheet, table)
    return sheet


def fill(sheet: Worksheet, table: ResultTable) -> None:
    """The main columns come first, and are all that is printed of a wide table."""
    main = table.brief().columns
    details = (column for column in table.columns if not column.main)
    columns = [*main, *sorted(details, key=lambda column: column.key in _SENTENCES)]
    widths = _widths(columns, table)
    for at, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(at)].width = width
    printed = len(columns) if sum(widths) <= _LEVEL_PAGE else len(main)
    note = table.note
    if printed < len(columns):
        note += " Grey columns, further right, hold the detail and are not printed."
    set_cell(sheet["A1"], table.title)
    sheet["A1"].font = font(15, BLUE, bold=True)
    spanned = next((at for at in range(1, printed) if sum(widths[:at]) >= 110), printed)
    paragraph(sheet, 2, note, widths[:spanned]).font = font(colour=GREY)
    write_rows(sheet, HEADER_ROW, columns, table.rows, widths)
    for at in range(printed, len(columns)):
        sheet.cell(HEADER_ROW, at + 1).fill = PatternFill("solid", fgColor=GREY)
    last_row = HEADER_ROW + len(table.rows)
    for at in (
        at for at, column in enumerate(columns, 1) if column.key.startswith(YEAR_KEY)
    ):  # a timeline's bars
        for (cell,) in sheet.iter_rows(HEADER_ROW + 1, last_row, at, at):
            if cell.value:
                cell.fill = PatternFill("solid", fgColor=palette.PALE[1:])
    sheet.auto_filter.ref = f"A{HEADER_ROW}:{get_column_letter(len(columns))}{last_row}"
    named = next((at for at, column in enumerate(columns[:2], 1) if column.key in ("species", "patch")), 0)
    sheet.freeze_panes = sheet.cell(HEADER_ROW + 1, named + 1)
    sheet.print_area = f"A1:{get_column_letter(printed)}{last_row}"
    set_up_printing(sheet, sum(widths[:printed]), header_row=HEADER_ROW)


def write_rows(
    sheet: Worksheet, top: int, columns: Sequence[TableColumn], rows: Sequence[Row], widths: list[float]
) -> None:
    """A header, whose cells give their help when selected, and the rows under it."""
    for at, column in enumerate(columns, 1):
        cell = sheet.cell(top, at)
        set_cell(cell, column.label)
        cell.font, cell.fill = font(colour="FFFFFF", bold=True), PatternFill("solid", fgColor=BLUE)
        cell.border = _DIVIDER
        side = "right" if column.is_numeric else "left"
        cell.alignment = Alignment(
            wrap_text=True, vertical="top", horizontal=side, indent=int(side == "left")
        )
        if column.help:
            prompt = DataValidation(prompt=column.help[:255], showInputMessage=True, sqref=cell.coordinate)
            sheet.add_data_validation(prompt)
        for offset, row in enumerate(rows, 1):
            write_cell(sheet.cell(top + offset, at), column, row)
    lines = max(lines_of(column.label, width - 2) for column, width in zip(columns, widths, strict=True))
    sheet.row_dimensions[top].height = LINE_HEIGHT * (lines + 1)  # the last is for the filter's button
    texts = [
        (column, width - 2) for column, width in zip(columns, widths, strict=True) if not column.is_numeric
    ]
    for offset, row in enumerate(rows, 1):
        lines = max((lines_of(column.text(row), width) for column, width in texts), default=1)
        if lines > 1:
            sheet.row_dimensions[top + offset].height = min(_TALLEST, LINE_HEIGHT * lines + 2)


def paragraph(sheet: Worksheet, row: int, text: str, widths: list[float], first: int = 1) -> Cell:
    """Text across columns of these widths. No spreadsheet program fits the height of a merged cell itself."""
    cell = sheet.cell(row, first)
    set_cell(cell, text)
    cell.alignment = WRAPPED
    if len(widths) > 1:
        sheet.merge_cells(start_row=row, end_row=row, start_column=first, end_column=first + len(widths) - 1)
    sheet.row_dimensions[row].height = min(_TALLEST, LINE_HEIGHT * lines_of(text, sum(widths)) + 4)
    return cell


def lines_of(text: str, width: float) -> int:
    letters = max(1, int(width * _LETTERS_PER_WIDTH))
    return sum(len(textwrap.wrap(line, letters)) if len(line) > letters else 1 for line in text.split("\n"))


def wrap_last_column(sheet: Worksheet) -> None:
    """Notes come last on an input sheet, and a long one would run onto a printed page of its own."""
    last = sheet.max_column
    width = sheet.column_dimensions[get_column_letter(last)].width
    for (cell,) in sheet.iter_rows(min_row=2, min_col=last):
        if isinstance(cell.value, str) and (lines := lines_of(cell.value, width)) > 1:
            cell.alignment = WRAPPED
            sheet.row_dimensions[cell.row].height = min(_TALLEST, LINE_HEIGHT * lines)


def link(cell: Cell, title: str) -> None:
    cell.hyperlink = Hyperlink(ref=cell.coordinate, location=f"{quote_sheetname(title)}!A1")
    cell.font = font(colour=BLUE, underline="single")


def set_up_printing(sheet: Worksheet, width: float = 0, *, header_row: int | None = None) -> None:
    """A sheet of this `width` is shrunk to a page, or to several if it would be too small to read."""
    sheet.page_setup.orientation = "portrait" if width <= _UPRIGHT_PAGE else "landscape"
    across = max(1, math.ceil(width / _LEVEL_PAGE - 0.3))
    if across > 1:
        sheet.print_title_cols = "A:A"
        across += 1  # for the repeated column, and for breaks that fall badly
    sheet.page_setup.paperSize = sheet.PAPERSIZE_A4
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.fitToWidth, sheet.page_setup.fitToHeight = across, 0
    margins = sheet.page_margins
    margins.left = margins.right = margins.top = 0.5
    margins.bottom, margins.footer = 0.75, 0.35
    sheet.oddFooter.left.text, sheet.oddFooter.right.text = "&A", "Page &P of &N"
    if header_row:
        sheet.print_title_rows = f"{header_row}:{header_row}"


def number_format(kind: Measure, value: float, *, at_least: bool = False) -> str:
    """Formats round and word a figure, and the cell still holds all of it."""
    if at_least:
        return f'{_MILLIONS}"at least "#,##0'
    small_money = kind is Measure.MONEY and abs(value) < 100 and value != round(value)
    if kind is not Measure.NUMBER and not small_money:
        return _FORMATS[kind]
    if value and not 1e-4 <= abs(value) < 1e9:
        return "0.00E+00"
    if abs(value) >= 100 or value == round(value):
        return "#,##0"
    return "0." + "0" * (2 - math.floor(math.log10(abs(value))))


def write_cell(cell: Cell, column: TableColumn, row: Row, *, rounded: bool = False) -> None:
    """With `rounded`, a chance or a time shows no more digits than the sentences around it."""
    value = column.value(row)
    if column.is_numeric and value is not None:
        if column.is_unsure_risk(row) or (rounded and column.kind in _ROUNDED and math.isfinite(value)):
            cell.number_format = f'"{column.text(row)}"'
        elif math.isfinite(value):
            cell.number_format = number_format(column.kind, value, at_least=column.is_bound(row))
        else:
            value = column.text(row)
    set_cell(cell, column.text(row) if column.is_unknown(row) else value)
    cell.alignment = _FIGURE if column.is_numeric else _TEXT
    cell.border = _RULE


def _widths(columns: list[TableColumn], table: ResultTable) -> list[float]:
    """Each as wide as its contents, except that long texts share what is left of a page, and wrap."""
    wanted = [_wanted_width(column, table) for column in columns]
    printed = [width for width, column in zip(wanted, columns, strict=True) if column.main]
    short = [width for width in printed if width <= _LONG_TEXT]
    room = (_LEVEL_PAGE - 20 - sum(short)) / max(1, len(printed) - len(short))
    widest = min(_WIDEST, max(_LONG_TEXT, room))
    stretch = max(1.0, _ROOM_FOR_A_NOTE / sum(wanted))
    return [
        min(stretch * width, widest if column.main else _WIDEST_DETAIL)
        for width, column in zip(wanted, columns, strict=True)
    ]


def _wanted_width(column: TableColumn, table: ResultTable) -> float:
    least = max(map(len, column.label.split()), default=1)
    label = next(width for width in count(least) if lines_of(column.label, width) <= 2)
    longest = max((len(column.text(row)) + 6 * column.is_bound(row) for row in table.rows), default=0)
    return max(_NARROWEST, label + 3, longest + 4)
