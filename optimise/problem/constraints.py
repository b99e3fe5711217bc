"""The limits that a plan must keep to: locks, floors, caps and targets."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from calibration.arrays import Floats
from optimise.phrases import money, odds, percent
from optimise.problem.actions import NONE, ActionCatalogue, Actions, fits
from optimise.problem.allocation import Allocation
from optimise.problem.costs import Terms
from optimise.problem.objectives import Objective
from optimise.problem.purse import Purse
from optimise.tolerances import CAP_ROUNDING, CHANCE_ROUNDING, FLOOR_ROUNDING, LEAST_ROUNDING
from triage.study import Costs, Species, Study

LOCKED_IN_SHARE = 0.5  # of the rise in survival that is within a species' reach


@dataclass(frozen=True)
class Demand:
    """One condition on a plan, which can be named in a clash and waived to find one."""

    kind: str  # least, most, target, in, out, floor or cap
    place: int  # of the species, action or group
    amount: float
    words: str


class Question(Protocol):
    """What the constraints need to know of a request."""

    @property
    def cash(self) -> float: ...
    @property
    def yearly(self) -> tuple[float, ...]: ...
    @property
    def threshold(self) -> float | None: ...
    @property
    def aim(self) -> type[Objective]: ...
    @property
    def species_locks(self) -> Mapping[str, str | float]: ...
    @property
    def action_locks(self) -> Mapping[str, str]: ...


class Constraints:
    """`keep` is an earlier allocation that this one may only add to. `waived` demands are ignored.

    `sharers[a]` are the species that bear action a's cost. The last group holds the species that have none.
    """

    def __init__(
        self,
        request: Question,
        study: Study,
        species: Sequence[Species],
        terms: Sequence[Terms],
        catalogue: ActionCatalogue,
        sharers: Sequence[list[int]],
        keep: Allocation | None,
        waived: Iterable[Demand],
    ) -> None:
        self._request, self._study, self._catalogue, self._sharers = request, study, catalogue, sharers
        self._names, self._waived = [one.name for one in species], set(waived)
        self.locks = [request.species_locks.get(name, "free") for name in self._names]
        self.terms = [Terms() if lock == "out" else one for lock, one in zip(self.locks, terms, strict=True)]
        for row, (on_c, on_e) in keep.splits.items() if keep else ():
            self.terms[row] = replace(self.terms[row], least_c=on_c, least_e=on_e)
        self.groups = sorted(study.groups)
        places = {group: place for place, group in enumerate(self.groups)}
        self.group = np.array([places.get(one.group, len(places)) for one in species])
        self.floor, self.cap = np.zeros(len(places) + 1), np.full(len(places) + 1, math.inf)
        self.low = keep.spend.copy() if keep else np.zeros(len(species))
        self.high = np.array([one.most for one in self.terms])
        self.target = np.zeros(len(species))  # the least chance of surviving
        self.kept = keep.bought if keep else NONE
        self.purse = Purse(request.cash, request.yearly, study.settings.carry_over, catalogue)
        self.forced, self.banned = catalogue.active(self.kept), catalogue.untimely
        self.wanted: list[Actions] = []  # one place of each must take place
        self.unwanted = NONE  # not to be paid for, since they only help species that are locked out
        self.demands: list[Demand] = []
        self.idle_locks: list[int] = []  # species locked in whose lock asks for nothing
        self._limit_actions()
        self._limit_species()
        self._limit_groups()

    @cached_property
    def shares(self) -> Floats:
        """The part of each action's cost that counts for each group."""
        shares = np.zeros((self.floor.size, len(self._catalogue)))
        for place, rows in enumerate(self._sharers):
            np.add.at(shares[:, place], self.group[rows] if rows else -1, 1 / max(len(rows), 1))
        return shares

    @cached_property
    def smallest(self) -> Floats:
        return np.array([one.smallest for one in self.terms])

    def spare(self, allocation: Allocation) -> float:
        """The money that could still go to c and e."""
        return self.purse.cash_with(allocation.bought) - self.cost(allocation)

    def cost(self, allocation: Allocation) -> float:
        return math.fsum([*allocation.spend, self._catalogue.total(allocation.bought)])

    def group_spends(self, allocation: Allocation, *, first_year: bool = False) -> Floats:
        bought, catalogue = sorted(allocation.bought), self._catalogue
        spends = np.bincount(self.group, allocation.spend, self.floor.size)
        if first_year:
            return spends / max(catalogue.n_years, 1) + self.shares[:, bought] @ catalogue.payments[bought, 0]
        return spends + self.shares[:, bought] @ catalogue.cost[bought]

    def allow(self, allocation: Allocation) -> bool:
        """Whether it keeps to every limit but the targets, which need the species' curves."""
        active, spends = self._catalogue.active(allocation.bought), self.group_spends(allocation)
        return bool(
            self.purse.affords(allocation.bought, math.fsum(allocation.spend))
            and self.forced <= active
            and all(places & active for places in self.wanted)
            and self._catalogue.is_complete(allocation.bought)
            and np.all((allocation.spend == 0) | (allocation.spend >= self.smallest * (1 - LEAST_ROUNDING)))
            and self.kept <= allocation.bought
            and not self.unwanted & allocation.bought
            and self._catalogue.is_allowed(active, self.banned)
            and np.all(allocation.spend >= self.low * (1 - LEAST_ROUNDING))
            and np.all(spends <= self.cap * (1 + CAP_ROUNDING))
            and np.all(spends >= self.floor * (1 - FLOOR_ROUNDING))
        )

    def within_budget(self, allocation: Allocation, least: Floats) -> Allocation | None:
        """With what rounding put over the budget or a cap shaved off, from the money above `least`.

        None if the actions and the least spends alone are too much.
        """
        limits = [(self.group == g, self.cap[g], g) for g in np.flatnonzero(self.cap < math.inf)]
        for members, limit, group in [*limits, (True, self.purse.cash_with(allocation.bought), None)]:
            for attempt in range(4):
                total = self.cost(allocation) if group is None else self.group_spends(allocation)[group]
                room = np.maximum(allocation.spend - least, 0.0) * members
                if total <= limit or not room.any():
                    break
                share = min((total - limit + attempt * 1e-15 * limit) / room.sum(), 1.0)
                allocation = replace(allocation, spend=allocation.spend - room * share)
            if group is not None and not fits(total, limit):
                return None
        return allocation if self.purse.affords(allocation.bought, math.fsum(allocation.spend)) else None

    def set_targets(self, today: Floats, reach: Callable[[int], float]) -> None:
        """From each species' chance of surviving today, and the most by which it could rise."""
        threshold, everyone = self._request.threshold, self._request.aim.is_least_cost
        for row, (name, lock) in enumerate(zip(self._names, self.locks, strict=True)):
            if lock == "out" or not (everyone or lock == "in"):
                continue
            chance = threshold or float(today[row] + LOCKED_IN_SHARE * reach(row))
            must = "must" if everyone else "is locked in, so it must"
            need = (
                f"reach a {percent(chance)} chance of surviving"
                if threshold
                else f"get half of the rise in survival within its reach, to {odds(chance)}"
            )
            if chance <= today[row] + CHANCE_ROUNDING:
                self.idle_locks += [row] * (lock == "in")
                if threshold:  # a harmful action must not take it below
                    self.target[row] = chance
            elif self._demand("target", row, chance, f'"{name}" {must} {need}'):
                self.target[row] = chance

    def money(self, amount: float) -> str:
        return money(amount, self._study.settings.currency)

    def _demand(self, kind: str, place: int, amount: float, words: str) -> bool:
        demand = Demand(kind, place, amount, words)
        if demand not in self._waived:
            self.demands.append(demand)
        return demand not in self._waived

    def _limit_actions(self) -> None:
        catalogue, locked_in = self._catalogue, []
        for name, places in catalogue.places.items():
            first, action = places[0], catalogue.actions[places[0]]
            lock, rows = self._request.action_locks.get(name, action.status), self._sharers[first]
            why = f'"{name}" is {action.status if action.has_begun else "locked in"}'
            if (lock == "in" or action.has_begun) and self._demand("in", first, catalogue.cost[first], why):
                locked_in.append(places)
                self.kept |= set(
                    places if action.has_begun else ()
                )  # what it still owes is due, whatever includes it
            if lock == "out" and self._demand("out", first, 0, f'"{name}" is locked out'):
                self.banned |= set(places)
            elif (
                lock != "in"
                and not action.has_begun
                and rows
                and all(self.locks[row] == "out" for row in rows)
            ):
                self.unwanted |= set(places)
        while lacking := {
            place
            for place, needs in enumerate(catalogue.needs)
            if needs and place not in self.banned and any(need <= self.banned for need in needs)
        }:
            self.banned |= lacking
        for places in locked_in:  # grows as it goes, by what they require
            if len(possible := [place for place in places if place not in self.banned] or places[:1]) > 1:
                self.wanted.append(frozenset(possible))
            else:
                parts = catalogue.covers[possible[0]]  # one with several starts may take place sooner
                self.forced |= {
                    possible[0],
                    *(one for one in parts if len(catalogue.places[catalogue.names[one]]) == 1),
                }
            self.unwanted -= set(places)
            needed = (
                name for part in catalogue.covers[places[0]] for name in catalogue.actions[part].requires
            )
            locked_in += [
                catalogue.places[name] for name in needed if catalogue.places[name] not in locked_in
            ]

    def _limit_species(self) -> None:
        blank = Costs()
        for row, (name, lock) in enumerate(zip(self._names, self.locks, strict=True)):
            costs = self._study.costs.get(name, blank)
            least = 0.0 if lock == "out" else max(costs.min_spend or 0, 0 if isinstance(lock, str) else lock)
            if 0 < least < self.terms[row].smallest:  # a sum that is asked for is no token
                self.terms[row] = replace(self.terms[row], smallest=least)
            if least and self._demand("least", row, least, f'"{name}" must get at least {self.money(least)}'):
                self.low[row] = max(self.low[row], least)
            most = costs.max_spend
            if most is not None and self._demand(
                "most", row, most, f'"{name}" may get at most {self.money(most)}'
            ):
                self.high[row] = min(self.high[row], most)

    def _limit_groups(self) -> None:
        for place, group in enumerate(self.groups):
            limit = self._study.groups[group]
            floor, cap, who = limit.min_spend, limit.max_spend, f'the group "{group}"'
            if floor and self._demand("floor", place, floor, f"{who} must get at least {self.money(floor)}"):
                self.floor[place] = floor
            if cap is not None and self._demand(
                "cap", place, cap, f"{who} may get at most {self.money(cap)}"
            ):
                self.cap[place] = cap
