"""The workbook: results for people first, then the inputs, from which the same study reads back."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd
from openpyxl import Workbook
from openpyxl.worksheet.worksheet import Worksheet

from app import sentences, tables, words
from app.reports import private
from app.reports.contents import Contents
from app.reports.excel import sheets
from app.reports.excel.charts import add_charts
from app.reports.excel.drawing import Canvas
from app.reports.excel.summary import fill_summary
from app.tables import Measure, ResultTable, TableColumn
from triage.loading import with_settings
from triage.schema import TABLES
from triage.sheets.editing import with_caps
from triage.sheets.writing import add_study_sheets, fill_sheet
from triage.study import Study

_INPUTS = (
    "The sheets below hold the study as it was read, with any fitted parameters. Give this workbook to "
    "triage with the options on the Settings sheet, or open it in the app, to get the same results. Editing "
    "them does not update the other sheets."
)


def workbook_of(contents: Contents, extra: Mapping[str, pd.DataFrame]) -> Workbook:
    book = Workbook()
    book.remove(book.active)
    book.properties.title, book.properties.creator = words.shorten(contents.title, 200), "species-triage"
    summary = sheets.new(book, "Summary")
    main, rest = (
        [
            table
            for topic, part in contents.parts.items()
            if contents.is_appendix(topic) == side
            for table in part
        ]
        for side in (False, True)
    )
    for table in main:
        sheets.add_table(book, table)
    appendix, drawings = sheets.new(book, "Appendix"), sheets.new(book, "Charts")
    notes = [_warnings(contents), tables.settings(contents.ranking, contents.plan), _glossary([*main, *rest])]
    guide = {sheets.add_table(book, table).title: table.note for table in [*rest, *notes]}
    canvas = Canvas(sheets.new(book, "Chart figures"))
    canvas.sheet.sheet_state = "hidden"
    fill_summary(summary, contents, canvas)
    if add_charts(drawings, canvas, contents):
        guide = {drawings.title: "The main results as charts that you can edit or copy.", **guide}
    else:
        book.remove(drawings)
        book.remove(canvas.sheet)
    inputs = sheets.new(book, "Inputs")
    study = with_settings(contents.as_edited or _as_planned(contents), study_name=contents.study_name)
    titles = add_study_sheets(book, study if contents.locations else private.inputs_of(study))
    index = _inputs(contents, titles)
    sheets.fill(inputs, index)
    for row, title in enumerate(titles.values(), sheets.HEADER_ROW + 1):
        sheets.link(inputs.cell(row, 1), title)
        sheets.wrap_last_column(book[title])
        width = sum(column.width for column in book[title].column_dimensions.values())
        sheets.set_up_printing(book[title], width, header_row=1)
    guide[inputs.title] = "The study itself, on the sheets that follow."
    for title, frame in extra.items():
        fill_sheet(sheets.new(book, title), list(frame.columns), frame.itertuples(index=False, name=None))
    _fill_appendix(appendix, guide)
    return book


def _as_planned(contents: Contents) -> Study:
    """So that the workbook, read as a study, gives the same plan."""
    plan = contents.plan
    study = with_settings(contents.ranking.study, budget=plan.budget if plan else None)
    return with_caps(study, [year.budget for year in plan.years]) if plan and plan.years else study


def _fill_appendix(sheet: Worksheet, guide: dict[str, str]) -> None:
    rows = ({"sheet": title, "help": f"{note.split('. ')[0].rstrip('.')}."} for title, note in guide.items())
    columns = (TableColumn("sheet", "Sheet"), TableColumn("help", "What it holds"))
    sheets.fill(
        sheet, ResultTable.of("Appendix", "The sheets that follow are for checking the work.", columns, rows)
    )
    for row, title in enumerate(guide, sheets.HEADER_ROW + 1):
        sheets.link(sheet.cell(row, 1), title)
    for title in (sheet.title, *guide):
        sheet.parent[title].sheet_properties.tabColor = sheets.GREY


def _warnings(contents: Contents) -> ResultTable:
    rows = [{"kind": "Warning", "text": text} for text in contents.warnings]
    rows += [{"kind": "Caveat", "text": text} for text in sentences.CAVEATS]
    note = "What to bear in mind before relying on these results."
    if not contents.warnings:
        note += " This study raised no warning of its own."
    return ResultTable.of(
        "Warnings", note, (TableColumn("kind", "Kind"), TableColumn("text", "What to know")), rows
    )


def _glossary(results: list[ResultTable]) -> ResultTable:
    columns = (TableColumn("sheet", "Sheet"), TableColumn("label", "Column"), TableColumn("help", "Meaning"))
    rows = (
        {"sheet": table.title, "label": column.label, "help": column.help}
        for table in results
        for column in table.columns
        if column.help
    )
    return ResultTable.of("Glossary", "What each column means.", columns, rows)


def _inputs(contents: Contents, titles: dict[str, str]) -> ResultTable:
    held = contents.ranking.study.tables
    rows = (
        {
            "sheet": title,
            "rows": len(held[name]) if name in held and name != "settings" else None,
            "help": TABLES[name].help if name in TABLES else "Rows that could not be used, and why.",
        }
        for name, title in titles.items()
    )
    columns = (
        TableColumn("sheet", "Sheet"),
        TableColumn("rows", "Rows", Measure.COUNT),
        TableColumn("help", "What it holds"),
    )
    note = (
        _INPUTS
        if contents.locations
        else f"{private.NOTE} So a study that needs them cannot be read back from it."
    )
    return ResultTable.of("Inputs", note, columns, rows)
