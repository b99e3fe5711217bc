"""The Data page: opening a study, and seeing how it was read."""

from __future__ import annotations

from collections import Counter
from functools import partial
from typing import Literal

import streamlit as st

import templates
from app import tables, words
from app.ui import controls, results, saving, show, sources
from app.ui.pages import data_editor, data_mapping, data_new, data_project
from app.ui.workspace import Workspace
from templates.routes import ROUTES
from triage.fitting import foreseen_failures
from triage.sheets import Check
from triage.sheets.files.formats import GIS_CLUTTER, SUFFIXES
from triage.study import Study

_UPLOADS = (*SUFFIXES, *GIS_CLUTTER)


def page(workspace: Workspace) -> None:
    if not workspace.sources.parts:
        show.title("Species triage")
        show.text(
            "Find out which species are closest to extinction, and how far a budget can go to help them. "
            "Your data stays on this computer.",
            style="lead",
        )
        starts = {
            "New study": partial(data_new.form, workspace),
            "Open your files": partial(_files, workspace),
            "Try an example": partial(_examples, workspace),
        }
        controls.tabs(workspace, "start tab", starts)
        saving.keeping(workspace)
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        show.title("Data", workspace.sources.title + (", edited here" if workspace.sources.edited else ""))
        controls.submit(
            "Undo",
            workspace.undo,
            icon=":material/undo:",
            disabled=not workspace.can_undo,
            help="Take back the last change to the data, or go back to the study that was open before.",
        )
        saving.save_button(workspace)
    parts = {"Another study": partial(_another, workspace)}
    with st.container(), results.guarded():
        check = results.check(workspace)
        _verdict(workspace, check)
        parts = {
            "Problems and warnings": partial(_problems, workspace, check),
            "How it was read": partial(_readings, check),
            "Edit the tables": partial(data_editor.editor, workspace, check),
            "Add a project": partial(data_project.form, workspace, check),
            "Match columns": partial(data_mapping.matching, workspace, check),
            "Add a file": partial(_add, workspace),
        } | parts
    controls.tabs(workspace, "data tab", parts)
    saving.keeping(workspace)


def _another(workspace: Workspace) -> None:
    _files(workspace)
    controls.folded(
        workspace,
        {"New study": partial(data_new.form, workspace), "Try an example": partial(_examples, workspace)},
    )


def _files(workspace: Workspace) -> None:
    key = _fresh_uploader("open")
    st.file_uploader(
        "Drop a saved meeting, or all of a study's files at once: workbooks, CSV files and GIS layers. "
        "A shapefile needs all its parts, or a zip file of them.",
        _UPLOADS,
        accept_multiple_files=True,
        key=key,
        on_change=controls.act(lambda: workspace.open(sources.from_uploads(_take(key)))),
    )
    st.download_button(
        "Download the full template, with every sheet and column",
        templates.template_bytes,
        "study.xlsx",
        on_click="ignore",
        type="tertiary",
        icon=":material/download:",
    )


def _examples(workspace: Workspace) -> None:
    for at, (name, description) in enumerate(templates.EXAMPLES.items()):
        button, about = st.columns([2, 5], vertical_alignment="center")
        opening = controls.act(partial(_example, workspace, name))
        kind: Literal["primary", "secondary"] = "secondary" if at else "primary"
        button.button(f"Open the {name} example", on_click=opening, type=kind, width="stretch")
        with about:
            show.text(description)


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
        if step := _next_step(workspace, check):
            show.notice(step, sign="Next")
            return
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


def _next_step(workspace: Workspace, check: Check) -> str:
    """In a new study, a sheet that is still empty is not a problem but the next thing to do."""
    route = ROUTES.get(workspace.sources.route)
    empty = route.unfilled(check.sheets) if route and check.study is None else []
    if not empty:
        return ""
    return (
        f"Fill in the sheet “{empty[0]}” under Edit the tables"
        + f", then “{'”, then “'.join(empty[1:])}”" * (len(empty) > 1)
        + "."
    )


def _contents(workspace: Workspace, study: Study) -> str:
    settings, budget = study.settings, workspace.meeting.choices.for_study(study).budget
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


def _readings(check: Check) -> None:
    show.table(tables.readings(check), titled=False)
