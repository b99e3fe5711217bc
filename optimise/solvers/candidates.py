"""Which sets of actions to weigh for each species.

Actions on one species interact, so each set is valued by the population model. A species with too many
sets is `crowded`: its family starts small and grows about the best plan so far, and there is no bound.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import product

from optimise.problem.actions import NONE, Actions, fits
from optimise.solvers.budget_problem import BudgetProblem

_NEAR, _SPREAD = 6, 6  # sets tried at about the present cost, and across all costs
_FRONT_STEP = 0.002
_MOST_SWAPS = 150


class CandidateSets:
    def __init__(self, problem: BudgetProblem) -> None:
        self.problem = problem
        expected = problem.expected
        listed = [
            expected.sets(row, problem.limits.forced, problem.limits.banned, problem.request.cash)
            for row in range(problem.size)
        ]
        self.crowded = [row for row, sets in enumerate(listed) if sets is None]
        self.sets = [sets or [expected.own(row, problem.limits.forced)] for row, sets in enumerate(listed)]
        self.loose = [
            sets is None or expert for sets, expert in zip(listed, expected.store.expert, strict=True)
        ]
        expected.fetch(
            (row, actions) for row, sets in enumerate(self.sets) if len(sets) > 1 for actions in sets
        )
        self.grow(problem.limits.forced)

    def grow(self, active: Actions) -> bool:
        """Add the neighbours of what each crowded species now has. Returns whether any was new."""
        problem, known = self.problem, sum(map(len, self.sets))
        for row in self.crowded:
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
        active = problem.limits.forced | problem.catalogue.active(actions)
        return problem.catalogue.is_allowed(active, problem.limits.banned) and fits(
            problem.catalogue.least_cost(active), problem.request.cash
        )

    def _add(self, row: int, trials: Iterable[Actions]) -> None:
        problem = self.problem
        new = [
            problem.expected.own(row, problem.limits.forced | problem.catalogue.active(t))
            for t in trials
            if self._is_open(t)
        ]
        problem.expected.fetch((row, actions) for actions in new)
        self.sets[row] = list(dict.fromkeys([*self.sets[row], *new]))
