"""A species under the yearly interaction-matrix model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from calibration.arrays import Floats
from calibration.models.discrete import Interactions
from calibration.models.network import Network
from calibration.solvers.debt import Debt, settled_debt
from calibration.solvers.discrete import auto, mean_field
from calibration.solvers.estimate import Extinction
from triage.populations.base import NO_CHANGE, Change, Effort
from triage.populations.effects import corridor_factors, patch_factors, state_after
from triage.populations.networks import geometry_of, habitat_of, living_patches
from triage.populations.spatial import SpatialPopulation
from triage.study import Effect, Species

if TYPE_CHECKING:
    from calibration.solvers.coupled import Variant


class DiscretePopulation(SpatialPopulation):
    """Its `network` is only a stand-in, for the threshold, the patch values and the Levins calibration.

    Times, risks and equilibria are those of `interactions`, which has the rescue effect.
    """

    @cached_property
    def interactions(self) -> Interactions:
        return interactions_of(self.species).scaled(*self.factors)

    @cached_property
    def network(self) -> Network:
        return self.interactions.as_network()

    def changed(self, change: Change) -> tuple[Network, Floats]:
        model, state = self._managed(change)
        return model.as_network(), state

    def extinction(self, effort: Effort, change: Change = NO_CHANGE) -> Extinction:
        if effort.method == "levins":
            return super().extinction(effort, change)
        return auto.solve(
            *self._managed(change),
            horizon=self.settings.horizon,
            method=effort.method,
            precision=effort.precision,
            seed=self.settings.seed,
        )

    def scales_with_time(self, effort: Effort) -> bool:
        return effort.method == "levins"

    def is_simulated(self, effort: Effort, effects: tuple[Effect, ...] = ()) -> bool:
        return auto.simulates(*self._managed(Change(effects=effects)), method=effort.method)

    def _variant_of_living(self, change: Change) -> Variant:
        from calibration.solvers.coupled import Variant

        return Variant.of_interactions(*self._managed(change))

    def log_tau_guide(self, change: Change) -> float | None:
        return super().log_tau_effective(change)

    def log_tau_effective(self, change: Change = NO_CHANGE) -> None:
        return None

    def debt(self) -> Debt | None:
        if self.interactions.mainland.any():
            return None
        reach, kept, tolerance = self.reach, self.reach.patches, self.settings.tolerance
        model, start, values = (
            self.interactions.restricted_to(kept),
            self.state[kept],
            reach.capacity.values[kept],
        )
        end = mean_field.equilibrium(model, start)
        years = mean_field.years_until(
            model, start, lambda state: float(values @ np.abs(state - end)) - tolerance
        )
        # Eq. 13 knows neither yearly steps nor the rescue effect.
        return replace(
            settled_debt(self.network, self.state, reach.over_all(end), reach, tolerance, years), phases=None
        )

    def _equilibrium_in(self, area: Floats) -> Floats:
        return mean_field.equilibrium(interactions_of(self.species, area))

    def _managed(self, change: Change) -> tuple[Interactions, Floats]:
        model = self.interactions
        if change.effects:
            model = interactions_of(self.species, effects=change.effects).scaled(*self.factors)
        state = state_after(self._start[0], change.effects)[self._area(change) > 0]
        return model.scaled(change.colonisation, change.extinction), state


def interactions_of(
    species: Species, area: Floats | None = None, effects: Sequence[Effect] = ()
) -> Interactions:
    """The model of the `living_patches`."""
    area, kept = living_patches(species, area, effects)
    if species.rates is not None:
        model = Interactions.from_chances(species.rates).restricted_to(kept)
    else:
        a, b, c = (species.parameters[name] for name in "abc")
        geometry, corridors = geometry_of(species, kept), corridor_factors(effects, area)
        model = Interactions.from_areas(geometry, area[kept], a, b, c, corridors)
    factors = (patch_factors(effects, kind, area.size)[kept] for kind in ("colonisation", "extinction"))
    return model.scaled(*factors).with_mainland(habitat_of(species).mainland[kept])
