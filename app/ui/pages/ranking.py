"""The Ranking page: who is most urgent, and why."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from app import charts, sentences, tables, words
from app.ui import controls, doubts, results, show
from app.ui.workspace import Workspace
from triage.limits import LONGEST_HORIZON, MOST_DRAWS
from triage.ranking import METHODS, Ranking
from triage.study import Study
from triage.uncertainty import is_uncertain

Rows = list[dict[str, Any]]

_EVERY_STANDING, _EVERY_GROUP = "All species", "All groups"
_ORDERS = {"time": "Least time left first", "debt": "Most in debt first", "risk": "Highest risk first"}
_METHODS = {
    "auto": "Best for each species",
    "levins": "Levins formula (quick, but can be far off)",
    "exact": "Solve exactly (few patches only)",
    "simulate": "Simulate",
}


def page(workspace: Workspace) -> None:
    left, right = st.columns([5, 1], vertical_alignment="center")
    with left:
        show.title("Ranking", "Which species are most urgent, if nothing is done?")
    study = results.study(workspace)
    with right.popover("Options", icon=":material/tune:", width="stretch"):
        _options(workspace, study)
    ranking = results.ranking(workspace)
    summary = sentences.ranking_summary(ranking)
    show.text(summary[0], style="lead")
    if ranking.failures:
        show.notice(
            f"Not assessed: {words.listed(list(ranking.failures), 4)}. The Warnings tab says why.", "warning"
        )
    rows = _filtered(workspace, ranking)
    parts = {
        "Table": partial(_table, workspace, ranking, rows),
        "Time against debt": partial(_debt, ranking, rows),
        "Why each is where it is": partial(_why, ranking, rows, summary[1:]),
        "How sure are we?": partial(_sureness, workspace, ranking, rows),
    }
    if rows:
        controls.tabs(workspace, "ranking tab", parts, ranking.warnings)
    else:
        show.notice("No species fits these filters.")


def _options(workspace: Workspace, study: Study) -> None:
    def option(name: str, default: Any = None, most: Any = None) -> dict[str, Any]:
        value = getattr(workspace.meeting.options, name)
        value = default if value is None else value
        shown = value if most is None else min(value, most)  # an older meeting may hold more than a box takes
        return controls.bound(name, shown, lambda new: workspace.set_options(**{name: new}))

    show.text(
        "Changing any of these works out the ranking, the plan and every kept scenario again.", style="small"
    )
    st.number_input(
        "Years to look ahead",
        0.0,
        float(LONGEST_HORIZON),
        step=10.0,
        format="%g",
        **option("horizon", study.settings.horizon, float(LONGEST_HORIZON)),
    )
    st.selectbox(
        "How to get the times", METHODS, format_func=_METHODS.__getitem__, width=340, **option("method")
    )
    st.number_input(
        "Precision of simulated times (0.05 is 5% either way)",
        0.0,
        1.0,
        step=0.01,
        format="%g",
        **option("precision"),
    )
    st.number_input(
        "Plan for the mean over this many draws of the inputs (0 for the best estimates)",
        0,
        MOST_DRAWS,
        step=50,
        help="This changes the plan. To see ranges and leave it as it is, use “How sure are we?”.",
        **option("draws", most=MOST_DRAWS),
    )
    st.number_input("Seed of the random numbers", 0, **option("seed", study.settings.seed))


def _filtered(workspace: Workspace, ranking: Ranking) -> Rows:
    if len(ranking.rows) == 1:
        return ranking.rows

    def choice(label: str, choices: list[str], **more: Any) -> str:
        state = controls.remembered(workspace, label, choices[0], choices)
        return st.selectbox(label, choices, label_visibility="collapsed", **state, **more)

    groups = sorted({row["group"] for row in ranking.rows} - {""})
    with st.container(horizontal=True):
        find = controls.remembered(workspace, "find", "")
        sought = st.text_input("Find", placeholder="Find a species", label_visibility="collapsed", **find)
        standing = choice("Standing", [_EVERY_STANDING, *words.STANDINGS])
        group = choice("Group", [_EVERY_GROUP, *groups]) if groups else _EVERY_GROUP
        order = choice("Order", list(_ORDERS), format_func=_ORDERS.__getitem__)
    return [
        row
        for row in (ranking if order == ranking.by else replace(ranking, by=order)).rows
        if sought.strip().casefold() in row["species"].casefold()
        and standing in (_EVERY_STANDING, words.standing(row))
        and group in (_EVERY_GROUP, row["group"])
    ]


def _only(table: tables.ResultTable, rows: Rows) -> tables.ResultTable:
    by_name = {row["species"]: row for row in table.rows}
    return replace(table, rows=tuple(by_name[row["species"]] for row in rows if row["species"] in by_name))


def _table(workspace: Workspace, ranking: Ranking, rows: Rows) -> None:
    table = _only(tables.ranking(ranking), rows)
    show.grid(table if workspace.view.get("all columns") else table.brief(), most_rows=12)
    st.toggle("Show every column", **controls.remembered(workspace, "all columns", False))


def _debt(ranking: Ranking, rows: Rows) -> None:
    drawn, told = st.columns([5, 2], gap="large")
    with drawn:
        if chart := charts.time_against_debt(rows, ranking.study.settings.horizon):
            show.chart(chart)
        else:
            show.text("None of these species has both a time and a debt, so there is nothing to draw.")
    with told:
        show.heading("What is debt?")
        show.text(
            "A species can hang on for years in habitat that no longer sustains it. Its debt is the part of "
            "today's occupancy that will go even if nothing gets worse.",
            "Further left means less time. Higher up means more decline still to come.",
        )
        hidden = [row["species"] for row in rows if row["hidden_debt"]]
        show.heading(words.HIDDEN_DEBT)
        show.text(f"{words.listed(hidden, 8)}." if hidden else "None of these species.")


def _why(ranking: Ranking, rows: Rows, summary: list[str]) -> None:
    horizon = ranking.study.settings.horizon
    cells = [[row["rank"], row["species"], sentences.why_ranked(row, horizon)] for row in rows]
    show.listing(["Rank", "Species", "Why"], cells, "why", ["Rank"])
    show.text(*summary)


def _sureness(workspace: Workspace, ranking: Ranking, rows: Rows) -> None:
    drawn, told = st.columns([5, 2], gap="large")
    with told:
        show.text(sentences.CAVEATS[1])
        uncertain = sum(is_uncertain(species) for species in ranking.study.species)
        if not uncertain:
            show.text("No input has a range. Under Edit the tables, add low and high columns to the species.")
        else:
            show.text(f"Inputs have ranges for {uncertain:,} of the species. Asking changes no plan.")
            if ranking.draws or controls.asked(workspace, "ranges", "Work out the ranges", type="primary"):
                ranking = doubts.of_ranking(workspace, ranking) or ranking
    ranged = {row["species"]: row for row in ranking.rows}
    rows = [ranged[row["species"]] for row in rows if row["species"] in ranged]
    with drawn:
        show.chart(charts.time_intervals(rows, ranking.study.settings.horizon))
    if ranking.uncertainty:
        show.table(_only(tables.uncertainty(ranking), rows).brief())
