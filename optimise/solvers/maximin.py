"""Raise the shortest time to extinction, then the next."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from calibration.arrays import Floats, Ints
from calibration.compiled import kernel
from optimise.problem.actions import Actions
from optimise.problem.allocation import Allocation
from optimise.response.spend_curve import curve_error
from optimise.solvers import milp
from optimise.solvers.budget_problem import BudgetProblem, Solution
from optimise.solvers.formulation import Formulation
from optimise.solvers.options import Option, SetsBySpecies, gain_options, window
from optimise.solvers.polish import MOST_POLISHED, WIDTHS
from optimise.tolerances import LEVEL_STEP, TIGHT_GAP


def raise_worst(
    problem: BudgetProblem,
    action_sets: SetsBySpecies,
    loose: Sequence[bool],
    start: Allocation,
    seconds: float,
    polish: bool,
) -> Solution:
    """`start` is any plan that keeps to the limits.

    With the actions fixed the answer is to fill up to a common level. The solver is then asked whether
    other actions could lift all who are at that level; those whom it cannot lift are held there.
    """
    counted = problem.before.weight > 0
    options = gain_options(problem, action_sets, True, problem.request.cash)
    deadline = time.monotonic() + seconds
    held = np.where(counted, np.nan, -math.inf)  # the level at which each species is fixed
    allocation = _fill(problem, start, np.full(problem.size, -math.inf), polish)
    choosing, timed_out, proven = bool(len(problem.catalogue) or problem.limits.floor.any()), False, False
    catalogue = problem.catalogue
    exposed = np.array([problem.store.may_harm(row, catalogue.relevant[row]) for row in range(problem.size)])
    at_once = True  # whether those who have got nothing may be settled together, if none can be lifted
    while choosing and np.isnan(held).any():
        gains = problem.gains(allocation, True)
        levels, free = problem.before.level + gains, np.isnan(held)
        untouched = at_once and not (gains[free].any() or allocation.spend[free].any())
        marks = np.where(free, levels if untouched else levels[free].min(), held)
        floors = np.where(free & exposed, levels[free].min(), marks)  # harm to the better off may be worth it
        trial = _lift(problem, options, loose, floors, np.where(free, marks, math.inf), deadline)
        if trial.timed_out or time.monotonic() > deadline:
            timed_out = True
            break
        after = problem.before.level + problem.gains(trial.allocation, True) if trial.is_found else levels
        stuck = free & (after < marks + LEVEL_STEP / 2 + _slack(problem, marks))
        if untouched and stuck[free].all():
            proven = True
            break
        at_once = True
        if trial.is_found:
            lifted = _fill(
                problem,
                trial.allocation,
                np.minimum(after, np.where(stuck | ~free, floors, marks + LEVEL_STEP)),
                polish,
            )
            if _is_better(
                problem.before.level[counted], problem.gains(lifted, True)[counted], gains[counted]
            ):
                allocation = lifted
                continue
        if untouched and exposed[free].any():  # those lifts did more harm than good, but others may not
            at_once = False
            continue
        lowest = free & (levels < levels[free].min() + LEVEL_STEP)
        held[lowest], proven = levels[lowest], True
    gains = problem.gains(allocation, True)
    levels = (problem.before.level + gains)[counted]
    if not counted.any() or (choosing and not proven):
        return Solution(allocation, timed_out=timed_out)
    at_bottom = (levels < levels.min() + LEVEL_STEP) & (allocation.spend[counted] > 0)
    exact = polish and not choosing and np.count_nonzero(allocation.spend) <= MOST_POLISHED
    error = 0.0 if exact else curve_error(gains[counted][at_bottom].max(initial=0.0))
    return Solution(allocation, levels.min() + LEVEL_STEP * choosing + error, timed_out=timed_out)


def _is_better(before: Floats, new: Floats, old: Floats) -> bool:
    """In the first place at which the sorted levels clearly differ."""
    for difference in np.sort(before + new) - np.sort(before + old):
        if difference > LEVEL_STEP / 4 or difference < -LEVEL_STEP / 1000:
            return bool(difference > 0)
    return False


def _slack(problem: BudgetProblem, levels: Floats) -> Floats:
    return 1e-9 * (1 + np.abs(np.where(np.isfinite(levels), levels, 0.0)))


def _lift(
    problem: BudgetProblem,
    options: list[Option],
    loose: Sequence[bool],
    floors: Floats,
    marks: Floats,
    deadline: float,
) -> Solution:
    """Hold every species at its floor, and lift as many as can be above their marks."""
    steps = []
    kept, lifted = (
        level - problem.before.level - _slack(problem, level) for level in (floors, marks + LEVEL_STEP)
    )
    for option in options:
        padded = problem.limits.floor[problem.limits.group[option.row]] > 0
        for worth, gain in enumerate([kept[option.row], lifted[option.row]]):
            if gain <= option.worth[-1]:
                need = _needs(option.spend, option.worth, np.array([0, option.spend.size]), np.array([gain]))[
                    0
                ]
                spend = np.unique([need, option.spend[-1] if padded else need])
                # Among equal counts, prefer lifts that go further.
                extra = 0.1 / problem.size * math.tanh(max(option.worth[0] - gain, 0.0) / 5)
                steps.append(replace(option, spend=spend, worth=np.full(spend.size, worth * (1 + extra))))
    return milp.best(Formulation(problem, steps, loose), TIGHT_GAP, deadline, trim=False)


def _fill(problem: BudgetProblem, start: Allocation, floors: Floats, polish: bool) -> Allocation:
    """The best use of the money that the actions leave. `start` stands if that would break a limit."""
    active = problem.catalogue.active(start.bought)
    action_sets: list[list[Actions]] = [[problem.expected.own(row, active)] for row in range(problem.size)]
    rows: list[list[Option]] = [[] for _ in action_sets]
    for option in gain_options(problem, action_sets, True, problem.request.cash):
        rows[option.row].append(option)
    if not all(rows):
        return start
    allocation = _level(problem, start, rows, floors)
    funded = np.flatnonzero(allocation.spend)
    for width in WIDTHS[:3] if polish and funded.size <= MOST_POLISHED else ():
        for row in funded:
            option = rows[row][-1]
            near = window(problem, option, allocation.spend[row], width * allocation.spend[row], True, 0.0)
            spend, first = np.unique(np.append(near.spend, option.spend), return_index=True)
            worth = np.maximum.accumulate(np.append(near.worth, option.worth)[first])
            rows[row][-1] = replace(option, spend=spend, worth=worth)
        allocation = _level(problem, start, rows, floors)
    return allocation if problem.allows(allocation) else start


def _level(problem: BudgetProblem, start: Allocation, rows: list[list[Option]], floors: Floats) -> Allocation:
    """Raise a common level. Whoever cannot follow it, for a jump in cost or a cap, stays behind."""
    # A species' idle point stands before its curve, with the jump between them marked by equal worth.
    spend = np.concatenate([option.spend for options in rows for option in options])
    worth = np.concatenate([option.worth for options in rows for option in options])
    first = np.cumsum([0] + [sum(option.spend.size for option in options) for options in rows])
    jumps = np.array([options[-1].spend[0] if len(options) > 1 else 0.0 for options in rows])
    before, cash = problem.before.level, problem.limits.purse.cash_with(start.bought)
    base = problem.limits.group_spends(Allocation(start.bought, np.zeros(problem.size)))
    tops = np.where(problem.before.weight > 0, before + worth[first[1:] - 1], -math.inf)

    def needs(level: float | Floats) -> Floats:
        need = _needs(spend, worth, first, np.maximum(np.minimum(level, tops), floors) - before)
        return np.where(need > 0, np.maximum(need, jumps), need)

    def can_pay(spends: Floats) -> bool:
        groups = base + np.bincount(problem.limits.group, spends, base.size)
        return bool(
            np.maximum(groups, problem.limits.floor).sum() <= max(cash, base.sum())
            and np.all(groups <= problem.limits.cap)
        )

    low = float((before + worth[first[:-1]]).min()) - 1
    while (high := float(tops.max())) > low and not can_pay(needs(high)):
        while high - low > 1e-13 * (1 + abs(low)):
            middle = (low + high) / 2
            low, high = (middle, high) if can_pay(needs(middle)) else (low, middle)
        spends = needs(low)
        at = np.maximum(np.maximum(before + worth[first[:-1]], floors), low)
        steps = needs(at + LEVEL_STEP / 100) - spends
        for row in np.argsort(np.where(at > low + LEVEL_STEP, -1.0, steps), kind="stable"):
            trial = spends.copy()
            trial[row] += steps[row]
            if not can_pay(trial):
                tops[row] = min(tops[row], low)
            elif at[row] <= low + LEVEL_STEP:
                spends = trial
        if not can_pay(needs(low + LEVEL_STEP / 100)):
            break
        low += LEVEL_STEP / 100
    spends = needs(low if high > low else high)
    spends = needs(high) if can_pay(needs(high)) else spends
    # Money that a floor demands though it buys nothing.
    for row in np.flatnonzero(problem.limits.floor[problem.limits.group] > 0):
        short = problem.limits.floor - base - np.bincount(problem.limits.group, spends, base.size)
        if (
            short[problem.limits.group[row]] > 0
            and (more := spends[row] + short[problem.limits.group[row]]) >= jumps[row]
        ):
            spends[row] = min(more, spend[first[row + 1] - 1])
    return Allocation(start.bought, spends)


@kernel(error_model="numpy")
def _needs(spend: Floats, worth: Floats, first: Ints, wanted: Floats) -> Floats:
    """For each run of points, the least spend that is worth `wanted`, or the last spend."""
    needs = np.empty(wanted.size)
    for run in range(wanted.size):
        low, high = first[run], first[run + 1] - 1
        if wanted[run] <= worth[low] or wanted[run] > worth[high]:
            needs[run] = spend[low] if wanted[run] <= worth[low] else spend[high]
            continue
        while high - low > 1:
            middle = (low + high) // 2
            if worth[middle] < wanted[run]:
                low = middle
            else:
                high = middle
        share = (wanted[run] - worth[low]) / (worth[high] - worth[low])
        needs[run] = min(spend[low] + share * (spend[high] - spend[low]), spend[high])
    return needs
