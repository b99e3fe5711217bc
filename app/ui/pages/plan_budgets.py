"""What the Plan page says of other budgets."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from app import charts, sentences, tables
from app.ui import controls, results, show
from app.ui.pages import plan_controls
from app.ui.workspace import Workspace
from optimise import Frontier, Plan, Planner


def chart(workspace: Workspace, planner: Planner, plan: Plan) -> None:
    show.chart(charts.frontier(_frontier(workspace, planner, plan)))


def table(workspace: Workspace, planner: Planner, plan: Plan) -> None:
    frontier = _frontier(workspace, planner, plan)
    show.text(*sentences.frontier_summary(frontier))
    show.table(tables.frontier(frontier).brief(), titled=False)
    if controls.asked(workspace, "entries", "Find the budget at which each gets in", plan):
        show.table(tables.entries(_frontier(workspace, planner, plan, locate=True)))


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
