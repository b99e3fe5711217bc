"""One surface for all the draws of a species, where they differ only by even factors on c and e.

Such a draw is the same model at another point of its surface. Ranges on c, e, g or kappa give them; one on
the dispersal distance does not.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from calibration.arrays import Floats
from calibration.solvers.coupled import Variant
from optimise.response.sampling import CurveExtent, surface_of
from optimise.response.surface import Surface
from triage.populations import population
from triage.populations.base import SCENARIO_FACTORS, Effort
from triage.study import Effect, Settings, Species

FEWEST_DRAWS = 6  # a wide surface takes as many solutions as about five narrow ones
_WIDEST_E = math.log(25)  # over draws and spending: more would read the risk curve where it is coarse
_ROUNDING = 1e-9


def shared_surfaces(
    draws: tuple[Species, ...],
    settings: Settings,
    effort: Effort,
    reach: CurveExtent,
    effects: tuple[Effect, ...],
) -> list[Surface] | None:
    """A surface for each draw, or None if they must be solved one by one."""
    models = [population(one, settings) for one in draws]
    if not all(model.scales_with_time(effort) for model in models):
        return None
    first, logs = models[0].variant_for(effort, effects), []
    for model in models:
        if (found := _log_factors(first, model.variant_for(effort, effects))) is None:
            return None
        logs.append(found)
    log_a, log_b = np.array(logs).T
    x, y = log_a - log_b, -log_b
    if np.ptp(y) - reach.log_b > _WIDEST_E:
        return None
    to_worst = np.array([x.min() - y.min(), -y.min()])
    factors = dict(zip(SCENARIO_FACTORS, (np.exp(to_worst) * models[0].factors).tolist(), strict=True))
    corner = population(replace(draws[0], parameters={**draws[0].parameters, **factors}), settings)
    reached = _log_factors(first, corner.variant_for(effort, effects))
    if reached is None or not np.allclose(reached, to_worst, rtol=0, atol=_ROUNDING):
        return None  # a yearly model's calibrated rates are not in proportion to its own
    wider = replace(
        reach,
        log_a=reach.log_a + float(np.ptp(x) - np.ptp(y)),
        log_b=reach.log_b - float(np.ptp(y)),
        most_nodes=2 * reach.most_nodes,
    )
    worst = surface_of(corner, effort, wider, effects, None)
    if not (worst.is_verified and worst.scales):
        return None
    return list(map(worst.seen_from, (x - x.min()).tolist(), (y - y.min()).tolist()))


def _log_factors(first: Variant, other: Variant) -> tuple[float, float] | None:
    """Of the factors on colonisation and extinction that make the first the other, if any do."""
    if not np.array_equal(first.start, other.start):
        return None
    a, b = _ratio(first.links.toarray(), other.links.toarray()), _ratio(first.loss, other.loss)
    return (math.log(a), math.log(b)) if a and b else None


def _ratio(first: Floats, other: Floats) -> float:
    """0 unless it is the same throughout."""
    ratio = float(other.sum() / first.sum()) if first.any() else float(not other.any())
    return ratio if np.allclose(other, ratio * first, rtol=_ROUNDING, atol=0) else 0.0
