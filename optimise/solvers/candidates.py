"""Which sets of actions to weigh for each species.

Actions on one species interact, so each set is valued by the population model. A species with too many
sets is `crowded`: its family starts small and grows about the best plan so far, and there is no bound.
Where it is the start years that make them too many, a relaxation suggests the first sets, and gives a bound.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import groupby, permutations, product

from optimise.problem.actions import NONE, Actions, fits
from optimise.solvers.budget_problem import BudgetProblem
from optimise.solvers.schedule_bound import relaxed_schedule

_NEAR, _SPREAD = 6, 6  # sets tried at about the present cost, and across all costs
_FRONT_STEP = 0.002
_MOST_SWAPS = 150
_MOST_MOVES = 600  # in a whole study, for every start of every action to be tried
_MOST_RELAXED = 24  # sets for one species
_LEFT_OUT = 0.05  # the weight on doing without an action that the relaxation takes whole
_RELAXED_SHARE = 0.6  # of the time limit


class CandidateSets:
    def __init__(self, problem: BudgetProblem, *, relax: bool = True) -> None:
        self.problem = problem
        expected = problem.expected
        listed = [
            expected.sets(row, problem.limits.forced, problem.limits.banned, problem.request.cash)
            for row in range(problem.size)
        ]
        self.crowded = [row for row, sets in enumerate(listed) if sets is None]
        self.sets = [
            list(sets or [expected.own(row, problem.limits.forced)]) for row, sets in enumerate(listed)
        ]
        self.loose = [
            sets is None or expert for sets, expert in zip(listed, expected.store.expert, strict=True)
        ]
        expected.fetch(
            (row, actions) for row, sets in enumerate(self.sets) if len(sets) > 1 for actions in sets
        )
        self.bound, self.timed_out, self.seconds = math.inf, False, 0.0  # of the relaxation
        self._dated = [
            row for row in self.crowded if problem.catalogue.is_dated and row in problem.store.scheduling
        ]
        self.grow(problem.limits.forced)
        if self._dated and relax:
            self._add_relaxed()

    def grow(self, active: Actions) -> bool:
        """Add the neighbours of what each crowded species now has. Returns whether any was new."""
        problem, known = self.problem, sum(map(len, self.sets))
        self._add_moves(active)
        for row in (row for row in self.crowded if row not in self._dated):
            own = problem.expected.own(row, active)
            merits = self._merits(row, own)
            ranked = sorted(
                merits, key=lambda place: -merits[place] / max(problem.catalogue.cost[place], 1e-200)
            )
            adds, drops = [a for a in ranked if a not in own], [a for a in ranked[::-1] if a in own]
            pairs = sorted(product(range(len(drops)), range(len(adds))), key=sum)
            swaps = pairs[: min(_MOST_SWAPS, problem.store.most_sets(row))]
            front = self._front(merits)
            spent = problem.catalogue.total(own - problem.limits.forced)
            near = sorted(front, key=lambda actions: abs(problem.catalogue.total(actions) - spent))[:_NEAR]
            spread = front[:: -max(len(front) // _SPREAD, 1)]
            self._add(row, [*near, *spread, *(own - {drops[out]} | {adds[new]} for out, new in swaps)])
        return sum(map(len, self.sets)) > known

    def _add_relaxed(self) -> None:
        """Each combination of the starts that the relaxation uses, the likeliest first."""
        problem = self.problem
        relaxed = relaxed_schedule(
            problem, self.sets, self.crowded, _RELAXED_SHARE * problem.request.time_limit
        )
        if relaxed is None:
            return
        self.bound, self.timed_out, self.seconds = relaxed.bound, relaxed.timed_out, relaxed.seconds
        likely = []
        for row in self._dated:
            sets: list[tuple[float, Actions]] = [(1.0, NONE)]
            for places in self._by_action(row):
                shares = {
                    frozenset({place}): relaxed.taken[place]
                    for place in places
                    if relaxed.taken[place] > 1e-6
                }
                choices = shares | {NONE: max(1 - sum(shares.values()), _LEFT_OUT)}
                grown = [
                    (chance * share, actions | one)
                    for chance, actions in sets
                    for one, share in choices.items()
                ]
                sets = sorted(grown, key=lambda one: -one[0])[:_MOST_RELAXED]
            likely.append((row, [actions for _, actions in sets]))
        self._add_all(likely)

    def _add_moves(self, active: Actions) -> None:
        """Each set that differs in one action or its start. A large study gets only the nearest starts."""
        problem, moves = self.problem, []
        is_small = sum(len(problem.catalogue.relevant[row]) for row in self._dated) <= _MOST_MOVES
        for row in self._dated:
            own, sets = active & problem.catalogue.relevant[row], []
            for places in self._by_action(row):
                now = own.intersection(places)
                near = [
                    place for place in places if is_small or any(abs(place - other) == 1 for other in now)
                ]
                sets += [own - now, *(own - now | {place} for place in near)]
            moves.append((row, [own, *sets, *(self._exchanges(row, own) if is_small else ())]))
        self._add_all(moves)

    def _exchanges(self, row: int, own: Actions) -> Iterator[Actions]:
        """Under a tight cap an action can take a year only if another gives it up."""
        catalogue = self.problem.catalogue
        by_year = [{catalogue.starts[place]: place for place in places} for places in self._by_action(row)]
        for one, other in permutations(by_year, 2):
            for place in own.intersection(one.values()):
                if (year := catalogue.starts[place]) in other:
                    rest = own.difference(other.values(), [place]) | {other[year]}
                    yield rest
                    yield from (rest | {moved} for at, moved in one.items() if at != year)

    def _by_action(self, row: int) -> list[list[int]]:
        catalogue = self.problem.catalogue
        places = sorted(catalogue.relevant[row] - self.problem.limits.banned)
        return [list(group) for _, group in groupby(places, catalogue.names.__getitem__)]

    def _merits(self, row: int, own: Actions) -> dict[int, float]:
        """What each useful action adds, with the rest as they are."""
        problem, on_time = self.problem, self.problem.objective.on_time
        places = [
            place
            for place in sorted(problem.catalogue.relevant[row] - problem.limits.forced)
            if self._is_open(frozenset({place}))
        ]
        problem.expected.fetch((row, problem.expected.own(row, own ^ {place})) for place in places)
        self._add(row, [own, *(own ^ {place} for place in places)])
        merits = {
            a: problem.gain(row, own | {a}, 0.0, on_time) - problem.gain(row, own - {a}, 0.0, on_time)
            for a in places
        }
        return {place: merit for place, merit in merits.items() if merit > 0}

    def _front(self, merits: dict[int, float]) -> list[Actions]:
        """The sets that would be best for their cost if merits simply added up, cheapest first."""
        front: list[tuple[float, float, Actions]] = [(0.0, 0.0, NONE)]
        for place, merit in merits.items():
            price = self.problem.catalogue.cost[place]
            grown = [(c + price, m + merit, a | {place}) for c, m, a in front if self._is_open(a | {place})]
            both, front = sorted(front + grown, key=lambda one: (one[0], -one[1])), []
            for one in both:
                if not front or one[1] > front[-1][1] * (1 + _FRONT_STEP):
                    front.append(one)
        return [actions for _, _, actions in front]

    def _is_open(self, actions: Actions) -> bool:
        problem = self.problem
        active = problem.catalogue.active(problem.limits.forced | actions)
        return problem.catalogue.is_allowed(active, problem.limits.banned) and fits(
            problem.catalogue.least_cost(active), problem.request.cash
        )

    def _add(self, row: int, trials: Iterable[Actions]) -> None:
        self._add_all([(row, list(trials))])

    def _add_all(self, trials: list[tuple[int, list[Actions]]]) -> None:
        problem = self.problem
        new = [
            (row, problem.expected.own(row, problem.catalogue.active(problem.limits.forced | actions)))
            for row, sets in trials
            for actions in sets
            if self._is_open(actions)
        ]
        problem.expected.fetch(new)
        for row, actions in new:
            self.sets[row] += [actions] * (actions not in self.sets[row])
