"""From a Plan back to the solvers' terms, so that questions can be asked of it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from optimise.problem.actions import Actions
from optimise.problem.allocation import Allocation
from optimise.results import Plan
from optimise.solvers.budget_problem import BudgetProblem, Solution
from optimise.solvers.optimum import optimum
from optimise.solvers.sweep import Item


def bought_in(problem: BudgetProblem, plan: Plan) -> Actions:
    return frozenset(problem.catalogue.place(one.action, one.start) for one in plan.action_rows if one.funded)


def allocation_of(problem: BudgetProblem, plan: Plan) -> Allocation:
    rows, bought = plan.species[: problem.size], bought_in(problem, plan)
    splits = {
        row: (one.spend_c, one.spend_e) for row, one in enumerate(rows) if one.c_increase or one.e_reduction
    }
    return Allocation(bought, np.array([one.spend for one in rows]), splits)


def without(problem: BudgetProblem, *items: Item) -> tuple[BudgetProblem, Solution | None]:
    """The best plan in which these items get no money."""
    locks = {**problem.request.action_locks, **{name: "out" for kind, name in items if kind == "action"}}
    other = BudgetProblem(problem.expected, replace(problem.request, solver="optimal", action_locks=locks))
    other.limits.high[[problem.names.index(name) for kind, name in items if kind == "species"]] = 0.0
    other.limits.forced, other.limits.target = problem.limits.forced, problem.limits.target
    other.limits.wanted = problem.limits.wanted
    return other, optimum(other, quick=True)
