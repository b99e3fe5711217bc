"""Fresh figures for the futures that a plan has chosen, to set against their curves.

A score is ln tau when `on_time`, and otherwise minus the risk. Errors are half of a 95% interval.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from calibration.solvers.estimate import Extinction, Method
from calibration.solvers.simulation.runs import Z95
from optimise.problem.actions import NONE
from optimise.response.allowance import more_runs
from optimise.response.correction import ScoreMap
from optimise.response.expectation import Expectations, Prices
from optimise.response.landing import Landing, Tally, fresh_runs, solve_changed
from optimise.response.simulated import anchored
from optimise.response.store import SurfaceReading
from optimise.response.surface import counted, is_beyond_measure, log_error
from optimise.response.timing import even_effects
from optimise.response.waiting import Mix, mix_of, scores_of
from triage.assessment import biology
from triage.populations.base import Change
from triage.runner import Failure

_LABEL = "Checking the plan where it lands"
_CENTRAL = Prices(None, 1.0, 1.0)
_STANDARD_ERROR = 0.007  # of a checked chance, at the usual precision
_FEWEST_RUNS, _FEWEST_PER_DRAW = 1000, 64
_DEATHS_AT_TARGET = 100  # so that a target near 100% is checked to a fifth of the risk that it allows
_FEWEST_DEATHS = 3  # for runs to improve on a curve's small risk


class Pair(NamedTuple):
    """One score today, as the curve has it with the plan, and as the check has it."""

    before: float
    read: float
    checked: float


@dataclass(frozen=True)
class LandingCheck:
    landing: Landing
    on_time: bool
    expected: Pair  # over the draws, and the work that may fail
    central: Pair  # at the central estimate, if all succeeds
    error: float  # of the expected score
    gain_error: float  # of its difference from today's
    may_harm: bool
    method: str = ""  # of the central time
    central_error: float = 0.0  # likewise

    @property
    def correction(self) -> ScoreMap:
        return ScoreMap.through(*self.expected, self.on_time, self.may_harm)

    def central_near(self, read: float) -> float:
        """The central score at or close to the landing, from what the curve reads there."""
        if read == self.central.read:
            return self.central.checked
        return float(ScoreMap.through(*self.central, self.on_time, self.may_harm)(read))


def score_as_read(expected: Expectations, landing: Landing, on_time: bool) -> float:
    curve = expected.as_read(landing.row, landing.own)
    return curve.idle(on_time) if landing.split is None else curve.score_split(*landing.split, on_time)


def by_runs(
    expected: Expectations, landings: Sequence[Landing], targets: Sequence[float]
) -> list[list[LandingCheck] | Failure]:
    """The chances of simulated species. `targets` are the chances at which they are aimed, or 0."""
    store, batches = expected.store, []
    for landing, target in zip(landings, targets, strict=True):
        row, cases = landing.row, _cases(expected, landing)
        runs = _runs_for(expected, landing, target)
        successes = expected.successes(row, landing.own)
        batches.append(
            [
                (
                    *biology(store.as_drawn(row, prices.draw), store.ranking.study.settings),
                    store.effort(len(landings) * len(cases)),
                    _change(expected, landing, prices),
                    tuple(
                        (chance, store.effects(row, succeeded, prices.draw))
                        for chance, succeeded in successes
                    ),
                    expected.terms[row].success,
                    runs if prices.draw is None else max(runs // store.draws, _FEWEST_PER_DRAW),
                    prices.draw,
                )
                for prices in cases
            ]
        )
    return [
        tallies if isinstance(tallies, Failure) else [_from_runs(expected, landing, tallies)]
        for landing, tallies in zip(landings, _run(expected, fresh_runs, batches), strict=True)
    ]


def by_solver(
    expected: Expectations, landings: Sequence[Landing], *, only_reported: bool = False
) -> list[list[LandingCheck] | Failure]:
    """Times, and the chances of exact species. One that is `only_reported` gets no draws, and less care."""
    store, batches = expected.store, []
    settings = store.ranking.study.settings
    precision = store.ranking.effort.precision * (1 + only_reported)
    cases = [[_CENTRAL] if only_reported else _cases(expected, landing) for landing in landings]
    for landing, own_cases in zip(landings, cases, strict=True):
        batches.append(
            [
                (
                    # Seeds that neither the curves nor `Planner.fresh` have used.
                    *biology(
                        store.as_drawn(landing.row, prices.draw),
                        replace(settings, seed=settings.seed + 2 + place),
                    ),
                    store.effort(sum(map(len, cases)), prices.draw, precision),
                    _change(expected, landing, prices),
                )
                for place, prices in enumerate(own_cases)
            ]
        )
    checks: list[list[LandingCheck] | Failure] = [
        solved
        if isinstance(solved, Failure)
        else [
            _from_solver(expected, landing, own_cases, solved, on_time)
            for on_time in ([True] if store.simulated[landing.row] else [False, True])
        ]
        for landing, own_cases, solved in zip(
            landings, cases, _run(expected, solve_changed, batches), strict=True
        )
    ]
    return checks if only_reported else _with_failures(expected, landings, checks)


def _with_failures(
    expected: Expectations, landings: Sequence[Landing], checks: list[list[LandingCheck] | Failure]
) -> list[list[LandingCheck] | Failure]:
    """A blended curve errs unevenly, so a small species is solved for each way in which its work may fail."""
    store, batches = expected.store, []
    for landing in landings:
        row = landing.row
        is_wanted = store.is_blended(row, expected.timed) and not store.simulated[row]
        batches.append(
            [
                (
                    *biology(store.as_drawn(row, prices.draw), store.ranking.study.settings),
                    store.effort(len(landings)),
                    (_mix(expected, landing, prices),),
                    _FEWEST_RUNS,
                    0,
                )
                for prices in (expected.prices(row) if is_wanted else ())
            ]
        )
    for at, drawn in enumerate(_run(expected, scores_of, batches) if any(batches) else ()):
        own = checks[at]
        if (
            isinstance(drawn, Failure)
            or isinstance(own, Failure)
            or not drawn
            or any(one.is_simulated for one in drawn)
        ):
            continue
        scores = np.mean([(one.chance[0] - 1, one.log_tau[0]) for one in drawn], axis=0).tolist()
        checks[at] = [
            replace(one, expected=one.expected._replace(checked=scores[one.on_time])) for one in own
        ]
    return checks


def _mix(expected: Expectations, landing: Landing, prices: Prices) -> Mix:
    row, change = landing.row, _change(expected, landing, prices)
    outcomes = [
        (chance, expected.store.effects(row, won, prices.draw))
        for chance, won in expected.successes(row, landing.own)
    ]
    even = even_effects(expected.store.names[row], change.colonisation, change.extinction)
    return mix_of(outcomes, even, expected.terms[row].success)


def _cases(expected: Expectations, landing: Landing) -> list[Prices]:
    """The central estimate, and then the draws if they differ."""
    drawn = expected.prices(landing.row)
    return [_CENTRAL, *drawn] if len(drawn) > 1 or landing.row in expected.store.drawn else [_CENTRAL]


def _change(expected: Expectations, landing: Landing, prices: Prices) -> Change:
    rise, fall = landing.changes(expected.terms[landing.row], prices.c, prices.e)
    return Change(1 + rise, 1 - fall, expected.store.effects(landing.row, landing.own, prices.draw))


def _reading(expected: Expectations, landing: Landing, prices: Prices) -> SurfaceReading:
    changes = landing.changes(expected.terms[landing.row], prices.c, prices.e)
    return expected.store.reading(landing.row, landing.own, *changes, expected.timed, prices.draw)


def _run(expected: Expectations, task: Callable[..., Any], batches: list[list[Any]]) -> list[Any]:
    """The results for each landing, or its first failure."""
    results = iter(
        expected.store.ranking.runner.map(task, [one for batch in batches for one in batch], _LABEL)
    )
    parts = [list(islice(results, len(batch))) for batch in batches]
    return [next((one for one in part if isinstance(one, Failure)), part) for part in parts]


def _runs_for(expected: Expectations, landing: Landing, target: float) -> int:
    before, after = -expected.scores_before[landing.row][False], -score_as_read(expected, landing, False)
    pool, left = (before, after) if after <= before else (1 - before, 1 - after)
    variance = left * (1 - left / pool) if pool else 0.0
    runs = max(variance / _STANDARD_ERROR**2, _FEWEST_RUNS, _DEATHS_AT_TARGET / max(1 - target, 1e-3))
    return 256 * math.ceil(runs * more_runs(expected.store.ranking.effort.precision) / 256)


def _from_runs(expected: Expectations, landing: Landing, tallies: list[Tally]) -> LandingCheck:
    row, central, drawn = landing.row, tallies[0], tallies[1:] or tallies
    today, planned = np.mean([(one.today, one.planned) for one in drawn], axis=0).tolist()
    before, read = expected.scores_before[row][False], score_as_read(expected, landing, False)
    runs = sum(one.runs for one in drawn)
    pair = _anchored(-before, -read, today, planned, runs)
    # The figure is today's, already known, times the share of it that the runs leave.
    if planned <= today:
        pool, known, share = today, -before, planned / today if today else 1.0
    else:
        pool, known, share = 1 - today, 1 + before, (1 - planned) / (1 - today)
    weights = np.array([-share, 1.0])
    variance = sum(weights @ one.covariance @ weights / one.runs for one in drawn) / len(drawn) ** 2
    own_error = Z95 * math.sqrt(max(variance, 0.0) + runs**-2.0) * (known / pool if pool else 1.0)
    error_before = expected.error_before(row, False)
    risk_today = expected.store.outcome(row, NONE, None, expected.timed).surface.risk
    central_read = _reading(expected, landing, _CENTRAL).risk
    return LandingCheck(
        landing,
        False,
        pair,
        _anchored(risk_today, central_read, central.today, central.if_all_succeeds, central.runs),
        math.hypot(own_error, share * error_before),
        math.hypot(own_error, (1 - share) * error_before),
        expected.store.may_harm(row, landing.own),
    )


def _anchored(known: float, read: float, today: float, planned: float, runs: int) -> Pair:
    """From risks: the two that the curve has, and the two that the runs gave."""
    if max(planned, read) * runs < _FEWEST_DEATHS:
        return Pair(-known, -read, -read)
    planned = max(planned, min(0.5 / runs, today))  # no extinction at all counts as half of one
    return Pair(-known, -read, -float(anchored(np.array(planned), today, known)))


def _from_solver(
    expected: Expectations, landing: Landing, cases: list[Prices], solved: list[Extinction], on_time: bool
) -> LandingCheck:
    row, store = landing.row, expected.store
    may_harm = store.may_harm(row, landing.own)
    pairs = [_scores(expected, landing, *one, on_time) for one in zip(cases, solved, strict=True)]
    errors = [log_error(one) * on_time for one in solved]
    drawn, drawn_errors = pairs[1:] or pairs, errors[1:] or errors
    horizon = store.ranking.study.settings.horizon
    if on_time and may_harm and is_beyond_measure(solved[0], horizon):  # only its own bound can be shown
        pairs = [pairs[0]._replace(checked=counted(solved[0].log_tau, horizon))]
    error = math.hypot(*drawn_errors) / len(drawn)
    gain_error = math.hypot(error, expected.error_before(row, on_time))
    mean = _adopted(Pair(*np.mean(drawn, axis=0).tolist()), gain_error, may_harm)
    before, read = expected.scores_before[row][on_time], score_as_read(expected, landing, on_time)
    # Outcomes in which some work fails are taken to be out in proportion to what they gain.
    share = min(abs((read - before) / (mean.read - mean.before)), 1.0) if mean.read != mean.before else 1.0
    pair = Pair(before, read, read + share * (mean.checked - mean.read))
    noise = math.hypot(errors[0], log_error(store.assessments[row].extinction) * on_time)
    is_bound = _reading(expected, landing, _CENTRAL).method == Method.LOWER_BOUND
    central = _adopted(pairs[0], 0.0 if is_bound and not expected.timed else noise, may_harm)
    return LandingCheck(
        landing, on_time, pair, central, error, gain_error, may_harm, solved[0].method.value, errors[0]
    )


def _scores(
    expected: Expectations, landing: Landing, prices: Prices, fresh: Extinction, on_time: bool
) -> Pair:
    store, reading = expected.store, _reading(expected, landing, prices)
    today = store.outcome(landing.row, NONE, prices.draw, expected.timed).surface
    horizon = store.ranking.study.settings.horizon
    if not on_time:
        return Pair(-today.risk, -reading.risk, -fresh.curve.at(horizon))
    before, read, checked = (counted(one.log_tau, horizon) for one in (today, reading, fresh))
    if is_beyond_measure(fresh, horizon) and expected.timed:  # a bound contradicts no longer time
        checked = max(checked, read, before if today.is_beyond_measure else read)
    if today.is_beyond_measure:  # today's may be longer still, so a fall is sure but a rise is not
        read, checked = min(read, before), min(checked, before)
    return Pair(before, read, checked)


def _adopted(pair: Pair, noise: float, may_harm: bool) -> Pair:
    """A small gain is known better from the curve, whose runs share their luck, than from a new solution."""
    if abs(pair.checked - pair.read) < noise and abs(pair.read - pair.before) < 2 * noise:
        return pair._replace(checked=pair.read)
    return pair if may_harm else pair._replace(checked=max(pair.checked, pair.before))
