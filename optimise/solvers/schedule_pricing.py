"""The most profitable schedule for one species, at given prices on its actions and on its money."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from calibration.arrays import Floats, Ints
from calibration.compiled import kernel
from optimise.problem.actions import Actions, every_subset
from optimise.response.blending import after_phase, blended_score
from optimise.solvers.budget_problem import BudgetProblem

_SPENDS, _STRIDE = 161, 5
_MOST_STEPS = 3_000_000  # of one search. What is left unsearched counts at its bound
_MOST_FOUND = 4


class PricedSchedule(NamedTuple):
    actions: Actions
    spend: float
    worth: float


class Worth(NamedTuple):
    """`weight` times the rise in the score, or with a `step` the weight for reaching that score."""

    on_time: bool
    weight: float
    step: float  # NaN for none
    least: float  # a lower score is not allowed
    today: float  # what is taken off: the worth with nothing done


class SchedulePricer:
    """Holds the score of every lasting set of the species' actions at many spends, and blends them."""

    def __init__(self, problem: BudgetProblem, row: int, worth: Worth) -> None:
        catalogue, store, limits = problem.catalogue, problem.store, problem.limits
        self.worth, self.places = worth, sorted(catalogue.relevant[row] - limits.banned)
        names = [catalogue.names[place] for place in self.places]
        self._first = np.array([at for at, name in enumerate(names) if name not in names[:at]] + [len(names)])
        sets = every_subset([catalogue.untimed(row, [self.places[at]]) for at in self._first[:-1]])
        problem.expected.fetch((row, actions) for actions in sets)
        terms = limits.terms[row]
        low, high = max(limits.low[row], terms.least), min(limits.high[row], problem.request.cash)
        spends = low + (high - low) * np.linspace(0, 1, _SPENDS * (terms.is_open and low <= high)) ** 1.5
        curves = [problem.expected.spend_curve(row, actions, terms) for actions in sets]
        self._scores = np.array(
            [
                [*[one.idle(worth.on_time)] * int(limits.low[row] == 0)]
                + (np.interp(spends, *one.points(worth.on_time)).tolist() if spends.size else [])
                for one in curves
            ]
        )
        has_step = not math.isnan(worth.step) or worth.least > -math.inf
        self._stride = 1 if has_step else _STRIDE
        if has_step:  # the spend that is needed may lie between two
            spends = np.append(spends[:1], spends[:-1])
        if not worth.on_time:
            self._scores = np.log1p(np.maximum(self._scores, -1 + 1e-16))
        self.spends = np.append([0.0] * int(limits.low[row] == 0), spends)
        self._best_within = self._scores.copy()  # of any part of each set, since an action may do harm
        for bit in range(self._first.size - 1):
            halves = self._best_within.reshape(-1, 2, 2**bit, self.spends.size)
            np.maximum(halves[:, 1], halves[:, 0], out=halves[:, 1])
        phases = store.clock(row).phases({place: store.window(row, place) for place in self.places})
        is_on = [place in phase[0] for place in self.places for phase in phases]
        self._is_on = np.array(is_on, np.int64).reshape(-1, len(phases))
        self._years, self._shares = np.array([phase[1:] for phase in phases]).T.copy()

    def best(
        self, prices: Floats, money_price: float, beyond: float, *, quick: bool
    ) -> tuple[float, list[PricedSchedule]]:
        """A bound on the greatest profit, and some columns that make more than `beyond`.

        With `quick`, only each action's first and last start are tried, and the figure is no bound.
        """
        tried, first = np.arange(len(self.places)), self._first
        if quick:
            tried = np.unique(np.append(first[:-1], first[1:] - 1))
            first = np.searchsorted(tried, first)
        found = np.zeros((len(self._scores), 2 + first.size))
        found[:, 0] = -math.inf
        table = self._scores, self._best_within, self._is_on[tried], self._years, self._shares
        charges = money_price * self.spends
        bound = _search(*table, first, prices[tried], charges, self._stride, self.worth, beyond, found)
        columns = [
            PricedSchedule(
                frozenset(self.places[tried[int(at)]] for at in chosen if at >= 0),
                float(self.spends[int(point)]),
                worth,
            )
            for profit, worth, point, *chosen in found[
                np.argsort(-found[:, 0], kind="stable")[:_MOST_FOUND]
            ].tolist()
            if profit > beyond
        ]
        return bound, columns


@kernel(error_model="numpy")
def _worth_of(worth: Worth, score: float) -> float:
    if score < worth.least:
        return -math.inf
    return worth.weight * (score if math.isnan(worth.step) else 1.0 * (score >= worth.step)) - worth.today


