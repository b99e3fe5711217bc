"""What each sum of money does for one species, given the actions that affect it.

A score is ln tau when `on_time`, and otherwise minus the risk.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from calibration.arrays import Floats
from calibration.compiled import kernel
from optimise.problem.costs import Lever, Terms, change_bought
from optimise.response.blending import after_phase, blended_score
from optimise.response.correction import ScoreMap
from optimise.response.surface import Surface, read
from optimise.tolerances import CURVE_ERROR

_MOST_POINTS = 2000
_FIRST_STEPS = np.concatenate([0.25 ** np.arange(2, 14), np.arange(1, 8) / 8])
_GOLDEN = (math.sqrt(5) - 1) / 2
_CLOSED = Lever().packed


@dataclass(frozen=True)
class Outcome:
    """One way in which things may turn out: a draw of the inputs, and the actions that succeed."""

    chance: float
    surface: Surface
    log_a: float = 0.0  # from actions that scale every rate alike
    log_b: float = 0.0
    price_c: float = 1.0  # drawn price over stated price
    price_e: float = 1.0
    lift: float = 0.0  # added to ln tau
    # A blended outcome is a run of phases, of which only the last has no end.
    years: float = math.inf
    share: float = 1.0


class SpendCurve:
    def __init__(self, terms: Terms, outcomes: Sequence[Outcome]) -> None:
        self.terms = terms
        self._surfaces = list({id(outcome.surface): outcome.surface.packed for outcome in outcomes}.values())
        ends = np.cumsum([0] + [packed.size for packed in self._surfaces])
        start = {id(packed): end for packed, end in zip(self._surfaces, ends, strict=False)}
        self._outcomes = np.array(
            [
                (
                    f.chance,
                    start[id(f.surface.packed)],
                    f.log_a,
                    f.log_b,
                    f.price_c,
                    f.price_e,
                    f.lift,
                    f.years,
                    f.share,
                )
                for f in outcomes
            ]
        )
        self._idle = [
            _score(*self._tables(), _CLOSED, _CLOSED, 0.0, 0.0, on_time) for on_time in (False, True)
        ]
        self._points: dict[bool, tuple[Floats, Floats]] = {}
        self._corrections: Sequence[ScoreMap | None] = (None, None)  # of the risk and of the time
        self._last: tuple[Any, tuple[float, float]] = (None, (0.0, 0.0))

    def corrected(self, corrections: Sequence[ScoreMap | None]) -> SpendCurve:
        twin = copy.copy(self)
        twin._corrections, twin._points = corrections, {}
        return twin

    def idle(self, on_time: bool) -> float:
        """The score with nothing done about c and e."""
        return self._checked(self._idle[on_time], on_time)

    def works(self, spend: float) -> bool:
        return self.terms.is_open and spend >= self.terms.fixed

    def score(self, spend: float, on_time: bool) -> float:
        """The expected score from the best split of this spend, which includes the fixed cost."""
        if not self.works(spend):
            return self.idle(on_time)
        return self._expected(self._best(spend, on_time)[0], on_time)

    def split(self, spend: float, on_time: bool) -> tuple[float, float]:
        """The best money for c and for e."""
        if not self.works(spend):
            return 0.0, 0.0
        on_e = self._best(spend, on_time)[1]
        return spend - self.terms.fixed - on_e, on_e

    def score_split(self, on_c: float, on_e: float, on_time: bool) -> float:
        return self._expected(_score(*self._inputs()[:4], on_c, on_e, on_time), on_time)

    def scores(self, spends: Floats, on_time: bool) -> Floats:
        """For spends that cover the fixed cost."""
        return self._expected(_scores(*self._inputs(), spends - self.terms.fixed, on_time), on_time)

    def points(self, on_time: bool) -> tuple[Floats, Floats]:
        """Spends from the start of work to the limits, and their scores."""
        if on_time not in self._points:
            self._points[on_time] = self.trace(self.terms.most, on_time)
        return self._points[on_time]

    def trace(self, most: float, on_time: bool) -> tuple[Floats, Floats]:
        terms = self.terms
        low, high = terms.least_c + terms.least_e, most - terms.fixed
        corners = [
            cost for lever in (terms.c, terms.e) for cost in (lever.most, *(p[1] for p in lever.points))
        ]
        start = np.concatenate([low + (high - low) * _FIRST_STEPS, corners])
        start = np.concatenate([[low], np.unique(start[(start > low) & (start < high)]), [high]])
        money, scores = _trace(*self._inputs(), start, self._idle[on_time], on_time)
        spends = np.minimum(money + terms.fixed, most)
        spends[-1] = most
        distinct = np.append(np.diff(spends) > 0, True)
        return spends[distinct], self._expected(np.maximum.accumulate(scores), on_time)[distinct]

    def need(self, score: float, on_time: bool) -> float:
        """The least spend that reaches a score; infinite if none does."""
        if self.idle(on_time) >= score:
            return 0.0
        terms = self.terms
        if not terms.is_open or self.score(terms.most, on_time) < score:
            return math.inf
        idle, correction = self._idle[on_time], self._corrections[on_time]
        wanted = idle + ((correction.undone(score) if correction else score) - idle) / terms.success
        money = _need(*self._inputs(), terms.most - terms.fixed, wanted, on_time)
        return min(terms.fixed + money, terms.most)

    def _best(self, spend: float, on_time: bool) -> tuple[float, float]:
        """Its score on success, and the money for e. A plan asks for the same one several times running."""
        asked, found = self._last
        if asked != (spend, on_time):
            found = _best_split(*self._inputs(), spend - self.terms.fixed, on_time)
            self._last = (spend, on_time), found
        return found

    def _expected(self, on_success: Any, on_time: bool) -> Any:
        idle = self._idle[on_time]
        gain = on_success - idle
        gain = max(gain, 0.0) if isinstance(gain, float) else np.maximum(gain, 0.0)
        return self._checked(idle + self.terms.success * gain, on_time)

    def _checked(self, score: Any, on_time: bool) -> Any:
        correction = self._corrections[on_time]
        return correction(score) if correction else score

    def _tables(self) -> tuple[Floats, Floats]:
        return self._surfaces[0] if len(self._surfaces) == 1 else np.concatenate(
            self._surfaces
        ), self._outcomes

    def _inputs(self) -> tuple[Floats, Floats, Floats, Floats, float, float]:
        terms = self.terms
        return *self._tables(), terms.c.packed, terms.e.packed, terms.least_c, terms.least_e


@kernel
def curve_error(gain: float) -> float:
    """Large gains in ln tau are traced more closely, since `worst-case` reports tau itself."""
    return CURVE_ERROR * min(gain, 2 + gain / 20)


@kernel(error_model="numpy")
def _score(
    data: Floats, outcomes: Floats, c: Floats, e: Floats, on_c: float, on_e: float, on_time: bool
) -> float:
    total = log_a = log_b = log_alive = 0.0
    log_life, is_blended = -math.inf, False
    for k in range(outcomes.shape[0]):
        if k == 0 or outcomes[k, 4] != outcomes[k - 1, 4] or outcomes[k, 5] != outcomes[k - 1, 5]:
            log_a = math.log1p(change_bought(c, on_c / outcomes[k, 4]))
            log_b = math.log1p(-change_bought(e, on_e / outcomes[k, 5]))
        score = read(data, int(outcomes[k, 1]), log_a + outcomes[k, 2], log_b + outcomes[k, 3], on_time)
        score += outcomes[k, 6] * on_time
        if is_blended or outcomes[k, 7] < math.inf:
            log_alive, log_life = after_phase(
                log_alive, log_life, score, outcomes[k, 7], outcomes[k, 8], on_time
            )
            is_blended = outcomes[k, 7] < math.inf
            if is_blended:
                continue
            score, log_alive, log_life = blended_score(log_alive, log_life, on_time), 0.0, -math.inf
        total += outcomes[k, 0] * score
    return total


@kernel(error_model="numpy")
def _best_split(
    data: Floats,
    outcomes: Floats,
    c: Floats,
    e: Floats,
    least_c: float,
    least_e: float,
    money: float,
    on_time: bool,
) -> tuple[float, float]:
    """The best score and its money for e: a scan, since there can be several peaks, then golden section."""
    money = max(money, 0.0)
    high = max(min(money - least_c, e[1]), 0.0)
    low = min(max(money - c[1], least_e), high)
    best, at = _score(data, outcomes, c, e, money - high, high, on_time), high
    if high - low <= 1e-14 * money:
        return best, at
    steps = 8 + 2 * (c.size + e.size - 8)
    step = (high - low) / steps
    for k in range(steps - 1, -1, -1):
        on_e = low + k * step
        score = _score(data, outcomes, c, e, money - on_e, on_e, on_time)
        if score > best + 1e-13 * abs(best):
            best, at = score, on_e
    if at in (low, high):
        inward = at + (1e-4 if at == low else -1e-4) * step
        if _score(data, outcomes, c, e, money - inward, inward, on_time) <= best + 1e-13 * abs(best):
            return best, at
    left, right = max(at - step, low), min(at + step, high)
    inner = right - _GOLDEN * (right - left)
    inner_score = _score(data, outcomes, c, e, money - inner, inner, on_time)
    for _ in range(16 if steps == 8 else 30):
        probe = left + right - inner
        score = _score(data, outcomes, c, e, money - probe, probe, on_time)
        if score > inner_score:
            inner, probe, inner_score = probe, inner, score
        if probe > inner:
            right = probe
        else:
            left = probe
    return (inner_score, inner) if inner_score > best else (best, at)


@kernel(error_model="numpy")
def _scores(
    data: Floats,
    outcomes: Floats,
    c: Floats,
    e: Floats,
    least_c: float,
    least_e: float,
    money: Floats,
    on_time: bool,
) -> Floats:
    scores = np.empty(money.size)
    for k in range(money.size):
        scores[k] = _best_split(data, outcomes, c, e, least_c, least_e, money[k], on_time)[0]
    return scores


@kernel(error_model="numpy")
def _trace(
    data: Floats,
    outcomes: Floats,
    c: Floats,
    e: Floats,
    least_c: float,
    least_e: float,
    start: Floats,
    idle: float,
    on_time: bool,
) -> tuple[Floats, Floats]:
    """Halve each interval of `start` until its middle lies close to its chord."""
    first = _scores(data, outcomes, c, e, least_c, least_e, start, on_time)
    floor = 1e-6 * min(first[-1] - idle, 1.0) + 1e-14 * abs(idle) + 1e-14
    money, scores = np.empty(_MOST_POINTS + 2 * start.size + 64), np.empty(_MOST_POINTS + 2 * start.size + 64)
    ahead, ahead_scores = np.empty(16), np.empty(16)
    money[0], scores[0], count = start[0], first[0], 1
    for k in range(1, start.size):
        ahead[0], ahead_scores[0], depth = start[k], first[k], 0
        while depth >= 0:
            middle = (money[count - 1] + ahead[depth]) / 2
            score = _best_split(data, outcomes, c, e, least_c, least_e, middle, on_time)[0]
            miss = abs(score - (scores[count - 1] + ahead_scores[depth]) / 2)
            if miss > 2 * curve_error(score - idle) + floor and depth < 12 and count < _MOST_POINTS:
                depth += 1
                ahead[depth], ahead_scores[depth] = middle, score
                continue
            if miss > floor / 4:
                money[count], scores[count] = middle, score
                count += 1
            money[count], scores[count] = ahead[depth], ahead_scores[depth]
            count += 1
            depth -= 1
    return money[:count], scores[:count]


@kernel(error_model="numpy")
def _need(
    data: Floats,
    outcomes: Floats,
    c: Floats,
    e: Floats,
    least_c: float,
    least_e: float,
    high: float,
    wanted: float,
    on_time: bool,
) -> float:
    low = least_c + least_e
    if _best_split(data, outcomes, c, e, least_c, least_e, low, on_time)[0] >= wanted:
        return low
    for _ in range(100):
        middle = (low + high) / 2
        if _best_split(data, outcomes, c, e, least_c, least_e, middle, on_time)[0] >= wanted:
            high = middle
        else:
            low = middle
        if high - low <= 1e-11 * high:
            break
    return high
