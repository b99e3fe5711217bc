"""One version of a species' model, in the form that every coupled model shares."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from calibration.arrays import Floats, Ints
from calibration.models.discrete import Interactions
from calibration.models.levins import Levins
from calibration.models.network import Network
from calibration.models.years import STEADY_YEARS, YearEffects

_SURE = 50.0  # a yearly pressure that fails once in 1e21 years; more would only cost attempts


@dataclass(frozen=True, eq=False)
class Variant:
    """Occupied patch j colonises patch i at `links[j, i]`, and patch i is lost at `loss[i]`.

    In `yearly` steps the links are pressures, and the losses are chances. With `alike`, one patch stands for
    all: its link to itself is the rate at which each sends colonists to a patch taken at random.

    At each time in `later`, another variant's rates take over. The patches that it lacks are emptied, and
    those in its `start` are stocked, unless the species has died out by then.
    """

    links: sparse.csr_array
    loss: Floats
    start: Floats  # each patch's chance of being occupied
    years: YearEffects = STEADY_YEARS
    yearly: bool = False
    alike: bool = False
    absent: tuple[int, ...] = ()  # patches that only other variants have
    later: tuple[tuple[float, Variant], ...] = ()  # by rising time

    @property
    def phases(self) -> tuple[tuple[float, Variant], ...]:
        return (0.0, self), *self.later

    @property
    def rates_key(self) -> tuple[int, int, int]:
        """Equal for copies that share their rates."""
        return id(self.links), id(self.loss), self.start.size

    @classmethod
    def of_network(cls, network: Network, start: Floats, years: YearEffects = STEADY_YEARS) -> Variant:
        return cls(network.links, network.extinction, start, years)

    @classmethod
    def of_interactions(cls, model: Interactions, start: Floats) -> Variant:
        pressure = model.pressure.copy()
        pressure.data = np.minimum(pressure.data, _SURE)
        return cls(pressure, np.exp(-model.staying), start, yearly=True)

    @classmethod
    def of_levins(cls, levins: Levins, n_occupied: float, years: YearEffects = STEADY_YEARS) -> Variant:
        start = np.clip(n_occupied - np.arange(levins.n_patches, dtype=np.float64), 0.0, 1.0)
        return cls(
            sparse.csr_array([[float(levins.c)]]), np.array([float(levins.e)]), start, years, alike=True
        )

    def placed(self, patches: Ints, among: int) -> Variant:
        """As these patches of a larger landscape, so that variants with other patches can run beside it."""
        if patches.size == among:
            return self
        links, (loss, start) = self.links.tocoo(), np.zeros((2, among))
        loss[patches], start[patches] = self.loss, self.start
        wider = sparse.csr_array((links.data, (patches[links.row], patches[links.col])), (among, among))
        absent = tuple(np.setdiff1d(np.arange(among), patches).tolist())
        return replace(self, links=wider, loss=loss, start=start, absent=absent)


def distinct_phases(variants: Iterable[Variant]) -> dict[tuple[int, int, int], Variant]:
    """One phase for each set of rates that these variants pass through, by its `rates_key`."""
    return {one.rates_key: one for variant in variants for _, one in variant.phases}
