"""Solve a model node by node, until its whole response to c and e is known. This suits exact solvers."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.interpolate import CubicHermiteSpline
from scipy.optimize import isotonic_regression

from calibration.arrays import Floats
from calibration.errors import NotApplicable, NotConverged
from calibration.solvers.estimate import Extinction, Method
from optimise.response.surface import (
    NOISY,
    Surface,
    flat_surface,
    is_beyond_measure,
    log_error,
    log_hazard,
    pack,
    slopes,
)
from optimise.response.timing import extinction_of
from triage.populations import population
from triage.populations.base import Change, Effort, Population
from triage.study import Effect, Settings, Species

_SECURE = 1e-6
_VERIFIED = 0.01  # the largest miss at a new node that leaves a curve good to about 0.1%
_TIME_STEP = 0.06  # between the logarithms of the times kept from a risk curve


@dataclass(frozen=True)
class CurveExtent:
    """How far to follow a species' response, and how closely."""

    log_a: float = 0.0
    log_b: float = 0.0  # at most 0
    most_nodes: int = 9
    tolerance: float = 1e-3  # of the check between nodes; the finished curve is some ten times closer


def surfaces_of(
    species: Species,
    settings: Settings,
    effort: Effort,
    reach: CurveExtent,
    effect_sets: tuple[tuple[Effect, ...], ...],
    today: Extinction | None,
) -> list[Surface]:
    """One surface for each set of effects. `today` is the ranking's answer, so that plans start from it."""
    model = population(species, settings)
    return [surface_of(model, effort, reach, effects, None if effects else today) for effects in effect_sets]


def surface_of(
    model: Population,
    effort: Effort,
    reach: CurveExtent,
    effects: tuple[Effect, ...],
    start: Extinction | None,
) -> Surface:
    first = start or extinction_of(model, effort, Change(effects=effects))
    horizon = model.settings.horizon
    if not math.isfinite(first.log_tau) or reach.log_a == reach.log_b == 0:
        return flat_surface(first, horizon)

    @cache
    def solve(log_a: float, log_b: float) -> Extinction:
        if log_a == log_b == 0:
            return first
        try:
            return model.extinction(effort, Change(math.exp(log_a), math.exp(log_b), effects))
        except (NotApplicable, NotConverged):  # no worse than with no change
            return replace(first, method=Method.LOWER_BOUND)

    if model.scales_with_time(effort):
        times = _times(first.curve.times, horizon, math.exp(reach.log_b))
        x, miss = _nodes(lambda x: solve(x, 0.0), reach.log_a - reach.log_b, reach, times)
        return _tabulate(
            x,
            np.log(horizon / times),
            [[solve(at, 0.0)] for at in x],
            times,
            scales=True,
            is_verified=miss <= _VERIFIED,
        )
    return _grid(solve, reach, horizon)


