"""What a plan is for. Each objective turns the species' gains into one value.

A gain is a rise in expected ln tau where `on_time` is set, and otherwise in the chance of surviving.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from calibration.arrays import Flags, Floats
from calibration.solvers.estimate import years_from_log
from optimise.phrases import figure, money, plus_or_minus
from optimise.tolerances import CHANCE_ROUNDING

Rows = list[int] | slice
EVERY = slice(None)


@dataclass(frozen=True, eq=False)
class Baseline:
    """Every species with nothing spent."""

    weight: Floats
    chance: Floats  # of surviving the horizon
    level: Floats  # ln tau as it is added up, and so finite
    log_tau: Floats  # as solved: minus infinity if it is gone, and infinity with a mainland

    def meets(self, gains: Floats, chance: Floats | float | None, rows: Rows = EVERY) -> Flags:
        """Whether each species has this chance of surviving, after these gains in it."""
        return self.chance[rows] + gains >= (math.inf if chance is None else chance) - CHANCE_ROUNDING


@dataclass(frozen=True, eq=False)
class Objective(ABC):
    before: Baseline
    threshold: float | None

    name: ClassVar[str]
    label: ClassVar[str]
    unit: ClassVar[str]
    weighted_unit: ClassVar[str] = ""  # blank if weights do not enter the value
    loss_unit: ClassVar[str] = ""
    measure: ClassVar[str] = "the gain"  # what the gap is a fraction of
    on_time: ClassVar[bool] = False
    has_threshold: ClassVar[bool] = False
    is_maximin: ClassVar[bool] = False
    is_least_cost: ClassVar[bool] = False

    @abstractmethod
    def value(self, gains: Floats, cost: float) -> float:
        """In `unit`. More is better."""

    def worths(self, gains: Floats, rows: Rows = EVERY) -> Floats:
        """Each species' part of the objective's gain, from its own."""
        return gains * self.before.weight[rows]

    def merit(self, gains: Floats, cost: float) -> float:
        """What a solver maximises, and bounds."""
        return float(self.worths(gains).sum())

    def gap(self, merit: float, bound: float) -> float:
        """How much better a plan could be, as a fraction of `measure`."""
        short = bound - merit
        if short <= 1e-11 * self.before.weight.max() * (merit == 0):
            return 0.0
        return short / max(abs(bound), abs(merit))

    def value_at(self, merit: float) -> float:
        return self.value(np.zeros(self.before.weight.size), 0.0) + merit

    @property
    def is_weighted(self) -> bool:
        return bool(self.weighted_unit) and bool((self.before.weight != 1).any())

    @property
    def value_unit(self) -> str:
        return self.weighted_unit if self.is_weighted else self.unit

    def error(self, gains: Floats, errors: Floats) -> float:
        """Of the value, from independent errors in the species' gains."""
        spans = []
        for row in np.flatnonzero(errors):
            step = np.where(np.arange(gains.size) == row, errors, 0.0)
            spans.append(self.value(gains + step, 0.0) - self.value(gains - step, 0.0))
        return math.hypot(*(span / 2 for span in spans if math.isfinite(span)))

    def with_error(self, value: float, error: float, currency: str) -> str:
        return f"its value is {plus_or_minus(value, error)} ({self.value_unit})"

    def loss_in_words(self, loss: float, currency: str) -> str:
        """What follows "Without it the plan"."""
        unit = "from its weighted score" if self.is_weighted else self.loss_unit
        if 0 < loss < 0.001:
            return f"would lose less than 0.001 {unit}"
        return f"would lose {loss:.2g} {unit}" if loss > 0 else "would lose nothing"


class Survivors(Objective):
    """The weighted number of species expected to outlast the horizon."""

    name, label = "survivors", "Most species surviving"
    unit, weighted_unit = "expected surviving species", "survival score, weighted"
    loss_unit = "expected survivors"

    def value(self, gains: Floats, cost: float) -> float:
        return float(self.before.weight @ np.clip(self.before.chance + gains, 0, 1))


class LogTime(Objective):
    """The weighted sum of ln tau. An endless time adds nothing to it."""

    name, label = "log-time", "Longest times to extinction"
    unit, weighted_unit = "sum of ln years to extinction", "sum of ln years to extinction, weighted"
    loss_unit = "in the sum of ln years"
    on_time = True

    def value(self, gains: Floats, cost: float) -> float:
        before = self.before
        return float(before.weight @ np.where(before.log_tau == math.inf, gains, before.level + gains))


class WorstCase(Objective):
    """The shortest time to extinction, then the next. Only a weight of 0 matters: it leaves a species out."""

    name, label = "worst-case", "Help the worst off first"
    unit = "years to the first expected extinction"
    measure = "the shortest time"
    on_time = is_maximin = True

    def value(self, gains: Floats, cost: float) -> float:
        before = self.before
        levels = np.where(np.isfinite(before.log_tau) | (gains != 0), before.level + gains, before.log_tau)
        return years_from_log(self._least(levels))

    def worths(self, gains: Floats, rows: Rows = EVERY) -> Floats:
        return gains * (self.before.weight[rows] > 0)

    def merit(self, gains: Floats, cost: float) -> float:
        return self._least(self.before.level + gains)

    def gap(self, merit: float, bound: float) -> float:
        return max(-math.expm1(merit - bound), 0.0)

    def value_at(self, merit: float) -> float:
        return years_from_log(merit)

    def error(self, gains: Floats, errors: Floats) -> float:
        value, least = self.value(gains, 0.0), self.value(gains - errors, 0.0)
        return value - least if math.isfinite(value) and value else 0.0

    def loss_in_words(self, loss: float, currency: str) -> str:
        return f"would lose {figure(float(f'{max(loss, 0.0):.2g}'))} years from the shortest time"

    def _least(self, levels: Floats) -> float:
        return float(levels[self.before.weight > 0].min(initial=math.inf))


class Threshold(Objective):
    """The weighted number of species with at least a set chance of surviving."""

    name, label = "threshold", "Most species above a set chance"
    unit = "species at or above the set chance"
    weighted_unit = "score for reaching the set chance, weighted"
    loss_unit = "species at the threshold"
    has_threshold = True

    def value(self, gains: Floats, cost: float) -> float:
        return float(self.before.weight @ self.before.meets(gains, self.threshold))

    def worths(self, gains: Floats, rows: Rows = EVERY) -> Floats:
        after, today = (self.before.meets(these, self.threshold, rows) for these in (gains, 0 * gains))
        return self.before.weight[rows] * (1.0 * after - today)


class MinCost(Objective):
    """Minus the spend. That every species must reach the set chance is a constraint."""

    name, label = "min-cost", "Least cost to bring all to a set chance"
    unit = "minus the spend"
    measure = "the cost"
    has_threshold = is_least_cost = True

    def value(self, gains: Floats, cost: float) -> float:
        return 0.0 - cost

    def worths(self, gains: Floats, rows: Rows = EVERY) -> Floats:
        return gains * 0.0

    def merit(self, gains: Floats, cost: float) -> float:
        return -cost

    def with_error(self, value: float, error: float, currency: str) -> str:
        return f"the cost of the target is {money(-value, currency)} ± {figure(float(f'{error:.2g}'))}"

    def loss_in_words(self, loss: float, currency: str) -> str:
        return f"would cost {money(max(loss, 0.0), currency)} more"


BY_NAME: dict[str, type[Objective]] = {
    kind.name: kind for kind in (Survivors, LogTime, WorstCase, Threshold, MinCost)
}
