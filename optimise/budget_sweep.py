"""The same question at many budgets: the frontier, who gets in when, and the budget for a target."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import pairwise

from optimise.explain import infeasibility
from optimise.findings import Kind
from optimise.phrases import figure
from optimise.problem.actions import NONE
from optimise.problem.allocation import Allocation
from optimise.request import Request
from optimise.response.expectation import Expectations
from optimise.results import Entry, Frontier, FrontierPoint
from optimise.solvers.budget_problem import BudgetProblem, Solution
from optimise.solvers.optimum import optimum
from optimise.tolerances import SMALLEST_GAIN
from triage.errors import TriageError

Item = tuple[Kind, str]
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
                solution = replace(
                    solution, allocation=below.solution.allocation
                )  # within the gap, but never a fall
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
            self.at(max(self.expected.most_budget, *self.steps), quick=False)
        while True:
            low, high = self.bracket(reached)
            if low is None or high is None or high - low <= _TARGET_WIDTH * high:
                return high
            self._probe(low, high, quick=False)

    def _probe(self, low: float, high: float, quick: bool = True) -> None:
        """A plan that leaves money unspent is also the plan at what it does spend: try just under that."""
        step = self.steps[high]
        spent = step.problem.limits.cost(step.solution.allocation) if step else high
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
    """The actions paid for, and the species that get money or are affected by an action."""
    active = problem.catalogue.active(allocation.bought)
    rows = [
        row
        for row in range(problem.size)
        if allocation.spend[row] or active & problem.catalogue.relevant[row]
    ]
    species: list[Item] = [("species", problem.names[row]) for row in rows]
    actions: list[Item] = [("action", problem.catalogue.names[place]) for place in allocation.bought]
    return frozenset(species + actions)


def useful_budget(expected: Expectations) -> float:
    """Every action, and nearly all that c and e can add to each species' survival."""
    total = expected.catalogue.total(range(len(expected.catalogue)))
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
    sweep = BudgetSweep(expected, request, nested)
    for done, budget in enumerate(budgets, 1):
        sweep.at(budget, quick=False)
        expected.report("Planning at each budget", done, len(budgets))
    steps = {budget: step for budget in budgets if (step := sweep.steps[budget])}
    if not steps:
        raise infeasibility.explain(BudgetProblem(expected, replace(request, budget=budgets[-1])))
    names: list[Item] = [("species", name) for name in expected.store.names]
    names += [("action", name) for name in expected.catalogue.names]
    if locate and not nested:  # a plan put between two nested ones need not nest in the upper
        sweep.locate(names)
    entries = [_entry(sweep, item, steps) for item in names]
    target_budget = None if target is None else sweep.budget_for(target)
    problem = next(iter(steps.values())).problem
    warnings = _warnings(sweep, budgets, target, target_budget)
    aim = problem.objective
    return Frontier(
        objective=request.objective,
        threshold=request.threshold,
        value_unit=aim.weighted_unit if aim.is_weighted else aim.unit,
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
    if sweep.nested:
        found.append("Each plan is the best that keeps all of the plan below it, and its gap refers to that.")
    if target is not None and target_budget is None:
        found.append(
            f"No budget reaches {figure(target)}: the most is {figure(max(s.value for s in steps))}."
        )
    return found
