"""The global optimum of a sum over species.

The relaxation rules out most points. The rest go to HiGHS in pieces, each valued by its concave
envelope, and a piece is split wherever the answer leans on an envelope that overstates it.
"""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np
from scipy import sparse

from calibration.arrays import Flags, Floats, Ints
from optimise.problem.allocation import NO_ALLOCATION, Allocation
from optimise.solvers import highs
from optimise.solvers.budget_problem import Solution
from optimise.solvers.envelope import envelopes
from optimise.solvers.formulation import WORTH_SIZE, Formulation, Programme, extended
from optimise.solvers.relaxation import relax
from optimise.tolerances import TIGHT_GAP

_FIRST_CORE = 12_000  # points
_LUMPY_WIDTH = 0.004  # of the bound: the relaxation spreads actions over years, and is a poor guide


def best(
    formulation: Formulation, gap: float, deadline: float, *, trim: bool = True, ample: float = math.inf
) -> Solution:
    """The plan of greatest worth, to within `gap`, or any worth `ample`. With `trim`, the cheapest such."""
    relaxed = relax(formulation)
    if relaxed is None:
        return Solution(NO_ALLOCATION, -math.inf)
    noise = 1e-9 * formulation.worth_unit * WORTH_SIZE
    leader, bound, timed_out = relaxed.rounded, relaxed.bound, False
    pieces = Pieces(formulation)
    size = max(abs(bound), noise)
    width = size * (_LUMPY_WIDTH if pieces.is_lumpy else 0.003 if gap <= TIGHT_GAP else gap / 10)
    if relaxed.loss.size > _FIRST_CORE:
        width = min(width, np.partition(relaxed.loss, _FIRST_CORE)[_FIRST_CORE])
    width = max(width, noise)
    while leader is NO_ALLOCATION or bound - leader.worth > gap * abs(leader.worth) + noise:
        if leader is not NO_ALLOCATION and gap <= TIGHT_GAP:
            width = relaxed.bound - leader.worth
        keep = relaxed.loss <= width + noise
        above = (
            leader.worth + 0.9 * gap * abs(leader.worth)
            if pieces.is_lumpy and leader is not NO_ALLOCATION
            else -math.inf
        )
        found = pieces.settle(
            keep, gap / 2, deadline, good_enough=min(bound - gap * abs(bound) / (1 + gap), ample), above=above
        )
        if found.allocation.worth > leader.worth + noise:
            leader = found.allocation
        bound = min(bound, max(found.bound, relaxed.bound - relaxed.loss[~keep].min(initial=math.inf)))
        timed_out = found.timed_out
        enough = (
            math.inf if leader is NO_ALLOCATION else relaxed.bound - leader.worth - gap * abs(leader.worth)
        )
        if timed_out or keep.all() or width >= enough or leader.worth >= ample:
            break
        width = min((16 if pieces.is_lumpy else 4) * max(width, relaxed.loss[~keep].min()), enough)
    if leader is not NO_ALLOCATION and trim and not timed_out and _may_be_cheaper(formulation, leader):
        keep = relaxed.loss <= relaxed.bound - leader.worth + 2 * noise
        found = pieces.settle(keep, max(gap, TIGHT_GAP), deadline, at_least=leader.worth - noise)
        cost, timed_out = formulation.problem.limits.cost, found.timed_out
        if found.is_found and cost(found.allocation) < cost(leader) * (1 - 1e-9):
            leader = found.allocation
    return Solution(leader, max(bound, leader.worth), relaxed.price, timed_out)


def cheapest(formulation: Formulation, gap: float, deadline: float) -> Solution:
    """The plan of least cost. `bound` is minus a cost that no plan goes below."""
    if not formulation.is_possible:
        return Solution(NO_ALLOCATION, -math.inf)
    every = np.ones(formulation.spend.size, dtype=bool)
    return Pieces(formulation).settle(every, gap, deadline, at_least=-math.inf)


