"""A bound on any programme, and the starts worth trying, where species have too many schedules to list.

This is a linear relaxation solved by column generation. A species' mix of schedules need not match the
actions' start years one by one, only in how often each action is taken and how early on average. That
loses little, since the loss from a late start is nearly in proportion to the delay.
"""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from calibration.arrays import Floats, Ints
from optimise.problem.actions import Actions
from optimise.solvers import highs
from optimise.solvers.budget_problem import BudgetProblem
from optimise.solvers.formulation import WORTH_SIZE, Formulation, Programme
from optimise.solvers.options import Option, gain_options, objective_options
from optimise.solvers.schedule_pricing import PricedSchedule, SchedulePricer, Worth
from optimise.tolerances import CHANCE_ROUNDING, CURVE_ERROR

_MOST_ROUNDS, _MOST_FULL_ROUNDS = 100, 20
_CLOSE = 5e-4  # of the relaxation's value: new columns that could add less are not sought
_PENALTY = 100 * WORTH_SIZE  # for breaking a row that the columns so far cannot meet


@dataclass(frozen=True)
class Relaxed:
    bound: float  # infinite if some species' schedules could not all be priced
    taken: Floats  # how far each place takes place
    timed_out: bool
    seconds: float


def relaxed_schedule(
    problem: BudgetProblem, sets: Sequence[Sequence[Actions]], crowded: Sequence[int], seconds: float
) -> Relaxed | None:
    """`sets` are all those of each species, except the `crowded`. None if the limits could not be met."""
    objective, cash = problem.objective, problem.request.cash
    options = (
        gain_options(problem, sets, True, cash)
        if objective.is_maximin
        else objective_options(problem, sets, cash)
    )
    pricers = {
        row: SchedulePricer(problem, row, _worth(problem, row))
        for row in crowded
        if problem.store.can_price(row)
    }
    listed: dict[int, list[Option]] = {row: [] for row in range(problem.size) if row not in pricers}
    for option in options:
        listed.get(option.row, []).append(option)
    master = _Master(problem, options)
    bound, is_late, quick, began = math.inf, False, True, math.inf
    for done in range(_MOST_ROUNDS):
        problem.expected.report("Choosing start years", done, _MOST_ROUNDS)
        answer = master.programme.solve()
        if answer.values is None:
            return None
        excess, new, values = 0.0, [], answer.values
        for row in range(problem.size):
            money_price, beyond = master.money_price(row, answer.duals), -answer.duals[row] * master.unit
            if pricer := pricers.get(row):
                most, columns = pricer.best(
                    master.prices(row, pricer.places, answer.duals), money_price, beyond, quick=quick
                )
            else:
                most, columns = _best_listed(problem, master, listed[row], answer.duals, money_price, beyond)
            excess += max(most - beyond, 0.0)
            new += [(row, column) for column in columns]
        value = -answer.cost * master.unit
        began = min(began, time.monotonic())  # the first round may have had to compile
        is_late, close = time.monotonic() - began > seconds, max(_CLOSE, problem.request.gap / 8) * abs(value)
        if quick:
            quick = (
                master.add(new) and excess > close and not is_late and done < _MOST_ROUNDS - _MOST_FULL_ROUNDS
            )
            continue
        bound = min(bound, value + excess)
        if is_late or bound - value <= close or not master.add(new):
            break
    store = problem.store
    is_whole = (
        len(pricers) == len(crowded)
        and not objective.is_maximin
        and not any(map(store.has_late_releases, crowded))
    )
    store.unverified |= {
        row for row in crowded if objective.on_time or not store.expert[row]
    }  # a blend is not exact
    bound = bound + 2 * CURVE_ERROR * abs(bound) if is_whole else math.inf
    return Relaxed(bound, values[master.taking_place], is_late, time.monotonic() - began)


def _worth(problem: BudgetProblem, row: int) -> Worth:
    objective, before = problem.objective, problem.before
    today, weight = problem.expected.scores_before[row][objective.on_time], float(before.weight[row])
    if objective.is_maximin:  # only a guide: the worst off count for most
        return Worth(
            True,
            (weight > 0) * math.exp(min(before.level.min() - before.level[row], 0)),
            math.nan,
            -math.inf,
            0.0,
        )
    as_score = today - float(before.chance[row]) - CHANCE_ROUNDING
    least = (
        as_score + problem.limits.target[row]
        if problem.limits.target[row] and not objective.on_time
        else -math.inf
    )
    if objective.threshold is None:
        return Worth(objective.on_time, weight, math.nan, least, weight * today)
    weight *= not objective.is_least_cost
    return Worth(
        False,
        weight,
        as_score + objective.threshold,
        least,
        weight * (today >= as_score + objective.threshold),
    )


def _best_listed(
    problem: BudgetProblem,
    master: _Master,
    options: list[Option],
    duals: Floats,
    money_price: float,
    beyond: float,
) -> tuple[float, list[PricedSchedule]]:
    most, columns = beyond, []
    for option in options:
        worth = option.worth * (_worth(problem, option.row).weight if problem.objective.is_maximin else 1.0)
        profits = (
            worth
            - money_price * option.spend
            - master.prices(option.row, sorted(option.actions), duals).sum()
        )
        if profits[point := int(np.argmax(profits))] > most:
            most = float(profits[point])
            columns.append(PricedSchedule(option.actions, float(option.spend[point]), float(worth[point])))
    return most, columns[-2:]


