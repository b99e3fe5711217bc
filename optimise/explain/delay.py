"""What waiting costs: each funded item's loss if it starts later, and how long each species can wait."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from calibration.arrays import Floats
from calibration.solvers.estimate import Method
from optimise.explain.recall import allocation_of
from optimise.findings import Delay, Wait
from optimise.problem.actions import NONE, Actions
from optimise.problem.allocation import Allocation
from optimise.problem.calendar import delayed
from optimise.response.allowance import more_runs
from optimise.response.expectation import Prices
from optimise.response.landing import Landing
from optimise.response.timing import even_effects
from optimise.response.waiting import Mix, Scores, mix_of, scores_of
from optimise.results import Plan
from optimise.solvers.budget_problem import BudgetProblem
from optimise.solvers.sweep import Item
from optimise.tolerances import SECURE_RISK
from triage.assessment import biology
from triage.evidence import evidence_of
from triage.runner import Failure

DELAYS = (1, 5, 10)
_LOST_SHARE = 0.1
_WAITS = np.array([0.25, 0.5, 1, 2, 3, 5, 7, 10, 13, 16, 20, 25, 30, 40, 50, 65, 80]) / 100  # of the horizon
_SIMULATED_WAITS = np.array([1, 2, 5, 10, 15, 22, 32, 45, 65]) / 100
_RUNS, _RUNS_OUTSIDE_PLAN, _FEWEST_PER_DRAW = 4000, 1500, 64
_STANDARD_CUT = 0.5  # of local extinction, as help for a species that the plan leaves out
_LEAST_GAIN = 1e-4


@dataclass(frozen=True)
class _Help:
    """One species' help, and the years by which each part of it is late."""

    row: int
    actions: Actions
    split: tuple[float, float] | None = None
    kind: str = "plan"
    late: Mapping[int, float] = field(default_factory=dict)  # by action
    money_late: float = 0.0


def cost_of_delay(problem: BudgetProblem, plan: Plan) -> tuple[tuple[Delay, ...], tuple[Wait, ...]]:
    allocation, store = allocation_of(problem, plan), problem.store
    active, lateness = problem.catalogue.active(allocation.bought), dict(_lateness(problem, allocation))
    helps = [one for row in range(problem.size) if (one := _help(problem, plan, allocation, active, row))]
    horizon, cases, waits = store.ranking.study.settings.horizon, {}, {}
    for one in helps:
        waits[one.row] = (_SIMULATED_WAITS if store.simulated[one.row] else _WAITS) * horizon
        movable = [place for place in one.actions if not problem.catalogue.actions[place].has_begun]
        cases[one.row] = {
            "on time": one,
            "never": replace(one, actions=one.actions.difference(movable), split=None, kind="plan"),
            **{
                at: replace(one, late=dict.fromkeys(movable, at), money_late=at)
                for at in waits[one.row].tolist()
            },
        } | {
            (item, years): replace(one, late=late, money_late=years * is_own)
            for (item, years), late in (lateness.items() if one.kind == "plan" else ())
            if (is_own := item == ("species", problem.names[one.row])) or one.actions.intersection(late)
        }
    scores = _scores(problem, {row: list(own.values()) for row, own in cases.items()})
    gains = problem.gains(allocation, problem.objective.on_time)
    losses: dict[tuple[Item, int], dict[int, tuple[float, float, float]]] = {key: {} for key in lateness}
    for row, own in cases.items():
        for at, key in enumerate(own):
            if key in losses:
                losses[key][row] = _loss(scores[row], at)  # type: ignore[index]
    kinds = {one.row: one.kind for one in helps}
    return (
        tuple(_delay(problem, gains, *key, by_row) for key, by_row in losses.items()),
        tuple(
            _wait(problem, row, kinds.get(row), scores.get(row), waits.get(row))
            for row in range(problem.size)
        ),
    )


def _lateness(
    problem: BudgetProblem, allocation: Allocation
) -> Iterator[tuple[tuple[Item, int], dict[int, float]]]:
    """For each item and delay, the actions that move: its own parts, and those that must then wait for it."""
    catalogue = problem.catalogue
    for row in sorted(allocation.splits):
        yield from (((("species", problem.names[row]), years), {}) for years in DELAYS)
    active = catalogue.active(allocation.bought)
    for place in sorted(allocation.bought):
        name, start = catalogue.names[place], catalogue.starts[place]
        parts = catalogue.covers[place] - catalogue.active(allocation.bought - {place}) | {place}
        waiting = {other for part in parts for other in catalogue.dependants[catalogue.names[part]]}
        for years in () if catalogue.actions[place].has_begun else DELAYS:
            late = {
                part: float(max(start + years - catalogue.starts[other], 0))
                for other in active
                if catalogue.names[other] in waiting
                for part in catalogue.covers[other]
            }
            yield (("action", name), years), late | dict.fromkeys(parts, float(years))


def _help(
    problem: BudgetProblem, plan: Plan, allocation: Allocation, active: Actions, row: int
) -> _Help | None:
    store, catalogue = problem.store, problem.catalogue
    own = active & catalogue.relevant[row]
    if store.assessments[row].extinction.method == Method.MAINLAND:
        return None
    if own or row in allocation.splits:
        return _Help(row, own, allocation.splits.get(row))
    if (plan.species[row].chance_before or 0) > 1 - SECURE_RISK:
        return None
    if not store.expert[row]:
        return _Help(row, NONE, kind="halved-extinction")
    singles = [frozenset({place}) for place in sorted(catalogue.relevant[row])]
    best = max(singles, key=lambda one: problem.gain(row, one, 0.0, False), default=None)
    return _Help(row, best, kind="best-action") if best else None