def _may_be_cheaper(formulation: Formulation, allocation: Allocation) -> bool:
    """While some species could still use more money, a saving would already have gone to it."""
    limits = formulation.problem.limits
    for row in np.flatnonzero(allocation.spend > 0):
        option = formulation.options[allocation.options[row]]
        left = option.worth[-1] - np.interp(allocation.spend[row], option.spend, option.worth)
        if left > 1e-4 * formulation.worth_unit and limits.cap[limits.group[row]] == math.inf:
            return False
    return limits.cost(allocation) > 0


class Pieces:
    """The mixed-integer programme, and what is known of where to split and what is too dear."""

    def __init__(self, formulation: Formulation) -> None:
        self.formulation, self.is_lumpy = formulation, formulation.problem.catalogue.is_dated
        self.joined = np.append(formulation.option[1:] == formulation.option[:-1], False)
        self.breaks = np.zeros(formulation.spend.size, dtype=bool)
        self.too_dear: list[tuple[list[int], Flags, int]] = []
        sets: dict[object, int] = {}
        loose = [formulation.loose[option.row] and option.spend[-1] > 0 for option in formulation.options]
        self.loose = np.array(loose, dtype=bool)
        self.set = np.array(
            [sets.setdefault((option.row, option.actions), len(sets)) for option in formulation.options]
        )

    def settle(
        self,
        keep: Flags,
        gap: float,
        deadline: float,
        at_least: float | None = None,
        good_enough: float = math.inf,
        above: float = -math.inf,
    ) -> Solution:
        """The best plan on the kept points, or with `at_least` the cheapest that is worth that much.

        Plans that are worth no more than `above` need not be found.
        """
        formulation, leader = self.formulation, NO_ALLOCATION
        unit = formulation.worth_unit if at_least is None else formulation.money_unit
        self._break_hollows(keep)
        while True:
            starts, ends = self._pieces(keep)
            points, pieces = envelopes(formulation.spend, formulation.worth, starts, ends)
            programme = self._programme(points, pieces, formulation.option[starts], at_least)
            answer = highs.run(
                programme,
                gap=gap,
                seconds=deadline - time.monotonic(),
                good_enough=-good_enough / unit,
                below=-above / unit,
                is_lumpy=self.is_lumpy,
            )
            bound = max(-answer.bound * unit, above)
            if answer.values is None:
                return Solution(leader, max(bound, leader.worth), timed_out=answer.timed_out)
            mix = np.maximum(answer.values[: points.size], 0.0)
            chosen = self._chosen(mix, pieces, starts)
            mix *= chosen[formulation.row[points]] == pieces
            mix /= np.bincount(formulation.row[points], mix)[formulation.row[points]]
            spend, claimed = (
                np.bincount(formulation.row[points], mix * v[points])
                for v in (formulation.spend, formulation.worth)
            )
            bought = formulation.bought(answer.values, points.size)
            low = formulation.spend[starts[chosen]]
            paid = formulation.allocation(
                bought, formulation.option[starts[chosen]], spend.astype(float), low
            )
            if paid is None:
                self._forbid(bought, starts[chosen])
                continue
            worths = self._worths(paid)
            new = replace(paid, worth=float(worths.sum()))
            slack = max(gap * abs(new.worth) / 2, 1e-6 * formulation.worth_unit)
            if at_least is None:
                leader = new if new.worth > leader.worth else leader
                done = (
                    bound - max(leader.worth, above) <= 3 * slack * (leader.worth > above)
                    or leader.worth >= good_enough
                )
            else:
                done = new.worth >= at_least - 1e-6 * formulation.worth_unit
                leader = new if done else NO_ALLOCATION
            overstated = np.flatnonzero(claimed - worths > 1e-7 * formulation.worth_unit)
            if done or answer.timed_out or not self._split(overstated, paid, points[mix > 1e-9]):
                return Solution(leader, bound, timed_out=answer.timed_out)

    def _pieces(self, keep: Flags) -> tuple[Ints, Ints]:
        """Runs of segments that touch a kept point, cut at the breaks, and kept points that stand alone."""
        segment = self.joined & (keep | np.roll(keep, -1))
        before = np.roll(segment, 1)
        alone = np.flatnonzero(keep & ~segment & ~before)
        starts = np.append(np.flatnonzero(segment & (~before | self.breaks)), alone)
        ends = np.append(np.flatnonzero(before & (~segment | self.breaks)), alone)
        order = np.argsort(starts)
        return starts[order], ends[order]

    def _break_hollows(self, keep: Flags) -> None:
        """Start with each hollow apart from the concave part, which saves rounds."""
        points, pieces = envelopes(self.formulation.spend, self.formulation.worth, *self._pieces(keep))
        for edge in np.flatnonzero((np.diff(points) > 8) & (np.diff(pieces) == 0)):
            self._break_between(points[edge], points[edge + 1], 3)

    def _break_between(self, low: int, high: int, parts: int, *spends: float) -> None:
        spend = self.formulation.spend[low : high + 1]
        at = np.searchsorted(spend, [*np.linspace(spend[0], spend[-1], parts + 1), *spends])
        self.breaks[low + np.minimum(at, high - low)] = True

    def _split(self, rows: Ints, allocation: Allocation, used: Ints) -> bool:
        known = self.breaks.sum()
        for row in rows:
            own = used[self.formulation.row[used] == row]
            low, high = own.min(), own.max()
            self._break_between(low, high, 6, allocation.spend[row])
            self.breaks[
                low + max(np.searchsorted(self.formulation.spend[low:high], allocation.spend[row]) - 1, 0)
            ] = True
        return bool(self.breaks.sum() > known)

    def _programme(self, points: Ints, pieces: Ints, options: Ints, at_least: float | None) -> Programme:
        formulation = self.formulation
        programme = formulation.programme(points, cheapest=at_least is not None)
        columns = programme.cost.size
        # Whole actions already settle which set applies, so only rivals within a set need binaries.
        rivals = (np.bincount(self.set[options])[self.set[options]] > 1) | self.loose[options]
        single = np.bincount(pieces) == 1
        programme.whole[: points.size] = (rivals & single)[pieces]
        programme.high[: points.size] = 1.0
        switched = rivals & ~single
        row, count = np.cumsum(switched) - 1, int(switched.sum())
        member = np.flatnonzero(switched[pieces])
        entries = np.append(np.ones(member.size), -np.ones(count))
        places = (
            np.append(row[pieces[member]], np.arange(count)),
            np.append(member, columns + np.arange(count)),
        )
        rows = [sparse.coo_array((entries, places), shape=(count, columns + count))]
        low, high = [0.0] * count, [0.0] * count
        for bought, dear, most in self.too_dear:
            cut = np.zeros((1, columns + count))
            cut[0, : points.size], cut[0, [points.size + place for place in bought]] = dear[points], 1
            rows, low, high = [*rows, sparse.coo_array(cut)], [*low, -math.inf], [*high, most]
        if at_least is not None and at_least > -math.inf:
            worth = np.zeros((1, columns + count))
            worth[0, : points.size] = formulation.scaled_worth(points)
            rows, high = [*rows, sparse.coo_array(worth)], [*high, math.inf]
            low.append(at_least / formulation.worth_unit)
        return extended(programme, sparse.vstack(rows), np.array(low), np.array(high))

    def _chosen(self, mix: Floats, pieces: Ints, starts: Ints) -> Ints:
        """Each species' heaviest piece. A tie can only be between sets of actions that cost it nothing."""
        rows = self.formulation.row[starts]
        order = np.lexsort((np.bincount(pieces, mix), rows))
        return order[np.append(np.diff(rows[order]) > 0, True)]

    def _worths(self, allocation: Allocation) -> Floats:
        options = (self.formulation.options[index] for index in allocation.options)
        return np.array(
            [
                np.interp(s, option.spend, option.worth)
                for s, option in zip(allocation.spend, options, strict=True)
            ]
        )

    def _forbid(self, bought: frozenset[int], starts: Ints) -> None:
        """These fixed sums are over a limit by less than the solver's tolerance: not all of them again."""
        formulation = self.formulation
        dear = np.zeros(formulation.spend.size, dtype=bool)
        starts = starts[formulation.spend[starts] > 0]
        for start in starts:
            dear[start : formulation.first[formulation.option[start] + 1]] = True
        paid = [place for place in sorted(bought) if formulation.problem.catalogue.cost[place] > 0]
        self.too_dear.append((paid, dear, len(paid) + starts.size - 1))
