"""A meeting's workbook when there are no results to put in it, or the study cannot be read yet."""

from __future__ import annotations

import re
from dataclasses import replace

from openpyxl import Workbook

from app.meeting.sheet import SHEET, meeting_table
from app.meeting.state import Meeting
from triage.schema import TABLES
from triage.sheets import Check
from triage.sheets.writing import add_study_sheets, fill_sheet, mark_result, workbook_bytes

_LONGEST_TITLE = 28  # of a sheet, with room for a number that tells two apart


def without_results(check: Check, meeting: Meeting, name: str) -> bytes:
    book = Workbook()
    sheet, rows = book.active, meeting_table(meeting)
    sheet.title = SHEET
    mark_result(sheet)
    fill_sheet(sheet, list(rows.columns), rows.itertuples(index=False, name=None))
    if study := check.study:
        named = replace(study.settings, study_name=study.settings.study_name or name)
        add_study_sheets(book, replace(study, settings=named))
    else:
        _add_as_typed(book, check)
    return workbook_bytes(book)


def _add_as_typed(book: Workbook, check: Check) -> None:
    """With a mapping sheet that has them read as they are now, whatever their new titles."""
    mapping = {target: source for target, source in check.mapping.items() if target not in TABLES}
    roles: dict[str, list[str]] = {}
    for name, frame in check.sheets.items():
        own = [reading for reading in check.readings if reading.name == name]
        table = next((reading.table for reading in own if reading.table), None)
        if table == "mapping" or name == SHEET:
            continue
        given = (own[0].sheet or own[0].file.rpartition(".")[0]) if own else ""
        sheet = book.create_sheet(
            re.sub(r"[\\/*?:;'\[\]]", " ", given or name)[:_LONGEST_TITLE].strip() or "sheet"
        )
        fill_sheet(sheet, list(map(str, frame.columns)), frame.itertuples(index=False, name=None))
        if table and table in check.mapping:
            roles.setdefault(table, []).append(sheet.title)
    if {reading.decimal for reading in check.readings} - {""} == {"comma"}:
        mapping.setdefault("decimal", "comma")
    if mapping := mapping | {table: ";".join(titles) for table, titles in roles.items()}:
        fill_sheet(book.create_sheet("mapping"), ["target", "source"], mapping.items())
