"""What checking a plan has taught about a species' curves."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from optimise.problem.actions import Actions

_FAR = 1e7  # beyond any ln tau
_LEAST_SLOPE = 1e-3
_MOST_NOISE = (0.08, 0.3)  # in a chance, and in ln tau


@dataclass(frozen=True)
class ScoreMap:
    """A rising map from the score on a curve to the score that a fresh solution gave.

    Since it rises, the best split of a sum between c and e stays the best.
    """

    read: tuple[float, ...]
    checked: tuple[float, ...]
    is_shared: bool  # whether it is the noise of the runs, and so holds for other sets of actions

    @classmethod
    def through(cls, before: float, read: float, checked: float, on_time: bool, may_harm: bool) -> ScoreMap:
        """It leaves today's score as it is, unless the check and the curve disagree about harm."""
        agrees = read != before and (checked - before) / (read - before) >= _LEAST_SLOPE
        keeps_today = agrees or not may_harm or checked == read
        if keeps_today and not agrees:  # a gain that the check does not find is all but removed
            checked = before + _LEAST_SLOPE * (read - before)
        points = {read: checked} | ({before: before} if keeps_today else {})
        low, high = min(points), max(points)
        if on_time:
            points |= {low - _FAR: points[low] - _FAR, high + _FAR: points[high] + _FAR}
        else:
            points = {-1.0: -1.0, 0.0: 0.0} | points
        reads, checks = zip(*sorted(points.items()), strict=True)
        return cls(reads, checks, keeps_today and abs(checked - read) <= _MOST_NOISE[on_time])

    def __call__(self, score: Any) -> Any:
        return np.interp(score, self.read, self.checked)

    def undone(self, score: float) -> float:
        return float(np.interp(score, self.checked, self.read))


@dataclass(frozen=True)
class Corrections:
    """One species', by set of actions and by whether the score is a time.

    The sets share their runs, and so most of their error. One that was not checked borrows from the first
    that was, or the planner would hop from set to set in search of luck.
    """

    by_set: Mapping[tuple[Actions, bool], ScoreMap] = field(default_factory=dict)

    def of(self, actions: Actions, on_time: bool) -> ScoreMap | None:
        first = (one for (_, timed), one in self.by_set.items() if timed == on_time and one.is_shared)
        return self.by_set.get((actions, on_time)) or next(first, None)

    def plus(self, actions: Actions, on_time: bool, correction: ScoreMap) -> Corrections:
        return Corrections({**self.by_set, (actions, on_time): correction})
