"""The template workbook, drawn from the schema."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import pandas as pd
from openpyxl import Workbook
from openpyxl.comments import Comment
from openpyxl.styles import Alignment, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation

from templates.routes import Route
from triage.schema import MODELS, SETTINGS, TABLES, Column, Kind, Quantity, Table
from triage.schema.money import COST_BASIS, EFFECTS
from triage.sheets.editing import tables_of
from triage.sheets.headers import match_header
from triage.sheets.layout.settings import settings_table
from triage.sheets.writing import HEADER_FILL, HEADER_FONT, add_table, bold, fill_sheet, set_cell
from triage.study import Settings, Study

if TYPE_CHECKING:
    from openpyxl.worksheet.worksheet import Worksheet

_LAST_ROW = 20_000
_OPTIONAL_FILL = PatternFill("solid", fgColor="DCE8EC")
_LEFT_OUT = {"covariance", "mapping", "habitat.suitable", "occupancy.landscape"}
_UNIT_HINTS = {
    Quantity.AREA: "Unit: the header's, or else the setting area_unit.",
    Quantity.DISTANCE: "Unit: the header's, or else the setting distance_unit.",
}
_STEPS = (
    "1. List your species on the sheet species. Choose a model for each, and fill in its parameters.",
    "2. For a spatial model, list its patches on the sheet patches, and any surveys on the sheet occupancy.",
    "3. To plan a budget, fill in costs or actions, and the budget on the sheet settings.",
    "4. Open the file in the app (triage app), or run triage check, triage rank and triage plan on it.",
    "Dark headers are needed in every row. Select a cell, or point at its header, to see what it takes. "
    "Sheets and columns that you do not need can stay empty or be deleted, and your own are left alone.",
    "Time is in years. Areas, distances and parameters are in the units on the sheet settings: km2 and km "
    "unless you change them. A unit in a header, such as area (ha) or x (m), comes first for that column.",
    "For an uncertain parameter or cost, add columns NAME_low and NAME_high (c_low and c_high, say) with a "
    "90% range. To estimate a parameter from surveys, type fit.",
    COST_BASIS,
)


def template_workbook(study: Study | None = None, about: str = "") -> Workbook:
    # Blank headers state no unit: they must follow the settings that the user has yet to choose.
    settings = study.settings if study else None
    filled = tables_of(study) if study else {"settings": settings_table(Settings()).frame()}
    workbook = Workbook()
    _write_guide(workbook.active, about)
    for name, table in TABLES.items():
        frame = filled.get(name, pd.DataFrame())
        if name in _LEFT_OUT and frame.empty:
            continue
        columns = [column for column in table.columns if column.name in frame or _is_offered(column, table)]
        if table.name == "species" and study:  # what an example uses should be in sight
            columns.sort(key=lambda column: column.name not in frame)
        sheet = add_table(
            workbook, table, frame.reindex(columns=[column.name for column in columns]), settings
        )
        if name == "settings":
            _explain_settings(sheet, SETTINGS.columns)
        else:
            _explain_columns(sheet, table, columns)
    _write_reference(workbook.create_sheet("Columns"))
    return workbook


def route_workbook(route: Route, tables: Mapping[str, pd.DataFrame]) -> Workbook:
    """`tables` are the route's own."""
    workbook = Workbook()
    steps = [(name, sheet.hint) for name, sheet in route.sheets.items()]
    if route.has_years:
        steps.append(("", "On the sheet occupancy, change the years to your own, and add any more."))
    sections = {
        "What you have": [("", f"{route.has}. {route.gives}")],
        "What to fill in": [*steps, ("settings", "The study's name, and the budget for a plan.")],
        "Then": [("", "Save it, start the app (triage app) and drop the file on its Data page.")],
    }
    _write_sections(workbook.active, sections)
    for name, frame in tables.items():
        sheet = workbook.create_sheet(name)
        fill_sheet(sheet, list(frame.columns), frame.itertuples(index=False, name=None))
        if name == "settings":
            _explain_settings(sheet, [SETTINGS.column(one) for one in frame["setting"]])
        else:
            table = TABLES[name]
            found = (match_header(header, table) for header in frame.columns)
            _explain_columns(sheet, table, [one.column if one else table.column("occupied") for one in found])
            for cell in sheet[1]:  # what may stay blank depends on the route, and its guide says so
                cell.font, cell.fill = HEADER_FONT, HEADER_FILL
    return workbook


def _is_offered(column: Column, table: Table) -> bool:
    return not column.range_of and f"{table.name}.{column.name}" not in _LEFT_OUT


def _write_guide(sheet: Worksheet, about: str) -> None:
    models = {name: f"{model.help} {_needs(name)}".strip() for name, model in MODELS.items()}
    sections = {
        "This example": [("", about)] if about else [],
        "How to fill it in": [("", step) for step in _STEPS],
        "Sheets": [
            (n, table.help.replace(COST_BASIS, "")) for n, table in TABLES.items() if n not in _LEFT_OUT
        ],
        "Models": list(models.items()),
        "Effects of actions": [(name, f"The amount is {words}.") for name, words in EFFECTS.items()],
    }
    _write_sections(sheet, sections)


