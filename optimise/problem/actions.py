"""The actions table as logic: what includes, needs or excludes what, and which sets can affect a species."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from optimise.problem.calendar import effects_of, payments_of, starts_of, untimed
from optimise.problem.expert_rule import ExpertRule, Tries
from optimise.tolerances import MONEY_ROUNDING
from triage.study import Action, Effect, Settings, Species

Actions = frozenset[int]  # places in the catalogue
NONE: Actions = frozenset()
_SAMPLED_OUTCOMES = 32


class ActionCatalogue:
    """A place is an action with a start year. With one total, each action has one place.

    They are in order of name, so that the order of rows cannot break a tie. Beyond the places, `effects`
    holds stand-ins that cannot be bought: what is left of an action beside one that includes it, and untimed
    copies.
    """

    def __init__(
        self, actions: Iterable[Action], species: Sequence[Species], settings: Settings, n_years: int = 0
    ) -> None:
        listed = {action.name: action for action in sorted(actions, key=lambda action: action.name)}
        parts = {name: _reached([name], lambda name: listed[name].includes) for name in listed}
        dated = _dated(listed, parts, settings, n_years)
        self.n_years, self.actions = n_years, [action for action, _ in dated]
        self.names, self.starts = [action.name for action in self.actions], [start for _, start in dated]
        self.places: dict[str, list[int]] = {name: [] for name in listed}  # earliest first
        for place, name in enumerate(self.names):
            self.places[name].append(place)
        due = [payments_of(action, start, settings, n_years) for action, start in dated]
        self.payments = np.array([one.by_year for one in due]).reshape(len(due), max(n_years, 1))
        self.cost, self.commitment = np.array([one.total for one in due]), [one.commitment for one in due]
        self.success = [action.success for action in self.actions]
        self.covers = [frozenset(self._from(part, start) for part in parts[one.name]) for one, start in dated]
        self.is_dated = len(dated) > len(listed)
        # Out of time: it cannot take place at all, or can but only as part of another.
        self.untimely = frozenset(place for place in range(len(dated)) if not self._is_timely(place))
        self.unbuyable = frozenset(
            place
            for place, (action, start) in enumerate(dated)
            if not due[place].fits or start not in starts_of(action, n_years)
        )
        self._link()
        self.untimely |= {
            place for place in self.unbuyable if self.unbuyable.issuperset(self.covered_by[place])
        }
        self._list_effects(species)
        self.rules = [ExpertRule(one, settings) if one.model == "expert" else None for one in species]

    def __len__(self) -> int:
        return len(self.names)

    def place(self, name: str, start: int | None) -> int:
        return next(place for place in self.places[name] if self.starts[place] == start)

    def active(self, bought: Iterable[int]) -> Actions:
        """The actions that take place when these are paid for. Each does so once, at its first chance."""
        return self._earliest(NONE.union(*(self.covers[place] for place in bought)))

    def reach(self, place: int) -> list[int]:
        """The species that paying for this action affects."""
        return sorted({row for covered in self.covers[place] for row in self.affected[covered]})

    def is_allowed(self, active: Actions, banned: Actions = NONE) -> bool:
        return not active & banned and not any(self.excludes[place] & active for place in active)

    def is_complete(self, bought: Actions) -> bool:
        """Whether each is paid for once, can be, and has all that it requires."""
        active = self.active(bought)
        return (
            not bought & self.unbuyable
            and len({self.names[place] for place in bought}) == len(bought)
            and all(need & active for place in active for need in self.needs[place])
        )

    def completed(self, bought: Actions) -> Actions:
        """With whatever they require and lack, started as late as will do."""
        active = self.active(bought)
        for need in (need for place in sorted(active) for need in self.needs[place]):
            if not need & active and (open_ := need - self.unbuyable - bought):
                latest = max(open_)
                return self.completed(bought - set(self.places[self.names[latest]]) | {latest})
        return bought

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

    def name_of(self, place: int) -> str:
        """Of a stand-in too."""
        return self.names[place % len(self)]

    def is_timed(self, row: int, places: Iterable[int]) -> bool:
        return any(effect.is_timed for place in places for effect in self.effects[row][place])

    def untimed(self, row: int, places: Iterable[int]) -> Actions:
        """The same actions, as if each began now and held for ever."""
        return frozenset(self._untimed[row].get(place, place) for place in places)

    def counted(self, row: int, actions: Actions) -> Actions:
        """Without the effects of included actions that a parent among them has too."""
        if not self.parents[row]:
            return actions
        hidden = {place for place in actions if self.parents[row].get(place, NONE) & actions}
        return actions - hidden | {
            place + len(self) for place in hidden if self.effects[row][place + len(self)]
        }

    def tries(self, row: int, actions: Actions) -> Tries:
        """For an expert species."""
        return {
            place: (
                self.success[place % len(self)],
                max(self.effects[row][place], key=lambda one: one.amount or 0),
            )
            for place in self.counted(row, actions)
        }

    def own(self, row: int, active: Actions) -> Actions:
        """The part of these actions that matters to one species."""
        mine, rule = active & self.relevant[row], self.rules[row]
        return frozenset(rule.counted(self.tries(row, mine))) if rule and mine else mine

    def sets(
        self, row: int, forced: Actions, banned: Actions, cash: float, most: int
    ) -> list[Actions] | None:
        """Every set that can affect a species within the locks and the money; None if over `most`."""
        found, rule = [self.own(row, forced)], self.rules[row]
        seen, places = set(found), sorted(self.relevant[row] - banned)
        for known in [NONE] if rule and rule.is_single else found:
            for place in places:
                active = self._earliest(forced | self.active(known | {place}))
                grown = self.own(row, self._earliest(known | {place}) if rule else active)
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

    def successes(self, row: int, actions: Actions, most: int) -> list[tuple[float, Actions]]:
        """The chance of each set of successes. Beyond `most` sets, a fixed stratified sample stands in."""
        if rule := self.rules[row]:
            return rule.outcomes(self.tries(row, actions))
        actions = self.counted(row, actions)
        sure = frozenset(place for place in actions if self.success[place % len(self)] == 1)
        unsure = self.unsure(actions)
        chances = np.array([self.success[place % len(self)] for place in unsure])
        if 2 ** len(unsure) <= most:
            rolls = np.array(list(product((True, False), repeat=len(unsure))), dtype=bool)
            weights = np.where(rolls, chances, 1 - chances).prod(axis=1)
        else:
            seeds = [self.places[self.name_of(place)][0] for place in unsure]
            strata = [np.random.default_rng(seed).permutation(_SAMPLED_OUTCOMES) for seed in seeds]
            rolls = chances > (np.array(strata).T + 0.5) / _SAMPLED_OUTCOMES
            weights = np.full(_SAMPLED_OUTCOMES, 1 / _SAMPLED_OUTCOMES)
        return [
            (float(weight), sure | {place for place, works in zip(unsure, roll, strict=True) if works})
            for weight, roll in zip(weights, rolls, strict=True)
        ]

    def unsure(self, actions: Actions) -> list[int]:
        return sorted(place for place in actions if 0 < self.success[place % len(self)] < 1)

    def _earliest(self, places: Actions) -> Actions:
        if not self.is_dated:
            return places
        return frozenset({self.names[place]: place for place in sorted(places, reverse=True)}.values())

    def _from(self, name: str, start: int) -> int:
        """An action's first place from that year on, or else its last."""
        return next(
            (place for place in self.places[name] if self.starts[place] >= start), self.places[name][-1]
        )

    def _is_timely(self, place: int) -> bool:
        start, action = self.starts[place], self.actions[place]
        if start < 1 or action.has_begun:
            return True
        return start in starts_of(action, self.n_years) and all(
            self.starts[part] >= start or self.actions[part].has_begun for part in self.covers[place]
        )

    def _link(self) -> None:
        self.covered_by: list[list[int]] = [[] for _ in self.names]  # each list holds the place itself
        self.rivals = sorted(
            {(min(pair), max(pair)) for one in self.actions for pair in product([one.name], one.excludes)}
        )
        excluded: dict[str, Actions] = dict.fromkeys(self.places, NONE)
        for one, other in self.rivals:
            excluded[one], excluded[other] = (
                excluded[one].union(self.places[other]),
                excluded[other].union(self.places[one]),
            )
        self.excludes = [excluded[name] for name in self.names]
        self.needs: list[list[Actions]] = []  # one place of each must take place too
        for place, action in enumerate(self.actions):
            for covered in self.covers[place]:
                self.covered_by[covered].append(place)
            by = math.inf if self.starts[place] < 1 else self.starts[place]  # too late to insist on the order
            self.needs.append(
                [frozenset(p for p in self.places[name] if self.starts[p] <= by) for name in action.requires]
            )
        direct: dict[str, list[str]] = {name: [] for name in self.places}
        for name, places in self.places.items():
            for required in self.actions[places[0]].requires:
                direct[required].append(name)
        self.dependants = {name: _reached([name], direct.__getitem__)[1:] for name in self.places}

    def _list_effects(self, species: Sequence[Species]) -> None:
        size, rows = len(self), {one.name: row for row, one in enumerate(species)}
        self.effects: list[dict[int, tuple[Effect, ...]]] = [defaultdict(tuple) for _ in species]
        self.affected: list[list[int]] = []
        for place, action in enumerate(self.actions):
            timed = [one for one in effects_of(action, self.starts[place]) if one.species in rows]
            for effect in timed:
                self.effects[rows[effect.species]][place] += (effect,)
            self.affected.append(sorted({rows[effect.species] for effect in timed}))
        self.relevant = [frozenset(effects) for effects in self.effects]
        self.parents: list[dict[int, Actions]] = [{} for _ in species]  # that stand in for an included action
        self._untimed: list[dict[int, int]] = [{} for _ in species]
        for row, effects in enumerate(self.effects):
            for place in sorted(self.relevant[row]):
                said = {
                    parent: {_target(one) for one in effects[parent]} & set(map(_target, effects[place]))
                    for parent in self.relevant[row].intersection(self.covered_by[place])
                    if parent not in self.covers[place]
                    or parent < place  # of two that include each other, the first
                }
                if twice := set().union(*said.values()):
                    self.parents[row][place] = frozenset(parent for parent in said if said[parent])
                    effects[place + size] = tuple(one for one in effects[place] if _target(one) not in twice)
            firsts: dict[tuple[str, tuple[Effect, ...]], int] = {}
            for place in sorted(effects):
                plain = tuple(map(untimed, effects[place]))
                first = firsts.setdefault(
                    (self.name_of(place), plain), place + 2 * size * (plain != effects[place])
                )
                self._untimed[row][place], effects[first] = first, plain


