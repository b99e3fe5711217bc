"""A second opinion on a plan's figures: each changed species, solved once more by the ranking's solvers."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace

from calibration.solvers.estimate import Extinction, Method
from optimise.explain.recall import bought_in
from optimise.findings import FreshCheck
from optimise.phrases import figure, odds
from optimise.response.landing import solve_changed
from optimise.response.surface import NOISY
from optimise.results import Plan, SpeciesPlan
from optimise.solvers.budget_problem import BudgetProblem
from triage.assessment import biology
from triage.populations.base import Change
from triage.runner import Failure

_TAU_TOLERANCE = 0.01
_RISK_TOLERANCE = 0.005


def fresh_checks(problem: BudgetProblem, plan: Plan) -> tuple[FreshCheck, ...]:
    store = problem.store
    ranking = store.ranking
    settings = ranking.study.settings
    rows = [row for row in range(problem.size) if plan.species[row].funded or plan.species[row].harmed]
    tasks, active = [], problem.catalogue.active(bought_in(problem, plan))
    for row in rows:
        planned = plan.species[row]
        effects = store.effects(row, problem.expected.own(row, active))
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
        f"{check.species}: its plan could not be solved afresh, so there is no second opinion."
        if check.tau_fresh is None or check.risk_fresh is None
        else f"{check.species}: solved afresh, its plan gives {figure(check.tau_fresh)} years and a risk of "
        f"{odds(check.risk_fresh)}, against {figure(check.tau_curve)} and {odds(check.risk_curve)} "
        "in the plan. Trust neither closely."
        for check in checks
        if not check.agrees
    ]


def _check(planned: SpeciesPlan, fresh: Extinction | Failure, horizon: float) -> FreshCheck:
    tau, risk = planned.tau_after or 0.0, planned.risk_after or 0.0
    if isinstance(fresh, Failure):
        return FreshCheck(planned.species, tau, None, risk, None, "not-assessed", None)
    log_tau = (planned.log10_tau_after or 0.0) * math.log(10)
    # The plan's time has up to twice this run's error, and few false alarms are wanted.
    widen = 3.0 if fresh.method in NOISY else 0.0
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
    same_risk = abs(risk - fresh_risk) <= _RISK_TOLERANCE + high - low + (planned.chance_error or 0.0)
    return FreshCheck(
        planned.species, tau, fresh.tau, risk, fresh_risk, fresh.method.value, bool(same_time and same_risk)
    )
