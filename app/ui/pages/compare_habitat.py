"""The Compare page's questions about the habitat. They leave the study as it is."""

from __future__ import annotations

from functools import partial
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

import triage
from app import charts, sentences, tables, words
from app.meeting import loss
from app.ui import controls, results, show
from app.ui.jobs import report_progress
from app.ui.pages import plan_changes
from app.ui.workspace import Workspace
from optimise import Planner
from triage.scenarios import Comparison
from triage.study import Species

_EVERY_LANDSCAPE = "All landscapes"
_SHOWN = (
    "species",
    "rank_before",
    "rank_after",
    "risk_before",
    "risk_after",
    "tau_before",
    "tau_after",
    "note",
)


def lost_patch(workspace: Workspace) -> None:
    ranking = results.ranking(workspace)
    landscapes = loss.landscapes_of(ranking.study)
    if not landscapes:
        show.notice("No species of this study has named patches. Try the next tab, for a share of them.")
        return
    picker, told = st.columns([9, 10], gap="large")
    with picker:
        landscape, lost = _picker(workspace, ranking.study, landscapes)
    if not lost:
        with told:
            show.text("Pick a patch on the map or from the list. The study itself is not changed.")
        return
    asked: dict[str, Any] = {"remove_patches": lost, "landscape": landscape}
    options: dict[str, Any] = vars(workspace.meeting.options) | {"draws": 0}
    work = partial(triage.compare, ranking.study, **asked, **options, progress=report_progress)
    with told:
        compared = results.worked_out(workspace, "loss", "Assessing the loss", work, ranking, asked)
        show.heading("With no spending")
        show.text(sentences.loss_summary(compared))
    show.heading("The ranking again")
    show.table(tables.comparison(compared).only(*_SHOWN), titled=False)
    show.warnings([text for text in compared.warnings if text not in ranking.warnings])
    below = st.container()
    if results.can_plan(workspace):
        with told, results.guarded():
            _plan_again(workspace, compared, landscape, lost, below)


def _picker(
    workspace: Workspace, study: triage.Study, landscapes: dict[str, list[Species]]
) -> tuple[str, list[str]]:
    def label(name: str) -> str:
        return f"{name or 'Patches'}: {words.listed([one.name for one in landscapes[name]], 3)}"

    names = list(landscapes)
    with st.container(horizontal=True):
        state = controls.remembered(workspace, "loss in", names[0], names)
        landscape = (
            st.selectbox("Landscape", names, format_func=label, **state) if len(names) > 1 else names[0]
        )
        patches, key = loss.patches_of(landscapes[landscape]), f"lost in {landscape}"
        lost = [name for name in workspace.view.get(key, ()) if name in patches]
        state = controls.bound(key, lost, lambda new: workspace.view.update({key: new}))
        st.multiselect("Patches lost", patches, placeholder="Choose patches", select_all=False, **state)
    if placed := loss.positions_of(study, landscape, patches):
        clicks = f"map {st.session_state.setdefault('map clicks', 0)}"  # a new key forgets the last click

        def toggle() -> None:
            clicked = {point["patch"] for point in st.session_state[clicks]["selection"]["picked"]}
            workspace.view[key] = [name for name in patches if (name in lost) != (name in clicked)]
            st.session_state["map clicks"] += 1

        show.chart(charts.patch_picker(*placed, lost), fixed=True, key=clicks, on_select=toggle)
    return landscape, lost


def _plan_again(
    workspace: Workspace, compared: Comparison, landscape: str, lost: list[str], below: DeltaGenerator
) -> None:
    show.heading("With the budget planned again")
    after, affected = loss.without_work_on(compared.after, landscape, lost)
    label, planner = "Working out what money can buy", results.planner(workspace)
    if planner.draws:  # the changed copy has no ranges, and like must be set beside like
        show.text("Both plans are for the best estimates, with no draws.", style="small")
        work = partial(Planner, planner.ranking, draws=0)
        planner = results.worked_out(workspace, "central planner", label, work, planner)
        present = results.plan_for(workspace, planner, workspace.meeting.choices, "central plan")
    else:
        present = results.plan(workspace, planner)
    changed = results.worked_out(workspace, "loss planner", label, partial(Planner, after), compared)
    plan = results.plan_for(workspace, changed, workspace.meeting.choices, "loss plan")
    show.text(sentences.change_summary(present, plan))
    if affected:
        show.text(
            f"Work on a lost patch does nothing. That affects: {words.listed(affected, 4)}.", style="small"
        )
    if idle := [
        name
        for name in affected
        if name in plan.actions and not next(row for row in plan.action_rows if row.action == name).species
    ]:
        show.notice(
            f"Still paid for, as a lock or another project demands: {words.listed(idle, 4)}.", "warning"
        )
    with below:
        show.heading("The plan again")
        show.table(tables.decision(plan), titled=False)
        plan_changes.in_full(present, plan, ("As things are", "After the loss"))
        show.warnings([text for text in plan.warnings if text not in (*present.warnings, *after.warnings)])


def everywhere(workspace: Workspace) -> None:
    ranking = results.ranking(workspace)
    landscapes = [_EVERY_LANDSCAPE, *sorted({species.landscape for species in ranking.study.species} - {""})]
    with st.container(horizontal=True):
        lost = st.number_input(
            "Share of every patch lost (%)", 0, 99, step=5, **controls.remembered(workspace, "lost", 20)
        )
        reach = st.number_input(
            "Change in colonisation (%)", -99, step=10, **controls.remembered(workspace, "reach", 0)
        )
        loss = st.number_input(
            "Change in local extinction (%)", -99, step=10, **controls.remembered(workspace, "loss", 0)
        )
        where = st.selectbox(
            "Where", landscapes, **controls.remembered(workspace, "where lost", landscapes[0], landscapes)
        )
    changes = {
        "habitat_lost": lost / 100,
        "colonisation": 1 + reach / 100,
        "extinction": 1 + loss / 100,
        "landscape": None if where == _EVERY_LANDSCAPE else where,
    }
    if controls.asked(workspace, "what if", "Run the population models with this change", ranking, changes):
        options = vars(workspace.meeting.options)
        work = partial(triage.compare, ranking.study, **changes, **options, progress=report_progress)
        comparison = results.worked_out(workspace, "what if", "Assessing the change", work, ranking, changes)
        show.text(*sentences.comparison_summary(comparison))
        show.chart(charts.comparison(comparison))
        show.table(tables.comparison(comparison).brief())
        show.warnings(comparison.warnings)
