"""How a plan's results move with the doubt in its inputs, while the plan itself stays as it is."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from calibration.arrays import Floats
from optimise.explain.recall import allocation_of
from optimise.findings import Funding, Sureness
from optimise.response.expectation import Expectations
from optimise.results import Plan
from optimise.solvers.budget_problem import BudgetProblem


def sureness_over(draws: list[Expectations], plan: Plan, funding: tuple[Funding, ...]) -> Sureness:
    """`draws` hold one draw each, or else just the central estimate."""
    store = draws[0].store
    # Locks are left out: they chose the plan, and do not change what it does.
    request = replace(plan.request, species_locks={}, action_locks={})
    before, after = np.zeros((2, len(draws), len(store.names)))
    costs = np.zeros(len(draws))
    for at, expected in enumerate(draws):
        expected.report("Trying the plan on each draw", at, len(draws))
        problem = BudgetProblem(expected, request)
        allocation = allocation_of(problem, plan)
        before[at] = expected.chance_before
        after[at] = np.clip(before[at] + problem.gains(allocation, False), 0, 1)
        costs[at] = problem.catalogue.total(allocation.bought)
    # A species that no draw moves keeps the plan's own checked figure.
    fixed = np.ptp(after, axis=0) == 0
    after[:, fixed] = np.array([row.chance_after for row in plan.species[: len(store.names)]])[fixed]
    return Sureness(
        draws=store.draws,
        survivors=_range(after.sum(axis=1)),
        survivors_before=_range(before.sum(axis=1)),
        gain=_range((after - before).sum(axis=1)),
        project_cost=_range(costs),
        chances={name: _range(after[:, row]) for row, name in enumerate(store.names)},
        without_ranges=tuple(name for row, name in enumerate(store.names) if row not in store.drawn),
        funding=funding,
        unsolved={store.names[row]: cause for row, cause in sorted(store.failures.items())},
    )


def _range(values: Floats) -> tuple[float, float]:
    # With few draws, NumPy's default centiles would hold well under 90% of further ones.
    low, high = np.quantile(values, [0.05, 0.95], method="weibull").tolist()
    return low, high
