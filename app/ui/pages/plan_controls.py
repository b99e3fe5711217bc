"""The controls of the Plan page. They change only the question put to the planner."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from app import sentences, words
from app.ui import controls, show
from app.ui.workspace import Workspace
from optimise import OBJECTIVES, SOLVERS, Planner
from optimise.request import Lock
from triage.study import Study

_PROJECT = "Project: "
_MUST_FUND = {  # by whether the aim has a set chance
    False: "A species gets at least half of the rise in survival within its reach.",
    True: "A species must reach the set chance. If it is there already, that takes no money.",
}
_STEPS = (-0.2, -0.1, 0.1, 0.2)
_SLIDER_STEPS = 100

Item = tuple[str, str]  # the field of Choices that locks it, and its name


def sidebar(workspace: Workspace, planner: Planner) -> None:
    study, choices = planner.ranking.study, workspace.meeting.choices
    if choices.uses_budget:
        _budget(workspace, planner)
    aim = _choice(workspace, "objective")
    st.selectbox("Aim", list(OBJECTIVES), format_func=OBJECTIVES.__getitem__, **aim)
    if choices.uses_threshold:
        chance = controls.bound(
            "chance", 100 * choices.threshold, lambda new: workspace.choose(threshold=new / 100)
        )
        st.number_input("The set chance of surviving (%)", 0.0, 100.0, step=5.0, format="%g", **chance)
    _locked(workspace, study, "in", "Must fund")
    _locked(workspace, study, "out", "Leave out")


def _choice(workspace: Workspace, name: str) -> dict[str, Any]:
    value = getattr(workspace.meeting.choices, name)
    return controls.bound(name, value, lambda new: workspace.choose(**{name: new}))


def budget_range(planner: Planner, budget: float | None) -> tuple[float, float]:
    """The slider's top and step, both round. The top stays put unless a typed budget is beyond it."""
    usual = planner.ranking.study.settings.budget
    top = 2 * usual if usual else planner.useful_budget or 1.0
    top *= 2 ** math.ceil(math.log2(max(1, (budget or 0) / top)))
    step = 10.0 ** math.floor(math.log10(top / _SLIDER_STEPS))
    return math.ceil(top / step) * step, step


def _budget(workspace: Workspace, planner: Planner) -> None:
    def present() -> float | None:
        return workspace.meeting.choices.for_study(planner.ranking.study).budget

    def save(amount: float | None) -> None:
        workspace.choose(budget=amount)

    def scale(change: float) -> None:
        save(float(f"{(present() or 0) * (1 + change):.12g}"))

    budget, settings = present(), planner.ranking.study.settings
    top, step = budget_range(planner, budget)
    amount = None if budget is None else float(budget)
    typed = controls.bound("budget", amount, save)
    st.number_input(
        "Budget, all years" if planner.ranking.study.budgets else "Budget",
        0.0,
        value=None,
        step=10 * step,
        format="%.12g",
        placeholder="Type an amount",
        **typed,
    )
    slid = controls.bound("budget slider", amount or 0.0, save)
    st.slider(
        "Move the budget", 0.0, top, step=step, format="localized", label_visibility="collapsed", **slid
    )
    for column, change in zip(st.columns(len(_STEPS), gap="xxsmall"), _STEPS, strict=True):
        label = f"{change:+.0%}".replace("-", "−")
        column.button(label, on_click=scale, args=(change,), disabled=not budget, width="stretch")
    if settings.budget is not None:
        with st.container(horizontal=True, vertical_alignment="center"):
            show.text(f"The study's: {words.money(settings.budget, settings.currency)}", style="small")
            is_stated = budget == settings.budget and not workspace.meeting.choices.caps
            reset = partial(workspace.choose, budget=None, caps=None)
            st.button("Reset", type="tertiary", on_click=reset, disabled=is_stated)


def _locked(workspace: Workspace, study: Study, lock: str, label: str) -> None:
    """A species and a project may share a name, so each is known by its label."""
    items: dict[str, Item] = {species.name: ("species_locks", species.name) for species in study.species}
    items |= {_PROJECT + one.name: ("action_locks", one.name) for one in study.actions if not one.has_begun}
    in_sheet = {("action_locks", action.name): action.status for action in study.actions}

    def lock_of(item: Item) -> Lock | None:
        return getattr(workspace.meeting.choices, item[0]).get(item[1], in_sheet.get(item))

    def save(picked: list[str]) -> None:
        wanted = set(picked)
        for shown, item in items.items():
            if (shown in wanted) != (lock_of(item) == lock):
                _set(workspace, *item, lock if shown in wanted else "free" if in_sheet.get(item) else None)

    chosen = [shown for shown, item in items.items() if lock_of(item) == lock]
    st.multiselect(
        label,
        list(items),
        placeholder="Choose species or projects" if study.actions else "Choose species",
        help=_MUST_FUND[workspace.meeting.choices.uses_threshold] if lock == "in" else None,
        **controls.bound(f"locked {lock}", chosen, save),
    )


def _set(workspace: Workspace, field: str, name: str, value: Any) -> None:
    rest = {other: kept for other, kept in getattr(workspace.meeting.choices, field).items() if other != name}
    workspace.choose(**{field: rest if value is None else rest | {name: value}})


def weights(workspace: Workspace, study: Study) -> None:
    choices = workspace.meeting.choices
    least = {name: lock for name, lock in choices.species_locks.items() if not isinstance(lock, str)}
    cells = pd.DataFrame(
        {
            "species": [species.name for species in study.species],
            "weight": [choices.weights.get(species.name, species.weight) for species in study.species],
            "least": pd.Series([least.get(species.name) for species in study.species], dtype=float),
        }
    )
    # Streamlit would lay old edits over values that have since been changed elsewhere.
    if st.session_state.get("weighed") != (study, choices):
        st.session_state["weighed"] = study, choices
        st.session_state["weighings"] = st.session_state.get("weighings", 0) + 1
    key = f"weights {st.session_state['weighings']}"

    def save() -> None:
        save_weights(workspace, study, st.session_state[key]["edited_rows"])
        st.session_state["weighed"] = study, workspace.meeting.choices

    table, told = st.columns([3, 2], gap="large")
    table.data_editor(
        cells,
        column_config={
            "species": st.column_config.TextColumn("Species", disabled=True),
            "weight": st.column_config.NumberColumn("Weight", min_value=0),
            "least": st.column_config.NumberColumn(
                words.with_unit("Least to spend", study.settings.currency), min_value=0, format="localized"
            ),
        },
        hide_index=True,
        placeholder="",
        height=show.grid_height(len(cells), 5),
        key=key,
        on_change=controls.act(save),
    )
    with told:
        show.text(
            "A species of weight 2 counts as two. Double-click a cell to change it.",
            "A least spend takes the place of “Must fund” or “Leave out” for that species.",
        )
        if workspace.view.get("technical") or choices.solver != "optimal":
            named = sentences.SOLVERS.__getitem__
            st.selectbox("How to choose", SOLVERS, format_func=named, **_choice(workspace, "solver"))
        cleared = partial(workspace.choose, weights={}, species_locks={}, action_locks={})
        st.button("Clear all weights and locks", on_click=cleared)


def save_weights(workspace: Workspace, study: Study, edited: Mapping[Any, Mapping[str, Any]]) -> None:
    for row, typed in edited.items():
        species = study.species[int(row)]
        if "weight" in typed:
            _set(
                workspace,
                "weights",
                species.name,
                None if typed["weight"] == species.weight else typed["weight"],
            )
        if "least" in typed:
            _set(workspace, "species_locks", species.name, typed["least"])
