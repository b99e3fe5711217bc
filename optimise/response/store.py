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
from optimise.problem.calendar import untimed
from optimise.problem.costs import Terms, terms_of
from optimise.response.allowance import DRAW_PRECISION, MOST_EXPERT_SETS, allowance_of, curve_runs
from optimise.response.blending import Clock, after_phase, blended_score, clock_of
from optimise.response.coupled import coupled_surfaces, time_scale_of
from optimise.response.dated import dated_surfaces
from optimise.response.lifetimes import TimeScale
from optimise.response.sampling import CurveExtent, surfaces_of
from optimise.response.scheduling import Scheduling, scheduling_of
from optimise.response.simulated import Design
from optimise.response.spend_curve import Outcome
from optimise.response.surface import NOISY, Surface, counted, flat_surface, read
from optimise.response.timing import Effects
from optimise.tolerances import SECURE_RISK
from triage.assessment import biology
from triage.errors import Problem, StudyError, TriageError
from triage.populations import population
from triage.populations.base import Change, Effort
from triage.ranking import Ranking
from triage.runner import Failure
from triage.study import Costs, Effect, Species
from triage.traits import traits_of

Draw = int | None  # None is the central estimate
_MOST_PRICED = 10  # actions on one species
_LABEL = "Working out what money buys"
_SCALE_PRECISION = 0.1  # of the times that a simulated species' curve is drawn through


class _Subject(NamedTuple):
    row: int
    draw: Draw
    timed: bool  # with long mean times solved, which a simulated species gets only when they are weighed


