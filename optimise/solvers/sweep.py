"""The same question at many budgets: who gets in when, and the budget for a target."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import pairwise

from optimise.findings import ItemKind
from optimise.problem.actions import NONE
from optimise.problem.allocation import Allocation
from optimise.request import Request
from optimise.response.expectation import Expectations
from optimise.solvers.budget_problem import BudgetProblem, Solution
from optimise.solvers.optimum import optimum
from optimise.tolerances import SMALLEST_GAIN

Item = tuple[ItemKind, str]
_ENTRY_WIDTH = 0.02  # of the budget: how closely an entry is located
_TARGET_WIDTH = 1e-4
_MOST_PROBES = 80
_NEARLY_ALL = 0.98


@dataclass(frozen=True)
class SweepPoint:
    problem: BudgetProblem
    solution: Solution
    value: float
    items: frozenset[Item]


class BudgetSweep:
    """Plans by budget, each solved once. With `nested`, each only adds to the one below it."""

    def __init__(self, expected: Expectations, request: Request, nested: bool = False) -> None:
        self.expected, self.request, self.nested = expected, request, nested
        self.steps: dict[float, SweepPoint | None] = {}

    def at(self, budget: float, quick: bool = True) -> SweepPoint | None:
        if budget not in self.steps:
            below = self._below(budget)
            keep = below.problem.with_splits(below.solution.allocation) if below and self.nested else None
            problem = BudgetProblem(self.expected, replace(self.request, budget=budget), keep)
            solution = optimum(problem, quick=quick)
            if (
                below
                and solution
                and problem.merit(solution.allocation) < problem.merit(below.solution.allocation)
            ):
                # Within the gap, but more money never buys less.
                solution = replace(solution, allocation=below.solution.allocation)
            self.steps[budget] = (
                SweepPoint(
                    problem,
                    solution,
                    problem.value(solution.allocation),
                    funded(problem, solution.allocation),
                )
                if solution
                else None
            )
        return self.steps[budget]

    def bracket(
        self, holds: Callable[[SweepPoint], bool], above: float = -1.0
    ) -> tuple[float | None, float | None]:
        """The first budget tried at which something holds, and the one before it."""
        before = None
        for budget, step in sorted(self.steps.items()):
            if budget > above and step and holds(step):
                return before, budget
            before = budget
        return before, None

    def entry(self, item: Item, above: float = -1.0) -> tuple[float | None, float | None]:
        return self.bracket(lambda step: item in step.items, above)

    def locate(self, items: Iterable[Item], above: float = -1.0) -> None:
        """Halve the widest brackets first, so that a limited number of plans does the most good."""
        items, deadline = list(items), time.monotonic() + self.request.time_limit
        probes = min(_MOST_PROBES, max(12, 8000 // len(self.expected.terms)))
        for done in range(probes):
            self.expected.report("Finding who gets in when", done, probes)
            ordered = sorted(self.steps.items())
            waiting, spans = set(items), []
            for (low, _), (high, step) in pairwise(ordered):
                if high > above and step and waiting & step.items:
                    new = (waiting & step.items) - getattr(
                        self.steps[low] if low > above else None, "items", set()
                    )
                    waiting -= step.items
                    wide = high - low > max(_ENTRY_WIDTH * high, 1e-3 * ordered[-1][0] * (low == 0))
                    spans += [((high - low) / high * len(new) ** 0.5, low, high)] * (wide and bool(new))
            if not spans or time.monotonic() > deadline:
                return
            _, low, high = max(spans)
            self._probe(low, high)

    def budget_for(self, target: float) -> float | None:
        def reached(step: SweepPoint) -> bool:
            return step.value >= target - 1e-12 * abs(target)

        if self.bracket(reached)[1] is None:
            self.at(max(self.expected.ample_budget(self.request.caps), *self.steps), quick=False)
        if self.bracket(reached)[0] is None:  # the first budget tried may be more than enough
            self.at(0.0, quick=False)
        while True:
            low, high = self.bracket(reached)
            if low is None or high is None or high - low <= _TARGET_WIDTH * high:
                return high
            self._probe(low, high, quick=False)

    def _probe(self, low: float, high: float, quick: bool = True) -> None:
        """A plan that leaves money unspent is also the plan at what it does spend: try just under that."""
        step = self.steps[high]
        allocation = step.solution.allocation if step else None
        spent = high
        if step and allocation:
            spent = step.problem.limits.purse.needed(allocation.bought, math.fsum(allocation.spend))
        if low < spent < high * (1 - 1e-6):
            self.steps[spent] = step
            self.at(max(spent * (1 - _TARGET_WIDTH / 2), (low + spent) / 2), quick)
        else:
            self.at(math.sqrt(low * high) if high > 4 * low > 0 else (low + high) / 2, quick)

    def _below(self, budget: float) -> SweepPoint | None:
        return self.steps.get(
            max((known for known, step in self.steps.items() if step and known < budget), default=-1)
        )


def funded(problem: BudgetProblem, allocation: Allocation) -> frozenset[Item]:
    """The actions paid for, and the species that get money or are helped by an action."""
    active = problem.catalogue.active(allocation.bought)
    rows = [
        row
        for row in range(problem.size)
        if allocation.spend[row]
        or (active & problem.catalogue.relevant[row] and problem.expected.direction(row, active) > 0)
    ]
    species: list[Item] = [("species", problem.names[row]) for row in rows]
    actions: list[Item] = [("action", problem.catalogue.names[place]) for place in allocation.bought]
    return frozenset(species + actions)


def useful_budget(expected: Expectations) -> float:
    """Every action, and nearly all that c and e can add to each species' survival."""
    total = expected.catalogue.total(places[0] for places in expected.catalogue.places.values())
    for row, terms in enumerate(expected.terms):
        spend_curve, costs = expected.spend_curve(row, NONE), expected.store.costs[row]
        idle, top = spend_curve.idle(False), spend_curve.score(terms.most, False)
        need = (
            spend_curve.need(top - max((1 - _NEARLY_ALL) * (top - idle), 1e-3), False)
            if top > idle + SMALLEST_GAIN
            else 0
        )
        total += max(
            min(need, math.inf if costs.max_spend is None else costs.max_spend), costs.min_spend or 0.0
        )
    if not total:  # all are secure, but time can still be bought
        total = math.fsum(
            terms.fixed + (terms.e.most or terms.c.cost(min(terms.c.limit, 1))) for terms in expected.terms
        )
    step = 10.0 ** (math.floor(math.log10(total)) - 1) if total else 1.0
    return math.ceil(total / step) * step
