"""The Data page: opening a study, and seeing how it was read."""

from __future__ import annotations

from collections import Counter
from functools import partial
from typing import Literal

import streamlit as st

import templates
from app import words
from app.ui import controls, results, show, sources
from app.ui.pages import data_editor, data_mapping
from app.ui.workspace import Workspace
from triage.fitting import foreseen_failures
from triage.sheets import Check
from triage.sheets.files.formats import GIS_CLUTTER, SUFFIXES
from triage.study import Study

_MOST_NOTES = 30
_UPLOADS = (*SUFFIXES, *GIS_CLUTTER)
_FLAGS = {  # the reader's remedies speak of the command line
    "--map": "Where this says --map, use the tab “Match columns”.",
    "--skip-incomplete": "Where this says --skip-incomplete, tick the box above.",
}


def page(workspace: Workspace) -> None:
    if not workspace.sources.parts:
        show.title("Species triage")
        show.text(
            "Find out which species are closest to extinction, and how far a budget can go to help them. "
            "Your data stays on this computer.",
            style="lead",
        )
        _open(workspace)
        return
    left, right = st.columns([5, 1], vertical_alignment="center")
    with left:
        show.title("Data", workspace.sources.title + (", edited here" if workspace.sources.edited else ""))
    right.button(
        "Undo",
        icon=":material/undo:",
        on_click=workspace.undo,
        disabled=not workspace.can_undo,
        help="Take back the last change to the data, or go back to the study that was open before.",
        width="stretch",
    )
    parts = {"Open another study": partial(_open, workspace)}
    with results.guarded():
        check = results.check(workspace)
        _verdict(workspace, check)
        parts = {
            "Problems and warnings": partial(_problems, workspace, check),
            "How it was read": partial(_readings, check),
            "Edit the tables": partial(data_editor.editor, workspace, check),
            "Match columns": partial(data_mapping.matching, workspace, check),
            "Add a file": partial(_add, workspace),
        } | parts
    controls.tabs(workspace, "data tab", parts)


def _open(workspace: Workspace) -> None:
    own, example = st.columns(2, gap="large")
    with own:
        show.heading("Open your own study, or a saved meeting")
        key = _fresh_uploader("open")
        st.file_uploader(
            "Drop all of the study's files at once: workbooks, CSV files and GIS layers. "
            "A shapefile needs all its parts, or a zip file of them.",
            _UPLOADS,
            accept_multiple_files=True,
            key=key,
            on_change=controls.act(lambda: workspace.open(sources.from_uploads(_take(key)))),
        )
        show.heading("Or start from the template")
        show.text("A blank workbook with help on every column. Fill it in, then drop it above.")
        st.download_button(
            "Download the template",
            templates.template_bytes,
            "study.xlsx",
            on_click="ignore",
            icon=":material/download:",
        )
    with example:
        show.heading("Or try an example")
        for at, (name, description) in enumerate(templates.EXAMPLES.items()):
            button, about = st.columns([5, 6], vertical_alignment="center")
            opening = controls.act(partial(_example, workspace, name))
            kind: Literal["primary", "secondary"] = "secondary" if at else "primary"
            button.button(f"Open the {name} example", on_click=opening, type=kind, width="stretch")
            with about:
                show.text(description, style="small")


def _example(workspace: Workspace, name: str) -> None:
    workspace.open(sources.from_example(name))


def _add(workspace: Workspace) -> None:
    def add() -> None:
        files, present = _take(key), workspace.sources
        title = ", ".join([present.title, *(name for name, _ in files)])
        workspace.change_sources(title=title, parts=(*present.parts, *files))
        workspace.view.pop("data tab", None)

    key = _fresh_uploader("add")
    label = "Add tables to the open study, such as its costs. Your edits, locks and scenarios stay."
    st.file_uploader(label, _UPLOADS, accept_multiple_files=True, key=key, on_change=controls.act(add))


def _fresh_uploader(purpose: str) -> str:
    """An uploader is emptied only by giving it a new key. The workspace holds the files from then on."""
    return f"{purpose} {st.session_state.setdefault('uploads', 0)}"


