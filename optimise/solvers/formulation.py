"""The menus as a linear programme, scaled so that neither the currency nor the size of gains matters."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from calibration.arrays import Flags, Floats, Ints
from optimise.problem.actions import Actions
from optimise.problem.allocation import Allocation
from optimise.solvers.budget_problem import BudgetProblem
from optimise.solvers.options import Option
from optimise.tolerances import CAP_ROUNDING, MONEY_ROUNDING

Row = tuple[list[tuple[int, float]], float, float]  # its columns and their entries, its least and its most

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
    With yearly caps, one more column holds all the money for c and e. The budget's row then only adds that
    up, and the last rows are the years.
    """

    def __init__(
        self, problem: BudgetProblem, options: Sequence[Option], loose: Sequence[bool] | None
    ) -> None:
        """A `loose` species may ignore a helpful action that takes place, since not every set is listed.

        With None, species are not tied to actions at all.
        """
        cash = problem.request.cash
        self.problem, self.options, self.cash = problem, options, cash
        self.loose, self._is_tied = loose or [True] * problem.size, loose is not None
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
        problem = self.problem
        return not (len(problem.catalogue) or problem.limits.groups or problem.request.caps)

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
        high[points.size + 2 * count :] = math.inf
        high[[points.size + place for place in problem.limits.unwanted | problem.catalogue.unbuyable]] = 0
        low[[points.size + place for place in problem.limits.kept]] = 1
        low[[points.size + count + place for place in problem.limits.forced]] = 1
        high[[points.size + count + place for place in problem.limits.banned]] = 0
        cost, whole = np.zeros(matrix.shape[1]), np.zeros(matrix.shape[1], dtype=bool)
        cost[: points.size] = spend if cheapest else -self.scaled_worth(points)
        cost[points.size : points.size + count] = self._action_costs * cheapest
        whole[points.size : points.size + 2 * count] = True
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
        purse = self.problem.limits.purse
        if purse.caps:
            return (purse.of_actions > purse.limits[:, None] * (1 + CAP_ROUNDING)).sum(axis=0) == 0
        return self.problem.catalogue.cost <= self.cash * (1 + MONEY_ROUNDING)

    @cached_property
    def _action_costs(self) -> Floats:
        return self.money(self.problem.catalogue.cost * self._affordable)

    @cached_property
    def _ties(self) -> tuple[sparse.csc_array, sparse.coo_array, Floats, Floats]:
        """The links' part of each menu's columns, the actions' columns, and the bounds of all rows."""
        problem, catalogue = self.problem, self.problem.catalogue
        count, purse = len(catalogue), problem.limits.purse
        low = [
            *np.ones(problem.size),
            -math.inf,
            *np.where(problem.limits.floor > 0, problem.limits.floor / self.money_unit, -math.inf),
        ]
        high = [
            *np.ones(problem.size),
            *np.minimum(
                np.append(0.0 if purse.caps else self.cash, problem.limits.cap) / self.money_unit, 1e15
            ),
        ]
        high = [_limit(bound) for bound in high]
        high[: problem.size] = np.ones(problem.size)
        costs = np.vstack([self._action_costs * (not purse.caps), problem.limits.shares * self._action_costs])
        entries = [(problem.size + r, a, costs[r, a]) for r, a in zip(*np.nonzero(costs), strict=True)]

        def add(terms: Sequence[tuple[int, float]], least: float, most: float) -> None:
            entries.extend((len(low), column, value) for column, value in terms)
            low.append(least)
            high.append(most)

        links, link_rows = self._links()
        for row_of_links in link_rows:
            add(*row_of_links)
        for row_of_logic in _logic(problem):
            add(*row_of_logic)
        if purse.caps:
            entries.append((problem.size, 2 * count, -1.0))
            due = self.money(purse.of_actions * self._affordable)
            for costs, share, limit in zip(due, purse.of_spend, purse.limits, strict=True):
                terms = [(place, costs[place]) for place in np.flatnonzero(costs).tolist()]
                add([*terms, (2 * count, share)], -math.inf, _limit(limit / self.money_unit))
        return (
            links,
            _matrix(entries, (len(low), 2 * count + bool(purse.caps))),
            np.array(low),
            np.array(high),
        )

    def _links(self) -> tuple[sparse.csc_array, list[Row]]:
        """The rows that tie options to the actions that take place: the options' part, and the rest."""
        catalogue, count = self.problem.catalogue, len(self.problem.catalogue)
        used = {(option.row, place) for option in self.options for place in option.actions}
        rows: list[Row] = []
        rows_of: dict[tuple[int, int], dict[int, int | None]] = defaultdict(dict)  # each with its parent
        for row, relevant in enumerate(catalogue.relevant if self._is_tied else ()):
            for place in sorted(relevant):
                is_loose = self.loose[row] and not catalogue.may_harm(row, place)
                if (row, place) in used or not is_loose:
                    rows_of[row, place][len(rows)] = None
                    rows.append(([(count + place, -1)], -math.inf if is_loose else 0, 0))
                # It cannot count an action in full while it ignores a parent that stands in for that one.
                for parent in (
                    catalogue.parents[row].get(place, ()) if is_loose and (row, place) in used else ()
                ):
                    rows_of[row, place][len(rows)] = parent
                    rows.append(([(count + parent, 1)], -math.inf, 1))
        entries = [
            (at, column, 1.0)
            for column, option in enumerate(self.options)
            for place in option.actions
            for at, parent in rows_of[option.row, place].items()
            if parent not in option.actions
        ]
        return sparse.csc_array(_matrix(entries, (len(rows), len(self.options)))), rows


def _logic(problem: BudgetProblem) -> Iterator[Row]:
    """The rows that tie the actions to one another, each with its limits."""
    catalogue, count = problem.catalogue, len(problem.catalogue)

    def taking_place(places: Iterable[int], sign: float) -> list[tuple[int, float]]:
        return [(count + place, sign) for place in sorted(places)]

    for place, name in enumerate(catalogue.names):
        by_then = [other for other in catalogue.places[name] if other <= place]
        yield [(count + place, 1), *((buyer, -1) for buyer in catalogue.covered_by[place])], -math.inf, 0
        for buyer in catalogue.covered_by[place]:
            is_shared = len(catalogue.covered_by[place]) > 1
            yield [(buyer, 1), *taking_place(by_then if is_shared else [place], -1)], -math.inf, 0
        for need in catalogue.needs[place]:
            yield taking_place(by_then, 1) + taking_place(need, -1), -math.inf, 0
    for places in catalogue.places.values():
        if len(places) > 1:
            yield taking_place(places, 1), -math.inf, 1
        if len(places) > 1 and any(len(catalogue.covered_by[place]) > 1 for place in places):
            yield [(place, 1) for place in places], -math.inf, 1
    for one, other in catalogue.rivals:
        yield taking_place(catalogue.places[one] + catalogue.places[other], 1), -math.inf, 1
    for wanted in problem.limits.wanted:
        yield taking_place(wanted, 1), 1, math.inf


def _limit(bound: float) -> float:
    return float(f"{bound:.11g}") * (1 + 1e-10) if bound < 1e15 else math.inf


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