def _grid(solve: Callable[[float, float], Extinction], reach: CurveExtent, horizon: float) -> Surface:
    """Where time does not scale, as in yearly steps, both factors need nodes."""
    times = np.array([horizon])
    side = replace(reach, most_nodes=max(5, reach.most_nodes // 3))
    x, _ = _nodes(lambda x: solve(x, 0.0), reach.log_a, side, times)
    y, _ = _nodes(lambda y: solve(0.0, -y), -reach.log_b, side, times)
    rows: list[list[Extinction]] = []
    for log_a in x:
        row: list[Extinction] = []
        for column, minus_log_b in enumerate(y):
            behind = row[-1:] + [earlier[column] for earlier in rows[-1:]]
            done = [result for result in behind if _is_out_of_sight(result, horizon)]
            row.append(replace(done[0], method=Method.LOWER_BOUND) if done else solve(log_a, -minus_log_b))
        rows.append(row)
    return _tabulate(x, y, rows, times, scales=False, is_verified=False)


def _times(known: Floats, horizon: float, least_b: float) -> Floats:
    """Times from the horizon down to b times it, since survival(a, b, t) = survival(a/b, 1, b t)."""
    times = [horizon]
    for time in known[(known > 0) & (known < horizon)][::-1]:
        if times[-1] <= least_b * horizon * (1 if len(times) == 1 else 0.85):
            break
        if math.log(times[-1] / time) >= _TIME_STEP:
            times.append(float(time))
    return np.array(times)


def _nodes(
    solve: Callable[[float], Extinction], end: float, reach: CurveExtent, times: Floats
) -> tuple[Floats, float]:
    """A widening ladder from 0 to `end`, halved wherever the curve is not yet known, and the miss left."""
    if end <= 0:
        return np.zeros(1), 0.0
    rungs = min(7, reach.most_nodes - 2, max(3, 1 + math.ceil(math.log2(end / 0.2))))
    growth = max(2.0, (end / 0.25) ** (1 / (rungs - 1)))
    nodes = [0.0]
    for at in end / growth ** np.arange(rungs - 1, -1, -1.0):
        if _is_out_of_sight(solve(nodes[-1]), times[0]):
            break
        nodes.append(float(at))
    figures = cache(lambda at: _figures(solve(at), times))
    doubtful = [(math.inf, low, high) for low, high in pairwise(nodes)]
    left = 0.0
    while doubtful and len(nodes) < reach.most_nodes:
        known = np.array([figures(at) for at in nodes])
        curve = CubicHermiteSpline(nodes, known, slopes(np.array(nodes), known, smooth=True))
        falls = {low: _risk(figures(low))[0] - _risk(figures(high))[0] for _, low, high in doubtful}
        queue, doubtful = sorted(doubtful, key=lambda span: (-falls[span[1]], -span[0])), []
        for doubt, low, high in queue:
            noisy = solve(high).method in NOISY
            if len(nodes) == reach.most_nodes or (noisy and falls[low] < 0.15):
                left = max(left, doubt)
                continue
            middle = (low + high) / 2
            nodes = sorted([*nodes, middle])
            miss = _miss(curve(middle), figures(middle))
            if noisy or miss > reach.tolerance:
                doubtful += [(miss, low, middle), (miss, middle, high)]
    return np.array(nodes), max([left, *(span[0] for span in doubtful)])


def _miss(guess: Floats, truth: Floats) -> float:
    """The error in ln tau, in risk, and more leniently in the logarithm of a small risk."""
    risk = _risk(truth)
    relative = np.abs(guess[1:] - truth[1:])[(risk > 1e-9) & (risk < 0.5)]
    return max(abs(guess[0] - truth[0]), 2 * np.abs(_risk(guess) - risk).max(), relative.max(initial=0) / 30)


def _risk(figures: Floats) -> Floats:
    return -np.expm1(-np.exp(figures[1:]))


def _figures(result: Extinction, times: Floats) -> Floats:
    """ln tau, then the log hazard at each time."""
    curve = result.curve
    at = np.searchsorted(curve.times, times * (1 - 1e-9))
    risk = curve.risk[at]
    # No extinction in n runs counts as about half of one: the interval ends at about 3/n.
    unseen = np.minimum(curve.high[at] / 6, risk[risk > 0].min(initial=1.0))
    log_tau = min(result.log_tau, 1e6)
    return np.concatenate([[log_tau], log_hazard(np.where(risk > 0, risk, unseen))])


def _is_out_of_sight(result: Extinction, horizon: float) -> bool:
    """Whether better rates could show nothing more."""
    secure = _SECURE if result.method == Method.LOWER_BOUND else 0.0
    return result.curve.at(horizon) < secure or result.log_tau == math.inf


def _tabulate(
    x: Floats, y: Floats, rows: list[list[Extinction]], times: Floats, *, scales: bool, is_verified: bool
) -> Surface:
    first = rows[0][0]
    risk = first.curve.at(times[0])
    figures = np.array([[_figures(result, times) for result in row] for row in rows])
    bounded = np.array([[result.method == Method.LOWER_BOUND for result in row] for row in rows])
    smooth = not any(result.method in NOISY for row in rows for result in row)
    bounded = np.logical_or.accumulate(np.logical_or.accumulate(bounded, axis=0), axis=1)
    # The difference between two lower bounds says nothing, so it earns nothing.
    log_tau = (
        np.full(bounded.shape, first.log_tau)
        if is_beyond_measure(first, times[0])
        else _rising(figures[..., 0], ~bounded)
    )
    hazard = figures[:, 0, 1:] if scales else figures[..., 1]
    hazard[0, 0] = log_hazard(np.array(risk))
    hazard = -_rising(-hazard, np.full(hazard.shape, not smooth))
    methods = tuple(
        tuple(
            (Method.LOWER_BOUND if flag else result.method).value for result, flag in zip(*pair, strict=True)
        )
        for pair in zip(rows, bounded, strict=True)
    )
    packed = pack(x, y, log_tau + y * scales, hazard, scales=scales, smooth=smooth)
    noise = max(log_error(result) for row in rows for result in row)
    return Surface(packed, x, y, scales, methods, first.log_tau, risk, noise, is_verified and smooth)


def _rising(values: Floats, estimates: np.ndarray) -> Floats:
    """Make a table rise along both axes from its first entry, averaging `estimates` that are out of order."""
    result = values.copy()
    for column in range(result.shape[1]):
        chosen = estimates[:, column]
        if chosen.any():
            result[chosen, column] = isotonic_regression(result[chosen, column]).x
    result[0, 0] = values[0, 0]
    return np.maximum.accumulate(np.maximum.accumulate(result, axis=0), axis=1)
