"""Standing in for a slow solver: a few well-spread draws are solved, and the rest interpolated."""

from __future__ import annotations

import numpy as np
import scipy  # loads scipy.stats, which is slow, only on first use
from scipy.interpolate import RBFInterpolator
from scipy.special import ndtri

from calibration.arrays import Floats, Ints

_FARTHEST_SCORE = 2.2  # beyond the ends of a 90% range, short of draws that are slow or absurd
_LINEAR_BELOW = 5.0  # ln years: a time is interpolated in its logarithm below this, and in log log above
_SUREST = 1e-12


def scores_of(values: Floats) -> Floats:
    return ndtri(scipy.stats.rankdata(values) / (values.size + 1))


def spread_out(places: Floats, count: int) -> Ints:
    """Row 0, then each time the row that lies farthest from all those chosen."""
    usable = np.abs(places).max(axis=1) <= _FARTHEST_SCORE
    chosen, apart = [0], np.where(usable, np.inf, 0.0)
    while len(chosen) < count:
        apart = np.minimum(apart, np.linalg.norm(places - places[chosen[-1]], axis=1))
        if apart.max() == 0:
            break
        chosen.append(int(apart.argmax()))
    return np.array(chosen)


def nearest(features: Floats, solved: Ints) -> Ints:
    """For each row, the place in `solved` of the solved row that is most like it."""
    return np.linalg.norm(features[:, None] - features[solved], axis=2).argmin(axis=1)


def compressed(log_tau: Floats) -> Floats:
    return np.arcsinh(log_tau / _LINEAR_BELOW)


def interpolate(features: Floats, solved: Ints, values: Floats) -> Floats:
    """A value for every row of `features`, from those of the `solved` rows."""
    # The linear trend needs directions that the solved rows span.
    centred = features - features[solved].mean(axis=0)
    _, sizes, axes = np.linalg.svd(centred[solved], full_matrices=False)
    spanned = centred @ axes[sizes > 1e-6 * max(sizes.max(), 1e-300)].T
    if not spanned.size:
        return np.full(len(features), values.mean())
    return RBFInterpolator(spanned[solved], values, kernel="linear", degree=1, smoothing=1e-9)(spanned)


def interpolate_times(features: Floats, solved: Ints, log_tau: Floats) -> tuple[Floats, float]:
    """ln tau for every row, and its median error when each solved row is predicted from the others."""
    finite = np.isfinite(log_tau)
    if finite.sum() < 3:
        return log_tau[nearest(features, solved)], 0.0 if np.all(log_tau == log_tau[0]) else np.inf
    rows, known = solved[finite], log_tau[finite]

    def predict(kept: Ints) -> Floats:
        found = interpolate(features, rows[kept], compressed(known[kept]))
        return _LINEAR_BELOW * np.sinh(np.clip(found, -30, 30))

    every = np.arange(rows.size)
    errors = [predict(np.delete(every, out))[rows[out]] - known[out] for out in every]
    times = predict(every)
    times[solved] = log_tau
    return times, float(np.median(np.abs(errors)))


def interpolate_risks(log_tau: Floats, solved: Ints, risk: Floats) -> Floats:
    """From each row's time, by how far the solved rows depart from a constant hazard."""
    finite = np.isfinite(log_tau[solved])
    found = np.where(log_tau < 0, 1.0, 0.0)
    if finite.any():
        times = np.sort(log_tau[solved][finite])
        hazards = np.log(-np.log1p(-np.clip(np.sort(risk[finite])[::-1], _SUREST, 1 - _SUREST)))
        log_hazard = np.interp(log_tau, times, hazards + times) - log_tau
        found = -np.expm1(-np.exp(np.minimum(log_hazard, 10)))
    found[solved] = risk
    return found
