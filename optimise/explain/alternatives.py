"""Other plans to set beside a plan: simple rules, near-best alternatives, and the best for each draw."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from optimise.explain.recall import allocation_of, without
from optimise.findings import Alternative, Funding, RuleResult
from optimise.problem.allocation import Allocation
from optimise.response.expectation import Expectations
from optimise.results import Plan
from optimise.solvers.baselines import RULES
from optimise.solvers.budget_problem import BudgetProblem
from optimise.solvers.optimum import least, optimum
from optimise.solvers.sweep import Item, funded

_NEAR_BEST = 0.8  # of the plan's gain
_TRULY_DIFFERENT = 0.1  # of the money
_MOST_TRIED, _MOST_RUNNERS_UP = 12, 6
_SAFE, _RARE = 0.8, 0.2


def rules_beside(problem: BudgetProblem, plan: Plan) -> tuple[RuleResult, ...]:
    base = least(problem)
    solution = None if plan.request.solver == "optimal" else optimum(problem)
    allocations = {"optimal": solution.allocation if solution else allocation_of(problem, plan)}
    if base is not None:
        rules = ["r2"] if problem.objective.is_least_cost else RULES
        allocations |= {rule: RULES[rule][1](problem, base) for rule in rules}
    best = problem.value(allocations["optimal"])
    results = []
    for rule, allocation in allocations.items():
        value, note = problem.value(allocation), ""
        if rule == "r2" and len(problem.catalogue):
            note = "R2 only changes c and e. It funds no action that is not required."
        elif rule != "optimal" and not problem.allows(allocation):
            note = "It breaks a limit."
        results.append(
            RuleResult(
                rule=rule,
                label=RULES[rule][0] if rule in RULES else "Best plan",
                value=value,
                spent=min(problem.limits.cost(allocation), problem.request.cash),
                shortfall=best - value if math.isfinite(best - value) else None,
                share_of_gain=_share(plan, value, best),
                n_funded=sum(kind == "species" for kind, _ in funded(problem, allocation)),
                note=note,
            )
        )
    return tuple(results)


def alternatives_to(problem: BudgetProblem, plan: Plan, count: int) -> tuple[Alternative, ...]:
    """Leave out the largest items in turn, or in a large plan the tenths of the money that do least."""
    kept: list[Alternative] = []
    seen = [plan.spending()]
    for other, theirs in _others(problem, plan, _MOST_TRIED):
        near = other.share_of_gain is not None and other.share_of_gain >= _NEAR_BEST
        if (
            len(kept) < count
            and near
            and all(_moved(earlier, theirs) >= _TRULY_DIFFERENT for earlier in seen)
        ):
            seen.append(theirs)
            kept.append(other)
    return tuple(kept)


def runner_up(problem: BudgetProblem, plan: Plan) -> Alternative | None:
    """The best of the plans that each do without one sizeable part of this one."""
    return next((other for other, _ in _others(problem, plan, _MOST_RUNNERS_UP)), None)


def _others(problem: BudgetProblem, plan: Plan, most: int) -> list[tuple[Alternative, dict[Item, float]]]:
    """Each with its spending, best first."""
    spending, deadline = plan.spending(), time.monotonic() + problem.request.time_limit
    exclusions, found = _exclusions(plan)[:most], []
    for done, items in enumerate(exclusions):
        problem.expected.report("Looking for other good plans", done, len(exclusions))
        other, solution = without(problem, *items)
        if solution:
            value, theirs = other.value(solution.allocation), _spending(other, solution.allocation)
            alternative = Alternative(
                value=value,
                spent=min(problem.limits.cost(solution.allocation), problem.request.cash),
                share_of_gain=_share(plan, value, plan.value_after),
                moved=_moved(spending, theirs),
                dropped=tuple(item[1] for item in spending if item not in theirs),
                added=tuple(item[1] for item in theirs if item not in spending),
                spending={name: spend for (kind, name), spend in theirs.items() if kind == "species"},
                actions=tuple(name for kind, name in theirs if kind == "action"),
            )
            found.append((alternative, theirs))
        if time.monotonic() > deadline:
            break
    return sorted(found, key=lambda one: -one[0].value)


def funding_over(single_draws: list[Expectations], plan: Plan) -> tuple[Funding, ...]:
    """A draw in which the demands cannot be met funds nothing."""
    if not single_draws:
        return ()
    request, store = replace(plan.request, solver="optimal"), single_draws[0].store
    items: list[Item] = [("species", name) for name in store.names]
    items += [("action", name) for name in store.catalogue.places]
    chosen, paid, spends = np.zeros((3, len(single_draws), len(items)))
    for draw, expected in enumerate(single_draws):
        problem = BudgetProblem(expected, request)
        if solution := optimum(problem, quick=True):
            inside, spending = funded(problem, solution.allocation), _spending(problem, solution.allocation)
            chosen[draw] = [item in inside for item in items]
            paid[draw] = [item in spending for item in items]
            spends[draw] = [spending.get(item, 0.0) for item in items]
        expected.report("Planning for each draw", draw + 1, len(single_draws))
    planned = {("species", row.species) for row in plan.species if row.funded} | {
        ("action", a) for a in plan.actions
    }
    lows, highs = np.quantile(spends, [0.05, 0.95], axis=0).tolist()
    return tuple(
        Funding(name, kind, (kind, name) in planned, often, low, high, _verdict(often), own)
        for (kind, name), often, low, high, own in zip(
            items, chosen.mean(axis=0).tolist(), lows, highs, paid.mean(axis=0).tolist(), strict=True
        )
    )


def _verdict(frequency: float) -> str:
    return "safe choice" if frequency >= _SAFE else "rarely chosen" if frequency <= _RARE else "close call"


def _exclusions(plan: Plan) -> list[list[Item]]:
    """Sets of items that each hold enough money to make a different plan."""
    spending, enough = plan.spending(), _TRULY_DIFFERENT * plan.spent
    largest = sorted(spending, key=lambda item: -spending[item])
    sets = [[item] for item in largest if spending[item] >= enough / 2]
    gains = {("species", row.species): row.gain or 0.0 for row in plan.species}
    batch: list[Item] = []
    for item in sorted(
        largest[len(sets) :], key=lambda item: gains.get(item, 0.0) / (spending[item] or math.inf)
    ):
        batch.append(item)
        if sum(spending[one] for one in batch) >= 1.1 * enough:
            sets, batch = [*sets, batch], []
    return sets


def _spending(problem: BudgetProblem, allocation: Allocation) -> dict[Item, float]:
    species: dict[Item, float] = {
        ("species", problem.names[r]): float(allocation.spend[r]) for r in np.flatnonzero(allocation.spend)
    }
    return species | {
        ("action", problem.catalogue.names[a]): float(problem.catalogue.cost[a])
        for a in sorted(allocation.bought)
    }


def _moved(one: Mapping[Item, float], other: Mapping[Item, float]) -> float:
    """The part of the first plan's money that the second does not spend in the same place."""
    total = sum(one.values())
    return (
        sum(max(spend - other.get(item, 0.0), 0.0) for item, spend in one.items()) / total if total else 0.0
    )


def _share(plan: Plan, value: float, best: float) -> float | None:
    """Of the best plan's gain; for `min-cost`, the least cost over this one."""
    if plan.request.aim.is_least_cost:
        return best / value if value else None
    gain = best - plan.value_before
    return (value - plan.value_before) / gain if 0 < gain < math.inf else None
