"""Each species' options as runs of (spend, worth) points, ready for a solver."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from calibration.arrays import Floats
from optimise.problem.actions import Actions, fits
from optimise.solvers.budget_problem import BudgetProblem
from optimise.tolerances import CURVE_ERROR, NEGLIGIBLE, SMALLEST_GAIN

SetsBySpecies = Sequence[Sequence[Actions]]  # for each species, the sets of actions to be weighed


@dataclass(frozen=True, eq=False)
class Option:
    """With these actions any spend from the first to the last is open. Worth is linear between points."""

    row: int
    actions: Actions
    spend: Floats
    worth: Floats


@dataclass(frozen=True)
class Span:
    """The spends open to one species with one set of actions."""

    row: int
    actions: Actions
    may_idle: bool  # whether it may get nothing
    low: float  # for work on c and e; above `high` if none is possible
    high: float
    padded: bool  # its group has a floor, so that money which buys nothing may still be due


def spans(problem: BudgetProblem, action_sets: SetsBySpecies, cash: float) -> Iterator[Span]:
    for row, sets in enumerate(action_sets):
        terms, group = problem.limits.terms[row], problem.limits.group[row]
        for actions in sets:
            committed = (
                problem.catalogue.least_cost(actions | problem.limits.forced)
                if actions or problem.limits.forced
                else 0.0
            )
            if not fits(committed, cash):
                continue
            low = problem.limits.low[row]
            if problem.limits.target[row]:
                low = max(low, problem.need(row, actions, problem.limits.target[row]))
            high = min(problem.limits.high[row], problem.limits.cap[group], max(cash - committed, 0.0))
            start = max(low, terms.least) if terms.is_open else math.inf
            if start > high and fits(
                start + committed, min(problem.limits.high[row], problem.limits.cap[group]) + committed
            ):
                high = start if fits(start + committed, cash) else high  # an exact fit, but for rounding
            yield Span(row, actions, low == 0, start, high, bool(problem.limits.floor[group]))


def gain_options(
    problem: BudgetProblem, action_sets: SetsBySpecies, on_time: bool, cash: float
) -> list[Option]:
    """Worth is the gain in ln tau or in the chance of surviving, before weights."""
    open_spans = list(spans(problem, action_sets, cash))
    weights = problem.objective.worths(np.ones(problem.size))
    curves = [
        problem.spend_curve(span.row, span.actions).points(on_time) if span.low <= span.high else None
        for span in open_spans
    ]
    largest = max(
        (weights[s.row] * (c[1][-1] - c[1][0]) for s, c in zip(open_spans, curves, strict=True) if c),
        default=0.0,
    )
    options = []
    for span, curve in zip(open_spans, curves, strict=True):
        row, before = span.row, problem.expected.scores_before[span.row][on_time]
        idle = problem.spend_curve(row, span.actions).idle(on_time)
        if span.may_idle and (span.low > 0 or curve is None):
            options.append(Option(row, span.actions, np.zeros(1), np.array([idle - before])))
        if curve is None:
            continue
        negligible = max(NEGLIGIBLE * largest / weights[row], SMALLEST_GAIN) if weights[row] else math.inf
        spend, score = _cut(problem, span, curve, on_time, negligible)
        if span.padded or not span.may_idle or span.low == 0 or score[-1] > idle + negligible:
            options.append(Option(row, span.actions, spend, score - before))
    return options


def step_options(span: Span, steps: Sequence[tuple[float, float]]) -> Iterator[Option]:
    """For worth that comes in steps, each given as the spend that it needs and what it is then worth."""
    for need, worth in steps:
        if need == 0 and span.may_idle:
            yield Option(span.row, span.actions, np.zeros(1), np.array([worth]))
            if not span.padded:
                continue
        if (low := max(need, span.low)) <= span.high:
            spend = np.unique([low, span.high if span.padded else low])
            yield Option(span.row, span.actions, spend, np.full(spend.size, worth))


def objective_options(problem: BudgetProblem, action_sets: SetsBySpecies, cash: float) -> list[Option]:
    """For every objective but `worst-case`, which is not a sum."""
    request = problem.request
    if request.threshold is None:
        options = gain_options(problem, action_sets, problem.objective.on_time, cash)
        return [
            m
            if problem.before.weight[m.row] == 1
            else replace(m, worth=problem.before.weight[m.row] * m.worth)
            for m in options
        ]
    if problem.objective.is_least_cost:
        return least_options(problem, action_sets, cash)
    met = problem.before.meets(np.zeros(problem.size), request.threshold)
    options = []
    for span in spans(problem, action_sets, cash):
        weight = problem.before.weight[span.row]
        need = problem.need(span.row, span.actions, request.threshold)
        steps = [(0.0, -weight * met[span.row])] * (need > 0) + [(need, weight * (1 - met[span.row]))]
        options += step_options(span, steps)
    return options


def least_options(problem: BudgetProblem, action_sets: SetsBySpecies, cash: float) -> list[Option]:
    """Only what the demands require."""
    return [
        option for span in spans(problem, action_sets, cash) for option in step_options(span, [(0.0, 0.0)])
    ]


def window(
    problem: BudgetProblem, option: Option, spend: float, width: float, on_time: bool, spare: float
) -> Option:
    """Exact points about one spend, as gains before weights. `spare` is money that is still unspent."""
    points = np.append(spend + width * np.linspace(-1, 1, 13), [spend, spend + spare])
    points = np.unique(np.clip(points, option.spend[0], option.spend[-1]))
    scores = problem.spend_curve(option.row, option.actions).scores(points, on_time)
    return replace(option, spend=points, worth=scores - problem.expected.scores_before[option.row][on_time])


def _cut(
    problem: BudgetProblem, span: Span, curve: tuple[Floats, Floats], on_time: bool, negligible: float
) -> tuple[Floats, Floats]:
    """The part of a curve that is within the span and still buys something."""
    spend, score = curve
    spend_curve = problem.spend_curve(span.row, span.actions)
    if span.high < spend[-1]:
        top = spend_curve.score(span.high, on_time)
        if top - score[0] < 0.01 * min(score[-1] - score[0], 1.0):  # too few points lie this low
            spend, score = spend_curve.trace(span.high, on_time)
        else:
            end = np.searchsorted(spend, span.high)
            spend, score = np.append(spend[:end], span.high), np.append(score[:end], top)
    if span.low > spend[0]:
        start = np.searchsorted(spend, span.low, side="right")
        spend = np.append(span.low, spend[start:])
        score = np.append(spend_curve.score(span.low, on_time), score[start:])
    if span.padded:
        return spend, score
    enough = score[-1] - negligible
    end = np.searchsorted(score, enough)
    if end and not on_time and score[end] - score[end - 1] < CURVE_ERROR:
        # A flat curve has few points, so the first on the plateau may lie well beyond its edge.
        trials = np.linspace(spend[end - 1], spend[end], 17)[1:-1]
        scores = spend_curve.scores(trials, on_time)
        for first in np.flatnonzero(scores >= enough)[:1]:
            return np.append(spend[:end], trials[first]), np.append(score[:end], scores[first])
    return spend[: end + 1], score[: end + 1]
