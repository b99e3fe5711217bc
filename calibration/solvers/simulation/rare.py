"""Times too long to wait for: an ensemble follows the first years, and steady hazards give the rest."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import expit, logit, stdtrit

from calibration.arrays import Floats, Ints
from calibration.errors import NotConverged
from calibration.models.network import Network
from calibration.solvers import exact
from calibration.solvers.estimate import Extinction, Method, RiskCurve
from calibration.solvers.median import time_to_risk
from calibration.solvers.simulation.chance import Streams
from calibration.solvers.simulation.effort import WorkLimit
from calibration.solvers.simulation.ensemble import Ensemble, Repeats
from calibration.solvers.simulation.guide import guide_to
from calibration.solvers.simulation.hazard import (
    WIDEST,
    EnsemblePlan,
    Hazard,
    plan_for,
    shortest_burn,
    steady_hazard,
)
from calibration.solvers.simulation.process import half_given_present
from calibration.solvers.simulation.runs import RARELY_ESTABLISHED, relative_half_width
from calibration.solvers.simulation.strongholds import MOST_STRONGHOLDS, Partition, exchange_rates, partition

TOO_LONG = "Extinction is too rare to measure with the effort allowed, so the time shown is a lower bound."
CLUSTERS = (
    "The patches form {} nearly separate clusters. Each was simulated alone, and the interval allows for "
    "the approximate way in which they were joined."
)
MANY_CLUSTERS = (
    "Only the {} strongest of {} nearly separate clusters were counted, so the time is a lower bound."
)

_EXCHANGE_ERROR = 0.15  # in ln, from sampling the occupancies
_RESCUE = 3.0  # in ln, for each refounding in a recovery time: immigrants also save a cluster in decline
_EARLY_FLOORS = (1e-9, 1e-5)  # with work to spare, and without
_WEAK_START = 10  # as a level
_EARLY_DOUBLINGS = 3
_UNSETTLED = 0.05
_LEAKS_TO_COME = 3
_GRID = 33


@dataclass(frozen=True, eq=False)
class _Clusters:
    """Strongholds as the patches of a small network: a best estimate, the shortest-lived and the longest."""

    basins: list[Ints]
    networks: tuple[Network, ...]
    notes: tuple[str, ...]
    bounded: bool


@dataclass(frozen=True, eq=False)
class _Early:
    """The years until the survivors have settled."""

    times: Floats
    repeats: Repeats
    floor: float
    leak: float  # the share of survivors lost in the last quarter, beyond what the steady hazard takes

    @property
    def held(self) -> Floats:
        """The chance that each stronghold is occupied at the end, by repeat."""
        return np.exp(-self.repeats.hazard[:, -1:]) * self.repeats.present


def rare_event(
    plan: EnsemblePlan, start: Floats, times: Floats, effort: WorkLimit, streams: Streams
) -> Extinction | None:
    """None if the hazard never settled, which leaves nothing to estimate from."""
    ensemble = plan.ensemble
    parts = partition(ensemble.process, ensemble.guide, plan.window, streams.branch(0))
    clusters = _clusters(plan, parts, effort, streams.branch(1))
    if clusters is None:
        return None
    hazards = clusters.networks[0].extinction
    years = plan.window.burn if len(parts.basins) == 1 else shortest_burn(ensemble)
    if parts.lingering * hazards.min() > effort.precision / 4:
        years = max(years, 3 * parts.lingering)
    early = _first_years(ensemble, clusters, start, times, years, effort, streams.branch(2))
    delay = 3 * parts.lingering + plan.window.burn - years
    half = half_given_present(start)
    try:
        return _combine(early, clusters, times, delay, half)
    except NotConverged:  # the best stronghold alone still gives a bound
        first = tuple(network.restricted_to(np.arange(1)) for network in clusters.networks)
        alone = _Clusters(clusters.basins[:1], first, (MANY_CLUSTERS.format(1, hazards.size),), bounded=True)
        early = replace(early, repeats=replace(early.repeats, present=early.repeats.present[:, :1]))
        return _combine(early, alone, times, delay, half)


def _clusters(plan: EnsemblePlan, parts: Partition, effort: WorkLimit, streams: Streams) -> _Clusters | None:
    process, basins = plan.ensemble.process, parts.basins[:MOST_STRONGHOLDS]
    hazards: list[Hazard] = []
    for index, basin in enumerate(basins):
        share, own = replace(effort, budget=effort.budget * basin.size / process.n_patches), plan
        if len(parts.basins) > 1:
            part = process.restricted_to(basin)
            own = plan_for(Ensemble(part, guide_to(part)), share.budget)
            window = max(own.window, plan.window, key=lambda window: window.burn)
            own = replace(own, window=window)  # the basin was only shown to settle within the whole's window
        hazard = steady_hazard(own, share, streams.branch(index))
        if hazard is None:
            return None
        hazards.append(hazard)
        if not hazards[0].low:  # the rest would add nothing to a bound
            basins = basins[:1]
            break
    rates, lows, highs = np.array([(hazard.rate, hazard.low, hazard.high) for hazard in hazards]).T
    bounded = not lows.all()
    notes = [TOO_LONG] if bounded else []
    exchange = np.zeros((1, 1))
    if len(basins) > 1:
        years = shortest_burn(plan.ensemble)
        exchange = exchange_rates(process, basins, years, streams.branch(MOST_STRONGHOLDS))
    if len(parts.basins) > len(basins) and not bounded:
        bounded, notes = True, [MANY_CLUSTERS.format(len(basins), len(parts.basins))]
    elif len(basins) > 1 and not bounded:
        notes = [CLUSTERS.format(len(basins))]
    rescue = np.minimum(exchange.sum(axis=0) * plan.ensemble.guide.recovery, 1.0)
    best = Network.from_rates(exchange, rates)
    bias = parts.bias * np.array([basin.size for basin in basins]) / process.n_patches
    shortest = Network.from_rates(
        exchange * np.exp(-_EXCHANGE_ERROR - rescue), highs * np.exp(np.minimum(bias, 50))
    )
    longest = Network.from_rates(exchange * np.exp(_EXCHANGE_ERROR + _RESCUE * rescue), lows)
    return _Clusters(basins, (best, shortest, best if bounded else longest), tuple(notes), bounded)


def _first_years(
    ensemble: Ensemble,
    clusters: _Clusters,
    start: Floats,
    times: Floats,
    years: float,
    effort: WorkLimit,
    streams: Streams,
) -> _Early:
    hazards, level = clusters.networks[0].extinction, ensemble.guide.level(start)
    regions = np.zeros((start.size, hazards.size), np.int64)
    for index, basin in enumerate(clusters.basins):
        regions[basin, index] = 1
    ample = (
        12 * years * ensemble.work_per_year(6, min(ensemble.guide.barrier, -math.log(_EARLY_FLOORS[0])))
        < effort.budget
    )
    floor = _EARLY_FLOORS[0 if ample else 1]
    if not ensemble.process.years:
        floor = max(floor, 0.02 * math.exp(-level))
    weak = level < _WEAK_START
    design = ensemble.design(24 if level < 4 else 6 if ample else 3, floor, lead=(60 if ample else 20) * weak)
    for doubling in range(_EARLY_DOUBLINGS + 1):
        grid = np.linspace(0, years * 2**doubling, _GRID)
        grid, own = np.union1d(grid, times[times < grid[-1]]), streams.branch(doubling)
        repeats = ensemble.run(np.tile(start, (3, 1)), grid, design, own, 0, regions)
        while True:
            early, count = _Early(grid, repeats, floor, 0.0), len(repeats)
            spread = _spread(early.held @ (1 / hazards))
            wanted = max(count * (2 * spread / effort.precision) ** 2, 16 * weak)
            wanted = math.ceil(min(wanted, 4 * count, max(count * effort.budget / repeats.work, 6)))
            if wanted < 1.1 * count:
                break
            repeats += ensemble.run(np.tile(start, (wanted - count, 1)), grid, design, own, count, regions)
        risk = -np.expm1(-repeats.hazard).mean(axis=0)
        before = float(np.interp(0.75 * grid[-1], grid, risk))
        recent = (risk[-1] - before) / max(1 - before, 1e-300)
        steady = -math.expm1(-1.25 * clusters.networks[1].extinction.max() * grid[-1] / 4)
        early = replace(early, leak=max(recent - steady, 0.0))
        if early.leak <= effort.precision / 3 * min(1.0, risk[-1] + floor + 200 * steady):
            break
    return early


def _spread(values: Floats) -> float:
    return relative_half_width(values) if values.any() else math.inf


def _combine(early: _Early, clusters: _Clusters, times: Floats, delay: float, half: float) -> Extinction:
    """`delay` is how much longer than the early years the hazard may take to reach its steady rate."""
    end, best = early.times[-1], clusters.networks[0]
    first = _early_curve(early)
    held, later = early.held.mean(axis=0), np.maximum(times - end, 0.0)
    held = np.maximum(held, end * (held @ best.links))  # refounding too rare to have been seen
    weight, chances = _as_independent(held, float(np.exp(-early.repeats.hazard[:, -1]).mean()))
    spread = _spread(early.held @ (1 / best.extinction))
    waits = (later, later, np.maximum(later - max(delay, 0.0), 0.0))
    tails = [_tail(network, chances, wait) for network, wait in zip(clusters.networks, waits, strict=True)]
    (middle, risk), (shortest, high), (longest, low) = ((weight * tau, weight * risk) for tau, risk in tails)

    high += _LEAKS_TO_COME * early.leak * np.minimum(later / end, 1.0)

    def joined(early_risk: Floats, later_risk: Floats) -> Floats:
        survivors = (1 - early_risk[-1]) / max(1 - first.risk[-1], 1e-300)
        return np.minimum(np.interp(times, early.times, early_risk) + survivors * later_risk, 1.0)

    lived = np.trapezoid(np.exp(-early.repeats.hazard), early.times, axis=1)
    if early.leak > _UNSETTLED or spread > WIDEST:
        bound = math.log(lived.mean()) - relative_half_width(lived)
        low, risk, high = (
            np.interp(times, early.times, part) for part in (first.low, first.risk, first.high)
        )
        curve = RiskCurve(times, risk, low, np.where(times > end, 1.0, high))
        return Extinction(bound, bound, math.inf, Method.LOWER_BOUND, curve, (RARELY_ESTABLISHED,))

    log_tau, log_low, log_high = (math.log(lived.mean() + tail) for tail in (middle, shortest, longest))
    log_low = log_tau - math.hypot(log_tau - log_low, spread + early.leak)
    if clusters.bounded:
        nothing = np.zeros(times.size)
        risk = joined(first.risk, nothing)
        curve = RiskCurve(times, risk, joined(first.low, nothing), np.maximum(joined(first.high, high), risk))
        return Extinction(log_low, log_low, math.inf, Method.LOWER_BOUND, curve, clusters.notes)
    risk = joined(first.risk, risk)
    curve = RiskCurve(
        times, risk, np.minimum(joined(first.low, low), risk), np.maximum(joined(first.high, high), risk)
    )
    log_high = log_tau + math.hypot(log_high - log_tau, spread)
    median: float | None = float(np.interp(half, first.risk, early.times))
    if first.risk[-1] < half:
        wait = _wait_for(best, chances, (half - first.risk[-1]) / weight)
        median = None if wait is None else float(end + wait)
    return Extinction(log_tau, log_low, log_high, Method.RARE_EVENT, curve, clusters.notes, median)


def _wait_for(network: Network, chances: Floats, added: float) -> float | None:
    """The wait by which the strongholds have added this much risk."""
    empty = float(np.prod(1 - chances))
    if empty + added >= 1:
        return None
    if network.n_patches == 1:
        return -math.log1p(-added / chances[0]) / float(network.extinction[0])
    # On the clock of the best stronghold, the wait is a modest number however rare extinction is.
    unit = 1 / float(network.extinction.min())
    solve = partial(exact.solve, network.scaled(unit, unit), chances)
    try:
        wait = time_to_risk(empty + added, solve(100.0), solve)
    except NotConverged:
        return None
    return None if wait is None else wait * unit


def _as_independent(held: Floats, alive: float) -> tuple[float, Floats]:
    """A weight and independent chances that give both each stronghold's chance and the chance of any."""
    given_alive, share = np.minimum(held / max(alive, 1e-300), 1.0), 1.0
    for _ in range(100):
        share = max(1 - float(np.prod(1 - share * given_alive)), 0.01)
    return alive / share, share * given_alive


