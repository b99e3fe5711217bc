"""Adding a project from a form, in plain words."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import streamlit as st

from app import words
from app.ui import controls, edits, show
from app.ui.workspace import Workspace
from triage.effects import effects_in_words
from triage.errors import TriageError
from triage.sheets import Check
from triage.sheets.layout.names import loosely
from triage.study import Species, Study
from triage.traits import traits_of


@dataclass(frozen=True)
class _Work:
    effect: str
    asks: str = ""  # the label of its amount, if it has one
    most: float | None = None
    amount: Callable[[float], float] = float


_IN_PATCHES = {
    "Makes occupied patches safer": _Work(
        "extinction", "Losses from a patch fall by (%)", 99.0, lambda by: 1 - by / 100
    ),
    "Helps it reach empty patches": _Work(
        "colonisation", "Recolonisation rises by (%)", None, lambda by: 1 + by / 100
    ),
}
_ON_A_MAP = {
    "Enlarges a patch": _Work("area", "Area added ({area})"),
    "Links two patches": _Work(
        "corridor", "Their distance in effect falls by (%)", 99.0, lambda by: 1 - by / 100
    ),
    "Releases it in a patch": _Work("reintroduce"),
}
_FOR_EXPERTS = {
    "Raises its chance of lasting": _Work(
        "persistence", "Its chance if this works (%)", 100.0, lambda to: to / 100
    )
}


def form(workspace: Workspace, check: Check) -> None:
    study = check.study
    if study is None:
        show.text("A project needs its species. Put the study's problems right first.")
        return
    fresh = st.session_state.setdefault("projects added", 0)  # new keys empty the form
    with st.container(horizontal=True):
        name = " ".join(st.text_input("Project's name", key=f"project {fresh}").split())
        label = words.with_unit("Cost", study.settings.currency)
        cost = st.number_input(label, 0.0, value=None, step=1000.0, format="%.12g", key=f"cost {fresh}")
        names = [one.name for one in study.species]
        chosen = st.multiselect(
            "Species that it helps",
            names,
            names if len(names) == 1 else [],
            select_all=False,
            key=f"helps {fresh}",
        )
    helped = [study.find(one) for one in chosen]
    kinds = _kinds(helped or list(study.species)) or (_IN_PATCHES if not helped else {})
    if not kinds:
        show.notice("Expert and modelled species take different effects. Add the project for each in turn.")
        return
    with st.container(horizontal=True):
        work = kinds[st.selectbox("What it does", list(kinds))]
        size = None
        if work.asks:
            asks = work.asks.format(area=words.unit(study.settings.area_unit))
            size = st.number_input(asks, 0.0, work.most, None, 5.0, "%.12g", key=f"{work.effect} {fresh}")
        places = _places(work, helped, fresh)
        success = st.number_input(
            "Chance that it works (%)", 0.0, 100.0, 100.0, 5.0, "%g", key=f"works {fresh}"
        )
    known = next((one for one in study.actions if loosely(one.name) == loosely(name)), None)
    if known:
        show.text(
            f"“{known.name}” is there already. This adds an effect to it; its cost stays.", style="small"
        )

    def add() -> str:
        needs = {"its name": name, "its cost": known or cost is not None, "a species": chosen}
        needs |= {
            "the size of its effect": size is not None or not work.asks,
            "its patch": None not in places.values(),
        }
        if missing := [what for what, given in needs.items() if not given]:
            raise TriageError(f"The project needs {words.listed(missing, 5)}.")
        cells: dict[str, Any] = {"action": known.name if known else name, "effect": work.effect, **places}
        cells |= {} if size is None else {"amount": round(work.amount(size), 12)}
        cells |= {} if known else {"cost": cost, "success": success / 100}
        _add(workspace, check, [cells | {"species": one} for one in chosen])
        st.session_state["projects added"] += 1
        return f"“{name}” is added. Add another, or go to the Plan page."

    controls.submit("Add this project", add, type="primary")
    _listed(study)


def _kinds(helped: list[Species]) -> dict[str, _Work]:
    judged = [traits_of(one).is_judged for one in helped]
    if any(judged):
        return _FOR_EXPERTS if all(judged) else {}
    return _IN_PATCHES | (_ON_A_MAP if _shared_patches(helped) else {})


def _shared_patches(helped: list[Species]) -> list[str]:
    """Those that all of them have, if their models tell patches apart."""
    each = [one.habitat.patches if one.habitat and not traits_of(one).is_levins else () for one in helped]
    shared = set.intersection(*map(set, each)) if len({one.landscape for one in helped}) == 1 else set()
    return [name for name in (each[0] if each else ()) if name in shared]


def _places(work: _Work, helped: list[Species], fresh: int) -> dict[str, str | None]:
    """None is a patch that is needed, and not yet chosen."""
    patches, is_needed = _shared_patches(helped), work in _ON_A_MAP.values()
    if not patches:
        return {}
    labels = {"patch": "Patch"} | ({"to_patch": "The other patch"} if work.effect == "corridor" else {})
    blank = "Choose one" if is_needed else "All of them"
    chosen = {
        column: st.selectbox(label, patches, None, placeholder=blank, key=f"{column} {fresh}")
        for column, label in labels.items()
    }
    return {column: patch for column, patch in chosen.items() if patch or is_needed}


def _add(workspace: Workspace, check: Check, rows: list[dict[str, Any]]) -> None:
    """Only if the study can still be used, so that a form never leaves rows to be hunted down."""
    sheets, mapping = edits.with_actions(check, workspace.sources.mapping, rows)
    changes: dict[str, Any] = {"parts": (sheets,), "mapping": mapping, "edited": True}
    trial = replace(workspace.sources, **changes).check()
    if trial.study is None:
        said = dict.fromkeys(f"{one.message} {one.remedy}" for one in trial.errors)
        raise TriageError(f"The project was not added. {' '.join(said)}")
    workspace.change_sources(**changes)


def _listed(study: Study) -> None:
    species = {one.name: one for one in study.species}
    rows = [
        [one.name, words.money(one.cost, study.settings.currency), effects_in_words(one.effects, species)]
        for one in study.actions
    ]
    if rows:
        show.listing(["Projects so far", "Cost", "What it does"], rows, "projects", ["Cost"])
