"""A request set against a world: the limits that a plan must keep to, and what any plan is worth."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from calibration.arrays import Floats
from calibration.solvers.estimate import years_from_log
from optimise.phrases import money, percent
from optimise.problem.actions import NONE, Actions, fits
from optimise.problem.costs import Terms
from optimise.request import Request
from optimise.response.expectation import Expectations
from optimise.response.spend_curve import SpendCurve

CHANCE_TOLERANCE = 1e-12
LOCKED_IN_SHARE = 0.5  # of the rise in survival that is within a species' reach


@dataclass(frozen=True, eq=False)
class Allocation:
    """The actions paid for, and each species' money for c and e with its fixed cost."""

    bought: Actions
    spend: Floats
    splits: Mapping[int, tuple[float, float]] = field(default_factory=dict)  # where a rule sets them


@dataclass(frozen=True)
class Demand:
    """One condition on a plan, which can be named in a clash and waived to find one."""

    kind: str  # least, most, target, in, out, floor or cap
    place: int  # of the species, action or group
    amount: float
    words: str


class BudgetProblem:
    """`keep` is an earlier choice that this one may only add to. `waived` demands are ignored."""

    def __init__(
        self,
        expected: Expectations,
        request: Request,
        keep: Allocation | None = None,
        waived: Iterable[Demand] = (),
    ) -> None:
        self.expected, self.request, self.keep = expected, request, keep
        self.catalogue, store = expected.catalogue, expected.store
        self.names, self.size = store.names, len(store.names)
        self.weights = np.array([request.weights.get(one.name, one.weight) for one in store.species], float)
        self.locks = [request.species_locks.get(name, "free") for name in self.names]
        self.terms = [
            Terms() if lock == "out" else one for lock, one in zip(self.locks, expected.terms, strict=True)
        ]
        self.kept = keep.bought if keep else NONE
        for row, (on_c, on_e) in keep.splits.items() if keep else ():
            self.terms[row] = replace(self.terms[row], least_c=on_c, least_e=on_e)
        self.groups = sorted(store.ranking.study.groups)
        places = {group: place for place, group in enumerate(self.groups)}
        self.group = np.array([places.get(one.group, len(places)) for one in store.species])
        self.low = keep.spend.copy() if keep else np.zeros(self.size)
        self.high = np.array([terms.most for terms in self.terms])
        self.target = np.zeros(self.size)  # the least chance of surviving
        self.floor, self.cap = np.zeros(len(places) + 1), np.full(len(places) + 1, math.inf)
        self.forced, self.banned = self.catalogue.active(self.kept), NONE
        self.unwanted = NONE  # not to be paid for, since they only help species that are locked out
        self.demands: list[Demand] = []
        self.idle_locks: list[int] = []
        self._waived = set(waived)
        self._limit_actions()
        self._limit_spends()
        self._set_targets()

    @cached_property
    def shares(self) -> Floats:
        """The part of each action's cost that counts for each group, the last being no group."""
        shares = np.zeros((self.floor.size, len(self.catalogue)))
        for place in range(len(self.catalogue)):
            rows = self.catalogue.reach(place)
            np.add.at(shares[:, place], self.group[rows] if rows else -1, 1 / max(len(rows), 1))
        return shares

    def money(self, amount: float) -> str:
        return money(amount, self.expected.store.ranking.study.settings.currency)

    def spend_curve(self, row: int, active: Actions) -> SpendCurve:
        return self.expected.spend_curve(row, self.expected.own(row, active), self.terms[row])

    def gain(self, row: int, active: Actions, spend: float, on_time: bool) -> float:
        """The rise in the species' expected ln tau, or in its chance of surviving."""
        return self.spend_curve(row, active).score(spend, on_time) - self.expected.scores_before[row][on_time]

    def gains(self, allocation: Allocation, on_time: bool, rows: Iterable[int] | None = None) -> Floats:
        active = self.catalogue.active(allocation.bought)
        gains = []
        for row in range(self.size) if rows is None else rows:
            if row in allocation.splits:
                score = self.spend_curve(row, active).score_split(*allocation.splits[row], on_time)
                gains.append(score - self.expected.scores_before[row][on_time])
            else:
                gains.append(self.gain(row, active, allocation.spend[row], on_time))
        return np.array(gains)

    def need(self, row: int, active: Actions, chance: float) -> float:
        """The least spend that brings a species to this chance of surviving."""
        score = self.expected.scores_before[row][False] + chance - self.expected.chance_before[row]
        spend_curve = self.spend_curve(row, active)
        exact = spend_curve.need(score, False) if spend_curve.idle(False) < score - CHANCE_TOLERANCE else 0.0
        return exact if exact < math.inf else spend_curve.need(score - CHANCE_TOLERANCE / 2, False)

    def meets(
        self, gains: Floats, chance: Floats | float | None, rows: list[int] | None = None
    ) -> np.ndarray:
        before = np.array(self.expected.chance_before)[slice(None) if rows is None else rows]
        return before + gains >= (math.inf if chance is None else chance) - CHANCE_TOLERANCE

    def worths(self, gains: Floats, rows: list[int] | None = None) -> Floats:
        """Each species' part of the objective's gain, from its own."""
        weights = self.weights[slice(None) if rows is None else rows]
        if self.request.objective == "threshold":
            threshold = self.request.threshold
            return weights * (
                1.0 * self.meets(gains, threshold, rows) - self.meets(0 * gains, threshold, rows)
            )
        if self.request.objective == "worst-case":
            return gains * (weights > 0)
        return gains * (0.0 if self.request.objective == "min-cost" else weights)

    def worth(self, allocation: Allocation) -> float:
        return float(self.worths(self.gains(allocation, self.request.on_time)).sum())

    def value(self, allocation: Allocation | None) -> float:
        """The objective's value; with None, that of doing nothing."""
        objective = self.request.objective
        if objective == "min-cost":
            return 0.0 - self.cost(allocation) if allocation else 0.0
        gains = self.gains(allocation, self.request.on_time) if allocation else np.zeros(self.size)
        if objective == "survivors":
            return float(self.weights @ np.clip(self.expected.chance_before + gains, 0, 1))
        if objective == "threshold":
            return float(self.weights @ self.meets(gains, self.request.threshold))
        log_tau = np.array([one.extinction.log_tau for one in self.expected.store.assessments])
        levels = self.levels_before + gains
        if objective == "log-time":
            return float(self.weights @ np.where(log_tau == math.inf, gains, levels))
        levels = np.where(np.isfinite(log_tau) | (gains != 0), levels, log_tau)
        return years_from_log(levels[self.weights > 0].min(initial=math.inf))

    @cached_property
    def levels_before(self) -> Floats:
        return np.array([scores[True] for scores in self.expected.scores_before])

    def cost(self, allocation: Allocation) -> float:
        return math.fsum([*allocation.spend, self.catalogue.total(allocation.bought)])

    def group_spends(self, allocation: Allocation) -> Floats:
        bought = sorted(allocation.bought)
        spends = np.bincount(self.group, allocation.spend, self.floor.size)
        return spends + self.shares[:, bought] @ self.catalogue.cost[bought]

    def allows(self, allocation: Allocation, rows: list[int] | None = None) -> bool:
        """Whether it keeps to every limit. Only the targets of `rows` are looked at, if given."""
        active, spends = self.catalogue.active(allocation.bought), self.group_spends(allocation)
        rows = [row for row in (range(self.size) if rows is None else rows) if self.target[row] > 0]
        return bool(
            fits(self.cost(allocation), self.request.cash)
            and self.forced <= active
            and self.kept <= allocation.bought
            and not self.unwanted & allocation.bought
            and self.catalogue.is_allowed(active, self.banned)
            and np.all(allocation.spend >= self.low * (1 - 1e-9))
            and np.all(spends <= self.cap * (1 + 1e-12))
            and np.all(spends >= self.floor * (1 - 1e-7))
            and self.meets(self.gains(allocation, False, rows), self.target[rows], rows).all()
        )

    def with_splits(self, allocation: Allocation) -> Allocation:
        """With the money for c and for e spelt out for each species that gets work done."""
        active = self.catalogue.active(allocation.bought)
        on_time = self.request.on_time
        splits = {
            row: allocation.splits.get(row) or spend_curve.split(allocation.spend[row], on_time)
            for row in range(self.size)
            if (spend_curve := self.spend_curve(row, active)).works(allocation.spend[row])
        }
        return replace(allocation, splits=splits)

    def reach(self, row: int) -> float:
        """The greatest rise in a species' chance of surviving, whatever the budget."""
        sets = self.expected.sets(row, self.forced, self.banned)
        if sets is None:
            active = self.forced
            for place in sorted(
                self.catalogue.relevant[row], key=lambda a: -self.gain(row, frozenset({a}), 0, False)
            ):
                more = active | self.catalogue.covers[place]
                if self.catalogue.is_allowed(more, self.banned) and not self.catalogue.may_harm(row, place):
                    active = more
            sets = [active]
        return max(self.gain(row, actions, self.high[row], False) for actions in sets)

    def _demand(self, kind: str, place: int, amount: float, words: str) -> bool:
        demand = Demand(kind, place, amount, words)
        if demand not in self._waived:
            self.demands.append(demand)
        return demand not in self._waived

    def _limit_actions(self) -> None:
        for place, action in enumerate(self.catalogue.actions):
            lock = self.request.action_locks.get(action.name, action.status)
            if lock == "in" and self._demand(
                "in", place, self.catalogue.cost[place], f'"{action.name}" is locked in'
            ):
                self.forced |= self.catalogue.covers[place]
            rows = self.catalogue.reach(place)
            if lock == "out" and self._demand("out", place, 0, f'"{action.name}" is locked out'):
                self.banned |= {place}
            elif lock != "in" and rows and all(self.locks[row] == "out" for row in rows):
                self.unwanted |= {place}

    def _limit_spends(self) -> None:
        for row, (name, lock) in enumerate(zip(self.names, self.locks, strict=True)):
            costs = self.expected.store.costs[row]
            least = 0.0 if lock == "out" else max(costs.min_spend or 0, 0 if isinstance(lock, str) else lock)
            if least and self._demand("least", row, least, f'"{name}" must get at least {self.money(least)}'):
                self.low[row] = max(self.low[row], least)
            most = costs.max_spend
            if most is not None and self._demand(
                "most", row, most, f'"{name}" may get at most {self.money(most)}'
            ):
                self.high[row] = min(self.high[row], most)
        for place, group in enumerate(self.groups):
            limit = self.expected.store.ranking.study.groups[group]
            floor, cap, who = limit.min_spend, limit.max_spend, f'the group "{group}"'
            if floor and self._demand("floor", place, floor, f"{who} must get at least {self.money(floor)}"):
                self.floor[place] = floor
            if cap is not None and self._demand(
                "cap", place, cap, f"{who} may get at most {self.money(cap)}"
            ):
                self.cap[place] = cap

    def _set_targets(self) -> None:
        threshold, everyone = self.request.threshold, self.request.objective == "min-cost"
        for row, (name, lock) in enumerate(zip(self.names, self.locks, strict=True)):
            if lock == "out" or not (everyone or lock == "in"):
                continue
            before = self.expected.chance_before[row]
            chance = threshold or before + LOCKED_IN_SHARE * self.reach(row)
            must = "must reach" if everyone else "is locked in, so it must reach"
            if chance <= before + CHANCE_TOLERANCE:
                self.idle_locks += [row] * (lock == "in")
                if threshold:  # a harmful action must not take it below
                    self.target[row] = chance
            elif self._demand(
                "target", row, chance, f'"{name}" {must} a {percent(chance)} chance of surviving'
            ):
                self.target[row] = chance
