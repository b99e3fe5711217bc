"""What money buys: a species' row of the costs table as two levers, on c and on e."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calibration.arrays import Floats
from calibration.compiled import kernel
from calibration.models.levins import Levins
from optimise.problem.calendar import payments_of
from triage.errors import Problem, StudyError
from triage.study import Action, Costs, Study

DEFAULT_E_REDUCTION = 0.5
_LARGEST_E_REDUCTION = 1 - 1e-9
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Lever:
    """Changing a rate by a fraction f, up to `limit`, costs `scale f^exponent`, or as `points` say."""

    limit: float = 0.0
    scale: float = 0.0
    exponent: float = 1.0
    points: tuple[tuple[float, float], ...] = ()  # (fraction, cost), from (0, 0)
    assumed: bool = False  # the limit is a default, not the user's

    def cost(self, fraction: float) -> float:
        if self.points:
            fractions, costs = zip(*self.points, strict=True)
            return float(np.interp(fraction, fractions, costs))
        return self.scale * fraction**self.exponent

    def change(self, spend: float) -> float:
        return float(change_bought(self.packed, spend))

    @cached_property
    def most(self) -> float:
        """The cost of going to the limit."""
        return self.cost(self.limit)

    @cached_property
    def packed(self) -> Floats:
        return np.array(
            [self.limit, self.most, self.scale, self.exponent, *np.ravel(self.points)], dtype=float
        )

    def unlimited_change(self, spend: float) -> float:
        """What the money would buy if the rate had no limit, as rule R2 supposes."""
        if self.points:
            fractions, costs = zip(*self.points, strict=True)
            return float(np.interp(spend, costs, fractions))
        with np.errstate(over="ignore"):
            return float(np.float64(spend / self.scale) ** (1 / self.exponent)) if self.scale else math.inf


@kernel(error_model="numpy")
def change_bought(lever: Floats, spend: float) -> float:
    if spend >= lever[1]:
        return lever[0]
    if lever.size == 4:
        return spend / lever[2] if lever[3] == 1 else (spend / lever[2]) ** (1 / lever[3])
    at = 6
    while lever[at + 1] <= spend:
        at += 2
    share = (spend - lever[at - 1]) / (lever[at + 1] - lever[at - 1])
    return lever[at - 2] + share * (lever[at] - lever[at - 2])


@dataclass(frozen=True)
class Terms:
    """The terms on which one species' c and e can be changed."""

    c: Lever = Lever()
    e: Lever = Lever()
    fixed: float = 0.0
    success: float = 1.0
    least_c: float = 0.0  # money already committed to each lever, in nested plans
    least_e: float = 0.0
    smallest: float = 0.0  # no smaller spend is worthwhile
    commitment: float = 0.0  # upkeep after the programme's years

    @property
    def is_open(self) -> bool:
        return self.c.limit > 0 or self.e.limit > 0

    @property
    def least(self) -> float:
        """The smallest spend at which work starts."""
        return max(self.fixed + self.least_c + self.least_e, self.smallest)

    @property
    def most(self) -> float:
        return self.fixed + self.c.most + self.e.most if self.is_open else 0.0

    def rule_r2(self, spend: float) -> str | None:
        """Ross and Pollett's R2: lower e first, unless B < Ke e - Kc c.

        That is the lever which alone gives the smaller e/c, a form that also holds for curved costs.
        """
        if self.c.limit == 0 or self.e.limit == 0:
            return "c" if self.c.limit else "e" if self.e.limit else None
        money = max(spend - self.fixed, 1e-9 * min(self.c.most, self.e.most))
        return "c" if 1 / (1 + self.c.unlimited_change(money)) < 1 - self.e.unlimited_change(money) else "e"

    def split_r2(self, spend: float) -> tuple[float, float]:
        """The money for c and for e: the lever that R2 names to its limit, then the other."""
        money = max(spend - self.fixed, 0.0)
        if self.rule_r2(spend) == "c":
            on_c = min(money, self.c.most)
            return on_c, min(money - on_c, self.e.most)
        on_e = min(money, self.e.most)
        return min(money - on_e, self.c.most), on_e


def terms_of(name: str, costs: Costs, levins: Levins | None, study: Study, c_reach: float) -> Terms:
    """`c_reach` is the fraction by which c may rise when the user sets no limit."""
    upkeep = payments_of(
        Action(name, 0.0, annual_cost=costs.annual_cost), 1, study.settings, len(study.budgets)
    )
    c = _lever(name, "c", costs, levins, c_reach)
    e = _lever(name, "e", costs, levins, DEFAULT_E_REDUCTION)
    smallest = min(study.settings.smallest_spend or 0.0, costs.min_spend or math.inf)
    return Terms(
        c, e, costs.fixed_cost + upkeep.total, costs.success, smallest=smallest, commitment=upkeep.commitment
    )


def _lever(name: str, lever: str, costs: Costs, levins: Levins | None, default_limit: float) -> Lever:
    if lever == "c":
        price, tenth, curve = costs.cost_c, costs.cost_c_10pct, costs.curve_c
        end, end_column, fraction, sign = costs.c_max, "c_max", costs.max_c_increase, 1
    else:
        price, tenth, curve = costs.cost_e, costs.cost_e_10pct, costs.curve_e
        end, end_column, fraction, sign = costs.e_min, "e_min", costs.max_e_reduction, -1

    def refuse(column: str, message: str, remedy: str) -> StudyError:
        return StudyError([Problem(message, remedy, "costs", costs.row, column, "costs")])

    rate = float(getattr(levins, lever, 0.0))
    limits = [] if fraction is None else [fraction]
    if levins is None and (price is not None or curve or end is not None):
        raise refuse(
            f"cost_{lever}" if end is None else end_column,
            f'"{name}" has no calibrated {lever}, so it cannot have a cost or limit in units of {lever}.',
            f"Use cost_{lever}_10pct, with max_c_increase or max_e_reduction.",
        )
    if end is not None and sign * (end - rate) < -_ROUNDING * rate:
        raise refuse(
            end_column,
            f'{end:g} is {"below" if lever == "c" else "above"} the calibrated {lever} of "{name}", '
            f"which is {rate:.6g}.",
            "Give it on the scale that the ranking reports, or use "
            f"{'max_c_increase' if lever == 'c' else 'max_e_reduction'}.",
        )
    if (price is None and tenth is None and not curve) or (levins is not None and rate == 0):
        return Lever()  # no factor can raise a rate of zero
    if end is not None:
        limits.append(max(sign * (end - rate) / rate, 0.0))
    points = tuple((change / rate, cost) for change, cost in curve)
    if points:
        limits.append(points[-1][0])
        points = points if points[0] == (0, 0) else ((0.0, 0.0), *points)
    limit = min(limits, default=default_limit)
    if lever == "e":
        limit = min(limit, _LARGEST_E_REDUCTION)
    scale = tenth / 0.1**costs.cost_exponent if tenth is not None else (price or 0.0) * rate
    return Lever(limit, scale, costs.cost_exponent, points, assumed=not limits)
