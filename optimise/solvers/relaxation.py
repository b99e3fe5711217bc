"""The linear relaxation: a bound on any plan, the budget's price, and how far each point is from paying."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats
from optimise.problem.actions import NONE
from optimise.problem.allocation import NO_ALLOCATION, Allocation
from optimise.solvers import highs
from optimise.solvers.envelope import climb, envelopes
from optimise.solvers.formulation import Formulation
from optimise.tolerances import MONEY_ROUNDING

_ALL_AT_ONCE = 4000  # points
_MOST_ROUNDS = 40


@dataclass(frozen=True, eq=False)
class Relaxation:
    """A plan that uses a point is worth at most `bound` less that point's `loss`."""

    bound: float
    price: float
    loss: Floats
    rounded: Allocation = NO_ALLOCATION


def relax(formulation: Formulation) -> Relaxation | None:
    """None if not even a fractional plan keeps to the limits."""
    if not formulation.is_possible:
        return None
    if formulation.is_plain and np.all((np.diff(formulation.spend) >= 0) | (np.diff(formulation.row) > 0)):
        return _by_sorting(formulation)
    return _by_pricing(formulation)


def _by_sorting(formulation: Formulation) -> Relaxation | None:
    """With only a budget, the relaxation takes the envelopes' edges steepest first."""
    spend, worth, at = formulation.spend, formulation.worth, formulation.row_first[:-1].copy()
    cash = formulation.cash - math.fsum(spend[at])
    if cash < -MONEY_ROUNDING * formulation.cash:
        return None
    cash = max(cash, 0.0)
    points, rows = envelopes(spend, worth, at, formulation.row_first[1:] - 1)
    rising = (rows[:-1] == rows[1:]) & (worth[points[1:]] > worth[points[:-1]])
    lows, highs_, rows = points[:-1][rising], points[1:][rising], rows[1:][rising]
    steps = spend[highs_] - spend[lows]
    slopes = (worth[highs_] - worth[lows]) / np.maximum(steps, 1e-200)
    # Rounded, so that ties go to the more urgent species whatever the currency.
    order = np.argsort(
        -np.round(np.log(slopes * formulation.money_unit / formulation.worth_unit), 9), kind="stable"
    )
    margin = np.searchsorted(np.cumsum(steps[order]), cash, side="right")
    price = float(slopes[order[margin]]) if margin < order.size else 0.0
    profit = worth - price * spend
    best = np.maximum.reduceat(profit, at)
    divisible = (highs_ == lows + 1) & (formulation.option[highs_] == formulation.option[lows])
    last, cash = climb(spend, lows[order], highs_[order], rows[order], divisible[order], at, cash)
    spends, total = spend[at], worth[at].sum()
    if last >= 0:
        spends[last] += cash
        total += cash * np.diff(worth[at[last] :][:2])[0] / np.diff(spend[at[last] :][:2])[0]
    bound = best.sum() + (price * formulation.cash if price else 0.0)
    return Relaxation(
        bound,
        price,
        best[formulation.row] - profit,
        Allocation(NONE, spends, {}, formulation.option[at], total),
    )


def _by_pricing(formulation: Formulation) -> Relaxation | None:
    """Column generation: solve on a few points, and add each menu's most profitable until none pays."""
    starts, ends = formulation.first[:-1], formulation.first[1:] - 1
    points = envelopes(formulation.spend, formulation.worth, starts, ends)[0]
    if points.size > _ALL_AT_ONCE:
        points = np.union1d(starts, ends)
    for _ in range(_MOST_ROUNDS):
        answer = highs.run(formulation.programme(points), relax=True)
        if answer.values is None:
            return None
        profit = formulation.profits(answer.duals)
        best = np.maximum(np.maximum.reduceat(profit, formulation.row_first[:-1]), 0.0)
        paying = (profit == np.maximum.reduceat(profit, starts)[formulation.option]) & (profit > 1e-7)
        if best.sum() <= 5e-5 * abs(answer.cost) or np.isin(np.flatnonzero(paying), points).all():
            break
        points = np.union1d(points, np.flatnonzero(paying))
    unit = formulation.worth_unit
    price = max(-answer.duals[formulation.budget_row], 0.0) * unit / formulation.money_unit
    return Relaxation((best.sum() - answer.cost) * unit, price, (best[formulation.row] - profit) * unit)
