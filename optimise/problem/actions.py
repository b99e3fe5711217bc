"""The actions table as logic: what includes or excludes what, and which sets can affect a species."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np

from optimise.problem.costs import present_value
from optimise.tolerances import MONEY_ROUNDING
from triage.study import Action, Effect, Settings

Actions = frozenset[int]  # places in `ActionCatalogue.names`
NONE: Actions = frozenset()
_SAMPLED_OUTCOMES = 32


class ActionCatalogue:
    """Actions in order of name, so that the order of rows cannot break a tie."""

    def __init__(self, actions: Iterable[Action], species: Sequence[str], settings: Settings) -> None:
        self.actions = sorted(actions, key=lambda action: action.name)
        self.names = [action.name for action in self.actions]
        self.cost = np.array([one.cost + present_value(one.annual_cost, settings) for one in self.actions])
        self.success = [action.success for action in self.actions]
        self.place = {name: place for place, name in enumerate(self.names)}
        self.covers = [self._covered(place) for place in range(len(self.names))]
        self.covered_by: list[list[int]] = [[] for _ in self.names]  # each list holds the action itself
        self.excludes: list[set[int]] = [set() for _ in self.names]
        self.effects: list[dict[int, tuple[Effect, ...]]] = [defaultdict(tuple) for _ in species]
        self.affected: list[list[int]] = []
        row = {name: row for row, name in enumerate(species)}
        for place, action in enumerate(self.actions):
            for covered in self.covers[place]:
                self.covered_by[covered].append(place)
            for other in action.excludes:
                self.excludes[place].add(self.place[other])
                self.excludes[self.place[other]].add(place)
            effects = [effect for effect in action.effects if effect.species in row]
            for effect in effects:
                self.effects[row[effect.species]][place] += (effect,)
            self.affected.append(sorted({row[effect.species] for effect in effects}))
        self.relevant = [frozenset(effects) for effects in self.effects]

    def __len__(self) -> int:
        return len(self.names)

    def active(self, bought: Iterable[int]) -> Actions:
        """The actions that take place when these are paid for."""
        return NONE.union(*(self.covers[place] for place in bought))

    def reach(self, place: int) -> list[int]:
        """The species that paying for this action affects."""
        return sorted({row for covered in self.covers[place] for row in self.affected[covered]})

    def is_allowed(self, active: Actions, banned: Actions = NONE) -> bool:
        return not active & banned and not any(self.excludes[place] & active for place in active)

    def total(self, bought: Iterable[int]) -> float:
        return math.fsum(self.cost[place] for place in bought)

    def least_cost(self, active: Actions) -> float:
        """No way of making these take place costs less."""
        alone = self.total(place for place in active if len(self.covered_by[place]) == 1)
        shared = (
            self.cost[self.covered_by[place]].min() for place in active if len(self.covered_by[place]) > 1
        )
        return max(alone, max(shared, default=0.0))

    def may_harm(self, row: int, place: int) -> bool:
        return any(direction(effect) < 0 for effect in self.effects[row][place])

    def best_first(self, row: int, actions: Actions) -> list[int]:
        """For an expert species: by falling persistence, as far as the first action that cannot fail."""
        ranked = sorted(
            actions, key=lambda place: (-max(e.amount or 0 for e in self.effects[row][place]), place)
        )
        certain = [count for count, place in enumerate(ranked, 1) if self.success[place] == 1]
        return ranked[: min(certain, default=len(ranked))]

    def own(self, row: int, active: Actions, expert: bool) -> Actions:
        """The part of these actions that matters to one species."""
        mine = active & self.relevant[row]
        return frozenset(self.best_first(row, mine)) if expert and mine else mine

    def sets(
        self, row: int, expert: bool, forced: Actions, banned: Actions, cash: float, most: int
    ) -> list[Actions] | None:
        """Every set that can affect a species within the locks and the money; None if over `most`."""
        found = [self.own(row, forced, expert)]
        seen = set(found)
        for known in found:
            for place in sorted(self.relevant[row] - known):
                active = forced | self.active(known | {place})
                grown = self.own(row, known | {place} if expert else active, expert)
                if (
                    grown in seen
                    or not self.is_allowed(active, banned)
                    or not fits(self.least_cost(active), cash)
                ):
                    continue
                if len(found) == most:
                    return None
                seen.add(grown)
                found.append(grown)
        return found

    def successes(self, row: int, actions: Actions, expert: bool, most: int) -> list[tuple[float, Actions]]:
        """The chance of each set of successes. Beyond `most` sets, a fixed stratified sample stands in."""
        if expert:
            successes, none_yet = [], 1.0
            for place in self.best_first(row, actions):
                successes.append((none_yet * self.success[place], frozenset({place})))
                none_yet *= 1 - self.success[place]
            return [one for one in [*successes, (none_yet, NONE)] if one[0] > 0]
        sure = frozenset(place for place in actions if self.success[place] == 1)
        unsure = self.unsure(actions)
        chances = np.array([self.success[place] for place in unsure])
        if 2 ** len(unsure) <= most:
            rolls = np.array(list(product((True, False), repeat=len(unsure))), dtype=bool)
            weights = np.where(rolls, chances, 1 - chances).prod(axis=1)
        else:
            strata = [np.random.default_rng(place).permutation(_SAMPLED_OUTCOMES) for place in unsure]
            rolls = chances > (np.array(strata).T + 0.5) / _SAMPLED_OUTCOMES
            weights = np.full(_SAMPLED_OUTCOMES, 1 / _SAMPLED_OUTCOMES)
        return [
            (float(weight), sure | {place for place, works in zip(unsure, roll, strict=True) if works})
            for weight, roll in zip(weights, rolls, strict=True)
        ]

    def unsure(self, actions: Actions) -> list[int]:
        return sorted(place for place in actions if 0 < self.success[place] < 1)

    def _covered(self, place: int) -> Actions:
        covered = [place]
        for known in covered:
            covered += [
                self.place[name] for name in self.actions[known].includes if self.place[name] not in covered
            ]
        return frozenset(covered)


def fits(cost: float, cash: float) -> bool:
    return cost <= cash * (1 + MONEY_ROUNDING)


def scales_evenly(effect: Effect) -> bool:
    """Whether it is just a helpful factor on every colonisation or extinction rate."""
    uniform = effect.patch is None and effect.kind in ("extinction", "colonisation")
    return uniform and bool(effect.amount) and direction(effect) >= 0


def direction(effect: Effect) -> int:
    """1 if it is meant to help, -1 if it harms, and 0 if it changes nothing."""
    if effect.amount is None or effect.kind in ("reintroduce", "persistence"):
        return 1
    change = effect.amount - (effect.kind != "area")
    return int(np.sign(-change if effect.kind in ("extinction", "corridor") else change))
