"""Each species' expected score, over the draws of its inputs and over the actions that may fail."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from calibration.solvers.simulation.runs import Z95
from optimise.problem.actions import NONE, ActionCatalogue, Actions, direction, every_subset
from optimise.problem.costs import Lever, Terms
from optimise.response.allowance import DRAW_PRECISION
from optimise.response.correction import Corrections
from optimise.response.roster import Draw
from optimise.response.spend_curve import SpendCurve
from optimise.response.store import SurfaceStore
from optimise.response.surface import log_error
from optimise.tolerances import SMALLEST_GAIN

_FEWEST_OUTCOMES = 32
_MOST_OUTCOMES = 256
_PLAIN_CHANGE = 0.005  # in a simulated chance: the sign of a smaller one may be noise


class Prices(NamedTuple):
    """One draw's prices on c and e, over the stated ones."""

    draw: Draw
    c: float
    e: float


class Expectations:
    """`drawn_terms[k]` are the terms in `draws[k]`; `terms` and `catalogue` hold the prices that are paid.

    With `timed`, simulated species have their long mean times solved.
    """

    def __init__(
        self,
        store: SurfaceStore,
        timed: bool,
        terms: list[Terms],
        catalogue: ActionCatalogue,
        draws: tuple[Draw, ...] = (None,),
        drawn_terms: list[list[Terms]] | None = None,
    ) -> None:
        self.store, self.timed, self.terms, self.catalogue, self.draws = store, timed, terms, catalogue, draws
        self._drawn_terms = drawn_terms or [terms]
        self._spend_curves: dict[tuple[int, Actions, Terms | None], SpendCurve] = {}
        self._sets: dict[tuple[int, Actions, Actions], list[Actions] | None] = {}
        self.sampled: set[int] = set()  # species whose actions' failures were too many to list
        self.corrections: Mapping[int, Corrections] = {}
        self._corrected: dict[tuple[int, Actions, Terms | None], SpendCurve] = {}

    def corrected(self, corrections: Mapping[int, Corrections]) -> Expectations:
        """The same, as one plan's checks have amended it. Other plans are not affected, so each repeats."""
        if not corrections and not self.corrections:
            return self
        twin = copy.copy(self)
        twin.corrections, twin._corrected = corrections, {}
        return twin

    @cached_property
    def scores_before(self) -> list[tuple[float, float]]:
        """Minus the risk, and ln tau, as the tables hold them."""
        self.fetch((row, NONE) for row in range(len(self.terms)))
        curves = [self.as_read(row, NONE) for row in range(len(self.terms))]
        return [(curve.idle(False), curve.idle(True)) for curve in curves]

    @cached_property
    def chance_before(self) -> list[float]:
        self.fetch((row, NONE) for row in range(len(self.terms)))
        return [
            1
            - float(
                np.mean(
                    [
                        self.store.outcome(row, NONE, draw, self.timed).surface.risk
                        for draw in self.draws_of(row)
                    ]
                )
            )
            for row in range(len(self.terms))
        ]

    def error_before(self, row: int, on_time: bool) -> float:
        """Half the 95% interval of a species' expected score today. It is 0 unless that was simulated."""
        store = self.store
        if row not in store.drawn:
            today = store.assessments[row].extinction
            low, high = today.curve.interval(store.ranking.study.settings.horizon)
            return log_error(today) if on_time else (high - low) / 2
        if not store.simulated[row]:
            return 0.0
        drawn = [store.outcome(row, NONE, draw, self.timed).surface for draw in self.draws]
        if on_time:
            return DRAW_PRECISION / math.sqrt(len(drawn))
        return (
            Z95
            * math.sqrt(sum(one.risk * (1 - one.risk) / one.runs for one in drawn if one.runs))
            / len(drawn)
        )

    @cached_property
    def sharers(self) -> list[list[int]]:
        """For each action, the species that bear its cost: those helped by it, or by one that needs it."""
        catalogue = self.catalogue
        helped = {
            name: [row for row in catalogue.reach(first) if self.direction(row, catalogue.covers[first]) > 0]
            for name, (first, *_) in catalogue.places.items()
        }
        served = {
            name: sorted({*rows}.union(*map(helped.__getitem__, catalogue.dependants[name])))
            for name, rows in helped.items()
        }
        return [served[name] for name in catalogue.names]

    @cached_property
    def most_budget(self) -> float:
        """Enough for everything at once."""
        dearest = (self.catalogue.cost[places].max() for places in self.catalogue.places.values())
        return math.fsum([*(terms.most for terms in self.terms), *dearest])

    def ample_budget(self, caps: tuple[float, ...]) -> float:
        """The same, even in the year that has the least of it."""
        return self.most_budget * max(
            (math.fsum(caps) / cap for cap in caps if cap), default=len(caps) or 1.0
        )

    def direction(self, row: int, active: Actions, spend: float = 0.0) -> int:
        """1 if these actions and this money help a species, -1 if they harm it, and 0 if neither.

        Where they pull both ways, the population model decides.
        """
        own = self.own(row, active)
        effects = self.store.effects(row, own)
        if self.store.expert[row]:
            return int(
                any((one.amount or 0) > self.store.species[row].parameters["persistence"] for one in effects)
            )
        ways = {*map(direction, effects), int(spend > 0)} - {0}
        if len(ways) < 2:
            return sum(ways)
        curve, before = self.spend_curve(row, own), self.scores_before[row]
        gains = [curve.score(spend, on_time) - before[on_time] for on_time in (False, True)]
        if self.store.simulated[row] and abs(gains[False]) < _PLAIN_CHANGE:
            (on_c, on_e), terms = curve.split(spend, False), self.terms[row]
            gains = [self.store.guided_gain(row, own, terms.c.change(on_c), terms.e.change(on_e))]
        return next((int(np.sign(gain)) for gain in gains if abs(gain) > SMALLEST_GAIN), 0)

    def report(self, label: str, done: int, total: int) -> None:
        """Tell the caller's progress function, which may cancel the work by raising."""
        if progress := self.store.ranking.runner.progress:
            progress(label, done, total)

    def own(self, row: int, active: Actions) -> Actions:
        return self.catalogue.own(row, active)

    def sets(
        self, row: int, forced: Actions, banned: Actions, cash: float = math.inf
    ) -> list[Actions] | None:
        """Every set of actions that could affect a species; None if even the affordable are too many."""
        if not self.catalogue.relevant[row]:
            return [NONE]
        most = self.store.most_sets(row)
        if (row, forced, banned) not in self._sets:
            self._sets[row, forced, banned] = self.catalogue.sets(row, forced, banned, math.inf, most)
        found = self._sets[row, forced, banned]
        return found or (self.catalogue.sets(row, forced, banned, cash, most) if cash < math.inf else None)

    def fetch(self, wanted: Iterable[tuple[int, Actions]]) -> None:
        needed = (
            (row, succeeded)
            for row, actions in wanted
            if (row, actions, None) not in self._spend_curves
            for succeeded in (actions, *(subset for _, subset in self.successes(row, actions)))
        )
        self.store.fetch(needed, self.timed)

    def prepare(self) -> None:
        """Solve all that can be known before any question is asked."""
        store, wanted, priced = self.store, [], []
        for row in range(len(self.terms)):
            sets, singles = (
                self.sets(row, NONE, self.catalogue.untimely),
                [frozenset({a}) for a in sorted(store.lasting(row))],
            )
            if sets is None and store.can_price(row):
                priced += [(row, actions) for actions in every_subset(singles)]
            wanted += [(row, actions) for actions in sets or [NONE, *singles]]
        self.fetch(wanted + priced)
        curves = [self.as_read(*one) for one in priced if self.terms[one[0]].is_open]
        with ThreadPoolExecutor(store.ranking.runner.cores) as pool:
            list(pool.map(lambda curve: curve.points(self.timed), curves))

    def spend_curve(self, row: int, actions: Actions, terms: Terms | None = None) -> SpendCurve:
        """`terms` stand in for the species' own."""
        if row not in self.corrections:
            return self.as_read(row, actions, terms)
        key = row, actions, None if terms is self.terms[row] else terms
        if key not in self._corrected:
            maps = [self.corrections[row].of(actions, on_time) for on_time in (False, True)]
            self._corrected[key] = self.as_read(row, actions, terms).corrected(maps)
        return self._corrected[key]

    def as_read(self, row: int, actions: Actions, terms: Terms | None = None) -> SpendCurve:
        """The curve before any check."""
        key = row, actions, None if terms is self.terms[row] else terms
        if key not in self._spend_curves:
            self.fetch([(row, actions)])
            drawn, successes = self.prices(row), self.successes(row, actions)
            outcomes = [
                replace(
                    outcome,
                    chance=chance / len(drawn),
                    price_c=prices.c,
                    price_e=prices.e,
                )
                for prices in drawn
                for chance, succeeded in successes
                for outcome in self.store.outcomes(row, succeeded, prices.draw, self.timed)
            ]
            self._spend_curves[key] = SpendCurve(terms or self.terms[row], outcomes)
        return self._spend_curves[key]

    def draws_of(self, row: int) -> tuple[Draw, ...]:
        varies = row in self.store.drawn or self.store.costs[row].ranges
        return self.draws if varies else self.draws[:1]

    def prices(self, row: int) -> list[Prices]:
        stated = self.terms[row]
        return [
            Prices(draw, _price(drawn[row].c, stated.c), _price(drawn[row].e, stated.e))
            for draw, drawn in zip(self.draws_of(row), self._drawn_terms, strict=False)
        ]

    def successes(self, row: int, actions: Actions) -> list[tuple[float, Actions]]:
        """The chance that each set of these actions is the one that succeeds."""
        if not actions:
            return [(1.0, NONE)]
        expert = self.store.expert[row]
        most = min(max(self.store.most_sets(row), _FEWEST_OUTCOMES), _MOST_OUTCOMES)
        if not expert and 2 ** len(self.catalogue.unsure(actions)) > most:
            self.sampled.add(row)
        return self.catalogue.successes(row, actions, most)


