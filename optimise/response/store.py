"""Every surface that planning needs, solved once and kept."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from calibration.errors import NotApplicable
from calibration.solvers.estimate import Extinction, Method
from optimise.problem.actions import NONE, ActionCatalogue, Actions, scales_evenly
from optimise.problem.costs import Terms, terms_of
from optimise.response.allowance import DRAW_PRECISION, MOST_EXPERT_SETS, allowance_of, curve_runs
from optimise.response.coupled import coupled_surfaces, time_scale_of
from optimise.response.lifetimes import TimeScale
from optimise.response.sampling import Reach, surfaces_of
from optimise.response.simulated import Design, Effects
from optimise.response.spend_curve import Outcome
from optimise.response.surface import NOISY, Surface, flat_surface, read
from optimise.tolerances import SECURE_RISK
from triage.assessment import biology
from triage.errors import Problem, StudyError, TriageError
from triage.populations import population
from triage.populations.base import Change, Effort
from triage.ranking import Ranking
from triage.runner import Failure
from triage.study import Costs, Effect, Species

Draw = int | None  # None is the central estimate
_LABEL = "Working out what money buys"
_SCALE_PRECISION = 0.1  # of the times that a simulated species' curve is drawn through


class _Subject(NamedTuple):
    row: int
    draw: Draw
    timed: bool  # with long mean times solved, which a simulated species gets only when they are weighed


class Reading(NamedTuple):
    """One future of a species, as its surface has it."""

    log_tau: float
    risk: float
    method: str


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
        self.scales = [
            population(one, study.settings).scales_with_time(ranking.effort) for one in self.species
        ]
        self.simulated = [self._is_simulated(row) for row in range(len(self.names))]
        self.allowance = list(map(allowance_of, self.assessments, self.simulated))
        self.terms = self.terms_from(self.costs)
        self.drawn = self._draw()
        self.failures: dict[int, str] = {}
        self.unverified: set[int] = set()  # with a surface that is simulated, or not tested between its nodes
        self._surfaces: dict[tuple[_Subject, Actions], Surface] = {}
        self._scales: dict[_Subject, TimeScale | None] = {}
        self._today: dict[int, Surface] = {}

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

    def has_options(self, row: int) -> bool:
        return self.terms[row].is_open or bool(self.catalogue.relevant[row])

    def is_out_of_danger(self, row: int) -> bool:
        """Whether its risk is too small to simulate today, and nothing in the study could raise it."""
        risk = self.assessments[row].extinction.curve.at(self.ranking.study.settings.horizon)
        return risk < SECURE_RISK / 10 and row not in self.drawn and not self._harmful(row)

    def most_sets(self, row: int) -> int:
        """The most sets of actions that are all valued in advance."""
        if self.expert[row]:
            return MOST_EXPERT_SETS
        allowance, is_open = self.allowance[row], self.terms[row].is_open
        even = self.catalogue.relevant[row] - self._uneven(row, self.catalogue.relevant[row])
        most = allowance.most_curves if is_open or even else allowance.most_points
        if row in self.drawn:  # coupled runs are shared among the draws, but exact solutions are repeated
            most = max(8, most // (2 if self.simulated[row] else 8))
        return min(most << len(even), 256 if is_open else max(allowance.most_points, 1024))

    def fetch(self, wanted: Iterable[tuple[int, Actions]], timed: bool) -> None:
        """Solve, in one batch, whatever these sets of successful actions still need."""
        missing: dict[_Subject, dict[Actions, None]] = defaultdict(dict)
        for row, actions in wanted:
            for key in (NONE, self._uneven(row, actions)):
                for draw in [None, *range(len(self.drawn.get(row, ())))]:
                    if ((subject := self._subject(row, draw, timed)), key) not in self._surfaces:
                        missing[subject][key] = None
        batches = []
        for subject, keys in missing.items():
            listed, size = list(keys), self.allowance[subject.row].per_task
            while subject.draw is None and listed and self._stays_as_today(subject, listed[0]):
                self._keep(subject, listed.pop(0), self.today(subject.row))
            batches += [(subject, listed[at : at + size]) for at in range(0, len(listed), size)]
        unscaled = dict.fromkeys(one for one, _ in batches if one.timed and one not in self._scales)
        for is_central in (True, False):  # draws borrow from the central estimate
            self._solve_scales([one for one in unscaled if (one.draw is None) == is_central])
        self._solve(
            [batch for batch in batches if self.simulated[batch[0].row]], coupled_surfaces, self._coupled_task
        )
        self._solve(
            [batch for batch in batches if not self.simulated[batch[0].row]], surfaces_of, self._exact_task
        )

    def outcome(self, row: int, succeeded: Actions, draw: Draw, timed: bool) -> Outcome:
        """One draw with these actions in place. It must have been fetched."""
        subject = self._subject(row, draw if row in self.drawn else None, timed)
        surface, today = self._surfaces[subject, self._uneven(row, succeeded)], self._surfaces[subject, NONE]
        lift = 0.0
        if surface is not today and math.isfinite(behind := today.log_tau - surface.log_tau):
            if behind < 0 and today.is_beyond_measure:
                lift = behind  # today's time may be longer still, so no rise above its bound is sure
            elif behind > 0 and surface.methods[0][0] in NOISY and not self.may_harm(row, succeeded):
                lift = behind  # only noise could make it shorter
        return Outcome(1.0, surface, *self._factors(row, succeeded), lift=lift)

    def reading(
        self, row: int, own: Actions, rise: float, fall: float, timed: bool, draw: Draw = None
    ) -> Reading:
        """With these actions and these changes to c and e, if all succeed."""
        self.fetch([(row, own)], timed)
        outcome = self.outcome(row, own, draw, timed)
        surface = outcome.surface
        log_a, log_b = outcome.log_a + math.log1p(rise), outcome.log_b + math.log1p(-fall)
        log_tau, risk = surface.log_tau, surface.risk
        if (log_a or log_b) and math.isfinite(log_tau):
            log_tau = max(read(surface.packed, 0, log_a, log_b, True), log_tau)
            risk = min(-read(surface.packed, 0, log_a, log_b, False), risk)
        if outcome.lift > 0:
            log_tau, risk = (
                log_tau + outcome.lift,
                min(risk, self.outcome(row, NONE, draw, timed).surface.risk),
            )
        return Reading(log_tau, risk, surface.method(log_a, log_b))

    def guided_gain(self, row: int, own: Actions, rise: float, fall: float) -> float:
        """A rough rise in ln tau, by the calibration, for a change that the runs cannot see."""
        model = population(self.species[row], self.ranking.study.settings)
        changes = Change(), Change(1 + rise, 1 - fall, self.effects(row, own))
        before, after = (model.log_tau_guide(change) for change in changes)
        return 0.0 if before is None or after is None else after - before

    def today(self, row: int) -> Surface:
        """The ranking's figures."""
        if row not in self._today:
            self._today[row] = flat_surface(
                self.assessments[row].extinction, self.ranking.study.settings.horizon
            )
        return self._today[row]

    def may_harm(self, row: int, actions: Actions) -> bool:
        return bool(actions & self._harmful(row))

    def effects(self, row: int, actions: Actions) -> Effects:
        return tuple(effect for place in sorted(actions) for effect in self.catalogue.effects[row][place])

    def as_drawn(self, row: int, draw: Draw) -> Species:
        return self.species[row] if draw is None or row not in self.drawn else self.drawn[row][draw]

    def effort(self, tasks: int, draw: Draw = None, precision: float = 0.0) -> Effort:
        """With threads where there are too few tasks to be worth sharing among processes."""
        effort, cores = self.ranking.effort, self.ranking.runner.cores
        precision = max(effort.precision, precision, 0.0 if draw is None else DRAW_PRECISION)
        return replace(effort, precision=precision, threads=max(1, min(cores, 4 * cores // tasks)))

    def _subject(self, row: int, draw: Draw, timed: bool) -> _Subject:
        return _Subject(row, draw, timed and self.simulated[row])

    def _stays_as_today(self, subject: _Subject, actions: Actions) -> bool:
        """Whether nothing that could be solved would add to the ranking's figures."""
        if self.simulated[subject.row] and not subject.timed and self.is_out_of_danger(subject.row):
            return True
        return not actions and self._reach(subject.row) == Reach()

    def _keep(self, subject: _Subject, actions: Actions, surface: Surface) -> None:
        self._surfaces[subject, actions] = surface
        if not surface.is_verified:
            self.unverified.add(subject.row)

    def _solve(
        self,
        batches: list[tuple[_Subject, list[Actions]]],
        solver: Callable[..., Any],
        task: Callable[..., Any],
    ) -> None:
        if not batches:
            return
        results = self.ranking.runner.map(solver, [task(*batch, len(batches)) for batch in batches], _LABEL)
        halves = []
        for (subject, keys), result in zip(batches, results, strict=True):
            if not isinstance(result, Failure):
                for key, surface in zip(keys, result, strict=True):
                    self._keep(subject, key, surface)
            elif half := len(keys) // 2:
                halves += [(subject, keys[:half]), (subject, keys[half:])]
            else:
                self.failures[subject.row] = result.cause
                self._keep(subject, keys[0], self._surfaces.get((subject, NONE)) or self.today(subject.row))
        self._solve(halves, solver, task)

    def _solve_scales(self, subjects: list[_Subject]) -> None:
        if not subjects:
            return
        tasks = [
            (
                *self._experiment(one, self.effort(len(subjects), one.draw, _SCALE_PRECISION)),
                self._scales.get(one._replace(draw=None)),
            )
            for one in subjects
        ]
        for subject, scale in zip(
            subjects, self.ranking.runner.map(time_scale_of, tasks, _LABEL), strict=True
        ):
            self._scales[subject] = None if isinstance(scale, Failure) else scale
            if isinstance(scale, Failure):
                self.failures[subject.row] = scale.cause

    def _exact_task(self, subject: _Subject, keys: list[Actions], tasks: int) -> tuple[object, ...]:
        row, reach = subject.row, self._reach(subject.row)
        if subject.draw is not None:
            reach = replace(reach, most_nodes=max(5, reach.most_nodes // 2), tolerance=10 * reach.tolerance)
        effects = tuple(self._kept_effects(row, key) for key in keys)
        today = self._known(subject) if NONE in keys else None
        return *self._biology(subject), self.effort(tasks, subject.draw), reach, effects, today

    def _coupled_task(self, subject: _Subject, keys: list[Actions], tasks: int) -> tuple[object, ...]:
        effects = tuple(self._kept_effects(subject.row, key) for key in keys)
        return *self._experiment(subject, self.effort(tasks)), self._scales.get(subject), effects

    def _experiment(self, subject: _Subject, effort: Effort) -> tuple[object, ...]:
        row, reach, draws = subject.row, self._reach(subject.row), 0 if subject.draw is None else self.draws
        actions, harmful = self._uneven(row, self.catalogue.relevant[row]), self._harmful(row)
        runs = curve_runs(self.ranking.effort.precision, reach != Reach(), draws)
        design = Design(
            reach.log_a,
            reach.log_b,
            best=self._kept_effects(row, actions - harmful),
            worst=self._kept_effects(row, harmful),
            singles=tuple(self._kept_effects(row, frozenset({place})) for place in sorted(actions)),
            runs=runs,
            draw=subject.draw,
            least_risk=0.5 / (runs * max(draws, 1)),
        )
        return *self._biology(subject), effort, design, self._known(subject)

    def _biology(self, subject: _Subject) -> tuple[object, ...]:
        return biology(self.as_drawn(subject.row, subject.draw), self.ranking.study.settings)

    def _known(self, subject: _Subject) -> Extinction | None:
        return self.assessments[subject.row].extinction if subject.draw is None else None

    def _is_simulated(self, row: int) -> bool:
        """Today, or with the patches that actions would add."""
        if self.assessments[row].extinction.method in (Method.EXPERT, Method.MAINLAND):
            return False
        model, effort = population(self.species[row], self.ranking.study.settings), self.ranking.effort
        helpful = self.effects(row, self.catalogue.relevant[row] - self._harmful(row))
        with suppress(TriageError, NotApplicable):  # said when the action is valued
            return model.is_simulated(effort, helpful)
        return model.is_simulated(effort)

    def _harmful(self, row: int) -> Actions:
        return frozenset(
            place for place in self.catalogue.relevant[row] if self.catalogue.may_harm(row, place)
        )

    def _reach(self, row: int) -> Reach:
        terms, allowance = self.terms[row], self.allowance[row]
        log_a, log_b = self._factors(row, self.catalogue.relevant[row])
        log_a, log_b = log_a + math.log1p(terms.c.limit), log_b + math.log1p(-terms.e.limit)
        return Reach(log_a, log_b, allowance.most_nodes, allowance.tolerance) if log_a or log_b else Reach()

    def _folds(self, row: int, effect: Effect) -> bool:
        """An even factor is a step along the curve, and needs no curve of its own."""
        return self.scales[row] and scales_evenly(effect)

    def _kept_effects(self, row: int, actions: Actions) -> Effects:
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
