"""What a plan does for each species, in its checked figures."""

from __future__ import annotations

import math

import numpy as np

from calibration.arrays import Floats
from calibration.solvers.estimate import Method, years_from_log
from optimise.explain import caveats
from optimise.explain.certainty import errors_after
from optimise.explain.checking import Settled
from optimise.problem.actions import NONE
from optimise.problem.allocation import Allocation
from optimise.response.landing import Landing
from optimise.response.store import SurfaceReading
from optimise.results import SpeciesPlan
from optimise.solvers.budget_problem import BudgetProblem


def species_rows(found: Settled, allocation: Allocation) -> list[SpeciesPlan]:
    """In rank order, and then those that could not be assessed."""
    problem = found.problem
    request, store, catalogue, expected = problem.request, problem.store, problem.catalogue, problem.expected
    active = catalogue.active(allocation.bought)
    chances = problem.gains(allocation, False)
    worths = problem.objective.worths(
        problem.gains(allocation, True) if problem.objective.on_time else chances
    )
    meets = problem.before.meets(chances, request.threshold)
    shares, errors = _action_shares(problem, allocation), errors_after(found, False)
    money = problem.limits.cost(allocation) if request.budget is None else request.budget
    rows = []
    for row, (species, assessed) in enumerate(zip(store.species, store.assessments, strict=True)):
        terms, levins = problem.limits.terms[row], assessed.levins
        landing = Landing(row, expected.own(row, active), allocation.splits.get(row))
        (on_c, on_e), (rise, fall) = landing.split or (0.0, 0.0), landing.changes(terms)
        surface = store.outcome(row, NONE, None, expected.timed).surface
        after = today = SurfaceReading(surface.log_tau, surface.risk, assessed.extinction.method.value)
        spend, note, direction = float(allocation.spend[row]), "", 0
        if landing.own or rise or fall:
            after = _after(found, landing)
            if store.today(row).is_beyond_measure and today.log_tau <= after.log_tau < math.inf:
                # One bound above another would look like a gain.
                after = today._replace(risk=after.risk)
            note, direction = _note(found, landing, today, after), expected.direction(row, active, spend)
        before = expected.chance_before[row]
        rows.append(
            SpeciesPlan(
                species=species.name,
                rank=row + 1,
                group=species.group,
                weight=float(problem.before.weight[row]),
                funded=bool(spend or rise or fall) or direction > 0,
                harmed=direction < 0,
                spend=spend,
                spend_c=float(on_c),
                spend_e=float(on_e),
                spend_fixed=terms.fixed if landing.split else 0.0,
                spend_actions=float(shares[row]),
                actions=tuple(catalogue.names[place] for place in sorted(active & catalogue.relevant[row])),
                c=levins.c if levins else None,
                e=levins.e if levins else None,
                c_new=levins.c * (1 + rise) if levins else None,
                e_new=levins.e * (1 - fall) if levins else None,
                c_increase=rise,
                e_reduction=fall,
                tau_before=years_from_log(today.log_tau),
                tau_after=years_from_log(after.log_tau),
                log10_tau_before=today.log_tau / math.log(10),
                log10_tau_after=after.log_tau / math.log(10),
                risk_before=today.risk,
                risk_after=after.risk,
                chance_before=before,
                chance_after=min(max(before + float(chances[row]), 0.0), 1.0),
                chance_error=None if math.isnan(errors[row]) else float(errors[row]),
                gain=float(worths[row]),
                method=today.method,
                method_after=after.method,
                gain_known=not note,
                meets_threshold=None if request.threshold is None else bool(meets[row]),
                r2=store.terms[row].rule_r2(money),
                lock=None if problem.limits.locks[row] == "free" else problem.limits.locks[row],
                note=note,
            )
        )
    return rows + _unassessed(problem)


def _action_shares(problem: BudgetProblem, allocation: Allocation) -> Floats:
    shares = np.zeros(problem.size)
    for place in allocation.bought:
        rows = problem.expected.sharers[place]
        shares[rows] += problem.catalogue.cost[place] / max(len(rows), 1)
    return shares


def _after(found: Settled, landing: Landing) -> SurfaceReading:
    """At the central estimate, if all the work succeeds."""
    expected, row, own = found.problem.expected, landing.row, landing.own
    reading = expected.store.reading(row, own, *landing.changes(expected.terms[row]), expected.timed)
    if check := found.checks.get((row, own, False)):
        reading = reading._replace(risk=0.0 - check.central_near(-reading.risk))
    if (check := found.checks.get((row, own, True))) and math.isfinite(reading.log_tau):
        reading = reading._replace(log_tau=check.central_near(reading.log_tau), method=check.method)
    return reading


def _note(found: Settled, landing: Landing, today: SurfaceReading, after: SurfaceReading) -> str:
    """Why the gain is not known, if it is not."""
    check = found.checks.get((landing.row, landing.own, found.problem.objective.on_time))
    if today.method == Method.LOWER_BOUND and found.problem.store.today(landing.row).is_beyond_measure:
        return (
            caveats.LOSS_AT_LEAST
            if after.log_tau < today.log_tau and after.method != today.method
            else caveats.BOUNDED
        )
    if after.method == Method.LOWER_BOUND:
        return caveats.AT_LEAST
    if today.method == Method.LOWER_BOUND:
        return caveats.DIES_EARLY
    if check and abs(check.expected.checked - check.expected.before) < check.gain_error:
        return caveats.IN_THE_NOISE
    return ""


def _unassessed(problem: BudgetProblem) -> list[SpeciesPlan]:
    ranking = problem.store.ranking
    return [
        SpeciesPlan(
            name, group=(one := ranking.study.find(name)).group, weight=one.weight, gain_known=False, note=why
        )
        for name, why in ranking.failures.items()
    ]
