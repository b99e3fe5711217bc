"""The Reports page: saving the meeting, and files to send."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import streamlit as st

from app import reports, sentences
from app.ui import controls, doubts, results, saving, show
from app.ui.workspace import Workspace


@dataclass(frozen=True)
class _File:
    noun: str
    title: str
    text: str
    name: str
    suffix: str
    mime: str


_TO_SEND = (
    _File(
        "workbook",
        "Excel workbook",
        "Page one for a director, then the ranking, plan and work list. The rest is an appendix.",
        "triage",
        ".xlsx",
        "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    ),
    _File(
        "report",
        "Report to read or print",
        "The same as one file that opens in any browser, with a page for each species.",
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
    if workspace.sources.parts:
        with st.container(border=True):
            with st.container(horizontal=True, vertical_alignment="center"):
                saving.save_button(workspace, type="primary")
                show.text(
                    "One workbook with your data as edited, every weight, lock, option and scenario, and the "
                    "results that are ready. Drop it on the Data page to carry on. It holds the patches' "
                    "positions, so share it with care."
                )
            saving.keeping(workspace)
    show.heading("Files to send")
    contents: dict[str, Any] = {"ranking": results.ranking(workspace)}
    with st.container():
        with results.guarded():  # the ranking can be sent even if its plans cannot be made
            _add_plans(workspace, contents)
        if "plan" in contents:
            asked = sentences.asked_of(contents["plan"])
            show.text(f"The files hold the ranking, any scenarios, and this plan: {asked}")
            _add_sureness(workspace, contents)
        else:
            show.text("The files hold the ranking, but no plan. That needs costs and a budget that will do.")
    contents["ranking"] = workspace.finished("ranges", contents["ranking"]) or contents["ranking"]
    contents["locations"] = not st.checkbox(
        "Leave out coordinates and maps, to keep the species' locations secret",
        **controls.remembered(workspace, "no locations", False),
    )
    for column, file in zip(st.columns(len(_TO_SEND), border=True), _TO_SEND, strict=True):
        with column:
            _download(workspace, contents | {"name": workspace.sources.name}, file)


def _add_plans(workspace: Workspace, contents: dict[str, Any]) -> None:
    if results.can_plan(workspace) or workspace.meeting.scenarios:
        contents["planner"] = planner = results.planner(workspace)
        contents["scenarios"] = results.scenario_plans(workspace, planner)
        if results.can_plan(workspace):
            contents["plan"] = results.plan(workspace, planner)


def _add_sureness(workspace: Workspace, contents: dict[str, Any]) -> None:
    with results.guarded():
        if controls.asked(workspace, doubts.ASKED, "Add the plan's range to page one"):
            contents["sureness"] = doubts.of_plan(workspace, contents["planner"], contents["plan"])


def _download(workspace: Workspace, contents: dict[str, Any], file: _File) -> None:
    def render() -> bytes:
        asked = dict(contents)
        if sure := asked.pop("sureness", None):
            asked["plan"] = replace(asked["plan"], sureness=sure)
        return reports.render(file.suffix, **asked)

    show.heading(file.title)
    show.text(file.text)
    with results.guarded():
        if controls.asked(workspace, file.noun, f"Prepare the {file.noun}", contents):
            content = results.worked_out(workspace, file.noun, "Writing", render, contents)
            name = f"{file.name}-{date.today()}{file.suffix}"
            label = f"Download the {file.noun}"
            st.download_button(
                label, content, name, file.mime, on_click="ignore", type="primary", icon=":material/download:"
            )
