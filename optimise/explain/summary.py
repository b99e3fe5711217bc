"""A solver's answer as a Plan."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from optimise.explain import caveats, certainty
from optimise.explain.alternatives import runner_up
from optimise.explain.checking import Settled
from optimise.explain.species_rows import species_rows
from optimise.problem.allocation import Allocation
from optimise.results import ActionPlan, GroupPlan, Plan, YearPlan
from optimise.solvers.baselines import rule_r2
from optimise.solvers.budget_problem import BudgetProblem, Solution
from optimise.solvers.optimum import least
from optimise.tolerances import CAP_ROUNDING

_NUDGE = 1e-5  # of a species' spend, for the slope of its curve


def describe(found: Settled) -> Plan:
    problem, solution, gap = found.problem, found.solution, found.gap
    request, store = problem.request, problem.store
    allocation = problem.with_splits(solution.allocation)
    before, after = problem.value(None), problem.value(allocation)
    base = least(problem)
    spends, groups = problem.limits.group_spends(allocation), store.ranking.study.groups
    cost, at_once = problem.limits.cost(allocation), problem.limits.group_spends(allocation, first_year=True)
    asked = {"budget": request.budget, "objective": request.objective, "solver": request.solver}
    plan = Plan(
        request=request,
        spent=min(cost, request.cash) if cost <= request.cash * (1 + CAP_ROUNDING) else cost,
        value_before=before,
        value_after=after,
        status=solution.status(gap),
        gap=gap,
        bound=None if gap is None else _bound(problem, solution, after),
        species=tuple(species_rows(found, allocation)),
        action_rows=_actions(problem, allocation),
        groups=tuple(
            GroupPlan(
                name,
                float(spends[place]),
                groups[name].min_spend,
                groups[name].max_spend,
                float(at_once[place]),
            )
            for place, name in enumerate(problem.limits.groups)
        ),
        value_r2=None if base is None else problem.value(rule_r2(problem, base)),
        shadow_price=_shadow_price(problem, solution, after),
        draws=store.draws,
        settings=store.ranking.settings | asked | {"threshold": request.threshold},
        check=found.state,
        proven=solution.status(gap) == "optimal" and not certainty.doubtful_species(problem),
        value_error=certainty.value_error(found),
        years=tuple(_years(problem, allocation)),
        commitment=math.fsum(
            [
                *(problem.catalogue.commitment[place] for place in allocation.bought),
                *(problem.limits.terms[row].commitment for row in allocation.splits),
            ]
        ),
        combine=store.ranking.study.settings.combine,
        combine_text=caveats.combine_text(problem),
        _corrections=problem.expected.corrections,
    )
    if plan.value_error and request.solver == "optimal" and not solution.timed_out:
        plan = replace(plan, runner_up=runner_up(problem, plan))
    plan = replace(plan, status_text=certainty.status_text(found, plan))
    return replace(
        plan,
        leftover_text=caveats.leftover_text(problem, allocation, plan),
        warnings=(*store.ranking.warnings, *caveats.warnings(found, plan)),
    )


def _actions(problem: BudgetProblem, allocation: Allocation) -> tuple[ActionPlan, ...]:
    catalogue, rows = problem.catalogue, []
    for action in problem.store.ranking.study.actions:
        places = catalogue.places[action.name]
        place = min(allocation.bought.intersection(places), default=places[0])
        funded, cost = place in allocation.bought, float(catalogue.cost[place])
        covering = sorted(
            catalogue.names[other]
            for one in places
            for other in catalogue.covered_by[one]
            if other in allocation.bought and other != place
        )
        lock = "in" if action.has_begun else problem.request.action_locks.get(action.name, action.status)
        rows.append(
            ActionPlan(
                action=action.name,
                cost=cost if funded or place not in catalogue.unbuyable else max(cost, action.cost),
                funded=funded,
                spend=cost * funded,
                included_in=covering[0] if covering else None,
                species=tuple(problem.names[row] for row in catalogue.reach(place)),
                success=action.success,
                lock=None if lock == "free" else lock,
                start=catalogue.starts[place] if funded else None,
                by_year=tuple(catalogue.payments[place].tolist()) if funded and catalogue.n_years else (),
                commitment=catalogue.commitment[place] * funded,
                status=action.status if action.has_begun else None,
            )
        )
    return tuple(rows)


def _years(problem: BudgetProblem, allocation: Allocation) -> Iterator[YearPlan]:
    purse, settings = problem.limits.purse, problem.store.ranking.study.settings
    carried = 0.0
    due = purse.by_year(allocation.bought, math.fsum(allocation.spend)).tolist()
    for year, (cap, spent) in enumerate(zip(purse.caps, due, strict=False), 1):
        spent = min(spent, cap + carried)  # any more is rounding, since the plan is allowed
        yield YearPlan(year, cap, spent, carried, settings.first_year and settings.first_year + year - 1)
        carried = (cap + carried - spent) * settings.carry_over


def _bound(problem: BudgetProblem, solution: Solution, value: float) -> float:
    if problem.objective.is_maximin and not value:  # a species is gone, whatever is done
        return 0.0
    return max(float(problem.objective.value_at(solution.bound)), value)


def _shadow_price(problem: BudgetProblem, solution: Solution, value: float) -> float | None:
    """The slope of the funded curves where one can take more money, and otherwise the relaxation's price."""
    request, allocation = problem.request, solution.allocation
    if request.caps:  # each year's money has a price of its own
        return None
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