def _take(key: str) -> list[tuple[str, bytes]]:
    st.session_state["uploads"] += 1
    return [(file.name, file.getvalue()) for file in st.session_state[key]]


def _verdict(workspace: Workspace, check: Check) -> None:
    left, right = st.columns([5, 1], vertical_alignment="center")
    with left:
        if check.study is None:
            count = sum(problem.is_error for problem in check.problems)
            problems = "1 problem" if count == 1 else f"{count:,} problems"
            show.notice(
                f"{problems} must be put right before the study can be ranked.", "error", sign="Not ready"
            )
            return
        show.notice(_contents(workspace, check.study), "done", sign="Ready")
    with right:
        show.link("ranking", "See the ranking")


def _contents(workspace: Workspace, study: Study) -> str:
    settings, budget = study.settings, results.applied(workspace.meeting.choices, study).budget
    counts = {
        "species": len(study.species),
        "patches": len(study.tables.get("patches", ())),
        "species with costs": len(study.costs),
        "projects": len(study.actions),
        "kept scenarios": len(workspace.meeting.scenarios),
    }
    parts = [f"{name}: {count:,}" for name, count in counts.items() if count]
    parts.append(f"budget: {'none yet' if budget is None else words.money(budget, settings.currency)}")
    return f"The study can be used ({'; '.join(parts)})."


def _problems(workspace: Workspace, check: Check) -> None:
    warnings = [*check.warnings, *(foreseen_failures(check.study) if check.study else ())]
    if not check.errors and not warnings and not workspace.sources.skip_incomplete:
        show.text("Nothing was found wrong. Check below that each column and unit was read as you meant it.")
        _readings(check)
        return
    st.checkbox(
        "Leave out rows that cannot be used, and list them in the reports",
        **controls.bound(
            "skip", workspace.sources.skip_incomplete, lambda on: workspace.change_sources(skip_incomplete=on)
        ),
    )
    if check.errors:
        show.heading("To put right")
        show.bullets([str(error) for error in check.errors])
        rows = Counter(problem.sheet for problem in check.problems if problem.is_error and problem.row)
        for sheet in [sheet for sheet in rows if sheet in check.sheets][:1]:
            view = {"data tab": "Edit the tables", "sheet": sheet, "only problems": True}
            st.button("Show these rows in the editor", on_click=workspace.view.update, args=(view,))
    if warnings:
        show.heading("Worth a look")
        show.bullets(warnings)
    said = " ".join([*map(str, check.errors), *check.warnings])
    show.text(*(hint for flag, hint in _FLAGS.items() if flag in said), style="small")


def _readings(check: Check) -> None:
    rows = []
    for reading in sorted(check.readings, key=lambda reading: not reading.table):
        columns = [
            words.with_unit(
                ours if ours == theirs else f"{ours} from “{theirs}”", reading.units.get(ours, "")
            )
            for ours, theirs in reading.columns.items()
        ]
        notes = [
            reading.separator and f"Separated by {reading.separator}s.",
            reading.encoding and f"Encoding: {reading.encoding}.",
            reading.decimal == "comma" and "Decimal commas.",
            (reading.header_row or 1) > 1 and f"Headers in row {reading.header_row}.",
            *reading.notes[:_MOST_NOTES],
            len(reading.notes) > _MOST_NOTES and f"And {len(reading.notes) - _MOST_NOTES:,} more notes.",
            reading.unused and f"Not used: {words.listed(reading.unused, 12)}.",
        ]
        count = f"{reading.n_rows:,}" if reading.table else ""
        said = " ".join(str(note) for note in notes if note)
        rows.append([reading.name, reading.table or "left alone", count, ", ".join(columns), said])
    headers = ["Your sheet", "Read as", "Rows", "Columns used", "Notes"]
    width = len(headers) - (not any(row[-1] for row in rows))
    show.listing(headers[:width], [row[:width] for row in rows], "readings", ["Rows"])
