"""The choice between plain and rare-event simulation, and of the effort to spend."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from calibration.arrays import Floats, Ints
from calibration.solvers.estimate import Extinction, Method, RiskCurve, curve_times
from calibration.solvers.simulation.chance import Streams
from calibration.solvers.simulation.effort import WorkLimit, half_width
from calibration.solvers.simulation.ensemble import Ensemble
from calibration.solvers.simulation.guide import Guide, guide_to
from calibration.solvers.simulation.hazard import plan_for
from calibration.solvers.simulation.process import Process, half_given_present, log_chance_empty
from calibration.solvers.simulation.rare import TOO_LONG, rare_event
from calibration.solvers.simulation.runs import (
    FEWEST_RUNS,
    GIVEN_UP,
    Z95,
    Runs,
    follow,
    summarise,
    until_precise,
    with_empty_starts,
)

_MOST_WORK_UNASKED = 2e8  # for the smallest ensemble that could give an answer

_WORTH_WAITING = 50  # recovery times; beyond this an ensemble is the cheaper way
_NO_USE_WAITING = 20  # as a barrier
_PATIENCE = 60  # how far one run may outlast the pilot's limit
_WORTH_A_TRY = 0.2  # the share of the budget that a brief ensemble may take
_VAGUE = 0.25
_LAST_RUNS = 64
_CORE_SIZES = (60, 120, 250, 500, 1000, 2000)
_CORE_YEARS = 1e5


def solve_process(process: Process, start: Floats, effort: WorkLimit, streams: Streams) -> Extinction:
    """Simulate until the precision is met or the work allowed is spent. Some patch may start occupied."""
    result = _with_empty_starts(_given_present(process, start, effort, streams), start)
    if result.method is not Method.LOWER_BOUND and not effort.is_met(result):
        spared = effort.sparing and effort.is_secure(result)
        factor = math.exp(max(result.log_tau_high - result.log_tau, result.log_tau - result.log_tau_low))
        known = f"about {100 * half_width(result):.2g}%" if factor < 1.5 else f"a factor of {factor:.1f}"
        note = f"The time is known to within {known}, not the {100 * effort.precision:.3g}% asked: " + (
            "at these rates its risk is low either way."
            if spared
            else "that would take too long to simulate."
        )
        result = replace(result, notes=(*result.notes, note))
    return result


def _given_present(process: Process, start: Floats, effort: WorkLimit, streams: Streams) -> Extinction:
    times, guide = curve_times(effort.horizon), None
    limit: float = (4000 if effort.sparing else 20_000) + 100 * process.n_patches
    pilot = _pilot(process, limit, streams.branch(0))
    if pilot is None:
        guide = guide_to(process)
        if process.years or guide.barrier < _NO_USE_WAITING:
            limit = max(2 * limit, int(_WORTH_WAITING * guide.work), _affordable_run(process, guide, effort))
            pilot = _pilot(process, limit, streams.branch(1))
    if pilot is not None:
        result = until_precise(
            process, start, times, streams.branch(2), effort, _PATIENCE * limit, pilot.lifetime
        )
        if GIVEN_UP not in result.notes:
            return result

    guide = guide or guide_to(process)
    if core := _bound_from_core(process, guide, start, effort, streams.branch(3)):
        return core
    found = _by_ensemble(Ensemble(process, guide), start, effort, streams.branch(4))
    limit = effort.budget / FEWEST_RUNS
    if found and (
        half_width(found) < _VAGUE
        or effort.is_secure(found)
        or found.log_tau_low > math.log(limit / guide.work * guide.recovery)
    ):
        return found
    # Plain runs to the end of the budget may yet do better.
    pilot = _pilot(process, limit, streams.branch(5))
    if pilot is not None:
        plain = until_precise(process, start, times, streams.branch(6), effort, 8 * limit, pilot.lifetime)
    elif found and found.method is Method.RARE_EVENT:
        return found
    else:
        runs = follow(process, start, streams.branch(6), _LAST_RUNS, effort.budget / _LAST_RUNS)
        plain = summarise(runs, times, longest=math.inf, half=half_given_present(start))
    return min(filter(None, (found, plain)), key=lambda result: (half_width(result), -result.log_tau_low))


def _affordable_run(process: Process, guide: Guide, effort: WorkLimit) -> float:
    """The longest runs, as work, that meet the precision sooner than an ensemble which is not spared."""
    if process.years or not effort.sparing:  # with years, the guide says little of a run's work
        return 0.0
    runs = (Z95 / effort.precision) ** 2
    return min(effort.budget / runs, effort.secure_years * guide.work / guide.recovery)


def _by_ensemble(ensemble: Ensemble, start: Floats, effort: WorkLimit, streams: Streams) -> Extinction | None:
    times, plan, found = curve_times(effort.horizon), plan_for(ensemble, effort.budget), None
    if plan.least_work > max(_MOST_WORK_UNASKED, effort.budget):
        return None
    brief = plan_for(ensemble, effort.brief.budget)
    if effort.sparing and brief.least_work < _WORTH_A_TRY * effort.budget:
        found = rare_event(brief, start, times, effort.brief, streams.branch(0))
        if found and (effort.is_met(found) or effort.is_secure(found)):
            return found
    return rare_event(plan, start, times, effort, streams.branch(1)) or found


def _pilot(process: Process, limit: float, streams: Streams) -> Runs | None:
    """Runs from full occupancy, if most of them die out within `limit`."""
    full = np.ones(process.n_patches)
    runs = follow(process, full, streams, 3, limit)
    if not runs.extinct.any():
        return None
    runs += follow(process, full, streams, FEWEST_RUNS - len(runs), limit, first=len(runs))
    return runs if runs.extinct.mean() >= 0.6 else None


def _bound_from_core(
    process: Process, guide: Guide, start: Floats, effort: WorkLimit, streams: Streams
) -> Extinction | None:
    """No part of a network outlives the whole, so a secure part settles a great landscape cheaply."""
    if process.n_patches < 2 * _CORE_SIZES[0] or guide.barrier < 2.5 * _NO_USE_WAITING:
        return None
    if process.years and not effort.sparing:  # bad years may bring the whole within reach
        return None
    order = _nearest_to_heart(process, guide, start)
    for size in (size for size in _CORE_SIZES if 2 * size <= process.n_patches):
        patches = np.sort(order[:size])
        core = process.restricted_to(patches)
        ensemble = Ensemble(core, guide_to(core))
        if (
            ensemble.guide.level(start[patches]) < _NO_USE_WAITING
            or ensemble.guide.barrier < 1.5 * _NO_USE_WAITING
        ):
            continue
        brief = effort.brief
        found = rare_event(
            plan_for(ensemble, brief.budget), start[patches], curve_times(effort.horizon), brief, streams
        )
        if found is None or found.log_tau_low < math.log(_CORE_YEARS) or not effort.is_secure(found):
            return None
        nothing, low = np.zeros(found.curve.times.size), found.log_tau_low
        curve = RiskCurve(found.curve.times, nothing, nothing, found.curve.high)
        return Extinction(low, low, math.inf, Method.LOWER_BOUND, curve, (TOO_LONG,))
    return None


def _nearest_to_heart(process: Process, guide: Guide, start: Floats) -> Ints:
    """Patches in order of their tie to the one with the best occupied surroundings."""
    links, worth = process.network.links, guide.value * start
    if process.mixing:
        return np.argsort(-start, kind="stable")
    tie = np.zeros(start.size)
    tie[np.argmax(links @ worth / process.network.extinction)] = 1.0
    for _ in range(12):
        tie += tie @ links / np.maximum(process.outflow.mean(), 1e-300) * guide.founding
    return np.argsort(-tie, kind="stable")


def _with_empty_starts(result: Extinction, start: Floats) -> Extinction:
    """Add the chance that no patch is occupied to begin with."""
    present = -math.expm1(float(log_chance_empty(start)[0]))
    logs = (result.log_tau, result.log_tau_low, result.log_tau_high)
    middle, low, high = (log + math.log(present) for log in logs)
    return replace(
        result,
        log_tau=middle,
        log_tau_low=low,
        log_tau_high=high,
        curve=with_empty_starts(result.curve, start),
    )
