"""The last steps from a plan on the menus to one on the true curves."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from calibration.arrays import Floats
from optimise.problem.allocation import Allocation
from optimise.solvers.budget_problem import BudgetProblem
from optimise.solvers.envelope import envelopes
from optimise.solvers.options import Option, window
from optimise.tolerances import SMALLEST_GAIN

MOST_POLISHED = 80  # with more species than this, straight lines between points lose too little to matter
WIDTHS = 0.06 * 0.2 ** np.arange(6)  # of a species' spend


def without_idle_actions(problem: BudgetProblem, allocation: Allocation) -> Allocation:
    """Drop each action that no species would miss, dearest first. Free actions are no exception."""
    catalogue, on_time = problem.catalogue, problem.objective.on_time

    def order(place: int) -> tuple[int, float, int]:
        return len(catalogue.dependants[catalogue.names[place]]), -catalogue.cost[place], -place

    for place in sorted(allocation.bought - problem.limits.kept, key=order):
        rows = catalogue.reach(place)
        trial = replace(allocation, bought=allocation.bought - {place})
        gains, without = (problem.gains(one, on_time, rows) for one in (allocation, trial))
        without = np.where(abs(gains - without) <= SMALLEST_GAIN / 100, gains, without)
        loss = problem.objective.worths(gains, rows) - problem.objective.worths(without, rows)
        missed = loss.max(initial=0) if problem.objective.is_maximin else loss.sum()
        if missed <= 0 and problem.allows(trial, rows):
            allocation = trial
    return allocation


def started_early(problem: BudgetProblem, allocation: Allocation) -> Allocation:
    """Of equally good start years, the first. Where only a threshold counts, many are equal."""
    catalogue, objective = problem.catalogue, problem.objective

    def is_no_worse(trial: Allocation, rows: list[int]) -> bool:
        old, new = (problem.gains(one, objective.on_time, rows) for one in (allocation, trial))
        is_dearer = objective.is_least_cost and problem.limits.cost(trial) > problem.limits.cost(allocation)
        return not is_dearer and bool(np.all(new >= old)) and problem.allows(trial, rows)

    required_first = sorted(
        allocation.bought, key=lambda p: (-len(catalogue.dependants[catalogue.names[p]]), p)
    )
    for place in required_first if catalogue.is_dated else ():
        for earlier in range(catalogue.places[catalogue.names[place]][0], place):
            trial = replace(allocation, bought=allocation.bought - {place} | {earlier})
            if problem.limits.allow(trial) and is_no_worse(trial, catalogue.reach(place)):
                allocation = trial
                break
    return allocation


def polished(problem: BudgetProblem, allocation: Allocation, options: Sequence[Option]) -> Allocation:
    """Move money between species in ever smaller windows. `menus[row]` is the one that the species is on."""
    rows = [row for row, option in enumerate(options) if option.spend.size > 1 and allocation.spend[row] > 0]
    if not 0 < len(rows) <= MOST_POLISHED:
        return allocation
    on_time, weights = problem.objective.on_time, problem.before.weight[rows]
    worth = weights @ problem.gains(allocation, on_time, rows)
    for width in WIDTHS:
        spare = max(problem.limits.spare(allocation), 0.0)
        windows = [
            window(problem, options[r], allocation.spend[r], width * allocation.spend[r], on_time, spare)
            for r in rows
        ]
        trial = replace(allocation, spend=_share(problem, allocation, windows))
        trial_worth = weights @ problem.gains(trial, on_time, rows)
        if trial_worth > worth + 1e-13 * abs(worth) and problem.allows(trial, []):
            allocation, worth = trial, trial_worth
    return allocation


def _share(problem: BudgetProblem, allocation: Allocation, windows: list[Option]) -> Floats:
    """From the bottom of each window, climb steepest first: up to the groups' floors, then to the budget."""
    spend, edges = allocation.spend.copy(), []
    for option in windows:
        spend[option.row] = option.spend[0]
        hull = envelopes(option.spend, option.worth, np.array([0]), np.array([option.spend.size - 1]))[0]
        slopes = problem.before.weight[option.row] * np.diff(option.worth[hull]) / np.diff(option.spend[hull])
        edges += [
            (-slope, option.row, top) for slope, top in zip(slopes, option.spend[hull[1:]], strict=True)
        ]
    bottom = replace(allocation, spend=spend)
    cash, groups = problem.limits.spare(bottom), problem.limits.group_spends(bottom)
    least = spend.copy()
    for limits in (problem.limits.floor, problem.limits.cap):
        for fall, row, top in sorted(edges):
            group = problem.limits.group[row]
            step = min(top - spend[row], cash, limits[group] - groups[group])
            if step > 0 and (fall < 0 or limits is problem.limits.floor):
                spend[row] = min(spend[row] + step, top)
                groups[group] += step
                cash -= step
    return (problem.limits.within_budget(replace(allocation, spend=spend), least) or allocation).spend
