"""The Compare page: named plans side by side, and what a change to the habitat would do."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import streamlit as st

import triage
from app import charts, sentences, tables, words
from app.meeting import Scenario
from app.ui import controls, results, show
from app.ui.pages import compare_habitat
from app.ui.workspace import Workspace
from optimise import Plan

_LONGEST_NAME = 60
_SAME_WITHIN = 1e-6


def page(workspace: Workspace) -> None:
    show.title("Compare", "How do the options differ?")
    results.study(workspace)
    parts = {
        "Kept scenarios": partial(_scenarios, workspace),
        "What if a patch is lost?": partial(compare_habitat.lost_patch, workspace),
        "What if all the habitat changes?": partial(compare_habitat.everywhere, workspace),
    }
    controls.tabs(workspace, "compare tab", parts)


def keep_form(workspace: Workspace, plan: Plan) -> None:
    def keep() -> str:
        taken = workspace.meeting.scenarios
        spare = next(name for n in range(1, len(taken) + 2) if (name := f"Scenario {n}") not in taken)
        name = " ".join(st.session_state["scenario name"].split()) or spare
        if name in taken:
            raise triage.TriageError(
                f'There is already a scenario "{name}". Use another name, or delete that one.'
            )
        choices = replace(workspace.meeting.choices, budget=plan.budget, caps=plan.request.caps or None)
        final = results.once_checked(workspace, plan)
        workspace.keep(name, Scenario(choices, final.value_after, final.spent))
        return f'"{name}" is kept. See it on the Compare page.'

    form = st.form("keep", clear_on_submit=True, border=False)
    with form, st.container(horizontal=True, vertical_alignment="bottom"):
        st.text_input(
            "Keep as a scenario", max_chars=_LONGEST_NAME, key="scenario name", placeholder="Its name"
        )
        st.form_submit_button("Keep", on_click=controls.act(keep))


def _scenarios(workspace: Workspace) -> None:
    kept = workspace.meeting.scenarios
    if not kept:
        show.notice("No scenario is kept yet. On the Plan page, give a plan a name and press Keep.")
        raise results.Halt("plan")
    planner = results.planner(workspace)
    with st.container():
        plans = results.scenario_plans(workspace, planner)
        for name, plan in plans.items():
            _note_drift(name, kept[name], plan)
    if plans:
        show.table(tables.scenario_totals(plans).brief(), titled=False)
        first, *others = plans
        show.bullets(
            [
                f"{name}, against {first}: {sentences.change_summary(plans[first], plans[name])}"
                for name in others
            ]
        )
        show.table(tables.scenario_projects(plans))
        show.chart(charts.scenarios(plans))
        show.table(tables.scenario_species(plans))
    show.heading("What each scenario asks")
    for name, scenario in kept.items():
        with st.container(horizontal=True, vertical_alignment="center"):
            show.text(
                f"{name}: {sentences.asked_of(plans[name]) if name in plans else 'It cannot be planned.'}"
            )
            if st.button("Open in Plan", key=f"open {name}"):
                workspace.choose(**vars(scenario.choices))
                st.switch_page(st.session_state["pages"]["plan"])
            controls.delete_button(
                "Delete", "Yes, delete it", f"scenario {name}", partial(workspace.discard, name)
            )


def _note_drift(name: str, scenario: Scenario, plan: Plan) -> None:
    pairs = ((scenario.kept_value, plan.value_after), (scenario.kept_spend, plan.spent))
    if all(then is None or math.isclose(then, now, rel_tol=_SAME_WITHIN) for then, now in pairs):
        return
    spent = words.money(scenario.kept_spend, plan.settings.get("currency", ""))
    show.notice(
        f'"{name}" is shown on the data and options as they are now. When it was kept, it spent {spent} '
        f"({sentences.value_label(plan).lower()}: {sentences.value(plan, scenario.kept_value)})."
    )
