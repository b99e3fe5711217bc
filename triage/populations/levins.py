"""A species described by the stochastic Levins model itself."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

from calibration.models.levins import Levins
from calibration.solvers import birth_death
from calibration.solvers.debt import Debt, levins_debt
from calibration.solvers.estimate import Extinction
from triage.errors import TriageError
from triage.limits import checked_patches
from triage.populations.base import NO_CHANGE, Change, Effort, Population
from triage.populations.networks import habitat_of, year_effects_of
from triage.populations.start import FULLY_OCCUPIED, as_count, counts_by_chance, starting_state
from triage.study import Effect

if TYPE_CHECKING:
    from calibration.solvers.coupled import Variant


class LevinsPopulation(Population):
    """Its c and e are reported as typed, and its birth-death chain is solved at any size."""

    @property
    def levins(self) -> Levins:
        values = self.species.parameters
        return Levins(self.n_patches, values["c"], values["e"]).scaled(*self.factors)

    @property
    def n_patches(self) -> int:
        typed = self.species.parameters.get("n_patches")
        if typed is None:
            return int((habitat_of(self.species).area > 0).sum())
        return checked_patches(max(1, round(typed)))

    @property
    def n_occupied(self) -> float:
        return min(self._start[0], self.n_patches)

    @property
    def start(self) -> str:
        return self._start[1]

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._start[2]

    def extinction(self, effort: Effort, change: Change = NO_CHANGE) -> Extinction:
        levins, occupied = self._calibrated(change)
        if self.scales_with_time(effort):
            return birth_death.solve(levins, occupied, self.settings.horizon)
        from calibration.solvers import auto

        return auto.solve_levins(
            levins,
            occupied,
            precision=effort.precision,
            horizon=self.settings.horizon,
            seed=self.settings.seed,
            year_effects=year_effects_of(self.species),
        )

    def scales_with_time(self, effort: Effort) -> bool:
        return effort.method == "levins" or not year_effects_of(self.species)

    def is_simulated(self, effort: Effort, effects: tuple[Effect, ...] = ()) -> bool:
        return not self.scales_with_time(effort)

    def variant(self, effects: tuple[Effect, ...] = ()) -> Variant:
        from calibration.solvers.coupled import Variant

        return Variant.of_levins(*self._calibrated(Change(effects=effects)), year_effects_of(self.species))

    def log_tau_levins(self) -> float:
        return self.log_tau_effective()

    def log_tau_effective(self, change: Change = NO_CHANGE) -> float:
        return birth_death.log_mean_time(*self._calibrated(change))

    def debt(self) -> Debt:
        return levins_debt(self.levins, self.n_occupied, self.settings.tolerance)

    def _calibrated(self, change: Change) -> tuple[Levins, float]:
        """Patches are all alike here, so only an effect on every one of them has a meaning."""
        levins, occupied = self.levins.scaled(change.colonisation, change.extinction), self.n_occupied
        for effect in change.effects:
            if effect.patch is not None or effect.kind not in ("extinction", "colonisation", "reintroduce"):
                raise TriageError(
                    "The levins model has no single patches, areas or distances. "
                    "Leave the action's patch blank, or give the species a spatial model."
                )
            if effect.kind == "reintroduce":
                occupied = levins.n_patches
            elif effect.amount is not None:
                levins = levins.scaled(**{effect.kind: effect.amount})
        return levins, occupied

    @cached_property
    def _start(self) -> tuple[float, str, tuple[str, ...]]:
        if "n_occupied" in self.species.parameters and not counts_by_chance(self.species):
            return self.species.parameters["n_occupied"], "n_occupied in the species table", ()
        state, words, warnings = starting_state(self.species, self.settings)
        if state is None:
            remedy = "n_occupied is blank, so every patch starts occupied. That inflates the debt."
            return self.n_patches, FULLY_OCCUPIED, (remedy,)
        return as_count(state, self.species) if state.any() else 0.0, words, warnings
