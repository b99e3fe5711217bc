"""The species of a ranking as planning sees them: what can be done for each, and how it will be valued."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

from calibration.errors import NotApplicable
from calibration.solvers.estimate import Method
from optimise.problem.actions import NONE, ActionCatalogue, Actions, scales_evenly
from optimise.problem.calendar import untimed
from optimise.problem.costs import Terms, terms_of
from optimise.response.allowance import DRAW_PRECISION, MOST_EXPERT_SETS, allowance_of
from optimise.response.sampling import CurveExtent
from optimise.response.scaled_draws import FEWEST_DRAWS
from optimise.response.scheduling import Scheduling, scheduling_of
from optimise.response.timing import Effects
from optimise.tolerances import SECURE_RISK
from triage.errors import Problem, StudyError, TriageError
from triage.populations import population
from triage.populations.base import Change, Effort
from triage.ranking import Ranking
from triage.study import Costs, Effect, Species
from triage.traits import traits_of

Draw = int | None  # None is the central estimate
_MOST_PRICED = 10  # actions on one species


class Roster:
    """Species are known by their row: their place in the ranking. Nothing here solves a model."""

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

    def may_share_draws(self, row: int) -> bool:
        """Whether its draws would each need a whole curve from an exact solver, along which time scales."""
        is_plain = self.scales[row] and not (self.simulated[row] or self.expert[row] or self._is_dated(row))
        return is_plain and self.draws >= FEWEST_DRAWS and self._reach(row) != CurveExtent()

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

    def window(self, row: int, place: int) -> tuple[float, float]:
        effects = self.catalogue.effects[row][place]
        return effects[0].begins, min(effect.ends for effect in effects)

    def guided_gain(self, row: int, own: Actions, rise: float, fall: float) -> float:
        """A rough rise in ln tau, by the calibration, for a change that the runs cannot see."""
        model = population(self.species[row], self.ranking.study.settings)
        changes = Change(), Change(1 + rise, 1 - fall, self.effects(row, self.catalogue.untimed(row, own)))
        before, after = (model.log_tau_guide(change) for change in changes)
        return 0.0 if before is None or after is None else after - before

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
