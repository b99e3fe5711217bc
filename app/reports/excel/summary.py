"""The first sheet: the findings in plain words, the most urgent species, and a guide to the rest."""

from __future__ import annotations

from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

from app.reports.contents import Contents
from app.reports.excel import sheets
from triage.sheets.writing import set_cell

_WIDTH = 110.0
_WIDTHS = {"rank": 8.5, "species": 28.0, "rests_on": 27.0, "range": 24.0, "standing": 27.0}


def fill_summary(sheet: Worksheet, contents: Contents, guide: dict[str, str]) -> None:
    """`guide` says what each other sheet holds."""
    overview = contents.overview
    fixed = [_WIDTHS.get(column.key, 0.0) for column in overview.columns]
    widths = [width or max(13.0, (_WIDTH - sum(fixed)) / fixed.count(0.0)) for width in fixed]
    for at, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(at)].width = width
    set_cell(sheet["A1"], contents.title)
    sheet["A1"].font = sheets.font(20, sheets.BLUE, bold=True)
    sheets.paragraph(sheet, 2, contents.byline, widths).font = sheets.font(colour=sheets.GREY)
    row = 3
    for heading, paragraphs in contents.summary.items():
        row = _heading(sheet, row, heading)
        for text in paragraphs:
            sheets.paragraph(sheet, row, text, widths)
            row += 1
    row = _heading(sheet, row, overview.title)
    sheets.write_rows(sheet, row, overview.columns, overview.rows, widths)
    sheet.row_dimensions[row].height -= sheets.LINE_HEIGHT - 2  # no filter here
    row += len(overview.rows) + 1
    sheets.paragraph(sheet, row, contents.overview_key, widths).font = sheets.font(10, sheets.GREY)
    row = _heading(sheet, row + 1, "The other sheets")
    named = 2 if widths[0] < 20 else 1
    for title, note in guide.items():
        sheets.link(sheets.paragraph(sheet, row, title, widths[:named]), title)
        sheets.paragraph(sheet, row, f"{note.split('. ')[0].rstrip('.')}.", widths[named:], named + 1)
        sheet.row_dimensions[row].height -= 3
        row += 1
    sheets.set_up_printing(sheet)
    sheet.page_setup.fitToHeight = 1


def _heading(sheet: Worksheet, row: int, text: str) -> int:
    sheet.row_dimensions[row].height = 28
    sheet.cell(row, 1, text).font = sheets.font(13, sheets.BLUE, bold=True)
    return row + 1
