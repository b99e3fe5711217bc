"""How far a plan can be trusted: what is proven of it, and the sampling error of its figures."""

from __future__ import annotations

import math

import numpy as np

from calibration.arrays import Floats
from calibration.solvers.estimate import Method
from optimise.explain.checking import Settled, doubtful_landings
from optimise.phrases import percent
from optimise.response.afresh import score_as_read
from optimise.results import Plan
from optimise.solvers.budget_problem import BudgetProblem
from triage.phrasing import listed

_SLOPE_ERROR = 0.5  # of a curve, over the short way from a check to where the plan came to rest
_HAS_ERROR = 5e-4  # a chance with less is as good as exact


def errors_after(found: Settled, on_time: bool) -> Floats:
    """Half the 95% interval of each species' expected score with the plan. NaN where it is unchecked."""
    problem = found.problem
    errors = np.zeros(problem.size)
    for row in sorted(problem.store.unverified):
        errors[row] = problem.expected.error_before(row, on_time)
    for landing in doubtful_landings(problem, found.solution):
        if check := found.checks.get((landing.row, landing.own, on_time)):
            moved = score_as_read(problem.expected, landing, on_time) - check.expected.read
            errors[landing.row] = math.hypot(check.error, _SLOPE_ERROR * moved)
        elif found.state != "checked":
            errors[landing.row] = math.nan
    return errors


def value_error(found: Settled) -> float | None:
    """Half the 95% interval of the plan's value, with species taken as independent."""
    problem, allocation = found.problem, found.solution.allocation
    errors = errors_after(found, problem.objective.on_time)
    if np.isnan(errors).any():
        return None
    if not errors.any():
        return 0.0
    if problem.objective.is_least_cost:
        return math.hypot(*(_cost_error(found, row, errors[row]) for row in np.flatnonzero(errors).tolist()))
    return problem.objective.error(problem.gains(allocation, problem.objective.on_time), errors)


def doubtful_species(problem: BudgetProblem) -> list[int]:
    """Those that bear on the choice of plan, and whose curves are not exact and tested."""
    store, objective = problem.store, problem.objective

    def bears(row: int) -> bool:
        if store.has_options(row):
            return True
        is_bound = store.assessments[row].extinction.method == Method.LOWER_BOUND
        return objective.is_maximin and not (is_bound and store.today(row).is_beyond_measure)

    return [row for row in sorted(store.unverified) if bears(row)]


def status_text(found: Settled, plan: Plan) -> str:
    problem = found.problem
    if plan.proven:
        over = f" over these {plan.draws:,} draws" if plan.draws else ""
        return f"Proven optimal{over}: no plan improves on {plan.request.aim.measure} by more than 0.1%."
    said = [_search_text(found, plan), _check_text(found, plan), _error_text(problem, plan)]
    return " ".join(filter(None, [*said, _runner_up_text(problem, plan)]))


def _cost_error(found: Settled, row: int, error: float) -> float:
    problem, allocation = found.problem, found.solution.allocation
    active, target = problem.catalogue.active(allocation.bought), problem.limits.target[row]
    if not target or not problem.limits.terms[row].is_open:
        return 0.0
    less, now, more = (problem.need(row, active, target + step) for step in (-error, 0.0, error))
    if not math.isfinite(now):
        return 0.0
    return (more - less) / 2 if error < (1 - target) / 2 and math.isfinite(more) else now - less


def _search_text(found: Settled, plan: Plan) -> str:
    measure, rows = plan.request.aim.measure, doubtful_species(found.problem)
    how = "simulated" if any(found.problem.store.simulated[row] for row in rows) else "approximate"
    curves = f"the {how} curves of {listed([found.problem.names[row] for row in rows])}"
    if plan.status == "optimal":
        return f"This is the best plan on {curves}, which is short of proof."
    said = {
        "optimal": "The best plan found.",
        "lp": "The linear programme's plan, valued on the full curves.",
        "r2": "The plan by the rule of thumb.",
    }[plan.request.solver]
    if found.solution.timed_out:
        said = f"The solver stopped at its time limit of {plan.request.time_limit:g} seconds."
    if plan.gap is None:
        return f"{said} There is no bound on how much better another plan could be."
    gap, it = percent(math.ceil(plan.gap * 1000) / 1000), f"On {curves}, it" if rows else "It"
    return f"{said} {it} falls short of the best on {measure} by at most {gap}."


def _check_text(found: Settled, plan: Plan) -> str:
    return {
        "checked": "Its figures come from solving it afresh.",
        "unchecked": "Its figures are read from the curves, and have not been checked.",
        "unsettled": "Its check did not settle: see the warnings.",
    }.get(found.state, "")


def _error_text(problem: BudgetProblem, plan: Plan) -> str:
    aim, currency = problem.objective, plan.settings.get("currency", "")
    said = []
    if plan.value_error and (aim.is_least_cost or not aim.has_threshold):
        figure = aim.with_error(plan.value_after, plan.value_error, currency)
        said.append(f"With its sampling error (95%), {figure}.")
    close = [
        row
        for row in plan.species
        if plan.request.threshold
        and (row.chance_error or 0) > _HAS_ERROR
        and abs((row.chance_after or 0) - plan.request.threshold) <= (row.chance_error or 0)
    ]
    if close:
        points = 100 * max(row.chance_error or 0 for row in close)
        said.append(
            f"{listed([row.species for row in close])} may be either side of the threshold, "
            f"by up to {points:.2g} percentage points of sampling error."
        )
    return " ".join(said)


def _runner_up_text(problem: BudgetProblem, plan: Plan) -> str:
    other = plan.runner_up
    if other is None or not plan.value_error or plan.value_after - other.value > plan.value_error:
        return ""
    adds = f" and adds {listed(list(other.added))}" if other.added else ""
    return (
        f"The runner-up, which drops {listed(list(other.dropped))}{adds}, is within the sampling error, "
        "so it may be as good."
    )
