"""Surfaces for a small species with every set of actions and start years solved exactly.

A late start breaks the rescaling of time, so both x = ln(a/b) and y = -ln b need nodes. All sets share them.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from calibration.arrays import Floats
from calibration.solvers.estimate import Extinction, Method
from calibration.solvers.phased.exact import PhasedChains
from optimise.response.sampling import CurveExtent
from optimise.response.surface import Surface, gone_surface, log_hazard, pack, slopes
from optimise.response.timing import Effects, Variants
from triage.populations import population
from triage.populations.base import Effort
from triage.study import Settings, Species

USUAL_NODES = 100  # in all, for estimates of the work
_MOST_NODES = 33, 9  # in x and in y
_TOLERANCE = 2e-3  # of a new node against the curve without it; the finished curve is some ten times closer
_VERIFIED = 0.01
_LEAST_RISK = 1e-14  # a matrix exponential keeps no more digits


def dated_surfaces(
    species: Species,
    settings: Settings,
    effort: Effort,
    reach: CurveExtent,
    effect_sets: tuple[Effects, ...],
    today: Extinction | None,
) -> list[Surface]:
    """One for each set of effects. `today` is the ranking's answer, so that plans start from it."""
    variants = list(map(Variants(population(species, settings), effort).of, effect_sets))
    chains = PhasedChains(variants, settings.horizon)
    first_risk, first_time = chains.solve()
    living = np.isfinite(first_time)

    @cache
    def figures(x: float, y: float) -> Floats:
        """ln tau and the log hazard, by set."""
        risk, log_tau = chains.solve(math.exp(x - y), math.exp(-y)) if x or y else (first_risk, first_time)
        return np.array([np.where(living, log_tau, 0.0), log_hazard(np.maximum(risk, _LEAST_RISK))])

    end, down = reach.log_a - reach.log_b, -reach.log_b
    tolerance = max(_TOLERANCE, reach.tolerance)
    rungs = end / 2.0 ** np.arange(max(2, math.ceil(math.log2(max(end, 0.1) / 0.3))) + 1)
    x, x_miss = _refined(lambda x: figures(x, 0.0), np.append(0.0, rungs), _MOST_NODES[0], tolerance)
    probes = x[:: max(x.size // 4, 1)].tolist()
    y, y_miss = _refined(
        lambda y: np.hstack([figures(at, y) for at in probes]),
        down * np.array([0, 0.5, 1]),
        _MOST_NODES[1],
        tolerance,
    )
    table = np.array([[figures(at, up) for up in y.tolist()] for at in x.tolist()])
    method = (Method.LEVINS if variants[0].alike else Method.EXACT).value
    surfaces = []
    for index, effects in enumerate(effect_sets):
        log_tau, risk = float(first_time[index]), float(first_risk[index])
        if today and not effects:
            log_tau, risk = today.log_tau, today.curve.at(settings.horizon)
        packed = pack(x, y, table[..., 0, index], table[..., 1, index], scales=True, smooth=True)
        is_verified = max(x_miss, y_miss) <= _VERIFIED
        surface = Surface(packed, x, y, True, ((method,),) * x.size, log_tau, risk, 0.0, is_verified)
        surfaces.append(surface if living[index] else gone_surface())
    return surfaces


def _refined(
    figures: Callable[[float], Floats], first: Floats, most: int, tolerance: float
) -> tuple[Floats, float]:
    """Nodes, with every interval halved until its middle was foreseen, and the largest miss that is left."""
    nodes = np.unique(first).tolist()
    doubtful = [(math.inf, low, high) for low, high in pairwise(nodes)]
    while doubtful and len(nodes) < most:
        at, known = np.array(nodes), np.array([figures(node).ravel() for node in nodes])
        curve = CubicHermiteSpline(at, known, slopes(at, known, smooth=True))
        doubtful.sort(key=lambda span: -span[0])
        queue, doubtful = doubtful[: most - len(nodes)], doubtful[most - len(nodes) :]
        for _, low, high in queue:
            middle = (low + high) / 2
            nodes = sorted([*nodes, middle])
            (log_tau, hazard), (time_guess, hazard_guess) = figures(middle), curve(middle).reshape(2, -1)
            miss = max(
                np.abs((time_guess - log_tau) / np.maximum(log_tau / 20, 1)).max(),
                2 * np.abs(np.exp(-np.exp(hazard_guess)) - np.exp(-np.exp(hazard))).max(),
            )
            doubtful += [(miss, low, middle), (miss, middle, high)] * bool(miss > tolerance)
    return np.array(nodes), max((span[0] for span in doubtful), default=0.0)
