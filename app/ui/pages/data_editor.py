"""Editing the user's own sheets in place."""

from __future__ import annotations

import math
import re
import uuid
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import streamlit as st

from app import words
from app.ui import controls, edits, show, typing_grid
from app.ui.sources import Sources
from app.ui.wording import in_app_words
from app.ui.workspace import Workspace
from templates.routes import ROUTES
from triage.errors import Problem
from triage.schema import TABLES
from triage.sheets import Check
from triage.sheets.findings import condense

_CELLS_AT_ONCE, _MOST_ROWS = 3000, 200
_PROBLEMS_IN_FULL = 8
_PINNED = (
    "An edit here fills in the species' reference_area from today's median patch, so that the other patches "
    "keep their rates. If you are correcting the areas, clear that column afterwards."
)
_KEYS = (
    "Type in the last line to add a row. Tab moves on, Enter moves down, and Alt+Delete deletes the row. You "
    "can paste from Excel. Your own files are never changed."
)


@dataclass
class _Draft:
    """What the grid was given. It reports changes against that, and starts afresh with a new draft."""

    view: tuple[Any, ...]
    sheets: Mapping[str, pd.DataFrame]
    shown: Mapping[str, Any]
    sources: Sources  # as its last change left them
    key: str = field(default_factory=lambda: uuid.uuid4().hex)


def editor(workspace: Workspace, check: Check) -> None:
    names = list(check.sheets)
    lost = [one.sheet for one in check.errors if one.sheet and not one.table and one.sheet not in names]
    if lost:  # an edit carries on with the sheets alone, which would drop such a file without a word
        show.notice(
            f"{words.listed(lost, 4)} could not be read. Mend that, and open the study again.", "warning"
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
    sheet, table = check.sheets[name], edits.table_of(check, name)
    route, found = ROUTES.get(workspace.sources.route), [one for one in check.problems if one.sheet == name]
    if route and route.has_map and route.unfilled(check.sheets):  # that they are missing is no news yet
        found = [one for one in found if not re.search("surveys|patches table", str(one))]
    problems = _problems_by_row(found)
    guide = route.sheets.get(name) if route else None
    show.text(
        guide.hint if guide else f"{words.count_of(len(sheet), 'row')}. {TABLES[table].help if table else ''}"
    )
    with st.container():
        if table == "occupancy" and sheet.empty:
            _offer_rows(workspace, check, name)
    place = st.container()
    wanted = _wanted(sheet, sought, problems if only_problems else None)
    size = min(max(_CELLS_AT_ONCE // max(sheet.shape[1], 1), 10), _MOST_ROWS)
    pages = math.ceil(len(wanted) / size)
    page = st.pagination(pages, key=f"pages of {name}") if pages > 1 else 1
    view = (name, only_problems, sought, page)
    draft = st.session_state.get("draft")
    if not (
        draft and draft.key in st.session_state and (draft.view, draft.sources) == (view, workspace.sources)
    ):
        # While a new study is being typed, the patches so far say nothing of its middling one.
        sheets = check.sheets if route else edits.with_reference_areas(check, name)
        window = sheets[name].loc[wanted[(page - 1) * size : page * size]]
        helps = {header: column.help for header, column in edits.declared(check, name).items()}
        first_new = int(max(sheet.index, default=1)) + 1 if page >= pages else None
        shown = typing_grid.contents(window, helps, edits.choices(check, name), first_new)
        draft = st.session_state["draft"] = _Draft(view, sheets, shown, workspace.sources)

    def save() -> None:
        changed = edits.edited(draft.sheets[name], *typing_grid.changes_in(draft.key))
        _replace_sheets(workspace, {**draft.sheets, name: changed})
        draft.sources = workspace.sources

    with place:
        typing_grid.draw(draft.key, draft.shown, problems, controls.act(save))
    is_pinned = any(
        frame is not check.sheets.get(other)
        for other, frame in edits.with_reference_areas(check, name).items()
    )
    show.text(
        _PINNED * (is_pinned and not route),
        _KEYS + " New rows go on the last page." * (pages > 1),
        style="small",
    )
    show.bullets([str(one) for one in condense(found)[:_PROBLEMS_IN_FULL]])


def _wanted(sheet: pd.DataFrame, sought: str, among: Collection[int] | None) -> list[int]:
    """The numbers of the rows that pass the filters."""
    rows = sheet if among is None else sheet[sheet.index.isin(among)]
    if sought and len(rows):
        rows = rows[
            rows.astype(str)
            .apply(lambda cells: cells.str.contains(sought, case=False, regex=False))
            .any(axis=1)
        ]
    return rows.index.tolist()


def _offer_rows(workspace: Workspace, check: Check, name: str) -> None:
    if (listed := edits.every_species_and_patch(check, name)) is not None:
        sheets = {**check.sheets, name: listed}
        st.button(
            "Start with a row for each species and patch", on_click=_replace_sheets, args=(workspace, sheets)
        )


def _replace_sheets(workspace: Workspace, sheets: Mapping[str, pd.DataFrame]) -> None:
    workspace.change_sources(parts=(dict(sheets),), edited=True)


def _problems_by_row(problems: list[Problem]) -> dict[int, str]:
    """In few words, to fit a cell."""
    found = defaultdict(list)
    for problem in problems:
        if problem.row:
            start = "" if problem.is_error else "Warning: "
            found[problem.row].append(
                start + (f"{problem.column}: " if problem.column else "") + problem.message
            )
    return {row: in_app_words(" ".join(said)) for row, said in found.items()}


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
