"""The frontier: the best plan at each of many budgets."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace

from optimise.explain import infeasibility
from optimise.explain.certainty import doubtful_species
from optimise.phrases import figure
from optimise.request import Request
from optimise.response.expectation import Expectations
from optimise.results import Entry, Frontier, FrontierPoint
from optimise.solvers.budget_problem import BudgetProblem
from optimise.solvers.sweep import BudgetSweep, Item, SweepPoint
from triage.errors import TriageError
from triage.limits import MOST_STEPS
from triage.phrasing import listed


def frontier_of(
    expected: Expectations,
    request: Request,
    budgets: list[float],
    present: float | None,
    nested: bool,
    target: float | None,
    locate: bool,
) -> Frontier:
    if not budgets or (target is not None and not math.isfinite(target)):
        raise TriageError("A frontier needs at least one budget, and a target that is a number.")
    budgets = sorted({float(replace(request, budget=budget).cash) for budget in budgets})
    if len(budgets) > MOST_STEPS + 2:  # even steps have one more end, and the present budget
        raise TriageError(
            f"A frontier takes up to {MOST_STEPS:,} steps, not {len(budgets) - 1:,}. Give fewer."
        )
    sweep = BudgetSweep(expected, request, nested)
    for done, budget in enumerate(budgets, 1):
        sweep.at(budget, quick=False)
        expected.report("Planning at each budget", done, len(budgets))
    steps = {budget: step for budget in budgets if (step := sweep.steps[budget])}
    if not steps:
        raise infeasibility.explain(BudgetProblem(expected, replace(request, budget=budgets[-1])))
    names: list[Item] = [("species", name) for name in expected.store.names]
    names += [("action", name) for name in expected.catalogue.places]
    if locate and not nested:  # a plan put between two nested ones need not nest in the upper
        sweep.locate(names)
    entries = [_entry(sweep, item, steps) for item in names]
    target_budget = None if target is None else sweep.budget_for(target)
    problem = next(iter(steps.values())).problem
    warnings = _warnings(sweep, budgets, target, target_budget)
    return Frontier(
        objective=request.objective,
        threshold=request.threshold,
        value_unit=problem.objective.value_unit,
        value_before=problem.value(None),
        points=tuple(_points(steps, names)),
        entries=tuple(sorted(entries, key=lambda entry: math.inf if entry.budget is None else entry.budget)),
        nested=nested,
        budget=present,
        target=target,
        target_budget=target_budget,
        settings=expected.store.ranking.settings | {"budget": present, "objective": request.objective},
        warnings=(*expected.store.ranking.warnings, *warnings),
    )


def _entry(sweep: BudgetSweep, item: Item, steps: dict[float, SweepPoint]) -> Entry:
    before, budget = sweep.entry(item)
    stays = budget is not None and all(item in step.items for at, step in steps.items() if at >= budget)
    return Entry(item[1], item[0], budget, before, stays)


def _points(steps: dict[float, SweepPoint], names: list[Item]) -> Iterable[FrontierPoint]:
    earlier: frozenset[Item] = frozenset()
    for budget, step in steps.items():
        problem, allocation = step.problem, step.solution.allocation
        gap = problem.gap(step.solution)
        yield FrontierPoint(
            budget=budget,
            spent=min(problem.limits.cost(allocation), budget),
            value=step.value,
            status=step.solution.status(gap),
            gap=gap,
            species=tuple(name for kind, name in names if kind == "species" and (kind, name) in step.items),
            actions=tuple(name for kind, name in names if kind == "action" and (kind, name) in step.items),
            entering=tuple(item[1] for item in names if item in step.items and item not in earlier),
            leaving=tuple(item[1] for item in names if item in earlier and item not in step.items),
            spending={
                name: float(spend)
                for name, spend in zip(problem.names, allocation.spend, strict=True)
                if spend
            },
            proven=step.solution.status(gap) == "optimal" and not doubtful_species(problem),
        )
        earlier = step.items


def _warnings(
    sweep: BudgetSweep, budgets: list[float], target: float | None, target_budget: float | None
) -> list[str]:
    found, steps = [], [step for step in sweep.steps.values() if step]
    if short := [budget for budget in budgets if sweep.steps[budget] is None]:
        found.append(
            str(
                infeasibility.explain(BudgetProblem(sweep.expected, replace(sweep.request, budget=short[-1])))
            )
        )
    if any(step.solution.timed_out for step in steps):
        found.append("The solver reached its time limit at some budgets. See each point's gap.")
    if any(not math.isfinite(step.solution.bound) for step in steps):
        found.append("Some of these plans have no bound, so better ones may exist.")
    if rows := doubtful_species(steps[0].problem):
        found.append(
            f"{listed([steps[0].problem.names[row] for row in rows])}: the values are read from "
            "simulated or approximate curves, unchecked. Make the plan at a budget for its checked figures."
        )
    if sweep.nested:
        found.append("Each plan is the best that keeps all of the plan below it, and its gap refers to that.")
    if target is not None and target_budget is None:
        found.append(
            f"No budget reaches {figure(target)}: the most is {figure(max(s.value for s in steps))}."
        )
    return found
