"""A solver's answer as a Plan."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from calibration.solvers.estimate import Method, years_from_log
from optimise.explain import caveats
from optimise.problem.actions import NONE, Actions, fits
from optimise.problem.allocation import Allocation
from optimise.response.store import SurfaceStore
from optimise.response.surface import read
from optimise.results import ActionPlan, GroupPlan, Plan, SpeciesPlan
from optimise.solvers.baselines import rule_r2
from optimise.solvers.budget_problem import BudgetProblem, Solution
from optimise.solvers.optimum import least

_NUDGE = 1e-5  # of a species' spend, for the slope of its curve


def describe(problem: BudgetProblem, solution: Solution) -> Plan:
    request, store = problem.request, problem.store
    allocation = problem.with_splits(solution.allocation)
    gap = problem.gap(solution)
    before, after = problem.value(None), problem.value(allocation)
    base = least(problem)
    spends, groups = problem.limits.group_spends(allocation), store.ranking.study.groups
    cost = problem.limits.cost(allocation)
    asked = {"budget": request.budget, "objective": request.objective, "solver": request.solver}
    plan = Plan(
        request=request,
        spent=min(cost, request.cash) if fits(cost, request.cash) else cost,
        value_before=before,
        value_after=after,
        status=solution.status(gap),
        gap=gap,
        bound=None if gap is None else _bound(problem, solution, after),
        species=(*_species(problem, allocation), *_unassessed(problem)),
        action_rows=_actions(problem, allocation),
        groups=tuple(
            GroupPlan(name, float(spends[place]), groups[name].min_spend, groups[name].max_spend)
            for place, name in enumerate(problem.limits.groups)
        ),
        value_r2=None if base is None else problem.value(rule_r2(problem, base)),
        shadow_price=_shadow_price(problem, solution, after),
        draws=store.draws,
        settings=store.ranking.settings | asked | {"threshold": request.threshold},
    )
    return replace(
        plan,
        status_text=caveats.status_text(plan, solution),
        leftover_text=caveats.leftover_text(problem, allocation, plan),
        warnings=(*store.ranking.warnings, *caveats.warnings(problem, solution, plan)),
    )


def allocation_of(problem: BudgetProblem, plan: Plan) -> Allocation:
    """The way back from a Plan."""
    rows = plan.species[: problem.size]
    bought = frozenset(problem.catalogue.place[name] for name in plan.actions)
    splits = {
        row: (one.spend_c, one.spend_e) for row, one in enumerate(rows) if one.c_increase or one.e_reduction
    }
    return Allocation(bought, np.array([one.spend for one in rows]), splits)


def after(store: SurfaceStore, row: int, own: Actions, rise: float, fall: float) -> tuple[float, float, str]:
    """ln tau, risk and method at the central estimate, if these actions and changes all succeed."""
    store.fetch([(row, own)])
    outcome, today = store.outcome(row, own), store.outcome(row, NONE).surface
    surface = outcome.surface
    log_a, log_b = outcome.log_a + math.log1p(rise), outcome.log_b + math.log1p(-fall)
    log_tau, risk = surface.log_tau, surface.risk
    if (log_a or log_b) and math.isfinite(log_tau):
        log_tau = max(read(surface.packed, 0, log_a, log_b, True), log_tau)
        risk = min(-read(surface.packed, 0, log_a, log_b, False), risk)
    if not any(store.catalogue.may_harm(row, place) for place in own) and outcome.lift > 0:
        log_tau, risk = log_tau + outcome.lift, min(risk, today.risk)
    return log_tau, risk, surface.method(log_a, log_b)


def _species(problem: BudgetProblem, allocation: Allocation) -> list[SpeciesPlan]:
    request, store, catalogue = problem.request, problem.store, problem.catalogue
    active = catalogue.active(allocation.bought)
    chances = problem.gains(allocation, False)
    worths = problem.objective.worths(
        problem.gains(allocation, True) if problem.objective.on_time else chances
    )
    meets = problem.before.meets(chances, request.threshold)
    shares = np.zeros(problem.size)
    for place in allocation.bought:
        shares[catalogue.reach(place)] += catalogue.cost[place] / max(len(catalogue.reach(place)), 1)
    rows = []
    for row, (species, assessed) in enumerate(zip(store.species, store.assessments, strict=True)):
        terms, levins, today = problem.limits.terms[row], assessed.levins, store.outcome(row, NONE).surface
        on_c, on_e = allocation.splits.get(row, (0.0, 0.0))
        rise, fall = (terms.c.change(on_c), terms.e.change(on_e)) if row in allocation.splits else (0.0, 0.0)
        own, method = problem.expected.own(row, active), assessed.extinction.method.value
        changed = bool(own or rise or fall)
        log_tau, risk, method_after = today.log_tau, today.risk, method
        note = ""
        if changed:
            log_tau, risk, method_after = after(store, row, own, rise, fall)
            noise = max(today.noise, store.outcome(row, own).surface.noise)
            if Method.LOWER_BOUND in (method, method_after):
                note = caveats.BOUNDED if method == Method.LOWER_BOUND else caveats.AT_LEAST
            elif abs(log_tau - today.log_tau) < noise:
                note = caveats.IN_THE_NOISE
        before = problem.expected.chance_before[row]
        rows.append(
            SpeciesPlan(
                species=species.name,
                rank=row + 1,
                group=species.group,
                weight=float(problem.before.weight[row]),
                funded=changed or bool(allocation.spend[row]),
                spend=float(allocation.spend[row]),
                spend_c=float(on_c),
                spend_e=float(on_e),
                spend_fixed=terms.fixed if row in allocation.splits else 0.0,
                spend_actions=float(shares[row]),
                actions=tuple(catalogue.names[place] for place in sorted(active & catalogue.relevant[row])),
                c=levins.c if levins else None,
                e=levins.e if levins else None,
                c_new=levins.c * (1 + rise) if levins else None,
                e_new=levins.e * (1 - fall) if levins else None,
                c_increase=rise,
                e_reduction=fall,
                tau_before=years_from_log(today.log_tau),
                tau_after=years_from_log(log_tau),
                log10_tau_before=today.log_tau / math.log(10),
                log10_tau_after=log_tau / math.log(10),
                risk_before=today.risk,
                risk_after=risk,
                chance_before=before,
                chance_after=min(max(before + float(chances[row]), 0.0), 1.0),
                gain=float(worths[row]),
                method=method,
                method_after=method_after,
                gain_known=not note,
                meets_threshold=None if request.threshold is None else bool(meets[row]),
                r2=store.terms[row].rule_r2(
                    problem.limits.cost(allocation) if request.budget is None else request.budget
                ),
                lock=None if problem.limits.locks[row] == "free" else problem.limits.locks[row],
                note=note,
            )
        )
    return rows


def _unassessed(problem: BudgetProblem) -> list[SpeciesPlan]:
    ranking = problem.store.ranking
    return [
        SpeciesPlan(
            name, group=(one := ranking.study.find(name)).group, weight=one.weight, gain_known=False, note=why
        )
        for name, why in ranking.failures.items()
    ]


def _actions(problem: BudgetProblem, allocation: Allocation) -> tuple[ActionPlan, ...]:
    catalogue, rows = problem.catalogue, []
    for action in problem.store.ranking.study.actions:
        place = catalogue.place[action.name]
        funded, cost = place in allocation.bought, float(catalogue.cost[place])
        covering = [
            catalogue.names[other]
            for other in catalogue.covered_by[place]
            if other in allocation.bought - {place}
        ]
        lock = problem.request.action_locks.get(action.name, action.status)
        rows.append(
            ActionPlan(
                action=action.name,
                cost=cost,
                funded=funded,
                spend=cost * funded,
                included_in=covering[0] if covering else None,
                species=tuple(problem.names[row] for row in catalogue.reach(place)),
                success=action.success,
                lock=None if lock == "free" else lock,
            )
        )
    return tuple(rows)


def _bound(problem: BudgetProblem, solution: Solution, value: float) -> float:
    if problem.objective.is_maximin and not value:  # a species is gone, whatever is done
        return 0.0
    return max(float(problem.objective.value_at(solution.bound)), value)


def _shadow_price(problem: BudgetProblem, solution: Solution, value: float) -> float | None:
    """The slope of the funded curves where one can take more money, and otherwise the relaxation's price."""
    request, allocation = problem.request, solution.allocation
    if request.solver != "optimal" or request.threshold:
        return None if solution.price is None else float(solution.price)
    active, room = (
        problem.catalogue.active(allocation.bought),
        problem.limits.cap - problem.limits.group_spends(allocation),
    )
    slopes = {}
    for row in np.flatnonzero(allocation.spend).tolist():
        spend, step = allocation.spend[row], _NUDGE * allocation.spend[row]
        if spend + step <= problem.limits.high[row] and step <= room[problem.limits.group[row]]:
            less, more = (
                problem.gain(row, active, at, problem.objective.on_time) for at in (spend, spend + step)
            )
            slopes[row] = (more - less) / step
    if problem.objective.is_maximin:
        levels = (problem.before.level + problem.gains(allocation, True))[problem.before.weight > 0]
        rows = np.flatnonzero(problem.before.weight > 0)[levels < levels.min(initial=math.inf) + 1e-4]
        if not rows.size or any(slopes.get(row, 0) <= 0 for row in rows):
            return None
        return float(value / sum(1 / slopes[row] for row in rows))
    steepest = max((problem.before.weight[row] * slope for row, slope in slopes.items()), default=0.0)
    return float(steepest or solution.price or 0.0)
