"""The published ways to turn patch areas and distances into a network."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

import numpy as np
from scipy import sparse

from calibration.arrays import Floats, Ints
from calibration.errors import NotApplicable
from calibration.models.geometry import Geometry
from calibration.models.network import Network

Corridors = Mapping[tuple[int, int], float]  # a factor on the distance from one patch to another

NO_FACTORS = np.ones((1, 2))  # each patch may have its own, on being colonised and on being lost
MOST_PAIRS = 250_000_000
_ALL_LINKS_UP_TO = 64
_LARGE_FROM = 1000
_DROPPED, _DROPPED_IF_LARGE = 1e-7, 1e-3


def ross_pollett(
    geometry: Geometry,
    area: Floats,
    g: float,
    beta: float,
    kappa: float,
    corridors: Corridors | None = None,
    factors: Floats = NO_FACTORS,
) -> Network:
    """Ross and Pollett, Table 2: links g exp(-beta sqrt(d)), extinction kappa / A."""
    return _network(
        geometry,
        source=np.ones(area.size),
        target=np.full(area.size, g) * factors[:, 0],
        extinction=kappa / area * factors[:, 1],
        decay=lambda distance: np.exp(-beta * np.sqrt(distance)),
        reach=lambda folds: (folds / beta) ** 2 if beta > 0 else math.inf,
        corridors=corridors,
    )


def ovaskainen_hanski(
    geometry: Geometry,
    area: Floats,
    c: float,
    e: float,
    alpha: float,
    zeta_ex: float = 1.0,
    zeta_em: float = 1.0,
    zeta_im: float = 0.0,
    corridors: Corridors | None = None,
    factors: Floats = NO_FACTORS,
) -> Network:
    """Ovaskainen and Hanski, eq. 5 and 6: links c A_j^em A_i^im exp(-alpha d), extinction e / A^ex."""
    return _network(
        geometry,
        source=area**zeta_em,
        target=c * area**zeta_im * factors[:, 0],
        extinction=e / area**zeta_ex * factors[:, 1],
        decay=lambda distance: np.exp(-alpha * distance),
        reach=lambda folds: folds / alpha if alpha > 0 else math.inf,
        corridors=corridors,
    )


def negligible_share(n_patches: int) -> float:
    """The colonisation that may be left out of a patch, as a share of its extinction rate."""
    return (
        0.0 if n_patches <= _ALL_LINKS_UP_TO else _DROPPED if n_patches < _LARGE_FROM else _DROPPED_IF_LARGE
    )


def _network(
    geometry: Geometry,
    *,
    source: Floats,
    target: Floats,
    extinction: Floats,
    decay: Callable[[Floats], Floats],
    reach: Callable[[float], float],
    corridors: Corridors | None,
) -> Network:
    """`reach(n)` is the distance at which `decay` has fallen to exp(-n)."""
    size = extinction.size
    if not all(np.all(np.isfinite(rates)) for rates in (source, target, extinction)) or 0 in extinction:
        raise NotApplicable("The parameters and areas give rates too extreme to use. Check their units.")
    allowed = negligible_share(size)
    # Half of the allowance goes to pairs never looked at, and half to the weakest of the rest.
    unseen = allowed / 2 if size >= _LARGE_FROM else 0.0
    strongest = float(source.sum() * np.max(target / extinction))
    farthest = reach(math.log(max(strongest / unseen, 1.0))) if unseen else math.inf
    neighbours = geometry.counts_within(farthest)
    if neighbours.sum() > MOST_PAIRS:
        raise NotApplicable(
            f"Dispersal joins more than {MOST_PAIRS:,} pairs of these {size:,} patches. "
            "Check the distance unit, or merge neighbouring patches."
        )
    weakest = (allowed - unseen) * extinction / neighbours
    left_out = np.zeros(size)

    def strong_links(sources: Ints, targets: Ints, distance: Floats) -> Floats:
        rates = source[sources] * target[targets] * decay(distance)
        weak = rates < weakest[targets]
        left_out[:] += np.bincount(targets[weak], rates[weak], size)
        return np.where(weak, 0.0, rates)

    links = geometry.within(farthest, strong_links)
    dropped = unseen + float(np.max(left_out / extinction))
    if corridors:
        sources, targets = np.array(list(corridors)).T
        distance = geometry.between(sources, targets)
        known = np.isfinite(distance)
        sources, targets = sources[known], targets[known]
        shortened = distance[known] * np.array(list(corridors.values()))[known]
        ones = sparse.csr_array((np.ones(sources.size), (sources, targets)), links.shape)
        rates = source[sources] * target[targets] * decay(shortened)
        links = links - links * ones + sparse.csr_array((rates, (sources, targets)), links.shape)
    return Network(links, extinction, dropped)
