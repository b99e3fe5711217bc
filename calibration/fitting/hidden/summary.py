"""The estimates of a fit with hidden states, and what it shows of each patch."""

from __future__ import annotations

import math

import numpy as np
import scipy  # loads scipy.stats, which is slow, only on first use
from scipy.special import expit, ndtri

from calibration.arrays import Floats
from calibration.fitting.estimate import Estimates, FittedFactors, is_worse_than_constant
from calibration.fitting.hidden.chain import SPACING
from calibration.fitting.hidden.parameters import DETECTION, FAR, PATCH_C, PATCH_E
from calibration.fitting.hidden.selection import TRENDS, Found
from calibration.fitting.intervals import Interval, is_settled
from calibration.fitting.landscape import ALPHA
from calibration.fitting.turnover import turnover

_DRAWS = 512
_BAND_RUNS = 200
_IMPOSSIBLE = 1e-7


def estimates_of(found: Found, seed: int | np.random.SeedSequence) -> Estimates:
    search, top = found.search, found.top
    records, chains, links = search.likelihood.records, top.evaluation.chains, search.likelihood.links
    data, (visits, finds) = records.transitions, records.by_patch
    values = search.layout.values(top.state.working)
    finding = chains.ahead * (1 - (1 - values[DETECTION]) ** visits)
    chance, generator = finding[data.patch, data.interval + 1], np.random.default_rng(seed)
    changes = np.array(
        [(generator.random(chance.size) < chance) != data.was_occupied for _ in range(_BAND_RUNS)]
    )
    offsets = top.state.offsets.reshape(-1, 2) - search.layout.to_mean_year(top.state.working)
    likelihood = np.log(np.where(data.changed != data.was_occupied, chance, 1 - chance) + 1e-12).sum()
    intervals = _intervals(found, values)
    own = [name not in TRENDS for name in intervals]
    trends = [intervals.pop(name, None) for name in TRENDS]
    return Estimates(
        parameters=intervals,
        covariance=found.covariance[np.ix_(own, own)],
        factors=np.exp(offsets),
        turnover=turnover(data, changes),
        log_loss=-top.evaluation.log_likelihood / np.count_nonzero(visits),
        n_impossible=int(((finds > 0) & (finding < _IMPOSSIBLE)).sum()),
        fits_badly=is_worse_than_constant(data, likelihood),
        corrected=False,
        converged=top.converged,
        cut_at=links.reach if links.reach < links.landscape.reach(top.state.working[ALPHA]) / 2 else None,
        hidden=True,
        far_share=float(expit(top.state.working[FAR])) if "far_dispersal" in intervals else 0.0,
        patches=_factors(found, values[[PATCH_C, PATCH_E]], trends),
    )


def _intervals(found: Found, values: Floats) -> dict[str, Interval]:
    """From draws on the working scales, since the model's own parameters bend with each other."""
    layout, free = found.search.layout, found.search.free
    sizes, axes = np.linalg.eigh(found.covariance)
    scores = ndtri(scipy.stats.qmc.Sobol(free.size, seed=0).random(_DRAWS))
    points = np.tile(found.top.state.working, (_DRAWS, 1))
    points[:, free] += scores @ (axes * np.sqrt(np.maximum(sizes, 0))).T
    ends = np.quantile([layout.values(point)[free] for point in points], [0.025, 0.975], axis=0)
    intervals = {}
    for index, low, high, variance in zip(free, *ends.tolist(), np.diag(found.covariance), strict=True):
        name, estimate = layout.names[index], float(values[index])
        settled = found.top.converged and is_settled(name, low, high)
        factor = math.exp(min(1.96 * math.sqrt(variance), 50))
        trades_off = name in ("c", "e") and not settled and is_settled(name, 1 / factor, factor)
        intervals[name] = Interval(estimate, low, high, estimate, (), settled, trades_off)
    return intervals


def _factors(found: Found, spreads: Floats, trends: list[Interval | None]) -> FittedFactors | None:
    """The mean and covariance of the logarithms. A node stands for a cell of the grid, and has its spread."""
    if not spreads.any():
        return None
    posterior, nodes = found.top.evaluation.chains.posterior, found.top.evaluation.log_factors
    mean = posterior @ nodes
    variances = np.maximum(posterior @ nodes**2 - mean**2, (SPACING * spreads) ** 2 / 12)
    shared, errors = posterior @ nodes.prod(axis=1) - mean.prod(axis=1), np.sqrt(variances)
    correlation = np.clip(shared / np.maximum(errors.prod(axis=1), 1e-12), -0.99, 0.99)
    log_area = found.search.layout.scales.landscape.log_area
    mean += np.outer(log_area - log_area.mean(), [trend.estimate if trend else 0.0 for trend in trends])
    return FittedFactors(mean, errors, correlation, tuple(trends))
