"""The Plan page: how to spend the budget, and what each change of mind does."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import streamlit as st

from app import charts, sentences, tables, words
from app.ui import controls, results, show
from app.ui.pages import compare, plan_controls, plan_years
from app.ui.workspace import Workspace, is_draft
from optimise import Frontier, Infeasible, Plan, Planner

_SHIFTS_AT_A_GLANCE = 2
_NO_SHIFT = "The money goes to the same things."


def page(workspace: Workspace) -> None:
    with st.sidebar:  # which leaves the whole height of a projector to the plan
        show.title("Plan", "How to spend the money")
    study = results.study(workspace)
    if not study.costs and not study.actions:
        show.notice("The study has no costs or actions, so there is nothing to spend on. Add either table.")
        raise results.Halt("data")
    planner = results.planner(workspace)
    with st.sidebar:
        plan_controls.sidebar(workspace, planner)
    with st.container():
        if strangers := workspace.meeting.choices.strangers(*results.names_in(study)):
            show.notice(
                f"Locked or weighted, but no longer in the study: {words.listed(strangers)}.", "warning"
            )
    if not results.can_plan(workspace):
        show.notice("Type a budget on the left to see the plan.")
        return
    weights = partial(plan_controls.weights, workspace, planner.ranking.study)
    plan = None
    with st.container(), results.guarded():
        plan = _headline(workspace, planner)
    if plan is None:  # the weights may be what has to change
        weights()
        return
    with st.sidebar:
        compare.keep_form(workspace, plan)
    parts = {
        "Who gains": partial(_overview, workspace, planner, plan),
        "Spending": partial(_spending, plan),
        "Work by year" if plan.years else "Work list": partial(plan_years.work, workspace, planner, plan),
        "Waiting": partial(plan_years.waiting, workspace, planner, plan),
        "Left out, and why": partial(_reasons, workspace, planner, plan),
        "What changed": partial(_changes, workspace, plan),
        "Other budgets": partial(_budgets, workspace, planner, plan),
        "Other plans": partial(_others, workspace, planner, plan),
        "Checks": partial(_checks, workspace, planner, plan),
        "Weights": weights,
    }
    controls.tabs(workspace, "plan tab", parts, plan.warnings)


def _headline(workspace: Workspace, planner: Planner) -> Plan:
    currency = planner.ranking.study.settings.currency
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
    with st.container():
        if is_draft(plan):
            results.await_check(workspace)
    show.figures(_figures(plan, currency))
    if earlier := workspace.earlier_plan:
        lines = sentences.shifts(plan.changes_from(earlier), currency)
        others = len(lines) - _SHIFTS_AT_A_GLANCE
        said = lines[:_SHIFTS_AT_A_GLANCE] + [f"And {others:,} more."] * (others > 0)
        gain = round(_survivors(plan) - _survivors(earlier), 2)
        count = f"{abs(gain):,.2f} {'more' if gain > 0 else 'fewer'}" if gain else "About as many"
        said = [f"{count} species are expected to survive.", *(said or [_NO_SHIFT])]
        if harmed := [row.species for row in plan.species if row.harmed]:
            said.append(f"This plan harms {words.listed(harmed)}.")
        show.notice(" ".join(said), sign="Since the last plan")
        if not plan.spent and plan.leftover_text:
            show.text(plan.leftover_text)
    else:
        show.text(sentences.plan_summary(plan)[0])
    if plan.status != "optimal" or plan.check == "unsettled":
        show.notice(plan.status_text, "warning")
    return plan


def _survivors(plan: Plan, chance: str = "chance_after") -> float:
    """Unweighted, so that it means the same under every aim."""
    return sum(getattr(row, chance) or 0 for row in plan.species)


def _figures(plan: Plan, currency: str) -> list[tuple[str, str, str]]:
    value = partial(sentences.value, plan)
    of = "the least that will do" if plan.budget is None else f"of {words.money(plan.budget, currency)}"
    helped = f"{len(sentences.helped(plan)):,} of {len(plan.species):,}"
    projects = (
        f"projects funded: {len(plan.actions):,} of {len(plan.action_rows):,}" if plan.action_rows else ""
    )
    cards = [("Spent", words.money(plan.spent, currency), of), ("Species helped", helped, projects)]
    before, after = _survivors(plan, "chance_before"), _survivors(plan)
    label = f"Expected to survive {plan.settings['horizon']:g} years"
    error = math.hypot(*(row.chance_error or 0 for row in plan.species)) * (plan.check != "unchecked")
    remark = f"{before:,.2f} with no spending" + f"; sampling error ± {error:.2f}" * (error >= 0.005)
    cards.append((label, f"{after:,.2f} species", remark))
    is_that_count = plan.objective == "survivors" and all(row.weight == 1 for row in plan.species)
    has_r2 = plan.value_r2 is not None and plan.request.solver != "r2"
    if is_that_count and has_r2:
        cards.append(("By the rule of thumb R2", f"{value(plan.value_r2)} species", "with the same money"))
    elif not is_that_count and plan.objective != "min-cost":
        remark = (
            f"{value(plan.value_before)} with no spending" + has_r2 * f"; {value(plan.value_r2)} by rule R2"
        )
        cards.append((sentences.value_label(plan), value(plan.value_after), remark))
    return cards


def _frontier(workspace: Workspace, planner: Planner, plan: Plan, *, locate: bool = False) -> Frontier:
    """The curve does not depend on the present budget, so moving that adds just one point to it."""
    budget = plan.spent if plan.budget is None else plan.budget
    top, _ = plan_controls.budget_range(planner, budget)
    question = results.question(plan)
    label, slot = "Trying other budgets", "entries" if locate else "frontier"
    work = partial(planner.frontier, up_to=top, steps=6 if plan.years else 20, locate=locate, **question)
    curve = results.worked_out(workspace, slot, label, work, planner, question, top)
    if all(point.budget != budget for point in curve.points):
        work = partial(planner.frontier, budgets=[budget], locate=False, **question)
        alone = results.worked_out(workspace, "present point", label, work, plan).points
        points = [*curve.points, *(replace(point, entering=()) for point in alone)]
        curve = replace(curve, points=tuple(sorted(points, key=lambda point: point.budget)))
    if plan.check == "checked" and (curve.objective, plan.request.solver) == (plan.objective, "optimal"):
        points = [
            replace(one, value=plan.value_after) if one.budget == budget else one for one in curve.points
        ]
        curve = replace(curve, points=tuple(points))
    return replace(curve, budget=budget)


def _overview(workspace: Workspace, planner: Planner, plan: Plan) -> None:
    gains, budgets = st.columns([6, 5])
    with gains:
        show.chart(charts.before_after(plan, most=12))
    show.text(*sentences.plan_summary(plan)[1:])
    with budgets, results.guarded():
        show.chart(charts.frontier(_frontier(workspace, planner, plan)))


def _spending(plan: Plan) -> None:
    show.table(tables.plan(plan).brief(), titled=False)
    show.chart(charts.spend(plan))
    show.table(tables.actions(plan).brief())
    show.table(tables.groups(plan))
    funded = [row for row in plan.species if row.funded or row.harmed]
    if funded:
        show.heading("What each species gets")
        show.listing(
            ["Species", "In the plan"],
            [[row.species, sentences.species_in_plan(row, plan)] for row in funded],
            "gets",
        )


def _reasons(workspace: Workspace, planner: Planner, plan: Plan) -> None:
    shown = st.container()
    search = controls.asked(workspace, "search", "Find the budget at which each would get in", plan)
    work = partial(planner.reasons, plan, search=search)
    reasons = results.worked_out(workspace, "reasons", "Finding the reasons", work, plan, search)
    for funded, title in ((False, "Left out"), (True, "In the plan")):
        table = tables.reasons(plan, [reason for reason in reasons if reason.funded == funded])
        columns = table.pick("name", "text")
        with st.container() if funded else shown:
            show.table(tables.Table.of(title, "", columns, table.rows))


def _changes(workspace: Workspace, plan: Plan) -> None:
    earlier = workspace.earlier_plan
    if earlier is None:
        show.text("This is the first plan. Change the budget, the aim, a lock or a weight to see what moves.")
        return
    told, drawn = st.columns(2)
    both = {"Last plan": earlier, "This plan": plan}
    with told:
        lines = sentences.shifts(plan.changes_from(earlier), plan.settings.get("currency", ""))
        show.bullets(lines or [_NO_SHIFT])
    with drawn:
        show.chart(charts.scenarios(both))
    show.table(tables.scenario_totals(both).brief(), titled=False)


def _budgets(workspace: Workspace, planner: Planner, plan: Plan) -> None:
    frontier = _frontier(workspace, planner, plan)
    show.text(*sentences.frontier_summary(frontier))
    show.table(tables.frontier(frontier).brief(), titled=False)
    if controls.asked(workspace, "entries", "Find the budget at which each gets in", plan):
        show.table(tables.entries(_frontier(workspace, planner, plan, locate=True)))


def _others(workspace: Workspace, planner: Planner, plan: Plan) -> None:
    rules = results.worked_out(workspace, "rules", "Trying simple rules", partial(planner.rules, plan), plan)
    show.table(tables.rules(plan, rules).brief())
    if controls.asked(workspace, "alternatives", "Look for other plans that are nearly as good", plan):
        work = partial(planner.alternatives, plan)
        others = results.worked_out(workspace, "alternatives", "Looking for other plans", work, plan)
        show.table(tables.alternatives(plan, others).brief())
        show.text("" if others else "No clearly different plan was found.")


def _checks(workspace: Workspace, planner: Planner, plan: Plan) -> None:
    show.text(plan.status_text, plan.combine_text, plan.leftover_text, sentences.CAVEATS[4])
    if planner.draws:
        work = partial(planner.funding, plan)
        show.table(
            tables.funding(plan, results.worked_out(workspace, "funding", "Planning each draw", work, plan))
        )
    else:
        show.text(
            "This plan takes every input at its central value. To see which choices are close calls, "
            "give the inputs ranges and set the draws under Options on the Ranking page."
        )
    if controls.asked(workspace, "fresh", "Solve the plan once more, for a second opinion", plan):
        checks = results.worked_out(workspace, "fresh", "Solving afresh", partial(planner.fresh, plan), plan)
        show.table(tables.fresh(plan, checks))
        show.text("" if checks else "The plan changes nothing that needs checking.")
