"""A request set against the species' curves: what any allocation is worth, and whether it is allowed."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from calibration.arrays import Floats
from optimise.problem.actions import Actions
from optimise.problem.allocation import Allocation
from optimise.problem.constraints import Constraints, Demand
from optimise.problem.objectives import Baseline
from optimise.request import Request
from optimise.response.expectation import Expectations
from optimise.response.spend_curve import SpendCurve
from optimise.tolerances import CHANCE_ROUNDING, OPTIMAL_GAP, SECURE_RISK, SMALLEST_GAIN


@dataclass(frozen=True)
class Solution:
    """A solver's answer. No allocation has more merit than `bound`, which is infinite if that is unknown."""

    allocation: Allocation
    bound: float = math.inf
    price: float | None = None  # of one more unit of money
    timed_out: bool = False
    crowded: tuple[int, ...] = ()  # species with more sets of actions than were valued

    @property
    def is_found(self) -> bool:
        """If not, and the search did not time out, there is no plan."""
        return self.allocation.worth > -math.inf

    def status(self, gap: float | None) -> str:
        if gap is not None and gap <= OPTIMAL_GAP:
            return "optimal"
        return "time-limit" if self.timed_out else "feasible"


class BudgetProblem:
    """Species are known by their row, and actions by their place in the catalogue."""

    def __init__(
        self,
        expected: Expectations,
        request: Request,
        keep: Allocation | None = None,
        waived: Iterable[Demand] = (),
    ) -> None:
        self.expected, self.request, self.keep = expected, request, keep
        self.store, self.catalogue = expected.store, expected.catalogue
        self.names, self.size = self.store.names, len(self.store.names)
        self.before = Baseline(
            weight=np.array([request.weights.get(one.name, one.weight) for one in self.store.species], float),
            chance=np.array(expected.chance_before),
            level=np.array([scores[True] for scores in expected.scores_before]),
            log_tau=np.array([one.extinction.log_tau for one in self.store.assessments]),
        )
        self.objective = request.aim(self.before, request.threshold)
        self.limits = Constraints(
            request,
            self.store.ranking.study,
            self.store.species,
            expected.terms,
            self.catalogue,
            expected.sharers,
            keep,
            waived,
        )
        self.limits.set_targets(self.before.chance, self.reach)

    def spend_curve(self, row: int, active: Actions) -> SpendCurve:
        return self.expected.spend_curve(row, self.expected.own(row, active), self.limits.terms[row])

    def gain(self, row: int, active: Actions, spend: float, on_time: bool) -> float:
        """The rise in the species' expected ln tau, or in its chance of surviving."""
        return self.spend_curve(row, active).score(spend, on_time) - self.expected.scores_before[row][on_time]

    def gains(self, allocation: Allocation, on_time: bool, rows: Iterable[int] | None = None) -> Floats:
        active, spends = self.catalogue.active(allocation.bought), allocation.spend.tolist()
        gains = []
        for row in range(self.size) if rows is None else rows:
            curve, split = self.spend_curve(row, active), allocation.splits.get(row)
            score = curve.score_split(*split, on_time) if split else curve.score(spends[row], on_time)
            gains.append(score - self.expected.scores_before[row][on_time])
        return np.array(gains)

    def need(self, row: int, active: Actions, chance: float) -> float:
        """The least spend that brings a species to this chance of surviving."""
        score = self.expected.scores_before[row][False] + chance - self.expected.chance_before[row]
        curve = self.spend_curve(row, active)
        exact = curve.need(score, False) if curve.idle(False) < score - CHANCE_ROUNDING else 0.0
        return exact if exact < math.inf else curve.need(score - CHANCE_ROUNDING / 2, False)

    def value(self, allocation: Allocation | None) -> float:
        """The objective's value; with None, that of doing nothing."""
        if allocation is None:
            return self.objective.value(np.zeros(self.size), 0.0)
        return self.objective.value(
            self.gains(allocation, self.objective.on_time), self.limits.cost(allocation)
        )

    def merit(self, allocation: Allocation) -> float:
        return self.objective.merit(
            self.gains(allocation, self.objective.on_time), self.limits.cost(allocation)
        )

    def gap(self, solution: Solution) -> float | None:
        """None if there is no bound."""
        if not math.isfinite(solution.bound):
            return None
        return self.objective.gap(self.merit(solution.allocation), solution.bound)

    def allows(self, allocation: Allocation, rows: list[int] | None = None) -> bool:
        """Whether it keeps to every limit. Only the targets of `rows` are looked at, if given."""
        target = self.limits.target
        rows = [row for row in (range(self.size) if rows is None else rows) if target[row] > 0]
        return self.limits.allow(allocation) and bool(
            self.before.meets(self.gains(allocation, False, rows), target[rows], rows).all()
        )

    def would_help(self, allocation: Allocation, place: int) -> bool:
        """Whether one more action would do anything for a species that counts."""
        catalogue, on_time = self.catalogue, self.objective.on_time
        more = replace(allocation, bought=catalogue.completed(allocation.bought | {place}))
        rows = sorted({row for added in more.bought - allocation.bought for row in catalogue.reach(added)})
        added = self.gains(more, on_time, rows) - self.gains(allocation, on_time, rows)
        return bool((added * (self.before.weight[rows] > 0)).max(initial=0.0) > SMALLEST_GAIN)

    def with_splits(self, allocation: Allocation) -> Allocation:
        """With the money for c and for e spelt out for each species that gets work done."""
        active = self.catalogue.active(allocation.bought)
        splits = {
            row: allocation.splits.get(row) or curve.split(allocation.spend[row], self.objective.on_time)
            for row in range(self.size)
            if (curve := self.spend_curve(row, active)).works(allocation.spend[row])
        }
        return replace(allocation, splits=splits)

    def is_too_sure_to_show(self, row: int) -> bool:
        """Whether all that could be done takes a species' risk below what can be simulated."""
        return self.store.simulated[row] and self.before.chance[row] + self.reach(row) > 1 - SECURE_RISK

    def reach(self, row: int) -> float:
        """The greatest rise in a species' chance of surviving, whatever the budget."""
        limits, catalogue = self.limits, self.catalogue
        sets = self.expected.sets(row, limits.forced, limits.banned)
        if sets is None:
            active = limits.forced
            for place in sorted(
                catalogue.relevant[row] - limits.banned,
                key=lambda a: -self.gain(row, frozenset({a}), 0, False),
            ):
                more = catalogue.active(active | {place})
                if catalogue.is_allowed(more, limits.banned) and not catalogue.may_harm(row, place):
                    active = more
            sets = [active]
        return max(self.gain(row, actions, limits.high[row], False) for actions in sets)
