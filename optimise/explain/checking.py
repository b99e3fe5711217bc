"""Check a plan where it lands, correct the curves there, and plan again until the two agree."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from optimise.explain import infeasibility
from optimise.problem.actions import Actions
from optimise.response.afresh import LandingCheck, by_runs, by_solver, score_as_read
from optimise.response.correction import Corrections
from optimise.response.landing import Landing
from optimise.solvers.budget_problem import BudgetProblem, Solution
from optimise.tolerances import OPTIMAL_GAP
from triage.runner import Failure

Solver = Callable[[BudgetProblem], Solution | None]

_MOST_ROUNDS = 8
_NEAR, _NEAR_CHANCE, _NEAR_TIME = 0.03, 0.05, 0.05  # how far a check holds: in ln rates, chance and ln tau
_NEAR_IF_BLENDED = 1e-6
_MOST_WIDENED = 4  # after rounds in which noise keeps the plan moving
_WORTH_MOVING = 0.25  # of the sampling error: a new plan that gains less is not worth another check


@dataclass(frozen=True)
class Settled:
    """A solution, and its problem as the checks have corrected it. `state` is as `Plan.check`."""

    problem: BudgetProblem
    solution: Solution
    gap: float | None  # on the curves that chose it
    state: str
    checks: Mapping[tuple[int, Actions, bool], LandingCheck] = field(default_factory=dict)
    failures: Mapping[tuple[int, Actions], str] = field(default_factory=dict)


def unchecked(problem: BudgetProblem, solve: Solver) -> Settled:
    """Raises Infeasible."""
    solution = solve(problem)
    if solution is None:
        raise infeasibility.explain(problem)
    state = "unchecked" if doubtful_landings(problem, solution) else "not-needed"
    return Settled(problem, solution, problem.gap(solution), state)


def settled(problem: BudgetProblem, solve: Solver) -> Settled:
    """Raises Infeasible, also if the demands could be met only on the curves."""
    found = unchecked(problem, solve)
    if found.state == "not-needed":
        return found
    for done in range(_MOST_ROUNDS):
        drafted, found = found.problem, _checked(found, _uncovered(found, done))
        problem, allocation = found.problem, found.solution.allocation
        holds = problem.allows(allocation)
        if holds and _is_within_gap(drafted, found):
            break
        if found.solution.timed_out or done == _MOST_ROUNDS - 1:
            return _finished(found, holds and found.solution.timed_out)
        again = solve(problem)
        if again is None and not holds:
            raise infeasibility.explain(problem)
        if again is None:
            break
        moved = replace(found, solution=again, gap=problem.gap(again))
        if not _uncovered(moved, done):
            return _finished(moved, True)
        if holds and problem.merit(again.allocation) - problem.merit(allocation) <= _slack(found):
            break
        found = moved
    return _finished(found, True)


def doubtful_landings(problem: BudgetProblem, solution: Solution) -> list[Landing]:
    """Those of the species that the plan changes, on curves that are not exact and tested."""
    if not problem.store.unverified:
        return []
    allocation = problem.with_splits(solution.allocation)
    active = problem.catalogue.active(allocation.bought)
    landings = (
        Landing(row, problem.expected.own(row, active), allocation.splits.get(row))
        for row in sorted(problem.store.unverified)
    )
    return [one for one in landings if one.own or any(one.changes(problem.expected.terms[one.row]))]


def _uncovered(found: Settled, done: int) -> list[Landing]:
    problem, widen = found.problem, min(1 + done, _MOST_WIDENED)
    expected = problem.expected

    def is_covered(landing: Landing) -> bool:
        row = landing.row
        chance, time = (found.checks.get((row, landing.own, on_time)) for on_time in (False, True))
        if chance is None:
            return (row, landing.own) in found.failures
        target = problem.request.threshold or problem.limits.target[row]
        near = _NEAR * widen * np.clip(math.sqrt(10 * (1 - target)), 0.25, 1)  # a small risk changes fast
        if target and not problem.store.simulated[row] and problem.store.is_blended(row, expected.timed):
            near = _NEAR_IF_BLENDED  # it is put right at the threshold, where it can be solved exactly
        return (
            landing.distance(chance.landing, expected.terms[row]) <= near
            and abs(score_as_read(expected, landing, False) - chance.expected.read) <= _NEAR_CHANCE
            and not (
                time
                and problem.objective.on_time
                and abs(score_as_read(expected, landing, True) - time.expected.read)
                > max(_NEAR_TIME * widen, time.error)
            )
        )

    return [one for one in doubtful_landings(problem, found.solution) if not is_covered(one)]


def _checked(found: Settled, landings: list[Landing]) -> Settled:
    """The same allocation, valued on curves that pass through fresh solutions."""
    problem, store = found.problem, found.problem.store
    simulated = [one for one in landings if store.simulated[one.row]]
    targets = [problem.request.threshold or problem.limits.target[one.row] for one in simulated]
    found = _with(found, simulated, by_runs(problem.expected, simulated, targets))
    solved = [
        one
        for one in landings
        if not store.simulated[one.row] or (problem.objective.on_time and _has_time(problem, one))
    ]
    found = _with(found, solved, by_solver(problem.expected, solved))
    corrections: dict[int, Corrections] = {}
    for (row, own, on_time), check in found.checks.items():
        corrections[row] = corrections.get(row, Corrections()).plus(own, on_time, check.correction)
    corrected = BudgetProblem(problem.expected.corrected(corrections), problem.request)
    allocation = found.solution.allocation
    bound = found.solution.bound + corrected.merit(allocation) - problem.merit(allocation)
    return replace(found, problem=corrected, solution=replace(found.solution, bound=bound))


def _finished(found: Settled, is_settled: bool) -> Settled:
    """With the times that the objective did not weigh, which are still reported."""
    problem = found.problem
    landings = doubtful_landings(problem, found.solution)
    if not problem.objective.on_time:
        untimed = [one for one in landings if problem.store.simulated[one.row] and _has_time(problem, one)]
        found = _with(found, untimed, by_solver(problem.expected, untimed, only_reported=True))
    failed = any((one.row, one.own) in found.failures for one in landings)
    return replace(found, state="checked" if is_settled and not failed else "unsettled")


def _has_time(problem: BudgetProblem, landing: Landing) -> bool:
    """Help for a species whose time is beyond measure leaves it so."""
    row, store = landing.row, problem.store
    return store.may_harm(row, landing.own) or row in store.drawn or not store.today(row).is_beyond_measure


def _with(found: Settled, landings: list[Landing], results: list[list[LandingCheck] | Failure]) -> Settled:
    checks, failures = dict(found.checks), dict(found.failures)
    for landing, result in zip(landings, results, strict=True):
        if isinstance(result, Failure):
            failures[landing.row, landing.own] = result.cause
        else:
            checks |= {(landing.row, landing.own, check.on_time): check for check in result}
    return replace(found, checks=checks, failures=failures)


def _is_within_gap(drafted: BudgetProblem, found: Settled) -> bool:
    """Whether all the corrections together are small beside the gap that the solver had left open."""
    problem, allocation = found.problem, found.solution.allocation
    if problem.objective.is_maximin or (found.gap or 0) <= OPTIMAL_GAP:
        return False
    old, new = (
        one.objective.worths(one.gains(allocation, one.objective.on_time)) for one in (drafted, problem)
    )
    return bool(np.abs(new - old).sum() < max(found.gap or 0, problem.request.gap) * abs(new.sum()))


def _slack(found: Settled) -> float:
    """A gain in merit that is too small to tell from noise. A step up to a threshold is never that."""
    problem, objective = found.problem, found.problem.objective
    if objective.has_threshold:
        return 0.0
    errors = np.zeros(problem.size)
    for landing in doubtful_landings(problem, found.solution):
        if check := found.checks.get((landing.row, landing.own, objective.on_time)):
            errors[landing.row] = check.gain_error
    errors = objective.worths(errors)
    return _WORTH_MOVING * (errors.max() if objective.is_maximin else math.hypot(*errors))
