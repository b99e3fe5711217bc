"""Every population model that planning needs, solved once and kept."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

from calibration.solvers.estimate import Method
from optimise.problem.actions import NONE, ActionCatalogue, Actions, scales_evenly
from optimise.problem.costs import Terms, terms_of
from optimise.response.sampling import NOISY, Reach, flat_surface, surfaces_of
from optimise.response.spend_curve import Outcome
from optimise.response.surface import Surface
from triage.assessment import Assessment, biology
from triage.errors import Problem, StudyError
from triage.populations import population
from triage.ranking import Ranking
from triage.runner import Failure
from triage.study import Costs, Effect, Species

Draw = int | None  # None is the central estimate
_DRAW_PRECISION = 0.2  # the noise of single draws averages out


@dataclass(frozen=True)
class Allowance:
    """How much solving a species can bear. Fixed by its size, never by a clock, so that plans repeat."""

    c_reach: float  # the rise in c that is considered when the user sets no limit
    most_nodes: int
    tolerance: float
    most_curves: int  # sets of actions that each need a whole curve
    most_points: int  # the same where there is no lever, and one solution is enough
    per_task: int
    secure: float = 0.0


_FORMULA = Allowance(999.0, 65, 5e-4, 256, 1024, 16)
_SMALL = Allowance(99.0, 33, 1e-3, 128, 1024, 16)
_MEDIUM = Allowance(19.0, 15, 3e-3, 16, 128, 1)
_LARGE = Allowance(9.0, 9, 1e-2, 8, 32, 1)
_HUGE = replace(_LARGE, secure=1e-3)
_MOST_EXPERT_SETS = 4096


class SurfaceStore:
    """Species are known by their row: their place in the ranking."""

    def __init__(self, ranking: Ranking, draws: int) -> None:
        self.ranking, self.draws = ranking, draws
        study = ranking.study
        by_name = {species.name: species for species in study.species}
        self.assessments = ranking.assessments
        self.species = [by_name[one.species] for one in self.assessments]
        self.names = [species.name for species in self.species]
        self.costs = [study.costs.get(name, Costs()) for name in self.names]
        self.expert = [species.model == "expert" for species in self.species]
        self.catalogue = ActionCatalogue(study.actions, self.names, study.settings)
        self.allowance = [_allowance(one) for one in self.assessments]
        self.terms = self.terms_from(self.costs)
        self.scales = [
            population(one, study.settings).scales_with_time(ranking.effort) for one in self.species
        ]
        self.drawn = self._draw()
        self.failures: dict[int, str] = {}
        self._surfaces: dict[tuple[int, Draw, Actions], Surface] = {}

    def terms_from(self, costs: list[Costs]) -> list[Terms]:
        """Raises StudyError with every limit or price that does not suit the calibrated rates."""
        terms: list[Terms] = []
        problems: list[Problem] = []
        for row, one in enumerate(self.assessments):
            if one.extinction.method in (Method.EXPERT, Method.MAINLAND):
                terms.append(Terms())
                continue
            try:
                reach = self.allowance[row].c_reach
                terms.append(
                    terms_of(one.species, costs[row], one.levins, self.ranking.study.settings, reach)
                )
            except StudyError as error:
                problems += error.problems
        if problems:
            raise StudyError(problems)
        return terms

    def most_sets(self, row: int) -> int:
        """The most sets of actions that are all valued in advance."""
        if self.expert[row]:
            return _MOST_EXPERT_SETS
        allowance = self.allowance[row]
        even = self.catalogue.relevant[row] - self._uneven(row, self.catalogue.relevant[row])
        most = allowance.most_curves if self.terms[row].is_open or even else allowance.most_points
        most = max(8, most // 8) if row in self.drawn else most
        return min(most << len(even), 256 if self.terms[row].is_open else 1024)

    def fetch(self, wanted: Iterable[tuple[int, Actions]]) -> None:
        """Solve, in one batch, whatever these sets of successful actions still need."""
        missing: dict[tuple[int, Draw], dict[Actions, None]] = defaultdict(dict)
        for row, actions in wanted:
            for key in (NONE, self._uneven(row, actions)):
                for draw in [None, *range(len(self.drawn.get(row, ())))]:
                    if (row, draw, key) not in self._surfaces:
                        missing[row, draw][key] = None
        batches = []
        for (row, draw), keys in missing.items():
            listed, size = list(keys), self.allowance[row].per_task
            if draw is None and listed[0] == NONE and self._reach(row) == Reach():
                horizon = self.ranking.study.settings.horizon
                self._surfaces[row, None, listed.pop(0)] = flat_surface(
                    self.assessments[row].extinction, horizon
                )
            batches += [(row, draw, listed[at : at + size]) for at in range(0, len(listed), size)]
        self._solve(batches)

    def outcome(self, row: int, succeeded: Actions, draw: Draw = None) -> Outcome:
        """One draw with these actions in place. It must have been fetched."""
        draw = draw if row in self.drawn else None
        surface = self._surfaces[row, draw, self._uneven(row, succeeded)]
        today = self._surfaces[row, draw, NONE]
        log_a, log_b = self._factors(row, succeeded)
        lift = 0.0
        if surface is not today and math.isfinite(surface.log_tau - today.log_tau):
            behind = today.log_tau - surface.log_tau
            if today.methods[0][0] == Method.LOWER_BOUND:
                lift = behind  # a gain over a lower bound is unknown, and earns nothing
            elif surface.methods[0][0] in NOISY and not any(
                self.catalogue.may_harm(row, a) for a in succeeded
            ):
                lift = max(behind, 0.0)
        return Outcome(1.0, surface, log_a, log_b, lift=lift)

    def effects(self, row: int, actions: Actions) -> tuple[Effect, ...]:
        return tuple(effect for place in sorted(actions) for effect in self.catalogue.effects[row][place])

    def _solve(self, batches: list[tuple[int, Draw, list[Actions]]]) -> None:
        if not batches:
            return
        results = self.ranking.runner.map(
            surfaces_of, [self._task(*batch) for batch in batches], "Working out what money buys"
        )
        singly = []
        for (row, draw, keys), result in zip(batches, results, strict=True):
            if not isinstance(result, Failure):
                self._surfaces.update({(row, draw, key): one for key, one in zip(keys, result, strict=True)})
            elif len(keys) > 1:
                singly += [(row, draw, [key]) for key in keys]
            else:
                self.failures[row] = result.cause
                today = flat_surface(self.assessments[row].extinction, self.ranking.study.settings.horizon)
                self._surfaces[row, draw, keys[0]] = self._surfaces.get((row, draw, NONE), today)
        self._solve(singly)

    def _task(self, row: int, draw: Draw, keys: list[Actions]) -> tuple[object, ...]:
        species, effort, reach = self.species[row], self.ranking.effort, self._reach(row)
        today = self.assessments[row].extinction if draw is None and NONE in keys else None
        if draw is not None:
            species = self.drawn[row][draw]
            effort = replace(effort, precision=max(effort.precision, _DRAW_PRECISION))
            reach = replace(reach, most_nodes=max(5, reach.most_nodes // 2), tolerance=10 * reach.tolerance)
        effects = tuple(self._kept_effects(row, key) for key in keys)
        return *biology(species, self.ranking.study.settings), effort, reach, effects, today

    def _reach(self, row: int) -> Reach:
        terms, allowance = self.terms[row], self.allowance[row]
        log_a, log_b = self._factors(row, self.catalogue.relevant[row])
        log_a, log_b = log_a + math.log1p(terms.c.limit), log_b + math.log1p(-terms.e.limit)
        return (
            Reach(log_a, log_b, allowance.most_nodes, allowance.tolerance, allowance.secure)
            if log_a or log_b
            else Reach()
        )

    def _folds(self, row: int, effect: Effect) -> bool:
        """An even factor is a step along the curve, and needs no curve of its own."""
        return self.scales[row] and scales_evenly(effect)

    def _kept_effects(self, row: int, actions: Actions) -> tuple[Effect, ...]:
        return tuple(effect for effect in self.effects(row, actions) if not self._folds(row, effect))

    def _uneven(self, row: int, actions: Actions) -> Actions:
        if self.expert[row]:
            return frozenset(self.catalogue.best_first(row, actions)[:1])
        effects = self.catalogue.effects[row]
        return frozenset(a for a in actions if not all(self._folds(row, effect) for effect in effects[a]))

    def _factors(self, row: int, actions: Actions) -> tuple[float, float]:
        logs = {"colonisation": 0.0, "extinction": 0.0}
        for effect in self.effects(row, actions):
            if self._folds(row, effect) and effect.amount:
                logs[effect.kind] += math.log(effect.amount)
        return logs["colonisation"], logs["extinction"]

    def _draw(self) -> dict[int, list[Species]]:
        if not self.draws:
            return {}
        from triage.uncertainty import draw_species, is_uncertain

        seed = self.ranking.study.settings.seed
        return {
            row: draw_species(species, self.draws, seed)
            for row, species in enumerate(self.species)
            if is_uncertain(species)
        }


def _allowance(one: Assessment) -> Allowance:
    if one.extinction.method in (Method.LEVINS, Method.EXPERT):
        return _FORMULA
    patches = one.n_patches or 0
    if one.extinction.method in NOISY or patches > 16:
        return _LARGE if patches <= 100 else _HUGE
    return _SMALL if patches <= 12 else _MEDIUM
