"""Simple ways of sharing a budget, to set beside the optimum. Each starts from what the demands require."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from optimise.problem.actions import Actions, fits
from optimise.problem.allocation import Allocation
from optimise.problem.constraints import LOCKED_IN_SHARE
from optimise.solvers.budget_problem import BudgetProblem
from optimise.solvers.candidates import CandidateSets
from optimise.tolerances import SMALLEST_GAIN

_NEARLY_ALL = 0.999  # of its possible gain: a rule gives a species no more than this takes


def rule_r2(problem: BudgetProblem, base: Allocation) -> Allocation:
    """Species in rank order, each spending by R2 until its limits or the money end. R2 knows no actions."""
    spend, splits = base.spend.copy(), {}
    cash, groups = problem.limits.spare(base), problem.limits.group_spends(base)
    active = problem.catalogue.active(base.bought)
    for row, terms in enumerate(problem.limits.terms):
        if not terms.is_open or not math.isfinite(problem.store.assessments[row].extinction.log_tau):
            continue
        group = problem.limits.group[row]
        money = min(
            spend[row] + max(min(cash, problem.limits.cap[group] - groups[group]), 0.0),
            problem.limits.high[row],
        )
        if money < terms.least or (money == terms.fixed > 0):
            continue
        if problem.limits.target[row] and not _r2_meets(problem, row, active, money):
            continue  # R2's split would miss the target that the best split meets
        if problem.objective.is_least_cost:
            if not spend[row]:
                continue
            short = spend[row]
            while money - short > 1e-12 * money:
                middle = (short + money) / 2
                short, money = (short, middle) if _r2_meets(problem, row, active, middle) else (middle, money)
        splits[row] = terms.split_r2(money)
        cash, groups[group] = cash - (money - spend[row]), groups[group] + money - spend[row]
        spend[row] = money
    return problem.limits.within_budget(Allocation(base.bought, spend, splits), base.spend) or base


def most_endangered(problem: BudgetProblem, base: Allocation) -> Allocation:
    """Species in rank order, each taking the best that the remaining money buys it."""
    candidates, allocation = CandidateSets(problem, relax=False), base
    for row in range(problem.size):
        allocation = _help(
            problem, candidates, allocation, row, problem.request.cash - problem.limits.cost(allocation)
        )
    return allocation


def equal_shares(problem: BudgetProblem, base: Allocation) -> Allocation:
    """The same sum for each species that money can help. What one cannot use is shared among the rest."""
    candidates, allocation = CandidateSets(problem, relax=False), base
    rows = [
        row
        for row in range(problem.size)
        if _help(problem, candidates, base, row, math.inf, check=False) is not base
    ]
    for _ in range(10):
        share, hungry = (problem.request.cash - problem.limits.cost(allocation)) / max(len(rows), 1), []
        for row in rows:
            before, allocation = (
                problem.limits.cost(allocation),
                _help(problem, candidates, allocation, row, share),
            )
            hungry += [row] * (problem.limits.cost(allocation) - before >= share * (1 - 1e-9))
        if len(hungry) in (0, len(rows)):
            break
        rows = hungry
    return allocation


def cost_effectiveness(problem: BudgetProblem, base: Allocation) -> Allocation:
    """List each action and each species' project by its own gain for its cost, and fund down the list.

    A project is the most efficient spend that gives at least half of what the budget could give the species.
    """
    on_time, catalogue, cash = (
        problem.objective.on_time,
        problem.catalogue,
        problem.request.cash - problem.limits.cost(base),
    )
    room = max(problem.limits.spare(base), 0.0)
    active, listed = catalogue.active(base.bought), []
    for place in set(range(len(catalogue))) - active:
        trial = replace(base, bought=catalogue.completed(base.bought | {place}))
        rows = sorted({row for added in trial.bought - base.bought for row in catalogue.reach(added)})
        price = catalogue.total(trial.bought - base.bought)
        if catalogue.is_allowed(catalogue.active(trial.bought), problem.limits.banned) and fits(price, cash):
            with_it, without = (
                problem.objective.worths(problem.gains(one, on_time, rows), rows).sum()
                for one in (trial, base)
            )
            listed.append((with_it - without, price, place, -1))
    for row in (row for row, terms in enumerate(problem.limits.terms) if terms.is_open):
        top = min(problem.limits.high[row], base.spend[row] + room)
        spends = np.append(problem.spend_curve(row, active).points(on_time)[0], top)
        if problem.request.threshold:
            spends = np.array([problem.need(row, active, problem.request.threshold)])
        spends = spends[
            (spends > base.spend[row]) & (spends <= top) & (spends >= problem.limits.terms[row].least)
        ]
        if spends.size:
            gains = (
                problem.spend_curve(row, active).scores(spends, on_time)
                - problem.expected.scores_before[row][on_time]
            )
            worths = problem.objective.worths(gains, [row] * gains.size) - problem.objective.worths(
                problem.gains(base, on_time, [row]), [row]
            )
            costs = spends - base.spend[row]
            best = np.argmax(np.where(worths >= LOCKED_IN_SHARE * worths.max(), worths / costs, -math.inf))
            listed.append((worths[best], costs[best], -1, row))
    allocation = base
    for worth, cost, place, row in sorted(
        listed, key=lambda item: (-item[0] / max(item[1], 1e-200), *item[2:])
    ):
        spend = allocation.spend + cost * (np.arange(problem.size) == row)
        trial = Allocation(_with(problem, allocation.bought, frozenset({place} - {-1})), spend)
        if worth > SMALLEST_GAIN * problem.before.weight.max() and problem.allows(
            trial, catalogue.reach(place) if row < 0 else []
        ):
            allocation = trial
    return allocation


RULES: dict[str, tuple[str, Callable[[BudgetProblem, Allocation], Allocation]]] = {
    "r2": ("Rule R2", rule_r2),
    "equal-shares": ("Equal shares", equal_shares),
    "most-endangered": ("Most endangered first", most_endangered),
    "cost-effectiveness": ("Cost-effectiveness list", cost_effectiveness),
}


def _r2_meets(problem: BudgetProblem, row: int, active: Actions, spend: float) -> bool:
    score = problem.spend_curve(row, active).score_split(*problem.limits.terms[row].split_r2(spend), False)
    return (
        problem.expected.chance_before[row] + score - problem.expected.scores_before[row][False]
        >= problem.limits.target[row]
    )


def _with(problem: BudgetProblem, bought: Actions, wanted: Actions) -> Actions:
    """Pay for whatever is wanted and not yet covered, and stop paying for what is then covered twice."""
    catalogue = problem.catalogue
    begun = {catalogue.names[place] for place in catalogue.active(bought)}
    paid = set(
        catalogue.completed(bought | {place for place in wanted if catalogue.names[place] not in begun})
    )
    for place in sorted(paid - problem.limits.kept):
        if len(paid.intersection(catalogue.covered_by[place])) > 1:
            paid.remove(place)
    return frozenset(paid)


def _help(
    problem: BudgetProblem,
    candidates: CandidateSets,
    allocation: Allocation,
    row: int,
    cash: float,
    check: bool = True,
) -> Allocation:
    """The most that this much more money can do for one species alone, at the least cost."""
    on_time, threshold, group = (
        problem.objective.on_time,
        problem.request.threshold,
        problem.limits.group[row],
    )
    trials = []
    for actions in candidates.sets[row]:
        bought = _with(problem, allocation.bought, actions) if actions else allocation.bought
        extra = (
            problem.catalogue.total(bought) - problem.catalogue.total(allocation.bought) if actions else 0.0
        )
        active = problem.catalogue.active(bought)
        if not fits(extra, cash) or not problem.catalogue.is_allowed(active, problem.limits.banned):
            continue
        room = (
            problem.limits.cap[group]
            - problem.limits.group_spends(Allocation(bought, allocation.spend))[group]
        )
        if check and problem.request.caps:
            room = min(room, problem.limits.spare(Allocation(bought, allocation.spend)))
        top = min(problem.limits.high[row], allocation.spend[row] + max(min(cash - extra, room), 0.0))
        spend_curve = problem.spend_curve(row, active)
        idle, most = spend_curve.idle(on_time), spend_curve.score(problem.limits.high[row], on_time)
        enough = (
            problem.need(row, active, threshold)
            if threshold
            else spend_curve.need(idle + _NEARLY_ALL * (most - idle), on_time)
        )
        enough = enough and max(enough, problem.limits.smallest[row])
        spend = min(top, enough) if enough <= top or not threshold else 0.0
        spend *= spend >= problem.limits.smallest[row]
        spend = max(
            spend if spend_curve.score(spend, on_time) > idle + SMALLEST_GAIN else 0.0, allocation.spend[row]
        )
        worth = problem.objective.worths(np.array([problem.gain(row, active, spend, on_time)]), [row])[0]
        trials.append((-worth, extra + spend, sorted(bought), spend))
    now = problem.objective.worths(problem.gains(allocation, on_time, [row]), [row])[0]
    for worth, _, paid, spend in sorted(trials):
        trial = Allocation(frozenset(paid), np.where(np.arange(problem.size) == row, spend, allocation.spend))
        trial = (problem.limits.within_budget(trial, allocation.spend) or trial) if check else trial
        if -worth > now + SMALLEST_GAIN * problem.before.weight[row] and (
            not check or problem.allows(trial, [row])
        ):
            return trial
    return allocation
