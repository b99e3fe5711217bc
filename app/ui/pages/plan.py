"""The Plan page: how to spend the budget, and what each change of mind does."""

from __future__ import annotations

import math
from functools import partial

import streamlit as st

from app import charts, sentences, tables, words
from app.ui import controls, doubts, results, show
from app.ui.pages import (
    compare,
    data_project,
    plan_budgets,
    plan_changes,
    plan_controls,
    plan_sureness,
    plan_work,
)
from app.ui.workspace import Workspace, is_draft
from optimise import Infeasible, Plan, Planner
from optimise.findings import Sureness


def page(workspace: Workspace) -> None:
    with st.sidebar:  # which leaves the whole height of a projector to the plan
        show.title("Plan")
    study = results.study(workspace)
    if not study.costs and not study.actions:
        show.notice("The study has no projects or costs yet, so there is nothing to spend on. Add a project:")
        data_project.form(workspace, results.check(workspace))
        return
    planner = results.planner(workspace)
    with st.sidebar:
        plan_controls.sidebar(workspace, planner)
    with st.container():
        if strangers := workspace.meeting.choices.strangers(study):
            show.notice(
                f"Locked or weighted, but no longer in the study: {words.listed(strangers, 4)}.", "warning"
            )
    if not results.can_plan(workspace):
        show.notice("Type a budget on the left to see the plan.")
        return
    plan = None
    with st.container(), results.guarded():
        plan = _headline(workspace, planner)
    with st.sidebar:
        if plan:
            compare.keep_form(workspace, plan)
        with st.container(horizontal=True):
            weighing = st.toggle("Weights", **controls.remembered(workspace, "weights", False))
            controls.technical_toggle(workspace)
    with st.container():
        if weighing or plan is None:  # with no plan, the weights may be what has to change
            plan_controls.weights(workspace, planner.ranking.study)
    if plan:
        parts = {
            "Who gains": partial(_overview, workspace, planner, plan),
            "The work": partial(plan_work.tab, workspace, planner, plan),
            "Left out, and why": partial(_reasons, workspace, planner, plan),
            "How sure are we?": partial(plan_sureness.tab, workspace, planner, plan),
        }
        controls.tabs(workspace, "plan tab", parts, plan.warnings)


def _headline(workspace: Workspace, planner: Planner) -> Plan:
    try:
        plan = results.plan_so_far(workspace, planner)
    except Infeasible as error:
        show.notice(str(error), "warning", sign="No plan meets all of these demands")
        if error.budget_needed is not None and workspace.meeting.choices.uses_budget:
            st.button(
                "Use the budget that they need",
                on_click=partial(workspace.choose, budget=error.budget_needed),
            )
        raise results.Halt from error
    sure = None
    with st.container():
        if is_draft(plan):
            results.await_check(workspace)
        elif doubts.ASKED in workspace.view:
            with results.guarded():
                sure = doubts.of_plan(workspace, planner, plan)
    show.figures(_figures(plan, sure, technical=bool(workspace.view.get("technical"))))
    if earlier := workspace.earlier_plan:
        harmed = [row.species for row in plan.species if row.harmed]
        harms = f" This plan harms {words.listed(harmed, 4)}." * bool(harmed)
        show.notice(sentences.change_summary(earlier, plan) + harms, sign="Since the last plan")
        if not plan.spent and plan.leftover_text:
            show.text(plan.leftover_text)
    else:
        show.text(sentences.plan_summary(plan)[0])
    if plan.status != "optimal" or plan.check == "unsettled":
        show.notice(plan.status_text, "warning")
    return plan


def _figures(plan: Plan, sure: Sureness | None, *, technical: bool) -> list[tuple[str, str, str]]:
    value, currency = partial(sentences.value, plan), plan.settings.get("currency", "")
    of = "the least that will do" if plan.budget is None else f"of {words.money(plan.budget, currency)}"
    helped = f"{len(sentences.helped(plan)):,} of {len(plan.species):,}"
    projects = (
        f"projects funded: {len(plan.actions):,} of {len(plan.action_rows):,}" if plan.action_rows else ""
    )
    cards = [("Spent", words.money(plan.spent, currency), of), ("Species helped", helped, projects)]
    before, after = sentences.survivors(plan, "chance_before"), sentences.survivors(plan)
    show_count, unit = (words.chance, "") if len(plan.species) == 1 else ("{:,.2f}".format, " species")
    label = f"{'Expected to survive' if unit else 'Chance of surviving'} {plan.settings['horizon']:g} years"
    error = math.hypot(*(row.chance_error or 0 for row in plan.species)) * (plan.check != "unchecked")
    remark = f"{show_count(before)} with no spending"
    if error >= 0.005:
        remark += f"; sampling error ± {error:.2f}" if unit else f"; sampling error ± {error:.0%}"
    cards.append((label, show_count(after) + unit, remark))
    if sure and sure.draws:
        span = "Not known" if sure.unsolved else sentences.survivor_range(plan, sure) + unit
        remark = "Some draws could not be solved" if sure.unsolved else "90% range"
        cards.append(("Allowing for doubt in the inputs", span, remark))
    is_that_count = plan.objective == "survivors" and all(row.weight == 1 for row in plan.species)
    if plan.objective in ("worst-case", "threshold") or (
        technical and not is_that_count and plan.objective != "min-cost"
    ):
        remark = f"{value(plan.value_before)} with no spending"
        cards.append((sentences.value_label(plan), value(plan.value_after), remark))
    if technical and plan.value_r2 is not None and plan.request.solver != "r2":
        cards.append(("By rule R2", value(plan.value_r2), "with the same money"))
    return cards


def _overview(workspace: Workspace, planner: Planner, plan: Plan) -> None:
    gains, budgets = st.columns([6, 5])
    with gains:
        show.chart(charts.before_after(plan, most=12))
    show.text(*sentences.plan_summary(plan)[1:])
    parts = {"Species by species": partial(_by_species, plan)}
    if earlier := workspace.earlier_plan:
        parts = {"Everything that changed": partial(plan_changes.in_full, earlier, plan)} | parts
    controls.folded(
        workspace, parts | {"Other budgets": partial(plan_budgets.table, workspace, planner, plan)}
    )
    with budgets, results.guarded():
        plan_budgets.chart(workspace, planner, plan)


def _by_species(plan: Plan) -> None:
    show.table(tables.plan(plan).brief(), titled=False)
    show.table(tables.groups(plan))


def _reasons(workspace: Workspace, planner: Planner, plan: Plan) -> None:
    shown = st.container()
    any_out = not all(row.funded for row in plan.species) or not all(row.funded for row in plan.action_rows)
    search = any_out and controls.asked(
        workspace, "search", "Find the budget at which each would get in", plan
    )
    work = partial(planner.reasons, plan, search=search)
    reasons = results.worked_out(workspace, "reasons", "Finding the reasons", work, plan, search)

    def table(title: str, funded: bool, *kinds: str) -> None:
        found = [reason for reason in reasons if reason.funded == funded and reason.kind in kinds]
        if found:
            whole = tables.reasons(plan, found)
            show.table(
                tables.ResultTable.of(title, "", whole.pick("name", "text"), whole.rows), titled=not funded
            )

    with shown:
        table("Projects left out", False, "action")
        table("Species left out", False, "species")
        show.text("Nothing is left out." * all(reason.funded for reason in reasons))
    controls.folded(
        workspace, {"Why the rest are in": partial(table, "In the plan", True, "action", "species")}
    )