def _mix(problem: BudgetProblem, help_: _Help, prices: Prices) -> Mix:
    expected, store, row = problem.expected, problem.store, help_.row
    terms, by_name = (
        expected.terms[row],
        {problem.catalogue.names[at]: years for at, years in help_.late.items()},
    )

    def late(place: int) -> float:
        return by_name.get(problem.catalogue.name_of(place), 0.0)

    if rule := problem.catalogue.rules[row]:  # which action counts can turn on which is late
        tries = problem.catalogue.tries(row, help_.actions)
        successes = rule.outcomes({at: (p, delayed(one, late(at))) for at, (p, one) in tries.items()})
    else:
        successes = expected.successes(row, help_.actions)
    rise, fall = Landing(row, NONE, help_.split).changes(terms, prices.c, prices.e)
    works, fall = (1.0, _STANDARD_CUT) if help_.kind == "halved-extinction" else (terms.success, fall)
    even = tuple(
        delayed(one, help_.money_late) for one in even_effects(problem.names[row], 1 + rise, 1 - fall)
    )
    outcomes = []
    for chance, succeeded in successes:
        effects = tuple(
            delayed(effect, late(place))
            for place in sorted(succeeded)
            for effect in store.effects(row, frozenset({place}), prices.draw)
        )
        outcomes.append((chance, effects))
    return mix_of(outcomes, even, works)


def _scores(problem: BudgetProblem, cases: Mapping[int, list[_Help]]) -> dict[int, Scores | Failure]:
    """For each species, the mean over its draws. One that the plan leaves out is taken at its estimate."""
    store, tasks, counts = problem.store, [], {}
    for row, helps in cases.items():
        is_planned = helps[0].kind == "plan"
        drawn = problem.expected.prices(row) if is_planned else [Prices(None, 1.0, 1.0)]
        runs = (_RUNS if is_planned else _RUNS_OUTSIDE_PLAN) * more_runs(store.ranking.effort.precision)
        counts[row] = len(drawn)
        tasks += [
            (
                *biology(store.as_drawn(row, prices.draw), store.ranking.study.settings),
                store.effort(len(cases) * len(drawn)),
                tuple(_mix(problem, one, prices) for one in helps),
                max(round(runs / len(drawn)), _FEWEST_PER_DRAW),
                1 + key,
            )
            for key, prices in enumerate(drawn)
        ]
    results = iter(store.ranking.runner.map(scores_of, tasks, "Working out what waiting costs"))
    return {row: _mean(list(islice(results, count))) for row, count in counts.items()}


def _mean(results: list[Scores | Failure]) -> Scores | Failure:
    solved = [one for one in results if not isinstance(one, Failure)]
    if len(solved) < len(results):
        return next(one for one in results if isinstance(one, Failure))
    chance, log_tau, errors = np.array([one[:3] for one in solved]).swapaxes(0, 1)
    error = np.sqrt((errors**2).sum(axis=0)) / len(solved)
    return Scores(chance.mean(axis=0), log_tau.mean(axis=0), error, any(one.is_simulated for one in solved))


def _loss(scores: Scores | Failure, at: int) -> tuple[float, float, float]:
    """In the chance and in ln tau, and the error of the first."""
    if isinstance(scores, Failure):
        return math.nan, math.nan, 0.0
    return scores.chance[0] - scores.chance[at], scores.log_tau[0] - scores.log_tau[at], scores.error[at]


def _delay(
    problem: BudgetProblem,
    gains: Floats,
    item: Item,
    years: int,
    by_row: Mapping[int, tuple[float, float, float]],
) -> Delay:
    objective, lost = problem.objective, np.zeros((problem.size, 3))
    lost[list(by_row)] = np.reshape(list(by_row.values()), (-1, 3))
    if np.isnan(lost).any():
        return Delay(item[1], item[0], years, None, None, 0.0)
    loss = objective.value(gains, 0.0) - objective.value(gains - lost[:, int(objective.on_time)], 0.0)
    is_told = not objective.is_least_cost and math.isfinite(loss)
    return Delay(
        item[1], item[0], years, loss if is_told else None, float(lost[:, 0].sum()), math.hypot(*lost[:, 2])
    )


def _wait(
    problem: BudgetProblem, row: int, kind: str | None, scores: Scores | Failure | None, waits: Floats | None
) -> Wait:
    assessed, horizon = problem.store.assessments[row], problem.store.ranking.study.settings.horizon
    debt, evidence = assessed.debt, evidence_of(problem.store.species[row])
    is_shown = "debt" not in evidence.cannot_show(assessed.extinction.tau, has_end=True)
    owed = (debt.debt_share, debt.transient_time) if debt and is_shown else (None, None)
    wait = Wait(assessed.species, None, kind or "", None, *owed)
    if scores is None or waits is None:
        is_secure = problem.expected.chance_before[row] > 1 - SECURE_RISK
        return replace(
            wait, note="Its risk within the horizon is under 0.1%." if is_secure else "No help is on offer."
        )
    if isinstance(scores, Failure):
        return replace(wait, note=f"It could not be solved. {scores.cause}")
    gain = float(scores.chance[0] - scores.chance[1])
    wait = replace(wait, gain=gain, is_simulated=scores.is_simulated)
    if gain < max(_LEAST_GAIN, 3 * scores.error[1]):
        return replace(
            wait, note="This help adds too little to its chance of surviving for a tenth to be told."
        )
    lost = np.array([0.0, *(scores.chance[0] - scores.chance[2 : 2 + waits.size]) / gain, 1.0])
    times, after = np.array([0.0, *waits, horizon]), int(np.argmax(lost >= _LOST_SHARE))
    return replace(
        wait, years=float(np.interp(_LOST_SHARE, lost[after - 1 : after + 1], times[after - 1 : after + 1]))
    )
