"""The Species page: one species' full account."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

import triage
from app import charts, sentences, tables, words
from app.ui import controls, results, show
from app.ui.pages import species_forecast
from app.ui.workspace import Workspace
from optimise import Plan, Planner
from triage.fitting import Fit, fit_of
from triage.forecasting import can_be_tested
from triage.inspection import Inspection, Section
from triage.traits import traits_of

_USUAL_RELEASE = 3
_OWN_TABS = {  # the sections that have a place of their own; the rest come under "More"
    "Survival": ("extinction",),
    "Debt": ("debt", "clusters", "habitat"),
}
_PLAINER_CHARTS = {"extinction": charts.survival, "debt": charts.debt_path}


def page(workspace: Workspace) -> None:
    left, middle, right, corner = st.columns([1, 2.4, 5.2, 1.6], vertical_alignment="center")
    with left:
        show.title("Species")
    with corner:
        controls.technical_toggle(workspace)
    ranking = results.ranking(workspace)
    rows = {row["species"]: row for row in ranking.rows}
    names = list(rows)
    name = middle.selectbox(
        "Species",
        names,
        format_func=lambda name: f"{rows[name]['rank']}. {name}",
        label_visibility="collapsed",
        **controls.remembered(workspace, "species", names[0], names),
    )
    row, horizon = rows[name], ranking.study.settings.horizon
    with right:
        show.text(sentences.why_ranked(row, horizon))
    show.figures(_headlines(row, horizon))
    release = workspace.view.get("release", _USUAL_RELEASE)
    work = partial(triage.inspect, ranking, name, release=release)
    account = results.worked_out(workspace, "account", "Looking closer", work, ranking, name, release)
    controls.tabs(
        workspace, "species tab", _parts(workspace, account, fit_of(ranking.study)), account.warnings
    )
    show.text(row["note"] and f"Note in the study: {row['note']}", style="small")


def _headlines(row: Mapping[str, Any], horizon: float) -> list[tuple[str, str, str]]:
    how = words.METHODS[row["method"]]
    if row["method"] != "lower-bound" and row["tau_low"] != row["tau_high"] and row["tau"] < words.MILLION:
        how += f" ({words.number(row['tau_low'])} to {words.number(row['tau_high'])})"
    cards = [
        ("Expected time to extinction", words.time_left(row), f"{words.evidence(row)}. {how}"),
        (f"Risk within {horizon:g} years", words.risk(row), _standing(row)),
    ]
    if row.get("tau_range_low") is not None:
        ends = (words.short_time({"tau": row[f"tau_range_{end}"], "method": ""}) for end in ("low", "high"))
        cards.insert(1, ("Allowing for doubt in the inputs", f"{' to '.join(ends)} years", "90% range"))
    if row["lucky_mean"]:
        cards.insert(
            1, ("Median time", words.years(row["median_time"]), "The mean rests on a few lucky runs")
        )
    if row["debt_share"] is not None:
        owed = "of today's occupancy will go" if words.shows(row, "debt") else "One survey cannot show it"
        cards.append(("Debt", words.debt(row), owed))
    if row["n_patches"]:
        held = f"{row['n_occupied']:,.0f} of {row['n_patches']:,}"
        cards.append(("Patches occupied", held, words.MODELS[row["model"]]))
    return cards


def _standing(row: Mapping[str, Any]) -> str:
    span = words.risk_range(row)
    return words.standing_in_full(row) + f". Range: {span}" * bool(span)


def _parts(workspace: Workspace, account: Inspection, fit: Fit | None) -> dict[str, Callable[[], None]]:
    parts: dict[str, Callable[[], None]] = {}
    every = account.sections if workspace.view.get("technical") else tables.in_plain_words(account.sections)
    rest = {section.key: section for section in every}
    if not account.patches.empty:
        places = [rest.pop(key) for key in ("patches", "protect", "corridors") if key in rest]
        parts["Patches"] = partial(_patches, workspace, account, places)
    for label, keys in _OWN_TABS.items():
        if sections := [rest.pop(key) for key in keys if key in rest]:
            parts[label] = partial(_sections, account, sections)
    if "calibration" in rest:
        parts["Levins against this model"] = partial(_levins, account, rest.pop("calibration"))
    parts["What money would do"] = partial(_money, workspace, account.species)
    if fit and results.study(workspace).find(account.species).to_fit:
        parts["Fit to the surveys"] = partial(_fit, fit, account.species)
    ranking = results.ranking(workspace)
    species = ranking.study.find(account.species)
    if traits_of(species).can_forecast:
        parts["Forecast"] = partial(species_forecast.forecast, workspace, ranking, species.name)
    if can_be_tested(species):
        parts["Back-test"] = partial(species_forecast.backtest, workspace, ranking, species.name)
    if rest:
        parts["More"] = partial(_more, workspace, account, rest)
    return parts


def _patches(workspace: Workspace, account: Inspection, sections: Sequence[Section]) -> None:
    shades = [shade for shade in charts.SHADES if shade in account.patches]
    drawn, told = st.columns([3, 2], gap="large")
    state = controls.remembered(workspace, "shade", shades[0], shades)
    shade = told.radio("Shade the patches by", shades, format_func=charts.SHADES.__getitem__, **state)
    with drawn:
        if chart := charts.patch_map(account, shade):
            show.chart(chart, fixed=True)
        else:
            show.text("The study gives no positions for these patches, so there is no map.")
    with told:
        show.text(
            "A patch's value is its part in keeping the whole network going: large, well-connected patches "
            "count most. Equilibrium is where occupancy settles in the long run, luck aside."
        )
    _sections(account, sections)
    show.heading("Every patch")
    show.grid(tables.patches(account))


def _levins(account: Inspection, section: Section) -> None:
    row = account.row
    if row["method"] != "levins" and row["levins_factor"] is not None:
        show.text(
            f"The Levins model is a shortcut that treats all patches as alike. It gives "
            f"{words.years(row['tau_levins'])}, against {words.time_left(row)} from this species' own model: "
            f"{words.levins_error(row['levins_factor'])}. The ranking uses the species' own.",
            style="lead",
        )
    _sections(account, [section])


def _sections(account: Inspection, sections: Sequence[Section]) -> None:
    for section in sections:
        if section.charts:
            drawn, told = st.columns([3, 2], gap="large")
            with drawn:
                plainer = _PLAINER_CHARTS.get(section.key, lambda _: None)(account)
                for at, chart in enumerate(section.charts):
                    show.chart(plainer if plainer and not at else charts.series(chart))
        else:
            told = st.container()
        with told:
            show.heading(section.title)
            show.text(section.text)
            if section.key == "extinction":
                for warning in account.row["warnings"]:
                    show.notice(warning, "warning")
        show.table(tables.facts(section), titled=False, key="facts")
        show.table(replace(tables.section(section), note=""), titled=False)


def _more(workspace: Workspace, account: Inspection, sections: Mapping[str, Section]) -> None:
    keys = list(sections)
    with st.container(horizontal=True):
        state = controls.remembered(workspace, "topic", keys[0], keys)
        key = st.selectbox("Topic", keys, format_func=lambda key: sections[key].title, width=480, **state)
        if key == "release":
            size = controls.remembered(workspace, "release", _USUAL_RELEASE)
            st.number_input("Patches to stock", 1, width=200, **size)
    _sections(account, [sections[key]])


def _money(workspace: Workspace, name: str) -> None:
    if not results.can_plan(workspace):
        show.notice("This needs costs in the study, and a budget.")
        raise results.Halt("plan")
    planner = results.planner(workspace)
    plan = results.plan(workspace, planner)
    show.heading("In the present plan")
    reason = " ".join(one.text for one in planner.reasons(plan, only=name) if one.kind == "species")
    show.text(
        sentences.species_in_plan(next(row for row in plan.species if row.species == name), plan, reason)
    )
    if workspace.view.get("technical"):
        _plane(workspace, planner, plan, name)
    if any(row.species == name and row.spend > 0 for row in plan.species) and controls.asked(
        workspace, "where", "Which patches should get the money?", plan, name
    ):
        work = partial(planner.where, plan, only=name)
        table = tables.where(
            plan, results.worked_out(workspace, "where", "Choosing patches", work, plan, name)
        )
        if table.rows:
            show.table(table)
        else:
            show.text(
                "This species' model cannot tell one patch from another, so the money is spread evenly."
            )


def _plane(workspace: Workspace, planner: Planner, plan: Plan, name: str) -> None:
    plane = results.worked_out(workspace, "plane", "Drawing", lambda: planner.plane(plan, name), plan, name)
    if plane is None:
        show.text("The study has no price for changing this species' colonisation or local extinction.")
        return
    drawn, told = st.columns([3, 2], gap="large")
    with drawn:
        show.chart(charts.plane(plane, plan.settings.get("currency", "")))
    with told:
        show.text(
            "Money can help a species reach empty patches (colonisation, c), or hold the ones that it "
            "has (local extinction, e). The budget line is every way to split the same money. R2 is a "
            "published rule of thumb for that choice.",
            style="small",
        )


def _fit(fit: Fit, name: str) -> None:
    estimates, turnover = (table(fit).about(name).brief() for table in (tables.fit, tables.turnover))
    show.table(estimates)
    for column, change in zip(st.columns(len(charts.CHANGES)), charts.CHANGES, strict=True):
        with column:
            show.chart(charts.turnover(fit, name, change))
    show.table(turnover)
    show.warnings(fit.warnings)