def _merged(programme: Programme, taking_place: Ints, fixed: int) -> Programme:
    """An action that nothing includes takes place if it is bought, so one column and two rows can go.

    A solver that starts from its last answer does not see that for itself. The first `fixed` rows stay.
    """
    count, size = taking_place.size, programme.cost.size
    into = np.concatenate([np.arange(count), taking_place, np.arange(2 * count, size)])
    matrix = sparse.csr_array(
        programme.matrix @ sparse.coo_array((np.ones(size), (np.arange(size), into)), (size, size))
    )
    matrix.eliminate_zeros()
    rows = np.flatnonzero((np.diff(matrix.indptr) > 0) | (np.arange(matrix.shape[0]) < fixed))
    low, high = np.zeros(size), np.where(np.isin(np.arange(size), into), math.inf, 0.0)
    np.maximum.at(low, into, programme.low)
    np.minimum.at(high, into, programme.high)
    limits = programme.row_low[rows], programme.row_high[rows]
    return Programme(programme.cost, sparse.csc_array(matrix[rows]), *limits, low, high, programme.whole)


class _Master:
    """The programme's rows for money and the actions' logic, and two for each action of each species."""

    def __init__(self, problem: BudgetProblem, options: Sequence[Option]) -> None:
        self.problem, catalogue = problem, problem.catalogue
        self._scales = formulation = Formulation(problem, options, None)
        self._is_cheapest = problem.objective.is_least_cost
        self.unit = (
            formulation.money_unit
            if self._is_cheapest
            else 1 / WORTH_SIZE * (problem.before.weight.max() or 1)
        )
        count, fixed = len(catalogue), problem.size + 1 + problem.limits.floor.size
        is_lone = np.array([len(covering) == 1 for covering in catalogue.covered_by], dtype=bool)
        self.taking_place = np.where(is_lone, 0, count) + np.arange(count)
        base = _merged(
            formulation.programme(np.zeros(0, np.int64), cheapest=self._is_cheapest), self.taking_place, fixed
        )
        self.programme = highs.Growing(base)
        self._earliness = 1 - (np.array(catalogue.starts) - 1) / (catalogue.n_years + 1)
        self._link: dict[tuple[int, str], int] = {}
        self._known: set[tuple[int, Actions, float]] = set()
        entries, harmful, top = [], [], base.row_low.size
        for row, relevant in enumerate(catalogue.relevant):
            for place in sorted(relevant):
                at = self._link.setdefault((row, catalogue.names[place]), top + 2 * len(self._link))
                entries += [
                    (at - top, self.taking_place[place], -1),
                    (at - top + 1, self.taking_place[place], -self._earliness[place]),
                ]
                harmful += [at, at + 1] * catalogue.may_harm(row, place)
        rows, columns, values = np.array(entries).reshape(-1, 3).T
        links = sparse.coo_array(
            (values, (rows.astype(int), columns.astype(int))), (2 * len(self._link), base.cost.size)
        )
        is_equal = np.isin(np.arange(links.shape[0]) + top, harmful)
        self.programme.add_rows(links, np.where(is_equal, 0.0, -math.inf), np.zeros(links.shape[0]))
        self._height = top + links.shape[0]
        floors = problem.size + 1 + np.flatnonzero(problem.limits.floor)
        loose = [*range(problem.size), *floors.tolist(), *sorted(set(harmful))]
        slack = sparse.coo_array(
            (np.ones(len(loose)), (loose, range(len(loose)))), (self._height, len(loose))
        )
        self.programme.add_columns(np.full(len(loose), _PENALTY), slack)

    def money_price(self, row: int, duals: Floats) -> float:
        size = self.problem.size
        dual = duals[size] + duals[size + 1 + self.problem.limits.group[row]] - self._is_cheapest
        return float(-dual * self.unit / self._scales.money_unit)

    def prices(self, row: int, places: list[int], duals: Floats) -> Floats:
        rows = np.array([self._link[row, self.problem.catalogue.names[place]] for place in places], np.int64)
        return -self.unit * (duals[rows] + duals[rows + 1] * self._earliness[places])

    def add(self, columns: list[tuple[int, PricedSchedule]]) -> bool:
        """Returns whether any was new."""
        problem, entries = self.problem, []
        costs: list[float] = []
        for row, (actions, spend, worth) in columns:
            if (row, actions, spend) in self._known:
                continue
            self._known.add((row, actions, spend))
            money = spend / self._scales.money_unit
            own = [(row, 1.0), (problem.size, money), (problem.size + 1 + problem.limits.group[row], money)]
            for place in actions:
                link = self._link[row, problem.catalogue.names[place]]
                own += [(link, 1.0), (link + 1, self._earliness[place])]
            entries += [(at, len(costs), value) for at, value in own]
            costs.append(money if self._is_cheapest else -worth / self.unit)
        if costs:
            rows, places, values = np.array(entries).T
            matrix = sparse.coo_array(
                (values, (rows.astype(int), places.astype(int))), (self._height, len(costs))
            )
            self.programme.add_columns(np.array(costs), matrix)
        return bool(costs)