def expectations_of(store: SurfaceStore, timed: bool) -> tuple[Expectations, list[Expectations]]:
    """Those to plan on, and those of each draw alone."""
    if not store.draws:
        return Expectations(store, timed, store.terms, store.catalogue), []
    from triage.uncertainty import draw_actions, draw_costs

    study, count = store.ranking.study, store.draws
    seed = study.settings.seed
    costs = [draw_costs(name, one, count, seed) for name, one in zip(store.names, store.costs, strict=True)]
    terms = [store.terms_from([drawn[draw] for drawn in costs]) for draw in range(count)]
    catalogues = [
        ActionCatalogue(drawn, store.species, study.settings, len(study.budgets))
        for drawn in draw_actions(study.actions, count, seed)
    ]
    mean_terms = [
        replace(one, success=_mean([drawn[row].success for drawn in terms]))
        for row, one in enumerate(store.terms)
    ]
    catalogue = copy.copy(store.catalogue)
    catalogue.success = [
        _mean([drawn.success[place] for drawn in catalogues]) for place in range(len(catalogue))
    ]
    singles = [Expectations(store, timed, terms[draw], catalogues[draw], (draw,)) for draw in range(count)]
    return Expectations(store, timed, mean_terms, catalogue, tuple(range(count)), terms), singles


def _price(drawn: Lever, stated: Lever) -> float:
    """Compared at a change of 10%, since the exponent may be drawn too."""
    fraction = min(0.1, stated.limit)
    return (
        drawn.cost(fraction) / stated.cost(fraction) if drawn.cost(fraction) * stated.cost(fraction) else 1.0
    )


def _mean(values: list[float]) -> float:
    return values[0] if len(set(values)) == 1 else math.fsum(values) / len(values)