def _tail(network: Network, chances: Floats, waits: Floats) -> tuple[float, Floats]:
    """The strongholds' mean time to extinction, and the risk that each wait adds."""
    if network.n_patches == 1 or not chances.any():
        rate = network.extinction[0]
        return chances[0] / rate, -chances[0] * np.expm1(-rate * waits)
    result = exact.solve(network, chances, max(waits[-1], 1.0))
    curve = result.curve
    with np.errstate(over="ignore"):  # slopes between risks near 1e-300
        return result.tau, np.maximum(PchipInterpolator(curve.times, curve.risk - curve.risk[0])(waits), 0.0)


def _early_curve(early: _Early) -> RiskCurve:
    risks, count = -np.expm1(-early.repeats.hazard), len(early.repeats)
    risk = risks.mean(axis=0)
    half_width = stdtrit(count - 1, 0.975) * risks.std(axis=0, ddof=1) / count**0.5
    odds = np.minimum(half_width / np.maximum(risk * (1 - risk), 1e-300), 4.0)
    low, high = expit(logit(risk) - odds), expit(logit(risk) + odds)
    high[risk == 0] = high[risk > 0][:1].sum()  # no more than at the first death seen
    high = np.where(
        early.times > 0, np.minimum(np.maximum.accumulate(high) + 3 * early.floor / count, 1.0), 0.0
    )
    return RiskCurve(early.times, risk, np.minimum.accumulate(low[::-1])[::-1], high)
