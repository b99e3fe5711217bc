"""The Plan page's tab "How sure are we?"."""

from __future__ import annotations

from functools import partial

import streamlit as st

from app import sentences, tables
from app.ui import controls, doubts, results, show
from app.ui.workspace import Workspace
from optimise import Plan, Planner


def tab(workspace: Workspace, planner: Planner, plan: Plan) -> None:
    sure = doubts.of_plan_if_ready(workspace, planner, plan)
    show.text(*sentences.sureness_summary(plan, sure, planner.ranking))
    if not controls.asked(
        workspace, doubts.ASKED, "Work out the range, and how firm each choice is", type="primary"
    ):
        show.text(
            "It runs in the background, and may take minutes. It changes no plan or kept scenario.",
            style="small",
        )
    if sure and sure.draws:
        for column, table in zip(
            st.columns(2, gap="large"), (tables.firmness, tables.survival_ranges), strict=True
        ):
            with column:
                show.table(table(plan, sure))
    parts = {
        "Other plans that are nearly as good": partial(_others, workspace, planner, plan),
        "A second opinion on the figures": partial(_fresh, workspace, planner, plan),
    }
    if workspace.view.get("technical"):
        show.text(sentences.plan_measures(plan))
        parts["Simple rules, and rule R2"] = partial(_rules, workspace, planner, plan)
    controls.folded(workspace, parts)


def _rules(workspace: Workspace, planner: Planner, plan: Plan) -> None:
    rules = results.worked_out(workspace, "rules", "Trying simple rules", partial(planner.rules, plan), plan)
    show.table(tables.rules(plan, rules).brief(), titled=False)


def _others(workspace: Workspace, planner: Planner, plan: Plan) -> None:
    if controls.asked(workspace, "alternatives", "Look for them", plan):
        work = partial(planner.alternatives, plan)
        others = results.worked_out(workspace, "alternatives", "Looking for other plans", work, plan)
        show.table(tables.alternatives(plan, others).brief(), titled=False)
        show.text("" if others else "No clearly different plan was found.")


def _fresh(workspace: Workspace, planner: Planner, plan: Plan) -> None:
    show.text(plan.combine_text, sentences.CAVEATS[4])
    if controls.asked(workspace, "fresh", "Solve the plan once more", plan):
        checks = results.worked_out(workspace, "fresh", "Solving afresh", partial(planner.fresh, plan), plan)
        show.table(tables.fresh(plan, checks), titled=False)
        show.text("" if checks else "The plan changes nothing that needs checking.")
