"""The first sheet, which prints on one page."""

from __future__ import annotations

from itertools import pairwise

from openpyxl.styles import Alignment, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

from app.reports.contents import Contents
from app.reports.excel import charts, sheets
from app.reports.excel.drawing import Canvas
from app.reports.front import MOST_GAINERS, page_one
from app.tables import ResultTable

# Its tables have different columns, so each of their cells spans several of these.
_COLUMNS, _COLUMN_WIDTH = 24, 4.4
_GRID = [_COLUMN_WIDTH] * _COLUMNS
_POINTS_TO_A_CM = 28.35


def fill_summary(sheet: Worksheet, contents: Contents, canvas: Canvas) -> None:
    for at in range(1, _COLUMNS + 1):
        sheet.column_dimensions[get_column_letter(at)].width = _COLUMN_WIDTH
    sheets.paragraph(sheet, 1, contents.title, _GRID).font = sheets.font(20, sheets.BLUE, bold=True)
    sheet.row_dimensions[1].height = 28 * sheets.lines_of(contents.title, sum(_GRID) / 2)
    sheets.paragraph(sheet, 2, contents.byline, _GRID).font = sheets.font(colour=sheets.GREY)
    row = 3
    for block in page_one(contents):
        sheet.row_dimensions[row].height = 23
        sheet.cell(row, 1, block.heading).font = sheets.font(13, sheets.BLUE, bold=True)
        row += 1
        for text in (*block.paragraphs, *(f"• {text}" for text in block.bullets)):
            sheets.paragraph(sheet, row, text, _GRID)
            row += 1
        if block.has_chart and contents.plan:
            chart = charts.gains(canvas, contents.plan, MOST_GAINERS)
            sheet.add_chart(chart, f"A{row}")
            sheet.row_dimensions[row].height = chart.height * _POINTS_TO_A_CM + 4
            row += 1
        if block.table and block.table.rows:
            row = _table(sheet, row, block.table)
        if block.after:
            sheets.paragraph(sheet, row, block.after, _GRID)
            row += 1
    sheet.print_area = f"A1:{get_column_letter(_COLUMNS)}{row - 1}"
    sheets.set_up_printing(sheet)
    sheet.page_setup.fitToHeight = 1


def _table(sheet: Worksheet, top: int, table: ResultTable) -> int:
    """Gives the row after it."""
    edges = _edges(table)
    for row, record in enumerate([None, *table.rows], top):
        lines = 1
        for column, (first, end) in zip(table.columns, pairwise(edges), strict=True):
            cell = sheet.cell(row, first)
            if record is None:
                sheets.set_cell(cell, column.label)
                cell.font, cell.fill = (
                    sheets.font(colour="FFFFFF", bold=True),
                    PatternFill("solid", fgColor=sheets.BLUE),
                )
                side = "right" if column.is_numeric else "left"
                cell.alignment = Alignment(side, "top", wrap_text=True, indent=int(side == "left"))
            else:
                sheets.write_cell(cell, column, record, rounded=True)
                cell.font = sheets.font(bold=bool(record.get("is_total")))
            sheet.merge_cells(start_row=row, end_row=row, start_column=first, end_column=end - 1)
            text = column.label if record is None else column.text(record)
            lines = max(lines, sheets.lines_of(text, (end - first) * _COLUMN_WIDTH - 1))
        sheet.row_dimensions[row].height = sheets.LINE_HEIGHT * lines + 1
    return top + len(table.rows) + 1


def _edges(table: ResultTable) -> list[int]:
    """Each column's first place on the grid. Places go one by one to the column that is most cramped."""
    needs = [
        max(
            *map(len, column.label.split()),
            len(column.label) // 2,
            *(len(column.text(row)) for row in table.rows),
        )
        + 2
        for column in table.columns
    ]
    spans = [
        -int(-need // _COLUMN_WIDTH) if column.is_numeric else 2
        for column, need in zip(table.columns, needs, strict=True)
    ]
    while sum(spans) < _COLUMNS:
        spans[max(range(len(spans)), key=lambda at: needs[at] / spans[at])] += 1
    return [1 + sum(spans[:at]) for at in range(len(spans) + 1)]
