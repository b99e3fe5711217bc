"""One species' c and e plane, with the budget line, R2's choice and the optimum."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from calibration.solvers.estimate import Method, years_from_log
from optimise.explain.recall import allocation_of
from optimise.findings import Plane, PlanePoint
from optimise.results import Plan
from optimise.solvers.budget_problem import BudgetProblem

_POINTS = 25
_MARGIN = 1.15


def plane_of(problem: BudgetProblem, plan: Plan, name: str) -> Plane | None:
    """With the plan's actions in place. None if the species has no lever."""
    store = problem.store
    if name not in problem.names or not store.terms[row := problem.names.index(name)].is_open:
        return None
    terms, levins = problem.expected.terms[row], store.assessments[row].levins
    own = problem.expected.own(row, problem.catalogue.active(allocation_of(problem, plan).bought))
    spend = min(plan.species[row].spend or (plan.spent if plan.budget is None else plan.budget), terms.most)
    money = max(spend - terms.fixed, 0.0)
    c, e = (levins.c, levins.e) if levins else (1.0, 1.0)

    def point(on_c: float, on_e: float) -> PlanePoint:
        rise, fall = terms.c.change(on_c), terms.e.change(on_e)
        log_tau, risk, _ = store.reading(row, own, rise, fall, True)
        return PlanePoint(c * (1 + rise), e * (1 - fall), years_from_log(log_tau), risk)

    def axis(limit: float, change: float) -> list[float]:
        return np.unique(np.linspace(0, min(limit, max(_MARGIN * change, 0.05)), _POINTS)).tolist()

    rises, falls = (
        axis(terms.c.limit, terms.c.change(money)),
        axis(terms.e.limit, terms.e.change(money))[::-1],
    )
    grid = [[store.reading(row, own, rise, fall, True) for rise in rises] for fall in falls]
    on_e = np.unique(
        np.linspace(min(max(money - terms.c.most, 0.0), terms.e.most), min(money, terms.e.most), _POINTS)
    )
    log_tau, risk, _ = store.reading(row, own, 0.0, 0.0, True)
    optimum = point(*problem.expected.spend_curve(row, own).split(spend, problem.objective.on_time))
    if (planned := plan.species[row]).spend and row in store.unverified:
        optimum = replace(optimum, tau=planned.tau_after or 0.0, risk=planned.risk_after or 0.0)
    return Plane(
        species=name,
        spend=spend,
        c=tuple(c * (1 + rise) for rise in rises),
        e=tuple(e * (1 - fall) for fall in falls),
        log10_tau=tuple(tuple(cell[0] / math.log(10) for cell in line) for line in grid),
        risk=tuple(tuple(cell[1] for cell in line) for line in grid),
        budget_line=tuple(point(money - part, part) for part in on_e.tolist()),
        now=PlanePoint(c, e, years_from_log(log_tau), risk),
        r2=point(*terms.split_r2(spend)),
        optimum=optimum,
        relative=levins is None,
        has_lower_bounds=any(cell[2] == Method.LOWER_BOUND for line in grid for cell in line),
    )
