"""Editing the user's own sheets in place."""

from __future__ import annotations

import math
import uuid
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import streamlit as st

from app import words
from app.ui import controls, edits, show
from app.ui.sources import Sources
from app.ui.workspace import Workspace
from templates.routes import ROUTES
from triage.schema import TABLES
from triage.sheets import Check
from triage.sheets.files.grid import text_of
from triage.sheets.findings import condense

_ROWS_AT_ONCE = 500
_PROBLEMS_IN_FULL = 8
_ROWS_IN_SIGHT = 7
_KEYS = (
    "Click the last line to add a row, then type, with Tab between cells. You can paste from Excel. To delete a "
    "row, press Shift and Space, then Delete. Your own files are never changed."
)


@dataclass
class _Draft:
    """What the editor was given. A change would make Streamlit start afresh, and drop the typing."""

    view: tuple[Any, ...]
    sheets: Mapping[str, pd.DataFrame]
    positions: list[int]
    cells: pd.DataFrame
    config: dict[str, Any]
    sources: Sources  # as its last change left them
    key: str = field(default_factory=lambda: uuid.uuid4().hex)


def editor(workspace: Workspace, check: Check) -> None:
    names = list(check.sheets)
    lost = [one.sheet for one in check.errors if one.sheet and not one.table and one.sheet not in names]
    if lost:  # an edit carries on with the sheets alone, which would drop such a file without a word
        show.notice(
            f"{words.listed(lost)} could not be read. Mend that, and open the study again.", "warning"
        )
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = st.selectbox(
            "Sheet", names, **controls.remembered(workspace, "sheet", next(iter(names), None), names)
        )
        sought = st.text_input("Rows that contain", **controls.remembered(workspace, "rows with", ""))
        only_problems = st.toggle(
            "Only rows with problems", **controls.remembered(workspace, "only problems", False)
        )
        if name:
            _add_column(workspace, check, name)
        _add_table(workspace, check)
    if not name:
        show.text("No table could be read, so there is nothing to edit.")
        return
    sheet, problems = check.sheets[name], _problems_by_row(check, name)
    wanted = pd.Series(True, sheet.index)
    if only_problems:
        wanted &= sheet.index.isin(problems)
    if sought:
        wanted &= (
            sheet.astype(str)
            .apply(lambda cells: cells.str.contains(sought, case=False, regex=False))
            .any(axis=1)
        )
    positions = wanted.to_numpy().nonzero()[0].tolist()
    place, pages = st.container(), math.ceil(len(positions) / _ROWS_AT_ONCE)
    first = (st.pagination(pages, key=f"editor of {pages}") - 1) * _ROWS_AT_ONCE if pages > 1 else 0
    view = (name, sought, first, tuple(sheet.columns), problems if only_problems else None)
    draft = st.session_state.get("draft")
    if not (
        draft and draft.key in st.session_state and (draft.view, draft.sources) == (view, workspace.sources)
    ):
        window = positions[first : first + _ROWS_AT_ONCE]
        sheets = edits.with_reference_areas(check, name)
        cells, config = _cells(check, name, sheets[name].iloc[window], problems if only_problems else {})
        draft = st.session_state["draft"] = _Draft(view, sheets, window, cells, config, workspace.sources)
    with place:
        route = ROUTES.get(workspace.sources.route)
        guide = route.sheets.get(name) if route else None
        table = edits.table_of(check, name)
        show.text(
            guide.hint
            if guide
            else f"{words.count(len(sheet), 'row')}. {TABLES[table].help if table else ''}"
        )
        _grid(workspace, draft, name, can_add=not only_problems)
        show.text(_KEYS, style="small")
    show.bullets(_problems_of(check, name)[:_PROBLEMS_IN_FULL])


