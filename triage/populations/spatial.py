"""A species on a network of patches, in continuous time."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from calibration import to_levins
from calibration.arrays import Floats, Ints
from calibration.models.levins import Levins
from calibration.models.network import Network
from calibration.solvers import birth_death, mean_field
from calibration.solvers.capacity import Capacity, capacity
from calibration.solvers.debt import Debt, network_debt
from calibration.solvers.estimate import Extinction, Method, curve_times
from calibration.solvers.reach import Reach, reach_of
from triage.populations.base import NO_CHANGE, Change, Effort, Population
from triage.populations.effects import area_after, state_after
from triage.populations.networks import (
    habitat_of,
    model_parameters,
    network_of,
    year_effects_of,
)
from triage.populations.start import starting_state
from triage.study import Effect
from triage.traits import traits_of

if TYPE_CHECKING:
    from calibration.solvers.coupled import Variant


class SpatialPopulation(Population):
    """The `ross-pollett`, `ovaskainen-hanski` and `rates` models."""

    @cached_property
    def network(self) -> Network:
        return network_of(self.species).scaled(*self.factors)

    @cached_property
    def kept(self) -> Ints:
        """The place in the habitat of each patch of the network."""
        return np.flatnonzero(habitat_of(self.species).area > 0)

    @cached_property
    def capacity(self) -> Capacity:
        return capacity(self.network)

    @cached_property
    def reach(self) -> Reach:
        return reach_of(self.network, self.state, self.capacity)

    @property
    def viability_ratio(self) -> float | None:
        """R0 of the habitat within its reach."""
        return None if self.network.mainland.any() else self.reach.capacity.ratio

    @property
    def state(self) -> Floats:
        """Each patch's chance of being occupied at the start."""
        return self._start[0][self.kept]

    @property
    def levins(self) -> Levins | None:
        return None if self.network.mainland.any() else self._calibrate(NO_CHANGE, self.network)

    @property
    def has_mainland(self) -> bool:
        return bool(self.network.mainland.any())

    @property
    def n_patches(self) -> int:
        return self.kept.size

    @property
    def n_occupied(self) -> float:
        return float(self.state.sum())

    @property
    def start(self) -> str:
        return self._start[1]

    @property
    def warnings(self) -> tuple[str, ...]:
        return () if self.network.mainland.all() else self._start[2]

    def changed(self, change: Change) -> tuple[Network, Floats]:
        """The network and the starting state under management."""
        network, state = self.network, self.state
        if change.effects:
            network = network_of(self.species, effects=change.effects).scaled(*self.factors)
            state = state_after(self._start[0], change.effects)[self._area(change) > 0]
        if change.colonisation != 1 or change.extinction != 1:
            network = network.scaled(change.colonisation, change.extinction)
        return network, state

    def extinction(self, effort: Effort, change: Change = NO_CHANGE) -> Extinction:
        network, state = self.changed(change)
        horizon = self.settings.horizon
        if np.any(state[network.mainland] > 0):
            times = curve_times(horizon)
            return Extinction.certain(math.inf, Method.MAINLAND, times, np.zeros(times.size))
        if effort.method == "levins":
            return birth_death.solve(*self._calibrated(change), horizon)
        from calibration.solvers import auto

        return auto.solve(
            network,
            state,
            method=effort.method,
            precision=effort.precision,
            horizon=horizon,
            seed=self.settings.seed,
            year_effects=year_effects_of(self.species),
            threads=effort.threads,
        )

    def scales_with_time(self, effort: Effort) -> bool:
        return effort.method == "levins" or not year_effects_of(self.species)

    def is_simulated(self, effort: Effort, effects: tuple[Effect, ...] = ()) -> bool:
        from calibration.solvers import auto

        return effort.method != "levins" and auto.simulates(
            *self.changed(Change(effects=effects)),
            method=effort.method,
            precision=effort.precision,
            year_effects=year_effects_of(self.species),
        )

    def variant(self, effects: tuple[Effect, ...] = ()) -> Variant:
        change = Change(effects=effects)
        area = self._area(change)
        return self._variant_of_living(change).placed(np.flatnonzero(area > 0), area.size)

    def _variant_of_living(self, change: Change) -> Variant:
        from calibration.solvers.coupled import Variant

        return Variant.of_network(*self.changed(change), year_effects_of(self.species))

    def log_tau_levins(self) -> float | None:
        levins = self.levins
        return None if levins is None else birth_death.log_mean_time(levins, self.n_occupied)

    def log_tau_effective(self, change: Change = NO_CHANGE) -> float | None:
        from calibration.effective import log_tau_effective

        network, state = self.changed(change)
        if network.mainland.any():
            return None
        return log_tau_effective(network, state)

    def debt(self) -> Debt | None:
        if self.network.mainland.any():
            return None
        values = model_parameters(self.species)
        rate = values.get("kappa") or values.get("e")
        rate = rate and rate * self.factors[1]
        return network_debt(self.network, self.state, self.settings.tolerance, self.capacity, rate)

    def _equilibrium_in(self, area: Floats) -> Floats:
        return mean_field.equilibrium(network_of(self.species, area))

    def _area(self, change: Change) -> Floats:
        return area_after(habitat_of(self.species).area, change.effects)

    def _calibrated(self, change: Change) -> tuple[Levins, float]:
        network, state = self.changed(change)
        return self._calibrate(change, network), float(state.sum())

    def _calibrate(self, change: Change, network: Network) -> Levins:
        if traits_of(self.species).is_area_weighted:
            area = self._area(change)
            return to_levins.area_weighted(network, area[area > 0])
        if change.effects:
            return to_levins.eigenvector(network, capacity(network))
        return to_levins.eigenvector(self.network, self.capacity).scaled(
            change.colonisation, change.extinction
        )

    @cached_property
    def _start(self) -> tuple[Floats, str, tuple[str, ...]]:
        """Over every patch of the habitat, since an action may restore one that is gone."""
        habitat = habitat_of(self.species)
        state, words, warnings = starting_state(self.species, self.settings)
        before = habitat.area_before
        if state is None and before is not None:
            earlier = np.zeros(before.size)
            earlier[before > 0] = self._equilibrium_in(before)
            if earlier.any():
                state, words = earlier, "the equilibrium before habitat was lost (assumed)"
                warnings = ("There is no survey, so it starts at its equilibrium before habitat was lost.",)
            else:
                warnings += ("Even before habitat was lost, the landscape could not sustain it.",)
        state = np.where(habitat.area > 0, 1.0 if state is None else state, 0.0)
        state[self.kept[self.network.mainland]] = 1.0
        return state, words, warnings
