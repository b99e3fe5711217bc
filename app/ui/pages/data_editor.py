"""Editing the user's own sheets in place, with each problem beside its row."""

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
from triage.schema import TABLES, Column
from triage.sheets import Check

_ROWS_AT_ONCE = 500
_PROBLEMS_IN_FULL = 8


@dataclass
class _Draft:
    """What the editor was given. Streamlit reports changes against it, and scrolls back if it changes."""

    view: tuple[Any, ...]
    sheets: Mapping[str, pd.DataFrame]
    positions: list[int]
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
    view = (name, only_problems, sought, first, problems)
    draft = st.session_state.get("draft")
    if not (
        draft and draft.key in st.session_state and (draft.view, draft.sources) == (view, workspace.sources)
    ):
        window = positions[first : first + _ROWS_AT_ONCE]
        sheets = edits.with_reference_areas(check, name)
        draft = st.session_state["draft"] = _Draft(view, sheets, window, workspace.sources)
    with place:
        show.text(
            f"Showing {len(draft.positions):,} of {len(sheet):,} rows. Double-click a cell to change it. "
            "The last line adds a row; to delete one, tick its left edge and press Delete.",
            style="small",
        )
        _grid(workspace, draft, name, problems, _declared(check, name))
    show.text(
        "Your own files are never changed. To keep edits, save the meeting under Reports.", style="small"
    )
    in_view = set(sheet.index[draft.positions])
    in_full = [str(one) for one in check.problems if one.sheet == name and one.row in in_view]
    show.bullets(in_full[:_PROBLEMS_IN_FULL])


def _grid(
    workspace: Workspace,
    draft: _Draft,
    name: str,
    problems: Mapping[int, str],
    declared: Mapping[str, Column],
) -> None:
    def save() -> None:
        sheet = edits.edited(draft.sheets[name], draft.positions, st.session_state[draft.key])
        _replace_sheets(workspace, {**draft.sheets, name: sheet})
        draft.sources = workspace.sources

    window = draft.sheets[name].iloc[draft.positions]
    cells = edits.as_text(window)
    config: dict[str, Any] = {
        key: st.column_config.TextColumn(header, help=declared[header].help if header in declared else None)
        for key, header in zip(cells.columns, map(str, window.columns), strict=True)
    }
    if problems:
        cells.insert(0, "problem", [problems.get(row, "") for row in window.index])
        config["problem"] = st.column_config.TextColumn("Problem", disabled=True, width=420)
    cells.insert(0, "row", list(window.index))
    config["row"] = st.column_config.NumberColumn("Row", disabled=True, pinned=True, format="%d", width=60)
    st.data_editor(
        cells,
        column_config=config,
        num_rows="dynamic",
        hide_index=True,
        placeholder="",
        height=show.grid_height(len(cells) + 1, 9),
        key=draft.key,
        on_change=controls.act(save),
    )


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


def _declared(check: Check, name: str) -> dict[str, Column]:
    """The column of the study format that each of a sheet's headers was read as."""
    return {
        theirs: TABLES[reading.table].column(ours)
        for reading in check.readings
        if reading.name == name and reading.table
        for ours, theirs in reading.columns.items()
        if ours in TABLES[reading.table]
    }


def _add_column(workspace: Workspace, check: Check, name: str) -> None:
    sheet = check.sheets[name]
    taken = {column.name for column in _declared(check, name).values()} | set(sheet.columns)
    tables = [TABLES[reading.table] for reading in check.readings if reading.name == name and reading.table]
    free = {column.name: column for table in tables for column in table.columns if column.name not in taken}
    with st.popover("Add a column", disabled=not free):
        if chosen := st.selectbox("Column", list(free)):
            show.text(free[chosen].help, style="small")
            wider = {**check.sheets, name: sheet.assign(**{chosen: ""})}
            st.button("Add this column", on_click=_replace_sheets, args=(workspace, wider))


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
