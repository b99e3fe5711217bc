"""The best allocation, under any objective."""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np

from optimise.problem.actions import NONE
from optimise.problem.allocation import Allocation
from optimise.request import TIME_LIMIT
from optimise.solvers import milp
from optimise.solvers.baselines import cost_effectiveness, rule_r2
from optimise.solvers.budget_problem import BudgetProblem, Solution
from optimise.solvers.candidates import CandidateSets
from optimise.solvers.formulation import Formulation
from optimise.solvers.maximin import raise_worst
from optimise.solvers.options import least_options, objective_options
from optimise.solvers.polish import polished, started_early, without_idle_actions
from optimise.tolerances import CURVE_ERROR, OPTIMAL_GAP, TIGHT_GAP

_FEW_OPTIONS = 600
_FEW_SPECIES = 60
_MOST_GROWTHS = 12
_QUICK_DATED_GAP = 0.02  # the plan is mostly found by then, and proving it takes ten times as long


def optimum(problem: BudgetProblem, *, quick: bool = False) -> Solution | None:
    """None if no plan keeps to the limits. `quick` stops at the request's gap and does not polish."""
    candidates, seconds = CandidateSets(problem), problem.request.time_limit
    began = time.monotonic() - candidates.seconds
    solution = _solve(problem, candidates, max(seconds - candidates.seconds, seconds / 4), quick)
    for _ in range(_MOST_GROWTHS if candidates.crowded else 0):
        if solution is None or solution.timed_out:
            break
        gap = problem.gap(replace(solution, bound=candidates.bound))
        if gap is not None and gap <= problem.request.gap:
            break
        if not candidates.grow(problem.catalogue.active(solution.allocation.bought)):
            break
        again = _solve(problem, candidates, seconds - (time.monotonic() - began), quick)
        if again is None or problem.merit(again.allocation) < problem.merit(solution.allocation):
            solution = replace(solution, timed_out=bool(again and again.timed_out))
            break
        gained, solution = problem.merit(again.allocation) - problem.merit(solution.allocation), again
        if candidates.seconds and gained < OPTIMAL_GAP * abs(problem.merit(again.allocation)):
            break
    if solution is None:
        return None
    unlisted = candidates.crowded if candidates.bound == math.inf else ()
    store = problem.store
    rough = (
        row
        for row in store.scheduling
        if store.is_blended(row, problem.expected.timed) and store.has_late_releases(row)
    )
    crowded = tuple(sorted({*unlisted, *problem.expected.sampled, *rough}))
    bound = (
        max(candidates.bound, problem.merit(solution.allocation)) if candidates.crowded else solution.bound
    )
    allocation = started_early(problem, solution.allocation)
    bound = math.inf if crowded or problem.store.failures else bound
    return Solution(allocation, bound, solution.price, solution.timed_out or candidates.timed_out, crowded)


def by_rule_r2(problem: BudgetProblem) -> Solution | None:
    """Rule R2's allocation, with the optimum's bound."""
    base, best = least(problem), optimum(problem, quick=True)
    return replace(best, allocation=rule_r2(problem, base), price=None) if base and best else None


def least(problem: BudgetProblem, candidates: CandidateSets | None = None) -> Allocation | None:
    """The cheapest plan that meets the demands."""
    nothing = Allocation(NONE, np.zeros(problem.size))
    if problem.allows(nothing):
        return nothing
    candidates, cash = candidates or CandidateSets(problem), problem.request.cash
    formulation = Formulation(problem, least_options(problem, candidates.sets, cash), candidates.loose)
    deadline = time.monotonic() + max(TIME_LIMIT, problem.request.time_limit)
    found = milp.cheapest(formulation, TIGHT_GAP, deadline)
    return without_idle_actions(problem, found.allocation) if found.is_found else None


def _solve(problem: BudgetProblem, candidates: CandidateSets, seconds: float, quick: bool) -> Solution | None:
    request, objective = problem.request, problem.objective
    if objective.is_maximin:
        start = least(problem, candidates)
        if start is None:
            return None
        raised = raise_worst(problem, candidates.sets, candidates.loose, start, seconds, not quick)
        return replace(raised, allocation=without_idle_actions(problem, raised.allocation))
    options = objective_options(problem, candidates.sets, request.cash)
    formulation = Formulation(problem, options, candidates.loose)
    curved = not objective.has_threshold and formulation.is_divisible
    error = CURVE_ERROR * curved
    small = (len(options) <= _FEW_OPTIONS and problem.size <= _FEW_SPECIES) or (
        formulation.is_plain and not curved
    )
    tight = small and request.gap <= OPTIMAL_GAP and not (curved and (quick or problem.catalogue.is_dated))
    gap = TIGHT_GAP if tight else max(request.gap - 1.5 * error, TIGHT_GAP)
    if quick and curved and problem.catalogue.is_dated:
        gap = max(gap, _QUICK_DATED_GAP)
    if candidates.bound < math.inf:  # that bound takes up the rest of the gap
        gap = max(gap / 4, min(gap, OPTIMAL_GAP / 2))
    deadline, ample = time.monotonic() + seconds, candidates.bound * (1 - request.gap * (not tight))
    if objective.is_least_cost:
        found = milp.cheapest(formulation, gap, deadline)
    else:
        found = milp.best(formulation, gap, deadline, ample=ample)
    bound = found.bound + (error * abs(found.bound) if math.isfinite(found.bound) else 0.0)
    if not found.is_found:
        base = least(problem, candidates) if found.timed_out else None
        return replace(found, allocation=cost_effectiveness(problem, base), bound=bound) if base else None
    allocation = without_idle_actions(problem, found.allocation)
    if curved and not quick:
        active = problem.catalogue.active(allocation.bought)
        chosen = [options[index] for index in allocation.options]
        if len(problem.catalogue):
            chosen = [replace(one, actions=problem.expected.own(one.row, active)) for one in chosen]
        allocation = polished(problem, allocation, chosen)
    return Solution(allocation, bound, None if objective.is_least_cost else found.price, found.timed_out)