def _reached(names: list[str], following: Callable[[str], Iterable[str]]) -> list[str]:
    for known in names:
        names += [name for name in following(known) if name not in names]
    return names


def _dated(
    listed: dict[str, Action], parts: dict[str, list[str]], settings: Settings, n_years: int
) -> list[tuple[Action, int]]:
    """Each action with every year in which it could start, alone or as part of another: at least one."""
    included = {part for name in listed for part in parts[name][1:]}
    begun = [action for action in listed.values() if action.has_begun]
    dated = []
    for name, action in listed.items():
        starts = [
            start
            for start in starts_of(action, n_years)
            if name in included or payments_of(action, start, settings, n_years).fits
        ]
        starts += [one.started for one in begun if name in parts[one.name] and not action.has_begun]
        dated += [(action, start) for start in sorted(set(starts)) or [max(action.earliest, 1)]]
    return dated


def _target(effect: Effect) -> Effect:
    """Equal for the same effect. Any two estimates of a species' persistence are that."""
    return replace(
        untimed(effect), amount=None if effect.kind == "persistence" else effect.amount, amount_range=None
    )


def every_subset(parts: Sequence[Actions]) -> list[Actions]:
    """Bit k of a set's index says whether it has part k."""
    sets = [NONE]
    for part in parts:
        sets += [known | part for known in sets]
    return sets


def fits(cost: float, cash: float) -> bool:
    return cost <= cash * (1 + MONEY_ROUNDING)


def scales_evenly(effect: Effect) -> bool:
    """Whether it is just a helpful factor on every colonisation or extinction rate."""
    uniform = effect.patch is None and effect.kind in ("extinction", "colonisation")
    is_fixed = not effect.is_timed and not effect.amount_range
    return uniform and is_fixed and bool(effect.amount) and direction(effect) >= 0


def direction(effect: Effect) -> int:
    """1 if it is meant to help, -1 if it harms, and 0 if it changes nothing."""
    if effect.amount is None or effect.kind in ("reintroduce", "persistence"):
        return 1
    change = effect.amount - (effect.kind != "area")
    return int(np.sign(-change if effect.kind in ("extinction", "corridor") else change))
