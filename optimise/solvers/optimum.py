"""The best plan for a case, under any objective."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from optimise.problem.actions import NONE
from optimise.request import OPTIMAL_GAP, TIME_LIMIT
from optimise.response.spend_curve import CURVE_ERROR
from optimise.solvers import milp
from optimise.solvers.baselines import cost_effectiveness
from optimise.solvers.budget_problem import Allocation, BudgetProblem
from optimise.solvers.candidates import CandidateSets
from optimise.solvers.formulation import Formulation
from optimise.solvers.maximin import raise_worst
from optimise.solvers.options import least_options, objective_options
from optimise.solvers.polish import polished, without_idle_actions

_FEW_OPTIONS = 600
_SMALL_SPECIES = 60
_MOST_GROWTHS = 12


@dataclass(frozen=True)
class Solution:
    """`bound` is on the plan's merit, as `merit` measures it; None if there is none."""

    allocation: Allocation
    bound: float | None
    price: float | None = None
    timed_out: bool = False
    crowded: tuple[int, ...] = ()

    def status(self, gap: float | None) -> str:
        if gap is not None and gap <= OPTIMAL_GAP:
            return "optimal"
        return "time-limit" if self.timed_out else "feasible"


def merit(problem: BudgetProblem, allocation: Allocation) -> float:
    """The gain in value; for `worst-case` the shortest ln tau, and for `min-cost` minus the spend."""
    if problem.request.objective == "worst-case":
        levels = problem.levels_before + problem.gains(allocation, True)
        return float(levels[problem.weights > 0].min(initial=math.inf))
    return -problem.cost(allocation) if problem.request.objective == "min-cost" else problem.worth(allocation)


def gap_of(problem: BudgetProblem, solution: Solution) -> float | None:
    """How much better a plan could be, as a fraction of the best gain, shortest time or least spend."""
    if solution.bound is None or not math.isfinite(solution.bound):
        return None
    got = merit(problem, solution.allocation)
    short = solution.bound - got
    if problem.request.objective == "worst-case":
        return max(-math.expm1(-short), 0.0)
    return (
        0.0
        if short <= 1e-11 * problem.weights.max() * (got == 0)
        else short / max(abs(solution.bound), abs(got))
    )


def optimum(problem: BudgetProblem, *, quick: bool = False) -> Solution | None:
    """None if no plan keeps to the limits. `quick` stops at the request's gap and does not polish."""
    candidates = CandidateSets(problem)
    began = time.monotonic()
    solution = _solve(problem, candidates, problem.request.time_limit, quick)
    for _ in range(_MOST_GROWTHS if candidates.crowded else 0):
        if (
            solution is None
            or solution.timed_out
            or not candidates.grow(problem.catalogue.active(solution.allocation.bought))
        ):
            break
        again = _solve(problem, candidates, problem.request.time_limit - (time.monotonic() - began), quick)
        if again is None or merit(problem, again.allocation) < merit(problem, solution.allocation):
            solution = replace(solution, timed_out=bool(again and again.timed_out))
            break
        solution = again
    if solution is None:
        return None
    crowded = tuple(sorted({*candidates.crowded, *problem.expected.sampled}))
    unproven = crowded or problem.expected.store.failures
    return replace(solution, bound=None if unproven else solution.bound, crowded=crowded)


def least(problem: BudgetProblem, candidates: CandidateSets | None = None) -> Allocation | None:
    """The cheapest plan that meets the demands."""
    nothing = Allocation(NONE, np.zeros(problem.size))
    if problem.allows(nothing):
        return nothing
    candidates = candidates or CandidateSets(problem)
    cash = problem.request.cash
    formulation = Formulation(problem, least_options(problem, candidates.sets, cash), cash, candidates.loose)
    found = milp.cheapest(
        formulation, milp.TIGHT, time.monotonic() + max(TIME_LIMIT, problem.request.time_limit)
    )
    return without_idle_actions(problem, found.pick.allocation) if found.pick else None


def _solve(problem: BudgetProblem, candidates: CandidateSets, seconds: float, quick: bool) -> Solution | None:
    request = problem.request
    if request.objective == "worst-case":
        start = least(problem, candidates)
        if start is None:
            return None
        raised = raise_worst(problem, candidates.sets, candidates.loose, start, seconds, not quick)
        return Solution(
            without_idle_actions(problem, raised.allocation), raised.bound, timed_out=raised.timed_out
        )
    formulation = Formulation(
        problem, objective_options(problem, candidates.sets, request.cash), request.cash, candidates.loose
    )
    deadline = time.monotonic() + seconds
    curved = request.objective in ("survivors", "log-time") and formulation.is_divisible
    error = CURVE_ERROR * curved
    small = (len(formulation.options) <= _FEW_OPTIONS and problem.size <= _SMALL_SPECIES) or (
        formulation.is_plain and not curved
    )
    tight = small and request.gap <= OPTIMAL_GAP and not (quick and curved)
    gap = milp.TIGHT if tight else max(request.gap - 1.5 * error, milp.TIGHT)
    if request.objective == "min-cost":
        found = milp.cheapest(formulation, gap, deadline)
    else:
        found = milp.best(formulation, gap, deadline)
    bound = found.bound + (error * abs(found.bound) if math.isfinite(found.bound) else 0.0)
    if found.pick is None:
        allocation = least(problem, candidates) if found.timed_out else None
        return (
            Solution(cost_effectiveness(problem, allocation), bound, found.price, timed_out=True)
            if allocation
            else None
        )
    allocation = without_idle_actions(problem, found.pick.allocation)
    if curved and not quick:
        active = problem.catalogue.active(allocation.bought)
        options = [formulation.options[index] for index in found.pick.options]
        options = [
            replace(m, actions=problem.expected.own(m.row, active)) if len(problem.catalogue) else m
            for m in options
        ]
        allocation = polished(problem, allocation, options)
    return Solution(
        allocation, bound, None if request.objective == "min-cost" else found.price, found.timed_out
    )
