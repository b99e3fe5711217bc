"""The Plan page's tab about the work: what is paid for and when, what waiting costs, and next year."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import streamlit as st

from app import charts, sentences, tables, words
from app.meeting.next_year import a_year_on, first_year_of, statuses_after
from app.ui import controls, results, show
from app.ui.sources import Opened, Sources
from app.ui.workspace import Workspace
from optimise import Plan, Planner

_CAPS_TO_A_ROW = 6


def tab(workspace: Workspace, planner: Planner, plan: Plan) -> None:
    if plan.years:
        _caps(workspace, plan)
    show.table(replace(tables.decision(plan), note=""), titled=False)
    show.text("" if plan.spending() else "The plan has no work to commission.")
    parts = {
        "The work list, patch by patch": partial(_work_list, workspace, planner, plan),
        "Can it wait?": partial(_waiting, workspace, planner, plan),
    }
    if plan.years:
        parts = {"Year by year": partial(_years, plan)} | parts
        parts["Next year's meeting"] = partial(_next_year, workspace, plan)
    controls.folded(workspace, parts)


def _years(plan: Plan) -> None:
    for column, chart in zip(st.columns([3, 2]), (charts.timeline, charts.spend_by_year), strict=True):
        with column:
            show.chart(chart(plan))
    show.table(tables.years(plan), titled=False)


def _work_list(workspace: Workspace, planner: Planner, plan: Plan) -> None:
    lines = results.worked_out(workspace, "work", "Choosing patches", partial(planner.work, plan), plan)
    show.table(tables.work(plan, lines).brief(), titled=False)


def _waiting(workspace: Workspace, planner: Planner, plan: Plan) -> None:
    label = "Working out what waiting costs"
    delays, waits = results.worked_out(workspace, "delay", label, partial(planner.delay, plan), plan)
    show.table(tables.waits(plan, waits))
    show.table(tables.delay(plan, delays))


def _caps(workspace: Workspace, plan: Plan) -> None:
    caps = [year.budget for year in plan.years]

    def save(at: int, cap: float) -> None:
        workspace.choose(budget=None, caps=(*caps[:at], cap, *caps[at + 1 :]))

    step = float(f"{max(caps) / 20:.1g}") or 1.0
    for first in range(0, len(caps), _CAPS_TO_A_ROW):
        for at, column in zip(range(first, len(caps)), st.columns(_CAPS_TO_A_ROW), strict=False):
            bound = controls.bound(f"cap {at}", round(caps[at], 2), partial(save, at))
            column.number_input(
                f"Cap for {sentences.year_name(plan, at + 1).lower()}",
                0.0,
                step=step,
                format="%.12g",
                **bound,
            )


def _next_year(workspace: Workspace, plan: Plan) -> None:
    study, planned = results.study(workspace), statuses_after(plan)
    year = first_year_of(study) + 1
    keys = {status: f"next {status} {hash(tuple(planned.items()))}" for status in ("started", "done")}

    def move_on() -> str:
        statuses = {name: status for status, key in keys.items() for name in st.session_state[key]}
        surveys = [(file.name, file.getvalue()) for file in st.session_state.get(f"surveys {year}") or ()]
        sources = Sources(
            f"{workspace.sources.title} ({year})", (a_year_on(study, plan, statuses), *surveys), edited=True
        )
        choices = workspace.meeting.choices
        locks = {name: lock for name, lock in choices.action_locks.items() if name not in statuses}
        funded = {row.species for row in plan.species if row.spend}
        own = {name: lock for name, lock in choices.species_locks.items() if name not in funded}
        rest = replace(choices, budget=None, caps=None, action_locks=locks, species_locks=own)
        workspace.open(Opened(sources, replace(workspace.meeting, choices=rest, scenarios={})))
        under_way = f" Under way or done: {words.listed(list(statuses), 4)}." * bool(statuses)
        return f"The programme now starts in {year}.{under_way} Undo, on the Data page, goes back."

    show.text(
        "Say what really began. Its remaining costs stay in the plan, and everything else is planned afresh. "
        "Each species' own money goes on as a project under way. Save this meeting first.",
        style="small",
    )
    names = [action.name for action in study.actions]
    for status, label in (
        ("started", "Started, with more to pay"),
        ("done", "Done, with nothing more to pay"),
    ):
        st.multiselect(label, names, [name for name in planned if planned[name] == status], key=keys[status])
    st.file_uploader("The new survey, if there is one", accept_multiple_files=True, key=f"surveys {year}")
    st.button(f"Move on to {year}", on_click=controls.act(move_on))
