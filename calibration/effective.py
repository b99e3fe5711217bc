"""The effective-size calibration: a quick estimate of a network's time to extinction.

Each group of patches that lasts or fails together becomes a Levins model whose size matches the group's
barrier to extinction. The estimate is the mean life of whichever group lasts longest.

Equal, fully linked patches above the threshold give rule R1 to within 2%, and one patch gives 1 / E. The
estimate is continuous but for small steps where two clusters change places. Far below the threshold, more
colonisation can lower it by a few per cent.
"""

import math
from dataclasses import dataclass

import numpy as np

from calibration import effective_groups as sums_of
from calibration.arrays import Floats, Ints
from calibration.compiled import helper, kernel
from calibration.effective_groups import Groups, groups_of, levins_of
from calibration.models.network import Network, reachable

# Uneven groups turn over more slowly than their mean rate. Both terms vanish for equal patches. They were
# fitted to exact times of invented networks; `python -m benchmarks.refit_effective` fits them again.
_UNEVEN_OCCUPANCY = -0.83
_UNEVEN_BARRIER = 0.5
_GRID_STEP = 0.1  # in ln years. Not fitted: it only sets how finely an integral is summed


@dataclass(frozen=True, eq=False)
class Effective:
    """The estimate, and each patch's part in it. Patches that cannot be reached have zeros."""

    log_tau: float
    importance: Floats  # the share of tau owed to groups that hold the patch
    occupancy: Floats
    founding: Floats  # the chance that a colony in the patch founds a lasting population


def log_tau_effective(network: Network, start: Floats) -> float:
    """ln of the estimated years to extinction, when each patch is occupied with its chance in `start`."""
    return effective(network, start).log_tau


def effective(network: Network, start: Floats) -> Effective:
    kept = reachable(network, start)
    parts = np.zeros((3, network.n_patches))
    if not kept.any() or network.mainland[kept].any():
        return Effective(math.inf if kept.any() else -math.inf, *parts)
    groups = groups_of(network.restricted_to(kept), start[kept])
    alone = np.flatnonzero(groups.merged < 1)
    shares = np.zeros(groups.merged.size)
    log_mean, log_tail = _lives(groups.sums, alone)
    log_tau, shares[alone] = _longest_life(log_mean, log_tail, 1 - groups.merged[alone])
    parts[:, kept] = _passed_down(groups, shares)[: kept.sum()], groups.occupancy, groups.founding
    return Effective(log_tau, *parts)


def _longest_life(log_mean: Floats, log_tail: Floats, chance: Floats) -> tuple[float, Floats]:
    """ln of the mean of the longest of independent lives, and each one's share in it.

    A life is a delay and then an exponential tail; or, from a poor start, that tail with some chance.
    """
    own = log_mean + np.log(chance)
    best = int(np.argmax(own))
    shares = np.zeros(own.size)
    matters = own > own[best] - 16
    if matters.sum() == 1:
        shares[best] = 1
        return float(own[best]), shares
    mean, tail = (np.clip(logs[matters, None] - own[best], -600, 600) for logs in (log_mean, log_tail))
    years = np.exp(np.arange(-9, np.maximum(mean, tail).max() + 3.5, _GRID_STEP))
    late = np.maximum(0, years - np.maximum(0, np.exp(mean) - np.exp(tail))) / np.exp(tail)
    alive = chance[matters, None] * np.exp(np.minimum(0, mean - tail) - late) * (1 - 1e-16)
    log_all_gone = np.log1p(-alive).sum(axis=0)
    # Only what the others add to the best life is summed on the grid, so a lone life is exact.
    added = (-np.expm1(log_all_gone) - alive[np.argmax(own[matters])]) @ years * _GRID_STEP
    last = alive / (1 - alive) * np.exp(log_all_gone) * (late > 0) * years / np.exp(tail)
    shares[matters] = last @ years
    return float(own[best] + math.log1p(added)), shares / shares.sum()


def _passed_down(groups: Groups, shares: Floats) -> Floats:
    """Each group's own share, and its part of the shares of the groups it is merged into."""
    totals, parent, merged = shares.tolist(), groups.parent.tolist(), groups.merged.tolist()
    for node in range(len(totals) - 2, -1, -1):
        totals[node] += merged[node] * totals[parent[node]]
    return np.array(totals)


@kernel
def _lives(all_sums: Floats, groups: Ints) -> tuple[Floats, Floats]:
    """ln of each group's mean life from the start, and from its long-run state."""
    log_mean, log_tail = np.zeros(groups.size), np.zeros(groups.size)
    for index, group in enumerate(groups):
        sums = all_sums[group]
        size, ratio, extinction, p, q = levins_of(sums)
        by_value = max(1.0, sums[sums_of.VALUE] / (p * q))
        by_occupancy = max(size, sums[sums_of.OCCUPANCY] * sums[sums_of.FOUNDING] / sums[sums_of.VALUE])
        log_rate = math.log(extinction) + _UNEVEN_OCCUPANCY * (1 - size / by_occupancy)
        log_rate += _UNEVEN_BARRIER * math.log(by_value / size)
        for whole in range(int(size), int(size) + 2):
            mean, tail = _levins_life(whole, ratio, q, sums[sums_of.FOUNDERS])
            weight = 1 - abs(size - whole)
            log_mean[index] += weight * (mean - log_rate)
            log_tail[index] += weight * (tail - log_rate)
    return log_mean, log_tail


@helper
def _levins_life(size: int, ratio: float, q: float, founders: float) -> tuple[float, float]:
    """Rule R1 with e = 1, where one patch alone colonises at `ratio`: from the start, and in the long run.

    The start is the number of patches that has the group's own chance of founding a lasting population.
    """
    steps, log_weights = np.zeros(size + 2), np.zeros(size + 2)
    largest = heaviest = -math.inf
    for count in range(size, 0, -1):
        log_birth = math.log(ratio * count * (size - count) / max(1, size - 1) + 1e-300)
        steps[count] = np.logaddexp(0.0, log_birth + steps[count + 1]) - math.log(count)
        log_weights[count] = log_weights[count + 1] - log_birth + math.log(count + 1) if count < size else 0.0
        largest, heaviest = max(largest, steps[count]), max(heaviest, log_weights[count])
    start = founders / -math.log1p(-q)
    time = from_start = weighted = total = 0.0
    for count in range(1, size + 1):
        step = math.exp(steps[count] - largest)
        time += step
        from_start += step * -math.expm1(math.log1p(-q) * min(1.0, max(0.0, start - (count - 1)))) / q
        weight = math.exp(log_weights[count] - heaviest)
        weighted, total = weighted + weight * time, total + weight
    return largest + (math.log(from_start) if from_start > 0 else -1e9), largest + math.log(weighted / total)
