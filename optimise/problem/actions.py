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
        begun = NONE.union(*(self.covers[place] for place, one in enumerate(self.actions) if one.has_begun))
        self.untimely = frozenset(place for place in range(len(dated)) if not self._is_timely(place)) - begun
        self.unbuyable = frozenset(
            place
            for place, (action, start) in enumerate(dated)
            if not due[place].fits or start not in starts_of(action, n_years)
        )
        self._wholes: dict[str, set[str]] = {name: set() for name in listed}
        for name, (_, *others) in parts.items():
            for part in (part for part in others if name not in parts[part] or name < part):
                self._wholes[part].add(name)  # of two that include each other, the first is the parent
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
        left = (
            next(
                (one for parent, one in self.parents[row].get(place, {}).items() if parent in actions), place
            )
            for place in actions
        )
        return frozenset(place for place in left if self.effects[row][place])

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
        if not (rule and mine):
            return mine
        counted = frozenset(rule.counted(self.tries(row, mine)))
        if not self.parents[row]:
            return counted
        cut_short = {
            part
            for place in mine
            for parent, one in self.parents[row].get(place, {}).items()
            if parent in mine and one in counted
            for part in (place, parent)
        }
        return counted & mine | cut_short

    def sets(
        self, row: int, forced: Actions, banned: Actions, cash: float, most: int
    ) -> list[Actions] | None:
        """Every set that can affect a species within the locks and the money; None if over `most`."""
        found, rule = [self.own(row, forced)], self.rules[row]
        seen, places = set(found), sorted(self.relevant[row] - banned)
        for known in (
            [NONE] if rule and rule.is_single and not (self.is_dated and self.parents[row]) else found
        ):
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
        rows = {one.name: row for row, one in enumerate(species)}
        self.effects: list[dict[int, tuple[Effect, ...]]] = [defaultdict(tuple) for _ in species]
        self.affected: list[list[int]] = []
        for place, action in enumerate(self.actions):
            timed = [one for one in effects_of(action, self.starts[place]) if one.species in rows]
            for effect in timed:
                self.effects[rows[effect.species]][place] += (effect,)
            self.affected.append(sorted({rows[effect.species] for effect in timed}))
        self.relevant = [frozenset(effects) for effects in self.effects]
        # By included action and parent with an effect in common: the stand-in for what is left of the first.
        self.parents: list[dict[int, dict[int, int]]] = [{} for _ in species]
        self._untimed: list[dict[int, int]] = [{} for _ in species]
        for row, effects in enumerate(self.effects):
            known: dict[tuple[str, tuple[Effect, ...]], int] = {}
            for place in sorted(place for place in self.relevant[row] if not self.is_timed(row, [place])):
                known.setdefault((self.names[place], effects[place]), place)
            for place in sorted(self.relevant[row]):
                for parent, left in self._beside_parents(row, place).items():
                    self.parents[row].setdefault(place, {})[parent] = self._stand_in(row, place, left, known)
            for place in sorted(effects):
                self._untimed[row][place] = self._stand_in(
                    row, place, tuple(map(untimed, effects[place])), known
                )

    def _beside_parents(self, row: int, place: int) -> dict[int, tuple[Effect, ...]]:
        """An effect that a parent has too is the parent's once that begins. Earliest parent first."""
        effects, name, action = self.effects[row], self.names[place], self.actions[place]
        if not self._wholes[name]:
            return {}
        shared = {
            parent: targets
            for parent in sorted(self.relevant[row], key=lambda one: (effects[one][0].begins, one))
            if self.names[parent] in self._wholes[name]
            and (targets := set(map(_target, effects[parent])) & set(map(_target, effects[place])))
        }
        twice, left = set().union(*shared.values()), {}
        for parent in shared:
            until = effects[parent][0].begins
            is_own_try = action.has_begun and self.starts[place] < self.starts[parent]  # it is a fact by then
            left[parent] = tuple(
                one
                if _target(one) not in twice
                or one.kind == "reintroduce"
                or (is_own_try and one.kind == "persistence")
                else replace(one, ends=min(one.ends, until))
                for one in effects[place]
                if _target(one) not in twice
                or (is_own_try and one.kind == "persistence")
                or (one.begins < until and (one.kind != "reintroduce" or is_own_try))
            )
        return {parent: own for parent, own in left.items() if own != effects[place]}

    def _stand_in(
        self,
        row: int,
        place: int,
        effects: tuple[Effect, ...],
        known: dict[tuple[str, tuple[Effect, ...]], int],
    ) -> int:
        """A number for these effects of that action. Modulo the size, it is a place of the action."""
        key, size = (self.name_of(place), effects), len(self)
        if key not in known:
            known[key] = place % size + size * (1 + len(known))
            self.effects[row][known[key]] = effects
        return known[key]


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
