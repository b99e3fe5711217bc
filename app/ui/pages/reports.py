"""The Reports page: saving the meeting, and files to send."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any

import streamlit as st

from app import reports
from app.meeting import SHEET, Meeting, meeting_table
from app.ui import controls, results, show
from app.ui.pages.plan_controls import described
from app.ui.workspace import Workspace
from triage import Ranking

_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


@dataclass(frozen=True)
class _File:
    noun: str
    title: str
    text: str
    name: str
    suffix: str
    mime: str


_MEETING = _File(
    "meeting",
    "Save the meeting",
    "One workbook with the results, your edited data, and every weight, lock, option and scenario. Drop it "
    "on the Data page to carry on. It always holds the patches' positions, so share it with care.",
    "meeting",
    ".xlsx",
    _XLSX,
)
_TO_SEND = (
    _File(
        "workbook",
        "Excel workbook",
        "A summary in plain words, then every result and input.",
        "triage",
        ".xlsx",
        _XLSX,
    ),
    _File(
        "report",
        "Report to read or print",
        "One file that opens in any browser, with a page for each species.",
        "triage",
        ".html",
        "text/html",
    ),
    _File(
        "table",
        "CSV table",
        "The plan, or else the ranking, in full for other programs.",
        "triage",
        ".csv",
        "text/csv",
    ),
)


def page(workspace: Workspace) -> None:
    show.title("Reports", "Save the meeting, or make a file to send.")
    ranking = results.ranking(workspace)
    contents: dict[str, Any] = {}
    with st.container():
        with results.guarded():  # the meeting can be saved even if its plans cannot be made
            _add_plans(workspace, contents)
        if "plan" in contents:
            show.text(
                f"The files hold the ranking, any scenarios, and this plan: {described(contents['plan'])}"
            )
        else:
            show.text("The files hold the ranking, but no plan. That needs costs and a budget that will do.")
    make = partial(_download, workspace, ranking, contents)
    with st.container(border=True):
        make(_MEETING, saved=workspace.meeting)
    show.heading("Files to send")
    hidden = st.checkbox(
        "Leave out coordinates and maps, to keep the species' locations secret",
        **controls.remembered(workspace, "no locations", False),
    )
    for column, file in zip(st.columns(len(_TO_SEND), border=True), _TO_SEND, strict=True):
        with column:
            make(file, locations=not hidden)


def _add_plans(workspace: Workspace, contents: dict[str, Any]) -> None:
    if results.can_plan(workspace) or workspace.meeting.scenarios:
        contents["planner"] = planner = results.planner(workspace)
        contents["scenarios"] = results.scenario_plans(workspace, planner)
        if results.can_plan(workspace):
            contents["plan"] = results.plan(workspace, planner)


def _download(
    workspace: Workspace,
    ranking: Ranking,
    contents: dict[str, Any],
    file: _File,
    *,
    locations: bool = True,
    saved: Meeting | None = None,
) -> None:
    def render() -> bytes:
        if not saved:
            return reports.render(file.suffix, ranking, **contents, locations=locations)
        quick = dict(contents)
        if "plan" in quick:  # saving must not wait for the slow checks that a report has
            slow = dict.fromkeys(("search", "alternatives", "fresh", "where", "delay"), False)
            quick["plan"] = quick["planner"].explain(quick["plan"], **slow)
        return reports.render(file.suffix, ranking, **quick, sheets={SHEET: meeting_table(saved)})

    show.heading(file.title)
    show.text(file.text)
    inputs = (ranking, contents, locations, saved)
    with results.guarded():
        if controls.asked(workspace, file.noun, f"Prepare the {file.noun}", *inputs):
            content = results.worked_out(workspace, file.noun, "Writing", render, *inputs)
            name = f"{file.name}-{date.today()}{file.suffix}"
            label = f"Download the {file.noun}"
            st.download_button(
                label, content, name, file.mime, on_click="ignore", type="primary", icon=":material/download:"
            )
