"""Transient debt: the decline that will come with no further harm (Ovaskainen and Hanski)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from calibration import to_levins
from calibration.arrays import Floats, Ints
from calibration.models.levins import Levins
from calibration.models.network import Network
from calibration.solvers import mean_field, transient
from calibration.solvers.capacity import Capacity, members
from calibration.solvers.capacity import capacity as capacity_of
from calibration.solvers.reach import Reach, reach_of

_STRONG_LINK = 0.02  # of the strongest link into the same patch
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Balance:
    """Occupancy now and at equilibrium, each weighted by patch value."""

    capacity_ratio: float
    occupancy: float
    equilibrium: float
    n_occupied: float
    n_at_equilibrium: float

    @property
    def debt(self) -> float:
        """As a fraction of all habitat."""
        return _excess(self.occupancy, self.equilibrium)

    @property
    def credit(self) -> float:
        return _excess(self.equilibrium, self.occupancy)

    @property
    def debt_patches(self) -> float:
        return _excess(self.n_occupied, self.n_at_equilibrium)

    @property
    def debt_share(self) -> float:
        """The part of today's occupancy that is owed: 1 when extinction is committed."""
        if self.n_at_equilibrium == 0:
            return 1.0 if self.n_occupied > 0 else 0.0
        return self.debt / self.occupancy if self.debt else 0.0


@dataclass(frozen=True)
class Cluster(Balance):
    """The balance of a nearly separate cluster, weighted by the values that it has on its own."""

    patches: tuple[int, ...] = ()


@dataclass(frozen=True)
class Debt(Balance):
    transient_time: float | None = None  # by integration
    phases: tuple[transient.Phase, ...] | None = None
    clusters: tuple[Cluster, ...] = ()  # none for a landscape that is all one
    n_out_of_reach: int = 0  # patches that the figures leave out

    @property
    def transient_estimate(self) -> float | None:
        """Eq. 13."""
        return None if self.phases is None else math.fsum(phase.years for phase in self.phases)


def levins_debt(levins: Levins, n_occupied: float, tolerance: float) -> Debt:
    now = n_occupied / levins.n_patches
    end = levins.equilibrium if now > 0 else 0.0
    distance = abs(now - end)
    target = end + math.copysign(tolerance, now - end)
    return Debt(
        levins.capacity_ratio,
        now,
        end,
        n_occupied,
        end * levins.n_patches,
        transient.levins_time(levins, now, target) if distance > tolerance else 0.0,
        transient.phases(levins, occupancy=now, distance=distance, tolerance=tolerance),
    )


def network_balance(network: Network, start: Floats, capacity: Capacity) -> Balance:
    """The debt alone, without the cost of its time course."""
    reach = reach_of(network, start, capacity)
    return Balance(*_weigh(reach.capacity, start, equilibrium_within(reach, network, start)))


def equilibrium_within(reach: Reach, network: Network, start: Floats) -> Floats:
    """Left to itself, the deterministic model would fill any habitat from the faintest trickle."""
    kept = reach.patches
    capacity = reach.capacity if kept.all() else None
    return reach.over_all(mean_field.equilibrium(network.restricted_to(kept), start[kept], capacity))


def network_debt(
    network: Network,
    start: Floats,
    tolerance: float,
    capacity: Capacity | None = None,
    species_rate: float | None = None,
) -> Debt:
    """`species_rate` is the model's own extinction parameter, which eq. 13 parts from the landscape's."""
    reach = reach_of(network, start, capacity or capacity_of(network))
    kept, end = reach.patches, equilibrium_within(reach, network, start)
    values, goal = reach.capacity.values[kept], end[kept]
    years = mean_field.time_until(
        network.restricted_to(kept),
        start[kept],
        lambda state: float(values @ np.abs(state - goal)) - tolerance,
    )
    return settled_debt(network, start, end, reach, tolerance, years, species_rate)


def settled_debt(
    network: Network,
    start: Floats,
    end: Floats,
    reach: Reach,
    tolerance: float,
    years: float | None,
    species_rate: float | None = None,
) -> Debt:
    """The debt of a model that comes within `tolerance` of its equilibrium `end` after `years`."""
    capacity, values = reach.capacity, reach.capacity.values
    phases = None
    # Eq. 13 knows neither a mainland nor a viable cluster that is out of reach.
    if not network.mainland.any() and (capacity.ratio <= 1 or values @ end > 0):
        phases = transient.phases(
            to_levins.eigenvector(network, capacity),
            occupancy=float(values @ start),
            distance=float(values @ np.abs(start - end)),
            tolerance=tolerance,
            species_rate=species_rate,
        )
    groups = sorted(members(cluster_labels(network)), key=len, reverse=True)
    clusters = tuple(
        Cluster(
            *_weigh(capacity_of(network.restricted_to(group)), start[group], end[group]),
            tuple(group.tolist()),
        )
        for group in (groups if len(groups) > 1 else [])
    )
    return Debt(*_weigh(capacity, start, end), years, phases, clusters, int((~reach.patches).sum()))


def cluster_labels(network: Network) -> Ints:
    """Patches that reach each other by strong links share a label. A stray joins its main source."""
    links, size = network.links, network.n_patches
    strongest = np.zeros(size)
    np.maximum.at(strongest, links.indices, links.data)
    kept = np.flatnonzero(links.data >= _STRONG_LINK * strongest[links.indices])
    sources, targets = np.searchsorted(links.indptr, kept, side="right") - 1, links.indices[kept]

    def graph(edges: Ints | slice) -> sparse.csr_array:
        return sparse.csr_array((links.data[kept][edges], (sources[edges], targets[edges])), links.shape)

    labels = connected_components(graph(slice(None)), connection="strong")[1]
    stray = np.bincount(labels)[labels] == 1
    joins = stray[targets] & (links.data[kept] == strongest[targets])
    edges = np.flatnonzero(joins | (labels[sources] == labels[targets]))
    return connected_components(graph(edges), directed=False)[1]


def _weigh(capacity: Capacity, start: Floats, end: Floats) -> tuple[float, float, float, float, float]:
    now, then = (min(1.0, float(capacity.values @ state)) for state in (start, end))
    return capacity.ratio, now, then, float(start.sum()), float(end.sum())


def _excess(more: float, less: float) -> float:
    return more - less if more - less > _ROUNDING * more else 0.0