def _cells(
    check: Check, name: str, window: pd.DataFrame, problems: Mapping[int, str]
) -> tuple[pd.DataFrame, dict[str, Any]]:
    cells, config = edits.as_text(window), dict[str, Any]()
    declared, choices = edits.declared(check, name), edits.choices(check, name)
    for key, header in zip(cells.columns, window.columns, strict=True):
        about = declared[header].help if header in declared else None
        if header in choices:
            cells[key] = cells[key].replace("", pd.NA)
            config[key] = st.column_config.SelectboxColumn(str(header), help=about, options=choices[header])
        else:
            config[key] = st.column_config.TextColumn(str(header), help=about)
    if problems:
        cells.insert(0, "problem", [problems.get(row, "") for row in window.index])
        config["problem"] = st.column_config.TextColumn("Problem", disabled=True, width=420)
    if len(window):  # with no rows, the first cell of a new one should be ready for typing
        cells["row"] = list(window.index)
        config["row"] = st.column_config.NumberColumn("Row", disabled=True, format="%d", width=60)
    return cells, config


def _grid(workspace: Workspace, draft: _Draft, name: str, *, can_add: bool) -> None:
    def save() -> None:
        sheet = edits.edited(draft.sheets[name], draft.positions, st.session_state[draft.key])
        _replace_sheets(workspace, {**draft.sheets, name: sheet})
        draft.sources = workspace.sources

    st.data_editor(
        draft.cells,
        column_config=draft.config,
        num_rows="dynamic" if can_add else "delete",
        hide_index=True,
        placeholder="",
        height=show.grid_height(_ROWS_IN_SIGHT, _ROWS_IN_SIGHT),
        key=draft.key,
        on_change=controls.act(save),
    )


def _problems_of(check: Check, name: str) -> list[str]:
    """A row that was just typed shows no number yet, so each is also known by its first cell."""
    sheet = check.sheets[name]
    said = []
    for problem in condense([one for one in check.problems if one.sheet == name]):
        first = text_of(sheet.loc[problem.row].iloc[0]) if problem.row in sheet.index else ""
        place = [problem.row and f"Row {problem.row}" + f" ({first})" * bool(first), problem.column]
        where = ", ".join(str(part) for part in place if part)
        said.append(f"{where}{': ' * bool(where)}{problem.message} {problem.remedy}")
    return said


def _replace_sheets(workspace: Workspace, sheets: Mapping[str, pd.DataFrame]) -> None:
    workspace.change_sources(parts=(dict(sheets),), edited=True)


def _problems_by_row(check: Check, name: str) -> dict[int, str]:
    """In few words, to fit a cell."""
    found = defaultdict(list)
    for problem in check.problems:
        if problem.sheet == name and problem.row:
            start = "" if problem.is_error else "Warning: "
            found[problem.row].append(
                start + (f"{problem.column}: " if problem.column else "") + problem.message
            )
    return {row: " ".join(said) for row, said in found.items()}


def _add_column(workspace: Workspace, check: Check, name: str) -> None:
    sheet = check.sheets[name]
    taken = {column.name for column in edits.declared(check, name).values()} | set(sheet.columns)
    tables = [TABLES[table] for table in [edits.table_of(check, name)] if table]
    free = {column.name: column for table in tables for column in table.columns if column.name not in taken}
    with st.popover("Add a column", disabled=not free):
        about = "For another year's survey, type the year." if tables == [TABLES["occupancy"]] else None
        if chosen := st.selectbox("Column", list(free), help=about, accept_new_options=bool(about)):
            show.text(free[chosen].help if chosen in free else "", style="small")
            wider = {**check.sheets, name: sheet.assign(**{chosen: ""})}
            st.button(
                "Add this column", on_click=_replace_sheets, args=(workspace, wider), disabled=chosen in sheet
            )


def _add_table(workspace: Workspace, check: Check) -> None:
    def add() -> None:
        columns = [column.name for column in TABLES[chosen].columns if not column.range_of]
        blank = pd.DataFrame(columns=columns, index=pd.Index([], name="row", dtype=int), dtype=object)
        _replace_sheets(workspace, {**check.sheets, chosen: blank})
        workspace.view.update({"sheet": chosen, "only problems": False, "rows with": ""})

    taken = {reading.table for reading in check.readings if reading.name in check.sheets} | set(check.sheets)
    free = [name for name in TABLES if name not in taken and name not in ("mapping", "covariance")]
    with st.popover("Add a table", disabled=not free):
        if chosen := st.selectbox("Table", free) or "":
            show.text(TABLES[chosen].help, style="small")
            st.button("Add this table", on_click=add)
