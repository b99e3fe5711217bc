"""Every surface that planning needs, solved once and kept."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from calibration.solvers.estimate import Extinction
from optimise.problem.actions import NONE, Actions
from optimise.response.allowance import curve_runs
from optimise.response.blending import Clock, after_phase, blended_score, clock_of
from optimise.response.coupled import coupled_surfaces, time_scale_of
from optimise.response.dated import dated_surfaces
from optimise.response.lifetimes import TimeScale
from optimise.response.roster import Draw, Roster
from optimise.response.sampling import CurveExtent, surfaces_of
from optimise.response.scaled_draws import shared_surfaces
from optimise.response.simulated import Design
from optimise.response.spend_curve import Outcome
from optimise.response.surface import NOISY, Surface, counted, flat_surface, read
from triage.assessment import biology
from triage.populations.base import Effort
from triage.ranking import Ranking
from triage.runner import Failure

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


class SurfaceStore(Roster):
    """Solves each surface when it is first wanted, in batches."""

    def __init__(self, ranking: Ranking, draws: int) -> None:
        super().__init__(ranking, draws)
        self.failures: dict[int, str] = {}
        self.unverified: set[int] = set()  # with a surface that is simulated, or not tested between its nodes
        self._surfaces: dict[tuple[_Subject, Actions], Surface] = {}
        self._scales: dict[_Subject, TimeScale | None] = {}
        self._today: dict[int, Surface] = {}
        self._clocks: dict[int, Clock] = {}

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
        self._solve_draws_together(missing)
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

    def today(self, row: int) -> Surface:
        """The ranking's figures."""
        if row not in self._today:
            self._today[row] = flat_surface(
                self.assessments[row].extinction, self.ranking.study.settings.horizon
            )
        return self._today[row]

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

    def _solve_draws_together(self, missing: dict[_Subject, dict[Actions, None]]) -> None:
        """Take out of `missing` the sets for which one wide surface serves every draw."""
        wanted = [
            (subject.row, key)
            for subject, keys in missing.items()
            if subject.draw == 0 and self.may_share_draws(subject.row)
            for key in keys
            if not any(effect.amount_range for effect in self.effects(subject.row, key))
        ]
        if not wanted:
            return
        settings = self.ranking.study.settings
        tasks = [
            (
                tuple(biology(one, settings)[0] for one in self.drawn[row]),
                biology(self.species[row], settings)[1],
                self.effort(len(wanted), draw=0),
                self._reach(row),
                self._kept_effects(row, key, None),
            )
            for row, key in wanted
        ]
        results = self.ranking.runner.map(shared_surfaces, tasks, _LABEL)
        for (row, key), surfaces in zip(wanted, results, strict=True):
            for draw, surface in enumerate(surfaces if isinstance(surfaces, list) else ()):
                self._keep(subject := _Subject(row, draw, False), key, surface)
                del missing[subject][key]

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
