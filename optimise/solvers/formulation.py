"""The menus as a linear programme, scaled so that neither the currency nor the size of gains matters."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from calibration.arrays import Flags, Floats, Ints
from optimise.problem.actions import Actions
from optimise.problem.allocation import Allocation
from optimise.solvers.budget_problem import BudgetProblem
from optimise.solvers.options import Option
from optimise.tolerances import MONEY_ROUNDING

_MONEY_SIZE = 1e3  # the budget, as a solver sees it
WORTH_SIZE = 1e3  # and the largest gain


@dataclass(frozen=True)
class Programme:
    """Minimise `cost @ x` with `row_low <= matrix @ x <= row_high` and `low <= x <= high`."""

    cost: Floats
    matrix: sparse.csc_array
    row_low: Floats
    row_high: Floats
    low: Floats
    high: Floats
    whole: Flags


class Formulation:
    """Each species mixes points of its menus, tied to the actions that are paid for.

    Columns: points, then whether each action is bought, then whether it takes place.
    Rows: one per species, the budget, groups, links of species to actions, and the actions' logic.
    """

    def __init__(self, problem: BudgetProblem, options: Sequence[Option], loose: Sequence[bool]) -> None:
        """A `loose` species may ignore a helpful action that takes place, since not every set is listed."""
        cash = problem.request.cash
        self.problem, self.options, self.cash, self.loose = problem, options, cash, loose
        sizes = [option.spend.size for option in options]
        self.first = np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)
        self.spend = np.concatenate([option.spend for option in options] or [np.zeros(0)])
        self.worth = np.concatenate([option.worth for option in options] or [np.zeros(0)])
        self.option_row = np.array([option.row for option in options], dtype=np.int64)
        self.option = np.repeat(np.arange(len(options)), sizes)
        self.row = self.option_row[self.option]
        self.row_first = np.searchsorted(self.row, np.arange(problem.size + 1))
        self.is_possible = bool(np.all(np.diff(self.row_first) > 0))
        self.is_divisible = len(options) < self.spend.size
        self.budget_row = problem.size
        most = self.spend.max(initial=0) + problem.catalogue.cost[problem.catalogue.cost <= cash].max(
            initial=0
        )
        self.money_unit = (min(cash, most) or 1.0) / _MONEY_SIZE
        self.worth_unit = (np.abs(self.worth).max(initial=0) or 1.0) / WORTH_SIZE

    @property
    def is_plain(self) -> bool:
        """Whether the budget is all that ties species together."""
        return not len(self.problem.catalogue) and not self.problem.limits.groups

    def money(self, amounts: Floats) -> Floats:
        """Rounded, so that a change of currency gives the solver the very same numbers."""
        fractions, powers = np.frexp(amounts / self.money_unit)
        return np.ldexp(np.round(fractions * 2.0**36), powers - 36)

    def programme(self, points: Ints, *, cheapest: bool = False) -> Programme:
        problem, count = self.problem, len(self.problem.catalogue)
        spend = self.money(self.spend[points])
        columns = np.arange(points.size)
        top = sparse.coo_array(
            (
                np.concatenate([np.ones(points.size), spend, spend]),
                (
                    np.concatenate(
                        [
                            self.row[points],
                            np.full(points.size, problem.size),
                            problem.size + 1 + problem.limits.group[self.row[points]],
                        ]
                    ),
                    np.tile(columns, 3),
                ),
            ),
            shape=(problem.size + 1 + problem.limits.floor.size, points.size),
        )
        links, actions, row_low, row_high = self._ties
        logic = sparse.coo_array((actions.shape[0] - top.shape[0] - links.shape[0], points.size))
        matrix = sparse.hstack(
            [sparse.vstack([top, links[:, self.option[points]], logic]), actions], format="csc"
        )
        low, high = np.zeros(matrix.shape[1]), np.ones(matrix.shape[1])
        high[: points.size] = math.inf
        high[points.size + np.flatnonzero(~self._affordable)] = 0
        high[[points.size + place for place in problem.limits.unwanted]] = 0
        low[[points.size + place for place in problem.limits.kept]] = 1
        low[[points.size + count + place for place in problem.limits.forced]] = 1
        high[[points.size + count + place for place in problem.limits.banned]] = 0
        if cheapest:
            cost = np.concatenate([spend, self._action_costs, np.zeros(count)])
        else:
            cost = np.concatenate([-self.scaled_worth(points), np.zeros(2 * count)])
        whole = np.arange(matrix.shape[1]) >= points.size
        return Programme(cost, matrix, row_low, row_high, low, high, whole)

    def scaled_worth(self, points: Ints) -> Floats:
        return (self.worth[points] / self.worth_unit).round(9)

    def profits(self, duals: Floats) -> Floats:
        """What each point would add to the relaxation at these row duals, in the solver's units."""
        problem, links = self.problem, self._ties[0]
        start = problem.size + 1 + problem.limits.floor.size
        price = duals[problem.size] + duals[problem.size + 1 + problem.limits.group]
        fixed = duals[self.option_row] + links.T @ duals[start : start + links.shape[0]]
        return (
            self.worth / self.worth_unit + fixed[self.option] + price[self.row] * self.spend / self.money_unit
        )

    def bought(self, values: Floats, n_points: int) -> Actions:
        return frozenset(
            np.flatnonzero(values[n_points : n_points + len(self.problem.catalogue)] > 0.5).tolist()
        )

    def allocation(self, bought: Actions, options: Ints, spend: Floats, low: Floats) -> Allocation | None:
        """A solver's spends, held to their options and the budget. None if the fixed sums are too much."""
        spend = np.clip(spend, low, self.spend[self.first[options + 1] - 1])
        spend = np.where(spend - low < 1e-7 * self.money_unit, low, spend)
        return self.problem.limits.within_budget(Allocation(bought, spend, {}, options), low)

    @cached_property
    def _affordable(self) -> Flags:
        return self.problem.catalogue.cost <= self.cash * (1 + MONEY_ROUNDING)

    @cached_property
    def _action_costs(self) -> Floats:
        return self.money(self.problem.catalogue.cost * self._affordable)

    @cached_property
    def _ties(self) -> tuple[sparse.csc_array, sparse.coo_array, Floats, Floats]:
        """The links' part of each menu's columns, the actions' columns, and the bounds of all rows."""
        problem, catalogue = self.problem, self.problem.catalogue
        count = len(catalogue)
        low = [
            *np.ones(problem.size),
            -math.inf,
            *np.where(problem.limits.floor > 0, problem.limits.floor / self.money_unit, -math.inf),
        ]
        high = [
            *np.ones(problem.size),
            *np.minimum(np.append(self.cash, problem.limits.cap) / self.money_unit, 1e15),
        ]
        high = [float(f"{bound:.11g}") * (1 + 1e-10) if bound < 1e15 else math.inf for bound in high]
        high[: problem.size] = np.ones(problem.size)
        costs = np.vstack([self._action_costs, problem.limits.shares * self._action_costs])
        entries = [(problem.size + r, a, costs[r, a]) for r, a in zip(*np.nonzero(costs), strict=True)]

        def add(terms: Sequence[tuple[int, float]], least: float, most: float) -> None:
            entries.extend((len(low), column, value) for column, value in terms)
            low.append(least)
            high.append(most)

        link: dict[tuple[int, int], int] = {}
        for row, relevant in enumerate(catalogue.relevant):
            for place in sorted(relevant):
                link[row, place] = len(link)
                loose = self.loose[row] and not catalogue.may_harm(row, place)
                add([(count + place, -1)], -math.inf if loose else 0, 0)
        for place in range(count):
            add([(count + place, 1), *((buyer, -1) for buyer in catalogue.covered_by[place])], -math.inf, 0)
            for buyer in catalogue.covered_by[place]:
                add([(buyer, 1), (count + place, -1)], -math.inf, 0)
            for other in sorted(catalogue.excludes[place]):
                if other > place:
                    add([(count + place, 1), (count + other, 1)], -math.inf, 1)
        used = [
            (link[option.row, a], column, 1.0)
            for column, option in enumerate(self.options)
            for a in option.actions
        ]
        links = sparse.csc_array(_matrix(used, (len(link), len(self.options))))
        return links, _matrix(entries, (len(low), 2 * count)), np.array(low), np.array(high)


def _matrix(entries: Sequence[tuple[int, int, float]], shape: tuple[int, int]) -> sparse.coo_array:
    table = np.array(entries, dtype=float).reshape(-1, 3)
    return sparse.coo_array((table[:, 2], (table[:, 0].astype(int), table[:, 1].astype(int))), shape=shape)


def extended(programme: Programme, rows: sparse.sparray, low: Floats, high: Floats) -> Programme:
    """With more rows. Any columns that they have beyond the programme's are new binaries."""
    extra = rows.shape[1] - programme.cost.size
    old = sparse.hstack([programme.matrix, sparse.coo_array((programme.matrix.shape[0], extra))])
    return Programme(
        np.append(programme.cost, np.zeros(extra)),
        sparse.vstack([old, rows], format="csc"),
        np.append(programme.row_low, low),
        np.append(programme.row_high, high),
        np.append(programme.low, np.zeros(extra)),
        np.append(programme.high, np.ones(extra)),
        np.append(programme.whole, np.ones(extra, dtype=bool)),
    )
