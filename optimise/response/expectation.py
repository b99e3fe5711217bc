"""Prices and futures as the planner takes them: as stated, averaged over draws, or in a single draw."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from optimise.problem.actions import NONE, ActionCatalogue, Actions
from optimise.problem.costs import Lever, Terms
from optimise.response.spend_curve import SpendCurve
from optimise.response.store import Draw, SurfaceStore

_FEWEST_OUTCOMES = 32
_MOST_OUTCOMES = 256


class Expectations:
    """`drawn_terms[k]` are the terms in `draws[k]`; `terms` and `book` hold the prices that are paid."""

    def __init__(
        self,
        store: SurfaceStore,
        terms: list[Terms],
        catalogue: ActionCatalogue,
        draws: tuple[Draw, ...] = (None,),
        drawn_terms: list[list[Terms]] | None = None,
    ) -> None:
        self.store, self.terms, self.catalogue, self.draws = store, terms, catalogue, draws
        self._drawn_terms = drawn_terms or [terms]
        self._spend_curves: dict[tuple[int, Actions, Terms | None], SpendCurve] = {}
        self._sets: dict[tuple[int, Actions, Actions], list[Actions] | None] = {}
        self.sampled: set[int] = set()  # species whose actions' failures were too many to list

    @cached_property
    def scores_before(self) -> list[tuple[float, float]]:
        """Minus the risk, and ln tau, as the tables hold them."""
        spend_curves = [self.spend_curve(row, NONE) for row in range(len(self.terms))]
        return [(spend_curve.idle(False), spend_curve.idle(True)) for spend_curve in spend_curves]

    @cached_property
    def chance_before(self) -> list[float]:
        return [
            1
            - float(np.mean([self.store.outcome(row, NONE, draw).surface.risk for draw in self._draws(row)]))
            for row in range(len(self.terms))
        ]

    @cached_property
    def sharers(self) -> list[list[int]]:
        """For each action, the species that bear its cost."""
        return [self.catalogue.reach(place) for place in range(len(self.catalogue))]

    @cached_property
    def most_budget(self) -> float:
        """Enough for everything at once."""
        return math.fsum([*(terms.most for terms in self.terms), *self.catalogue.cost])

    def report(self, label: str, done: int, total: int) -> None:
        """Tell the caller's progress function, which may cancel the work by raising."""
        if progress := self.store.ranking.runner.progress:
            progress(label, done, total)

    def own(self, row: int, active: Actions) -> Actions:
        return self.catalogue.own(row, active, self.store.expert[row])

    def sets(
        self, row: int, forced: Actions, banned: Actions, cash: float = math.inf
    ) -> list[Actions] | None:
        """Every set of actions that could affect a species; None if even the affordable are too many."""
        if not self.catalogue.relevant[row]:
            return [NONE]
        expert, most = self.store.expert[row], self.store.most_sets(row)
        if (row, forced, banned) not in self._sets:
            self._sets[row, forced, banned] = self.catalogue.sets(row, expert, forced, banned, math.inf, most)
        found = self._sets[row, forced, banned]
        return found or (
            self.catalogue.sets(row, expert, forced, banned, cash, most) if cash < math.inf else None
        )

    def fetch(self, wanted: Iterable[tuple[int, Actions]]) -> None:
        self.store.fetch(
            (row, succeeded)
            for row, actions in wanted
            if (row, actions, None) not in self._spend_curves
            for succeeded in (actions, *(subset for _, subset in self._successes(row, actions)))
        )

    def spend_curve(self, row: int, actions: Actions, terms: Terms | None = None) -> SpendCurve:
        """`terms` stand in for the species' own."""
        key = row, actions, None if terms is self.terms[row] else terms
        if key not in self._spend_curves:
            self.fetch([(row, actions)])
            draws, own = self._draws(row), self.terms[row]
            outcomes = [
                replace(
                    self.store.outcome(row, succeeded, draw),
                    chance=chance / len(draws),
                    price_c=_price(drawn[row].c, own.c),
                    price_e=_price(drawn[row].e, own.e),
                )
                for draw, drawn in zip(draws, self._drawn_terms, strict=False)
                for chance, succeeded in self._successes(row, actions)
            ]
            self._spend_curves[key] = SpendCurve(terms or own, outcomes)
        return self._spend_curves[key]

    def _draws(self, row: int) -> tuple[Draw, ...]:
        varies = row in self.store.drawn or self.store.costs[row].ranges
        return self.draws if varies else self.draws[:1]

    def _successes(self, row: int, actions: Actions) -> list[tuple[float, Actions]]:
        if not actions:
            return [(1.0, NONE)]
        expert = self.store.expert[row]
        most = min(max(self.store.most_sets(row), _FEWEST_OUTCOMES), _MOST_OUTCOMES)
        if not expert and 2 ** len(self.catalogue.unsure(actions)) > most:
            self.sampled.add(row)
        return self.catalogue.successes(row, actions, expert, most)


def expectations_of(store: SurfaceStore) -> tuple[Expectations, list[Expectations]]:
    """The world to plan in, and one for each draw."""
    if not store.draws:
        return Expectations(store, store.terms, store.catalogue), []
    from triage.uncertainty import draw_actions, draw_costs

    study, count = store.ranking.study, store.draws
    seed = study.settings.seed
    costs = [draw_costs(name, one, count, seed) for name, one in zip(store.names, store.costs, strict=True)]
    terms = [store.terms_from([drawn[draw] for drawn in costs]) for draw in range(count)]
    catalogues = [
        ActionCatalogue(drawn, store.names, study.settings)
        for drawn in draw_actions(study.actions, count, seed)
    ]
    mean_terms = [
        replace(one, success=_mean([drawn[row].success for drawn in terms]))
        for row, one in enumerate(store.terms)
    ]
    catalogue = ActionCatalogue(study.actions, store.names, study.settings)
    catalogue.success = [
        _mean([drawn.success[place] for drawn in catalogues]) for place in range(len(catalogue))
    ]
    singles = [Expectations(store, terms[draw], catalogues[draw], (draw,)) for draw in range(count)]
    return Expectations(store, mean_terms, catalogue, tuple(range(count)), terms), singles


def _price(drawn: Lever, stated: Lever) -> float:
    """Compared at a change of 10%, since the exponent may be drawn too."""
    fraction = min(0.1, stated.limit)
    return (
        drawn.cost(fraction) / stated.cost(fraction) if drawn.cost(fraction) * stated.cost(fraction) else 1.0
    )


def _mean(values: list[float]) -> float:
    return values[0] if len(set(values)) == 1 else math.fsum(values) / len(values)