@kernel(error_model="numpy", inline="always")
def _blended(table: Floats, point: int, masks: Ints, years: Floats, shares: Floats, worth: Worth) -> float:
    """The worth of passing through these sets. The table holds ln tau, or ln survival."""
    log_alive, log_life, span = 0.0, -math.inf, 0.0
    for phase in range(years.size):
        if not worth.on_time:
            log_alive += shares[phase] * table[masks[phase], point]
            continue
        span += years[phase]
        if phase + 1 == years.size or masks[phase + 1] != masks[phase]:
            log_alive, log_life = after_phase(
                log_alive, log_life, table[masks[phase], point], span, 0.0, True
            )
            span = 0.0
    return _worth_of(worth, blended_score(log_alive, log_life, worth.on_time))


@kernel(error_model="numpy")
def _search(
    scores: Floats,
    best_within: Floats,
    is_on: Ints,
    years: Floats,
    shares: Floats,
    first: Ints,
    prices: Floats,
    charges: Floats,
    stride: int,
    worth: Worth,
    beyond: float,
    found: Floats,
) -> float:
    """For each set and spend that could pay, go through the starts, one action deeper at a time.

    An action whose start is not yet chosen is taken to be in force throughout, at its lowest price. Starts
    are searched at every `stride`-th spend, and the best of them then try the spends in between.
    """
    count, best, unsearched, steps = first.size - 1, beyond, beyond, 0
    cheapest = np.array([prices[first[a] : first[a + 1]].min() for a in range(count)])
    hopes = np.full(scores.shape, -math.inf)
    for mask in range(scores.shape[0]):
        least = 0.0
        for a in range(count):
            least += cheapest[a] * (mask >> a & 1)
        for point in range(charges.size):
            top = best_within[mask, point]
            hope = _worth_of(worth, top if worth.on_time else math.expm1(top)) - charges[point] - least
            searched = (
                point
                if point < 2
                else min(1 + (point - 1 + stride // 2) // stride * stride, charges.size - 1)
            )
            hopes[mask, searched] = max(hopes[mask, searched], hope)
    masks, chosen = np.empty((count + 1, years.size), np.int64), np.empty(count + 1, np.int64)
    members, paid, leader = np.empty(count, np.int64), np.empty(count + 1), np.empty(count, np.int64)
    hopeful = np.flatnonzero(hopes.ravel() > beyond)
    for entry in hopeful[np.argsort(-hopes.ravel()[hopeful])]:
        mask, point = divmod(entry, charges.size)
        # Half the best profit is searched for, so that a few different sets are found.
        wanted = max((beyond + best) / 2, found[mask, 0])
        if hopes[mask, point] <= wanted:
            continue
        if steps > _MOST_STEPS:
            unsearched = max(unsearched, hopes[mask, point])
            break
        size, paid[0] = 0, 0.0
        for a in range(count):
            if mask >> a & 1:
                members[size], size = a, size + 1
                paid[0] += cheapest[a]
        masks[0], depth = mask, 0
        between = (
            hopes[mask, point]
            - _blended(best_within, point, masks[0], years, shares, worth)
            + charges[point]
            + paid[0]
        )
        between = between if between < math.inf else 0.0
        leading, has_leader = wanted - between, False
        while True:
            steps += 1
            table = scores if depth == size else best_within
            profit = _blended(table, point, masks[depth], years, shares, worth) - charges[point] - paid[depth]
            if profit > leading and depth == size:
                leading, has_leader, leader[:size] = profit, True, chosen[1 : 1 + size]
            elif profit > leading and steps > 2 * _MOST_STEPS:
                unsearched = max(unsearched, profit + between)
            elif profit > leading:
                depth += 1
                chosen[depth] = first[members[depth - 1]] - 1
            while depth > 0 and chosen[depth] + 1 == first[members[depth - 1] + 1]:
                depth -= 1
            if depth == 0:
                break
            a = members[depth - 1]
            chosen[depth] += 1
            paid[depth] = paid[depth - 1] + prices[chosen[depth]] - cheapest[a]
            for phase in range(years.size):
                masks[depth, phase] = masks[depth - 1, phase] ^ (1 - is_on[chosen[depth], phase]) << a
        if not has_leader:
            continue
        masks[0], price = 0, 0.0
        for at in range(size):
            masks[0] += is_on[leader[at]] << members[at]
            price += prices[leader[at]]
        for near in range(max(point - stride + 1, 0), min(point + stride, charges.size)):
            value = _blended(scores, near, masks[0], years, shares, worth)
            if value - charges[near] - price > found[mask, 0]:
                found[mask] = -1
                found[mask, 0], found[mask, 1], found[mask, 2] = value - charges[near] - price, value, near
                found[mask, 3 : 3 + size] = leader[:size]
        best = max(best, found[mask, 0])
    return max(best, unsearched)
