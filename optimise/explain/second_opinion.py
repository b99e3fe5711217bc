"""What needs the population models again: checking a plan afresh, and where to spend its money."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from calibration.solvers.estimate import Extinction, Method
from optimise.findings import FreshCheck
from optimise.phrases import figure, odds
from optimise.response.sampling import NOISY
from optimise.results import Plan, SpeciesPlan
from optimise.siting.places import Targeting, target
from optimise.solvers.budget_problem import BudgetProblem
from triage.assessment import biology
from triage.populations import population
from triage.populations.base import Change, Effort
from triage.populations.spatial import SpatialPopulation
from triage.runner import Failure
from triage.study import Settings, Species

_TAU_TOLERANCE = 0.01
_RISK_TOLERANCE = 0.005


def solve_changed(species: Species, settings: Settings, effort: Effort, change: Change) -> Extinction:
    return population(species, settings).extinction(effort, change)


def target_spending(species: Species, settings: Settings, even: dict[str, Any]) -> Targeting | None:

    model = population(species, settings)
    return target(model, **even) if isinstance(model, SpatialPopulation) else None


def fresh_checks(problem: BudgetProblem, plan: Plan) -> tuple[FreshCheck, ...]:
    store = problem.store
    ranking = store.ranking
    settings = ranking.study.settings
    rows = [row for row in range(problem.size) if plan.species[row].funded]
    tasks = []
    for row in rows:
        planned = plan.species[row]
        effects = store.effects(row, frozenset(problem.catalogue.place[name] for name in planned.actions))
        change = Change(1 + planned.c_increase, 1 - planned.e_reduction, effects)
        # Another seed, or a simulation would only repeat the curve's own errors.
        tasks.append(
            (
                *biology(store.species[row], replace(settings, seed=settings.seed + 1)),
                ranking.effort,
                change,
            )
        )
    results = ranking.runner.map(solve_changed, tasks, "Checking the plan afresh")
    return tuple(
        _check(plan.species[row], result, settings.horizon) for row, result in zip(rows, results, strict=True)
    )


def disagreements(checks: Iterable[FreshCheck]) -> list[str]:
    return [
        f"{check.species}: its plan could not be solved afresh, so its curve is unchecked."
        if check.tau_fresh is None or check.risk_fresh is None
        else f"{check.species}: solved afresh, its plan gives {figure(check.tau_fresh)} years and a risk of "
        f"{odds(check.risk_fresh)}, against {figure(check.tau_curve)} and {odds(check.risk_curve)} "
        "from its curve. Trust the fresh figures."
        for check in checks
        if not check.agrees
    ]


def where_to_spend(
    problem: BudgetProblem, plan: Plan, only: str | None
) -> tuple[dict[str, Targeting], list[str]]:
    """Results by species, and a warning for each that failed."""
    store = problem.store
    settings, tasks = store.ranking.study.settings, {}
    for row, planned in enumerate(plan.species[: problem.size]):
        if (
            only in (None, planned.species)
            and planned.spend_c + planned.spend_e
            and store.species[row].habitat
        ):
            even = {
                "colonisation": 1 + planned.c_increase,
                "extinction": 1 - planned.e_reduction,
                "spend_c": planned.spend_c,
                "spend_e": planned.spend_e,
                "cost_exponent": store.costs[row].cost_exponent,
            }
            tasks[planned.species] = (*biology(store.species[row], settings), even)
    results = store.ranking.runner.map(target_spending, tasks.values(), "Finding where to spend")
    found = dict(zip(tasks, results, strict=True))
    failures = [
        f"{name}: where to spend is not known. {r.cause}"
        for name, r in found.items()
        if isinstance(r, Failure)
    ]
    return {name: r for name, r in found.items() if r is not None and not isinstance(r, Failure)}, failures


def _check(planned: SpeciesPlan, fresh: Extinction | Failure, horizon: float) -> FreshCheck:
    tau, risk = planned.tau_after or 0.0, planned.risk_after or 0.0
    if isinstance(fresh, Failure):
        return FreshCheck(planned.species, tau, None, risk, None, "not-assessed", None)
    log_tau = (planned.log10_tau_after or 0.0) * math.log(10)
    # The curve has about the same error as the fresh run, and few false alarms are wanted.
    widen = 2.0 if fresh.method in NOISY else 0.0
    above = math.inf if fresh.method == Method.LOWER_BOUND else widen * (fresh.log_tau_high - fresh.log_tau)
    below = (
        math.inf
        if planned.method_after == Method.LOWER_BOUND
        else widen * (fresh.log_tau - fresh.log_tau_low)
    )
    same_time = (
        -below - _TAU_TOLERANCE <= log_tau - fresh.log_tau <= above + _TAU_TOLERANCE
        if math.isfinite(log_tau + fresh.log_tau)
        else log_tau == fresh.log_tau
    )
    (low, high), fresh_risk = fresh.curve.interval(horizon), fresh.curve.at(horizon)
    same_risk = abs(risk - fresh_risk) <= _RISK_TOLERANCE + high - low
    return FreshCheck(
        planned.species, tau, fresh.tau, risk, fresh_risk, fresh.method.value, bool(same_time and same_risk)
    )