class SurfaceReading(NamedTuple):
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
        self.expert = [traits_of(species).is_judged for species in self.species]
        self.catalogue = ActionCatalogue(study.actions, self.species, study.settings, len(study.budgets))
        self.simulated = [self._is_simulated(row) for row in range(len(self.names))]
        self.allowance = list(map(allowance_of, self.assessments, self.simulated))
        self.terms = self.terms_from(self.costs)
        self.drawn = self._draw()
        self.scheduling = self._schedule()
        # Schedules that are solved or simulated cannot borrow a lasting factor's step along the curve.
        self.scales = [
            population(one, study.settings).scales_with_time(ranking.effort)
            and not (row in self.scheduling and (self.scheduling[row].is_solved or self.simulated[row]))
            for row, one in enumerate(self.species)
        ]
        self.failures: dict[int, str] = {}
        self.unverified: set[int] = set()  # with a surface that is simulated, or not tested between its nodes
        self._surfaces: dict[tuple[_Subject, Actions], Surface] = {}
        self._scales: dict[_Subject, TimeScale | None] = {}
        self._today: dict[int, Surface] = {}
        self._clocks: dict[int, Clock] = {}
        self._amounts: dict[tuple[str, Effect], list[float]] = {}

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
                terms.append(terms_of(one.species, costs[row], one.levins, self.ranking.study, reach))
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
        return self.scheduling[row].most_sets if row in self.scheduling else self.most_lasting_sets(row)

    def most_lasting_sets(self, row: int) -> int:
        """The same, of actions that begin now and hold for ever."""
        if self.expert[row]:
            return MOST_EXPERT_SETS
        allowance, is_open = self.allowance[row], self.terms[row].is_open
        even = [place for place in self.lasting(row) if not self._uneven(row, frozenset({place}))]
        most = allowance.most_curves if is_open or even else allowance.most_points
        if row in self.drawn:  # coupled runs are shared among the draws, but exact solutions are repeated
            most = max(8, most // (2 if self.simulated[row] else 8))
        return min(most << len(even), 256 if is_open else max(allowance.most_points, 1024))

    def lasting(self, row: int) -> Actions:
        """Each action that can affect it, as if it began now and held for ever."""
        return self.catalogue.untimed(row, self.catalogue.relevant[row])

    def can_price(self, row: int) -> bool:
        """Whether every set of its actions can be valued as lasting, so that any schedule can be blended."""
        count = len(self.lasting(row))
        return row in self.scheduling and count <= _MOST_PRICED and 2**count <= self.most_lasting_sets(row)

    def is_blended(self, row: int, timed: bool) -> bool:
        """Runs see no long times, so where those are weighed a simulated species is always blended."""
        return row in self.scheduling and (
            not self.scheduling[row].is_solved or (timed and self.simulated[row])
        )

    def has_late_releases(self, row: int) -> bool:
        """Blending takes a release for a lasting state, and so misses what a second one adds."""
        places = self.catalogue.relevant[row] if row in self.scheduling else NONE
        return any(
            one.kind == "reintroduce" and one.begins
            for place in places
            for one in self.catalogue.effects[row][place]
        )

    def clock(self, row: int) -> Clock:
        if self.expert[row]:
            return Clock.even(self.ranking.study.settings.horizon)
        if row not in self._clocks:
            self._solve_clocks([row])
        return self._clocks[row]

    def phases(self, row: int, actions: Actions, timed: bool) -> list[tuple[Actions, float, float]]:
        """The sets whose surfaces value these actions, as `Clock.phases`. Mostly that is just themselves."""
        if not (self.is_blended(row, timed) and self.catalogue.is_timed(row, actions)):
            return [(actions, math.inf, 1.0)]
        windows = {place: self.window(row, place) for place in self.catalogue.counted(row, actions)}
        phases = self.clock(row).phases(windows)
        return [(self.catalogue.untimed(row, places), years, share) for places, years, share in phases]

    def window(self, row: int, place: int) -> tuple[float, float]:
        effects = self.catalogue.effects[row][place]
        return effects[0].begins, min(effect.ends for effect in effects)

    def fetch(self, wanted: Iterable[tuple[int, Actions]], timed: bool) -> None:
        """Solve, in one batch, whatever these sets of successful actions still need."""
        missing: dict[_Subject, dict[Actions, None]] = defaultdict(dict)
        wanted = list(wanted)
        blended = {row for row, actions in wanted if self.is_blended(row, timed) and actions}
        self._solve_clocks(sorted(blended - self._clocks.keys()))
        self.unverified |= blended
        sets = dict.fromkeys((row, one[0]) for row, own in wanted for one in self.phases(row, own, timed))
        for row, actions in sets:
            for key in (NONE, self._uneven(row, actions)):
                for draw in [None, *range(len(self.drawn.get(row, ())))]:
                    if ((subject := self._subject(row, draw, timed)), key) not in self._surfaces:
                        missing[subject][key] = None
        batches = []
        for subject, keys in missing.items():
            listed, size = list(keys), self.allowance[subject.row].per_task
            if self.expert[subject.row]:  # quicker than handing it out
                surfaces = surfaces_of(*self._exact_task(subject, listed, 1))
                self._surfaces |= {(subject, key): one for key, one in zip(listed, surfaces, strict=True)}
                continue
            size = max(len(listed), 1) if self._is_dated(subject.row) else size
            while subject.draw is None and listed and self._stays_as_today(subject, listed[0]):
                self._keep(subject, listed.pop(0), self.today(subject.row))
            batches += [(subject, listed[at : at + size]) for at in range(0, len(listed), size)]
        unscaled = dict.fromkeys(one for one, _ in batches if one.timed and one not in self._scales)
        for is_central in (True, False):  # draws borrow from the central estimate
            self._solve_scales([one for one in unscaled if (one.draw is None) == is_central])
        self._solve(
            [batch for batch in batches if self.simulated[batch[0].row]], coupled_surfaces, self._coupled_task
        )
        exact = [batch for batch in batches if not self.simulated[batch[0].row]]
        for solver, is_dated in ((surfaces_of, False), (dated_surfaces, True)):
            self._solve(
                [one for one in exact if self._is_dated(one[0].row) == is_dated], solver, self._exact_task
            )

    def outcomes(self, row: int, succeeded: Actions, draw: Draw, timed: bool) -> list[Outcome]:
        """One for each of their `phases`."""
        if row not in self.scheduling:
            return [self.outcome(row, succeeded, draw, timed)]
        return [
            replace(self.outcome(row, actions, draw, timed), years=years, share=share)
            for actions, years, share in self.phases(row, succeeded, timed)
        ]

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
    ) -> SurfaceReading:
        """With these actions and these changes to c and e, if all succeed."""
        self.fetch([(row, own)], timed)
        phases = self.phases(row, own, timed)
        readings = [self._reading(row, actions, rise, fall, timed, draw) for actions, _, _ in phases]
        if len(readings) == 1:
            return readings[0]
        scores, horizon = [], self.ranking.study.settings.horizon
        for on_time in (True, False):
            state = 0.0, -math.inf
            for one, (_, years, share) in zip(readings, phases, strict=True):
                score = counted(one.log_tau, horizon) if on_time else -one.risk
                state = after_phase(*state, score, years, share, on_time)
            scores.append(blended_score(*state, on_time))
        return SurfaceReading(scores[0], -scores[1], readings[-1].method)

    def _reading(
        self, row: int, own: Actions, rise: float, fall: float, timed: bool, draw: Draw
    ) -> SurfaceReading:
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
        return SurfaceReading(log_tau, risk, surface.method(log_a, log_b))

    def guided_gain(self, row: int, own: Actions, rise: float, fall: float) -> float:
        """A rough rise in ln tau, by the calibration, for a change that the runs cannot see."""
        model = population(self.species[row], self.ranking.study.settings)
        changes = Change(), Change(1 + rise, 1 - fall, self.effects(row, self.catalogue.untimed(row, own)))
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
        return any(
            self.catalogue.may_harm(row, place) for place in actions if place in self.catalogue.effects[row]
        )

    def effects(self, row: int, actions: Actions, draw: Draw = None) -> Effects:
        return tuple(
            effect if draw is None or not effect.amount_range else self._as_drawn(place, effect, draw)
            for place in sorted(self.catalogue.counted(row, actions))
            for effect in self.catalogue.effects[row][place]
        )

    def _as_drawn(self, place: int, effect: Effect, draw: int) -> Effect:
        from triage.uncertainty import draw_amounts

        key = self.catalogue.name_of(place), untimed(effect)
        if key not in self._amounts:
            self._amounts[key] = draw_amounts(*key, self.draws, self.ranking.study.settings.seed).tolist()
        return replace(effect, amount=self._amounts[key][draw])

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
        return not actions and self._reach(subject.row) == CurveExtent()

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

    def _solve_clocks(self, rows: list[int]) -> None:
        tasks = [
            (
                *self._biology(_Subject(row, None, False)),
                self.effort(len(rows)),
                tuple(self.effects(row, frozenset({place})) for place in sorted(self.lasting(row))),
                tuple(
                    sorted(
                        {time for place in self.catalogue.relevant[row] for time in self.window(row, place)}
                    )
                ),
            )
            for row in rows
        ]
        for row, clock in zip(
            rows, self.ranking.runner.map(clock_of, tasks, _LABEL) if rows else (), strict=True
        ):
            even = Clock.even(self.ranking.study.settings.horizon)
            self._clocks[row] = even if isinstance(clock, Failure) else clock  # the surfaces will say why

    def _schedule(self) -> dict[int, Scheduling]:
        catalogue, ranking = self.catalogue, self.ranking
        rows = [row for row, places in enumerate(catalogue.relevant) if catalogue.is_timed(row, places)]
        return {
            row: scheduling_of(
                catalogue,
                row,
                population(self.species[row], ranking.study.settings),
                ranking.effort,
                self.terms[row],
                self.allowance[row] if self.simulated[row] else None,
                len(rows),
                len(self.drawn.get(row, ())),
            )
            for row in rows
        }

    def _is_dated(self, row: int) -> bool:
        """Whether the exact solver of schedules makes its surfaces."""
        is_plain = self.simulated[row] or self.assessments[row].extinction.method in (
            Method.EXPERT,
            Method.MAINLAND,
        )
        return row in self.scheduling and self.scheduling[row].is_solved and not is_plain

    def _exact_task(self, subject: _Subject, keys: list[Actions], tasks: int) -> tuple[Any, ...]:
        row, reach = subject.row, self._reach(subject.row)
        if subject.draw is not None:
            reach = replace(reach, most_nodes=max(5, reach.most_nodes // 2), tolerance=10 * reach.tolerance)
        effects = tuple(self._kept_effects(row, key, subject.draw) for key in keys)
        today = self._known(subject) if NONE in keys else None
        return *self._biology(subject), self.effort(tasks, subject.draw), reach, effects, today

    def _coupled_task(self, subject: _Subject, keys: list[Actions], tasks: int) -> tuple[object, ...]:
        effects = tuple(self._kept_effects(subject.row, key, subject.draw) for key in keys)
        return *self._experiment(subject, self.effort(tasks)), self._scales.get(subject), effects

    def _experiment(self, subject: _Subject, effort: Effort) -> tuple[object, ...]:
        row, reach, draws = subject.row, self._reach(subject.row), 0 if subject.draw is None else self.draws
        actions, harmful = self._uneven(row, self.lasting(row)), self._harmful(row)
        is_dated = row in self.scheduling and not self.is_blended(row, subject.timed)
        singles = self.catalogue.relevant[row] if is_dated else actions
        runs = curve_runs(self.ranking.effort.precision, reach != CurveExtent(), draws)
        design = Design(
            reach.log_a,
            reach.log_b,
            best=self._kept_effects(row, actions - harmful, subject.draw),
            worst=self._kept_effects(row, harmful, subject.draw),
            singles=tuple(self._kept_effects(row, frozenset({one}), subject.draw) for one in sorted(singles)),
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
        helpful = self.effects(row, self.lasting(row) - self._harmful(row))
        with suppress(TriageError, NotApplicable):  # said when the action is valued
            return model.is_simulated(effort, helpful)
        return model.is_simulated(effort)

    def _harmful(self, row: int) -> Actions:
        return frozenset(place for place in self.lasting(row) if self.catalogue.may_harm(row, place))

    def _reach(self, row: int) -> CurveExtent:
        terms, allowance = self.terms[row], self.allowance[row]
        singles = [self._factors(row, frozenset({place})) for place in sorted(self.lasting(row))]
        log_a, log_b = sum(one[0] for one in singles), sum(one[1] for one in singles)
        log_a, log_b = log_a + math.log1p(terms.c.limit), log_b + math.log1p(-terms.e.limit)
        return (
            CurveExtent(log_a, log_b, allowance.most_nodes, allowance.tolerance)
            if log_a or log_b
            else CurveExtent()
        )

    def _folds(self, row: int, effect: Effect) -> bool:
        """An even factor is a step along the curve, and needs no curve of its own."""
        return self.scales[row] and scales_evenly(effect)

    def _kept_effects(self, row: int, actions: Actions, draw: Draw) -> Effects:
        return tuple(effect for effect in self.effects(row, actions, draw) if not self._folds(row, effect))

    def _uneven(self, row: int, actions: Actions) -> Actions:
        effects, actions = self.catalogue.effects[row], self.catalogue.counted(row, actions)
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
            if is_uncertain(species) or any(one.amount_range for one in self.effects(row, self.lasting(row)))
        }