def _write_sections(sheet: Worksheet, sections: Mapping[str, list[tuple[str, str]]]) -> None:
    sheet.title = "Read me"
    sheet.sheet_view.showGridLines = False
    sheet.column_dimensions["A"].width, sheet.column_dimensions["B"].width = 22, 105
    sheet.page_setup.fitToHeight, sheet.sheet_properties.pageSetUpPr.fitToPage = 0, True
    sheet["A1"], sheet["A1"].font = "A study for species-triage", bold(size=16, color="1F4E5F")
    row = 1
    for heading, entries in sections.items():
        if not entries:
            continue
        row += 2
        set_cell(sheet.cell(row, 1), heading)
        for cell in sheet[row]:
            cell.font, cell.fill = HEADER_FONT, HEADER_FILL
        sheet.cell(row, 2).fill = HEADER_FILL
        for label, text in entries:
            row += 1
            set_cell(sheet.cell(row, 1), label or text)
            if label:
                set_cell(sheet.cell(row, 2), text)
                sheet.cell(row, 1).font = bold()
            else:
                sheet.merge_cells(start_row=row, end_row=row, start_column=1, end_column=2)
            for at in (1, 2):
                sheet.cell(row, at).alignment = Alignment(wrap_text=True, vertical="top")
            sheet.row_dimensions[row].height = 3 + 15 * (1 + len(text) // (108 if label else 130))


def _needs(model: str) -> str:
    return f"Parameters: {', '.join(names)}." if (names := MODELS[model].parameters) else ""


def _hint(column: Column, table: Table) -> str:
    users = [name for name, model in MODELS.items() if column.name in (*model.parameters, *model.optional)]
    parts = [
        column.help,
        f"Models: {', '.join(users)}." if users and table.name == "species" else "",
        _UNIT_HINTS.get(column.quantity, "") if column.is_numeric and table.name != "species" else "",
        f"Blank: {column.default_text}." if column.default_text else "",
    ]
    return " ".join(filter(None, parts))


def _explain_columns(sheet: Worksheet, table: Table, columns: list[Column]) -> None:
    for at, column in enumerate(columns, 1):
        header, letter = sheet.cell(1, at), get_column_letter(at)
        header.comment = Comment(_hint(column, table), "species-triage", height=130, width=320)
        if not column.required:
            header.font, header.fill = bold(), _OPTIONAL_FILL
        if column.kind in (Kind.NAME, Kind.TEXT, Kind.CHOICE):
            least = 26 if column.name in ("species", "action", "note") else 18
            sheet.column_dimensions[letter].width = max(sheet.column_dimensions[letter].width, least)
        _validate(sheet, f"{letter}2:{letter}{_LAST_ROW}", column, table)


def _explain_settings(sheet: Worksheet, columns: Sequence[Column]) -> None:
    header = sheet.cell(1, 3, "what it means")
    header.font, header.fill = HEADER_FONT, HEADER_FILL
    for letter, width in zip("ABC", (18, 16, 80), strict=True):
        sheet.column_dimensions[letter].width = width
    for row, column in enumerate(columns, 2):
        set_cell(sheet.cell(row, 3), column.help)
        sheet.cell(row, 2).alignment = Alignment(horizontal="center")
        if column.name == "budget":
            sheet.cell(row, 2).number_format = "#,##0"
        _validate(sheet, f"B{row}", column, SETTINGS)


def _validate(sheet: Worksheet, cells: str, column: Column, table: Table) -> None:
    """A drop-down where there is a list, a check where there are limits, and the help in every case."""
    rule = DataValidation(
        allow_blank=True, showInputMessage=True, promptTitle=column.name, prompt=_hint(column, table)[:255]
    )
    options = column.choices or {Kind.FLAG: ("yes", "no"), Kind.PRESENCE: ("1", "0", "NA")}.get(column.kind)
    low = column.above if column.at_least is None else column.at_least
    high = column.below if column.at_most is None else column.at_most
    if options:
        rule.type, rule.formula1 = "list", f'"{",".join(options)}"'
        rule.showErrorMessage, rule.error = bool(column.choices), f"Choose one of: {column.limits}."
    elif column.name == "species" and table.name != "species":
        rule.type, rule.formula1 = "list", f"species!$A$2:$A${_LAST_ROW}"
    elif low is not None and not (column.fittable or column.unbounded):
        rule.type, rule.operator = "decimal", "greaterThanOrEqual" if high is None else "between"
        rule.formula1, rule.formula2 = f"{low:.15g}", None if high is None else f"{high:.15g}"
        rule.showErrorMessage, rule.errorStyle, rule.error = (
            True,
            "warning",
            f"It should be a number {column.limits}.",
        )
    rule.add(cells)
    sheet.add_data_validation(rule)


def _write_reference(sheet: Worksheet) -> None:
    rows = [
        (name, column.name, column.unit_text, column.limits, _hint(column, table))
        for name, table in TABLES.items()
        if name not in (*_LEFT_OUT, "settings")
        for column in table.columns
        if _is_offered(column, table)
    ]
    fill_sheet(sheet, ["sheet", "column", "unit", "allowed", "what it means"], rows)
    for row in sheet.iter_rows(min_row=2):
        for cell in row:
            cell.alignment = Alignment(wrap_text=True, vertical="top")
        n_lines = 1 + max(len(row[3].value or "") // 30, len(row[4].value) // 90)
        sheet.row_dimensions[row[0].row].height = 15 * n_lines
    sheet.column_dimensions["D"].width, sheet.column_dimensions["E"].width = 32, 90
    sheet.auto_filter.ref = sheet.dimensions
