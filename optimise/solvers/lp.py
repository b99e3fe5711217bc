"""The `lp` solver: a PuLP linear programme on each species' concave envelope, rounded to a real plan."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from calibration.arrays import Floats, Ints
from optimise.problem.allocation import Allocation
from optimise.solvers import highs
from optimise.solvers.budget_problem import BudgetProblem, Solution
from optimise.solvers.candidates import CandidateSets
from optimise.solvers.envelope import envelopes
from optimise.solvers.formulation import Formulation, Programme, extended
from optimise.solvers.optimum import least
from optimise.solvers.options import gain_options, objective_options
from optimise.solvers.polish import without_idle_actions
from optimise.solvers.relaxation import relax
from optimise.tolerances import CURVE_ERROR
from triage.errors import TriageError

_PAST_THE_BUDGET = 1.001  # curves run on a little, or the budget's dual would be undefined where one ends
_MOST_POINTS = 10_000


def linear(problem: BudgetProblem) -> Solution | None:
    candidates, request = CandidateSets(problem), problem.request
    if least(problem, candidates) is None:
        return None
    worst, cheapest = problem.objective.is_maximin, problem.objective.is_least_cost
    reach = request.cash * (1 if request.threshold else _PAST_THE_BUDGET)
    options = (
        gain_options(problem, candidates.sets, True, reach)
        if worst
        else objective_options(problem, candidates.sets, reach)
    )
    formulation = Formulation(problem, options, candidates.loose)
    points = envelopes(
        formulation.spend, formulation.worth, formulation.first[:-1], formulation.first[1:] - 1
    )[0]
    if points.size > _MOST_POINTS and not worst and not cheapest and (relaxed := relax(formulation)):
        near = points[np.argsort(relaxed.loss[points], kind="stable")[:_MOST_POINTS]]
        points = np.union1d(near, np.append(formulation.first[:-1], formulation.first[1:] - 1))
    programme = formulation.programme(points, cheapest=cheapest)
    if worst:
        programme = _raise_the_least(formulation, programme, points)
    answer = highs.run_with_pulp(programme)
    allocation = _plan_from(formulation, programme, points, answer)
    if allocation is None:  # perhaps over the budget, by less than the solver's tolerance
        rows = np.arange(programme.row_high.size)
        less = 1 - 1e-6 * ((rows == formulation.budget_row) | (rows >= rows.size - len(request.caps)))
        programme = replace(programme, row_high=programme.row_high * less)
        allocation = _plan_from(formulation, programme, points, highs.run(programme, relax=True))
    if allocation is None:
        raise TriageError(
            "The linear programme's answer cannot be rounded to a plan that keeps to every limit. "
            "Use the solver optimal."
        )
    unit = formulation.money_unit if cheapest else formulation.worth_unit
    bound = -answer.cost * unit
    price = (
        None if cheapest else max(-answer.duals[formulation.budget_row], 0.0) * unit / formulation.money_unit
    )
    if worst:
        bound += CURVE_ERROR * max(bound - problem.before.level.min(), 0.0)
        price = price and price * math.exp(min(bound, 700))
    elif formulation.is_divisible and not request.threshold:
        bound += CURVE_ERROR * abs(bound)
    proven = not candidates.crowded and not problem.expected.sampled and not problem.store.failures
    return Solution(
        without_idle_actions(problem, allocation),
        bound if proven else math.inf,
        price,
        crowded=tuple(candidates.crowded),
    )


def _plan_from(
    formulation: Formulation, programme: Programme, points: Ints, answer: highs.Answer
) -> Allocation | None:
    problem = formulation.problem
    values = None if answer.values is None else _whole(formulation, programme, points, answer.values)
    allocation = None if values is None else _rounded(formulation, points, values)
    return allocation if allocation and problem.allows(allocation) else None


def _raise_the_least(formulation: Formulation, programme: Programme, points: Ints) -> Programme:
    """Maximise one more variable, which no species' ln tau may be below."""
    problem, columns = formulation.problem, programme.cost.size
    places = (
        np.append(formulation.row[points], np.arange(problem.size)),
        np.append(range(points.size), [columns] * problem.size),
    )
    rows = sparse.coo_array((np.append(-formulation.scaled_worth(points), np.ones(problem.size)), places))
    levels = (
        np.where(problem.before.weight > 0, problem.before.level, problem.before.level.max() + 1e6)
        / formulation.worth_unit
    )
    wider = extended(programme, rows, np.full(problem.size, -math.inf), levels)
    wider.low[-1], wider.high[-1] = -math.inf, math.inf
    return replace(wider, cost=np.append(np.zeros(columns), -1.0))


def _whole(formulation: Formulation, programme: Programme, points: Ints, values: Floats) -> Floats | None:
    """Settle whatever is part-funded, one at a time: the likelier way if it can be, or else the other."""
    while branches := _branches(formulation, programme, points, values):
        answers = ((branch, highs.run(branch, relax=True).values) for branch in branches)
        programme, found = next((answer for answer in answers if answer[1] is not None), (programme, None))
        if found is None:
            return None
        values = found
    return values


def _branches(
    formulation: Formulation, programme: Programme, points: Ints, values: Floats
) -> list[Programme]:
    """Actions first. Then species whose group has a floor, which rounding down would break."""
    problem, columns = formulation.problem, np.arange(values.size)
    part = (values > 1e-7) & (values < 1 - 1e-7)
    actions = part & (columns >= points.size) & (columns < points.size + 2 * len(problem.catalogue))
    if actions.any():
        fixed = columns == np.argmax(values * actions)
        return [
            replace(programme, low=np.where(fixed, 1.0, programme.low)),
            replace(programme, high=np.where(fixed, 0.0, programme.high)),
        ]
    shares = np.bincount(formulation.option[points], values[: points.size], len(formulation.options))
    mixed = (
        shares
        * (shares > 1e-7)
        * (shares < 1 - 1e-7)
        * (problem.limits.floor[problem.limits.group[formulation.option_row]] > 0)
    )
    if not mixed.any():
        return []
    own, rest = formulation.option[points] == mixed.argmax(), np.zeros(values.size - points.size, dtype=bool)
    others = (formulation.row[points] == formulation.option_row[mixed.argmax()]) & ~own
    return [
        replace(programme, high=np.where(np.append(shut, rest), 0.0, programme.high))
        for shut in (others, own)
    ]


def _rounded(formulation: Formulation, points: Ints, values: Floats) -> Allocation | None:
    """Each species gets its mixed spend, or else the next smaller spend that it can really have."""
    mix = np.maximum(values[: points.size], 0.0)
    mixed = np.bincount(formulation.row[points], mix * formulation.spend[points])
    options, spend = np.zeros(mixed.size, dtype=np.int64), np.full(mixed.size, -1.0)
    for index in np.unique(formulation.option[points[mix > 1e-9]]):
        option = formulation.options[index]
        possible = np.clip(mixed[option.row], option.spend[0], option.spend[-1])
        if spend[option.row] < possible <= mixed[option.row] * (1 + 1e-7):
            options[option.row], spend[option.row] = index, possible
    bought = formulation.bought(values, points.size)
    return formulation.allocation(bought, options, spend, formulation.spend[formulation.first[options]])
