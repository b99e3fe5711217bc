"""Why there is no plan: the demands that clash, and the budget that would do."""

from __future__ import annotations

import math
from dataclasses import replace

from optimise.phrases import odds, rounded_up
from optimise.problem.allocation import Allocation
from optimise.problem.constraints import Demand
from optimise.request import Infeasible
from optimise.solvers.budget_problem import BudgetProblem
from optimise.solvers.candidates import CandidateSets
from optimise.solvers.optimum import least
from triage.phrasing import listed

_MOST_NAMED = 8
_BUDGET_WIDTH = 1e-3
TOO_SURE = "a risk that small cannot be simulated, though over 99.9% is within reach"


def explain(problem: BudgetProblem) -> Infeasible:
    error = _cause(problem)
    if crowded := [problem.names[row] for row in CandidateSets(problem, relax=False).crowded]:
        doubt = f"Not all combinations of the actions on {listed(crowded)} were tried, so this is not proven."
        return Infeasible(f"{error} {doubt}", error.clashes, error.budget_needed)
    return error


def _cause(problem: BudgetProblem) -> Infeasible:
    if beyond := _beyond_reach(problem):
        remedy = "Lower the threshold, raise its limits, or lock the species out."
        lines = [f"{demand.words}, but {why}" for demand, why in beyond]
        remedy = (
            remedy if any(demand.kind == "target" for demand, _ in beyond) else "Lower it, or give a cost."
        )
        can = "can be shown to" if all(why == TOO_SURE for _, why in beyond) else "can"
        return Infeasible(
            f"No budget {can} meet this: {listed(lines, _MOST_NAMED, by='; ')}. {remedy}",
            _words([d for d, _ in beyond]),
        )
    allocation = _at_any_price(problem, [])
    if allocation is None:
        clash = _smallest_clash(problem)
        named = listed([*_words(clash), *_logic(problem, clash)], _MOST_NAMED, by="; ")
        return Infeasible(f"These cannot all hold at any budget: {named}. Lift one of them.", _words(clash))
    needed, money = _budget_needed(problem, allocation), problem.limits.money
    scaled = ", shared among the years as their caps are," * bool(problem.request.caps)
    costly = [
        demand
        for demand in problem.limits.demands
        if demand.kind in ("least", "target", "in", "floor") and demand.amount
    ]
    return Infeasible(
        f"A budget of {money(problem.request.cash)}{scaled} is too small: "
        f"{listed(_words(costly), _MOST_NAMED, by='; ')}. "
        f"A budget of {money(rounded_up(needed))} would do. Raise the budget, or ask for less.",
        _words(costly),
        needed,
    )


def _budget_needed(problem: BudgetProblem, cheapest: Allocation) -> float:
    """With caps, a dearer plan may fit them better than the cheapest does."""

    def at(budget: float) -> BudgetProblem:
        return BudgetProblem(problem.expected, replace(problem.request, budget=budget), problem.keep)

    if not problem.request.caps:
        return problem.limits.cost(cheapest)
    purse = at(1.0).limits.purse
    low, high = problem.request.cash, purse.needed(cheapest.bought, math.fsum(cheapest.spend))
    while high - low > _BUDGET_WIDTH * high:
        middle = (low + high) / 2
        if found := least(at(middle)):
            high = min(purse.needed(found.bought, math.fsum(found.spend)), middle)
        else:
            low = middle
    return high


def _at_any_price(problem: BudgetProblem, waived: list[Demand]) -> Allocation | None:
    request = replace(problem.request, budget=2 * problem.expected.ample_budget(problem.request.caps))
    return least(BudgetProblem(problem.expected, request, problem.keep, waived))


def _beyond_reach(problem: BudgetProblem) -> list[tuple[Demand, str]]:
    """Demands that fail on their own."""
    found = []
    for demand in problem.limits.demands:
        row = demand.place
        if (
            demand.kind == "target"
            and (best := problem.expected.chance_before[row] + problem.reach(row)) < demand.amount - 1e-12
        ):
            why = f"the most within its limits and the locks is {odds(best)}"
            found.append((demand, TOO_SURE if problem.is_too_sure_to_show(row) else why))
        if demand.kind == "least" and (most := problem.limits.terms[row].most) < demand.amount:
            found.append((demand, f"its c and e can take only {problem.limits.money(most)}"))
    return found


def _smallest_clash(problem: BudgetProblem) -> list[Demand]:
    """Waive demands, in ever smaller blocks, for as long as there is still no plan."""
    waived: list[Demand] = []
    blocks = [problem.limits.demands]
    while blocks:
        block = blocks.pop()
        if _at_any_price(problem, waived + block) is None:
            waived += block
        elif len(block) > 1:
            blocks += [block[: len(block) // 2], block[len(block) // 2 :]]
    return [demand for demand in problem.limits.demands if demand not in waived]


def _logic(problem: BudgetProblem, clash: list[Demand]) -> list[str]:
    """The includes and excludes that set these demands against each other."""
    catalogue, names = problem.catalogue, problem.catalogue.names
    wanted = {demand.place for demand in clash if demand.kind == "in"}
    for demand in clash:
        wanted |= catalogue.relevant[demand.place] if demand.kind == "target" else set()
    active = catalogue.active(wanted)
    lines = [
        f'"{names[a]}" includes "{names[b]}"'
        for a in sorted(wanted)
        for b in sorted(catalogue.covers[a] - {a})
    ]
    pairs = [(a, b) for a in sorted(active) for b in sorted(catalogue.excludes[a] & active) if a <= b]
    for place in sorted(active | catalogue.completed(active)):
        lines += [f'"{names[place]}" requires "{name}"' for name in catalogue.actions[place].requires]
        if catalogue.untimely.issuperset(catalogue.places[names[place]]):
            lines.append(f'"{names[place]}" cannot be started and paid for in the programme\'s years')
    lines += [f"year {year} has no money" for year, cap in enumerate(problem.request.caps, 1) if not cap]
    return list(dict.fromkeys([f'"{names[a]}" excludes "{names[b]}"' for a, b in pairs] + lines))


def _words(demands: list[Demand]) -> tuple[str, ...]:
    return tuple(demand.words for demand in demands)
