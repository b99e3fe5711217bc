"""Times to extinction and risks of a network, with no sampling error."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from calibration.arrays import Flags, Floats
from calibration.errors import NotApplicable
from calibration.models.network import Network
from calibration.solvers.estimate import IUCN_LONGEST_YEARS, Extinction, Method, RiskCurve, curve_times
from calibration.solvers.exact.adjoint import elasticities
from calibration.solvers.exact.chain import BitChain, marginals
from calibration.solvers.exact.occupation import by_count, occupation
from calibration.solvers.exact.risk import risk_by
from calibration.solvers.exact.vectors import aligned_zeros
from calibration.solvers.reach import reachable

MOST_PATCHES = 24


@dataclass(frozen=True, eq=False)
class QuasiStationary:
    """The long-run state of a network, given that the species is still there."""

    log_tau: float  # ln of the mean years to extinction from that state
    occupancy: Floats  # the chance that each patch is occupied
    counts: Floats  # the chance of 0 to N patches being occupied


def log_mean_time(network: Network, start: Floats) -> float:
    """ln of the mean years to extinction, when each patch starts occupied with its chance in `start`."""
    kept = reachable(network, start)
    if not kept.any():
        return -math.inf
    if network.mainland[kept].any():
        return math.inf
    chain = _chain(network, kept)
    return _log_tau(chain, occupation(chain, chain.distribution(start[kept])), start)


def log_mean_time_from(network: Network, chances: Floats) -> float:
    """As `log_mean_time`, from the chance of each state. Bit i of a state says that patch i is occupied."""
    kept, states = reachable(network, marginals(chances)), np.zeros(1, np.int64)
    if not kept.any():
        return -math.inf
    for patch in np.flatnonzero(kept):
        states = np.append(states, states | 1 << patch)
    chain, alive = _chain(network, kept), chances[1:].sum()
    source = aligned_zeros(chain.size)
    source[1 : states.size] = chances[states[1:]] / alive
    return math.log(alive) - math.log(chain.dying(occupation(chain, source)))


def solve(network: Network, start: Floats, horizon: float) -> Extinction:
    """The mean time to extinction and the risk curve."""
    times, kept = curve_times(horizon), reachable(network, start)
    if not kept.any():
        return Extinction.certain(-math.inf, Method.EXACT, times, np.ones(times.size))
    if np.any(start[network.mainland] == 1):
        return Extinction.certain(math.inf, Method.MAINLAND, times, np.zeros(times.size))
    # A mainland that starts empty leaves some risk. Losing it far too rarely to matter gives that risk.
    chain = _chain(
        Network(network.links, np.where(network.mainland, 1e-15 / times[-1], network.extinction)), kept
    )
    source = chain.distribution(start[kept])
    time = occupation(chain, source)
    endless = network.mainland[kept].any()
    log_tau = math.inf if endless else _log_tau(chain, time, start)
    risk, error = risk_by(chain, source, time, times, min(horizon, IUCN_LONGEST_YEARS))
    bands = (np.prod(1 - start) + _chance_alive(start) * (risk + sign * error) for sign in (0, -1, 1))
    risk, low, high = (np.maximum.accumulate(np.clip(band, 0, 1)) for band in bands)
    curve = RiskCurve(times, risk, low, high)
    return Extinction(log_tau, log_tau, log_tau, Method.MAINLAND if endless else Method.EXACT, curve)


def quasi_stationary(network: Network, start: Floats | None = None) -> QuasiStationary:
    """Where a population that lasts ends up from `start`: the group that dies out last, and all it feeds."""
    kept = reachable(network, np.ones(network.n_patches) if start is None else start)
    _require_finite_time(network, kept)
    labels = connected_components(network.links > 0, connection="strong")[1]
    groups = [labels == label for label in np.unique(labels[kept])]
    if len(groups) > 1:
        slowest = max(groups, key=lambda group: _quasi_stationary(network, group).log_tau)
        kept = reachable(network, slowest.astype(np.float64))
    return _quasi_stationary(network, kept)


def log_time_slopes(network: Network, start: Floats) -> tuple[float, Floats, Floats]:
    """ln tau, and its slope in the ln of each extinction rate and of each link (a dense matrix)."""
    kept = reachable(network, start)
    _require_finite_time(network, kept)
    chain, size = _chain(network, kept), int(kept.sum())
    source = chain.distribution(start[kept])
    time = occupation(chain, source)
    by_patch, by_link = elasticities(chain, source, time)
    patches, links = np.zeros(network.n_patches), np.zeros(network.links.shape)
    patches[kept], links[np.ix_(kept, kept)] = by_patch[:size], by_link[:size, :size]
    return _log_tau(chain, time, start), patches, links


def cost_seconds(network: Network) -> float:
    """About how long `solve` takes on one core; infinite if it would refuse. It depends on size alone."""
    size = network.n_patches
    return math.inf if size > MOST_PATCHES else 0.01 + 0.8e-6 * 2.0**size * max(1.0, size / 16) ** 3


def _chain(network: Network, kept: Flags) -> BitChain:
    if kept.sum() > MOST_PATCHES:
        raise NotApplicable(
            f"The exact method takes at most {MOST_PATCHES} patches, and this species can reach "
            f"{kept.sum():,}. Use the auto or simulate method."
        )
    return BitChain(network.restricted_to(kept))


def _quasi_stationary(network: Network, kept: Flags) -> QuasiStationary:
    chain, size = _chain(network, kept), int(kept.sum())
    chances = occupation(chain, None)
    occupancy, counts = np.zeros(network.n_patches), np.zeros(network.n_patches + 1)
    occupancy[kept], counts[: size + 1] = marginals(chances)[:size], by_count(chain, chances)[0][: size + 1]
    return QuasiStationary(-math.log(chain.dying(chances)), occupancy, counts)


def _require_finite_time(network: Network, kept: Flags) -> None:
    if not kept.any():
        raise NotApplicable("No patch is occupied: the species is already gone.")
    if network.mainland[kept].any():
        raise NotApplicable("A system with a mainland has no finite time to extinction.")


def _log_tau(chain: BitChain, time: Floats, start: Floats) -> float:
    return math.log(_chance_alive(start)) - math.log(chain.dying(time))


def _chance_alive(start: Floats) -> float:
    with np.errstate(divide="ignore"):
        return float(-np.expm1(np.log1p(-start).sum()))
