"""The occupancy process, laid out in tables so that an event costs the same on any number of patches."""

from __future__ import annotations

import math
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from calibration.arrays import Floats, Ints
from calibration.models.network import Network
from calibration.models.years import STEADY_YEARS, YearEffects
from calibration.solvers.simulation.chance import lean_kernel

_LOAD_PER_PATCH = 1024
_SHORT_ROW = 60
_FAINT = 500  # a link is faint below this part of its row, or below half the mean if that is more


class AliasTables(NamedTuple):
    """Alias tables. Row j picks what patch j attempts: its own loss, a link, any other patch (N) or N + 1.

    N + 1 leads to row 2N - j, which holds j's faint links: set apart, they let the rest stay in the
    processor's cache. Row N is empty. The `any` table picks both a patch and its attempt at once.
    """

    rate: Floats  # attempts a year by each patch while occupied
    load: Ints  # the same in whole numbers of at least 1, whose sums are exact
    group: Ints  # of patches whose rates are within a factor of two
    group_start: Ints
    group_rate: Floats  # the highest in each group
    row_start: Ints
    keep: Floats  # the chance of a slot's first outcome
    outcomes: Ints  # two for each slot
    any_keep: Ints  # out of 2 ** 32
    any_attempts: Ints  # two for each slot: the patch in the high 32 bits, and its outcome in the low
    boost: Floats  # how many times too often each patch's loss is proposed
    forcing: bool  # whether any is
    total_rate: float
    total_load: int
    years: tuple[float, ...]  # the fields of YearEffects


@dataclass(frozen=True, eq=False)
class Process:
    """A network under its years. Each occupied patch also sends colonists at random at rate `mixing`."""

    network: Network
    years: YearEffects = STEADY_YEARS
    mixing: float = 0.0

    @property
    def n_patches(self) -> int:
        return self.network.n_patches

    @cached_property
    def outflow(self) -> Floats:
        return self.network.links @ np.ones(self.n_patches) + self.mixing

    @cached_property
    def tables(self) -> AliasTables:
        return self.boosted(np.ones(self.n_patches))

    def restricted_to(self, patches: Ints) -> Process:
        share = (patches.size - 1) / max(self.n_patches - 1, 1)
        return Process(self.network.restricted_to(patches), self.years, self.mixing * share)

    def boosted(self, boost: Floats) -> AliasTables:
        """Tables that propose each patch's loss `boost` times too often."""
        links, size, loss = self.network.links, self.n_patches, self.network.extinction * boost
        rate = self.outflow + loss
        _, group, sizes = np.unique(np.frexp(rate)[1], return_inverse=True, return_counts=True)
        group_rate = np.zeros(sizes.size)
        np.maximum.at(group_rate, group, rate)
        load = 1 + (rate * (_LOAD_PER_PATCH / (rate.mean() or 1.0))).astype(np.int64)

        starts, targets = links.indptr.astype(np.int64), np.ascontiguousarray(links.indices, np.int32)
        rates = np.ascontiguousarray(links.data, np.float64)
        row_start, slots = np.zeros(2 * size + 2, np.int64), rates.size + 3 * size
        keep, outcomes = np.empty(slots), np.empty(2 * slots, np.uint32)
        _lay_out(starts, targets, rates, loss, float(self.mixing), rate, row_start, keep, outcomes)
        any_keep, any_attempts = _joined(row_start[: size + 1], keep, outcomes)
        fill_aliases(row_start, keep, outcomes, np.empty(np.diff(row_start).max(), np.int64))

        return AliasTables(
            rate=rate,
            load=load,
            group=group.astype(np.uint32),
            group_start=np.cumsum(sizes, dtype=np.int64) - sizes,
            group_rate=group_rate,
            row_start=row_start,
            keep=keep,
            outcomes=outcomes,
            any_keep=any_keep,
            any_attempts=any_attempts,
            boost=boost,
            forcing=bool(boost.max() > 1),
            total_rate=float(rate.sum()),
            total_load=int(load.sum()),
            years=tuple(map(float, astuple(self.years))),
        )


def _joined(row_start: Ints, weights: Floats, outcomes: Ints) -> tuple[Ints, Ints]:
    """One alias table over the slots of all these rows."""
    count = row_start[-1]
    keep, slots = weights[:count].copy(), np.repeat(np.arange(count, dtype=np.uint32), 2)
    fill_aliases(np.array([0, count], np.int64), keep, slots, np.empty(count, np.int64))
    patches = np.repeat(np.arange(row_start.size - 1, dtype=np.int64), np.diff(row_start))
    marks = np.minimum(keep * 2.0**32, 2**32 - 1).astype(np.uint32)
    return marks, (patches << 32 | outcomes[: 2 * count : 2]).astype(np.uint64)[slots]


def log_chance_empty(start: Floats) -> Floats:
    """ln of the chance that each patch and all after it start empty."""
    with np.errstate(divide="ignore"):
        return np.cumsum(np.log1p(-start[::-1]))[::-1]


def given_present(start: Floats) -> Floats:
    """Chances for `draw_start` under the condition that some patch is occupied."""
    present = -np.expm1(log_chance_empty(start))
    return np.array([np.divide(start, present, out=np.zeros(start.size), where=present > 0), start])


@lean_kernel
def _lay_out(
    starts: Ints,
    targets: Ints,
    rates: Floats,
    loss: Floats,
    mixing: float,
    rate: Floats,
    row_start: Ints,
    keep: Floats,
    outcomes: Ints,
) -> None:
    """Each slot's weight and own outcome. The rows of faint links are filled from the end backwards."""
    size, slot, faint_slot = loss.size, 0, keep.size
    for patch in range(size):
        count, faint = starts[patch + 1] - starts[patch], 0.0
        least = (rate[patch] - loss[patch]) / min(2 * count, _FAINT) if count > _SHORT_ROW else 0.0
        row_start[2 * size + 1 - patch] = faint_slot
        for link in range(starts[patch], starts[patch + 1]):
            if rates[link] >= least:
                keep[slot], outcomes[2 * slot] = rates[link], targets[link]
                slot += 1
            else:
                faint_slot -= 1
                keep[faint_slot], outcomes[2 * faint_slot] = rates[link], targets[link]
                faint += rates[link]
        keep[slot], outcomes[2 * slot] = loss[patch], patch
        keep[slot + 1], outcomes[2 * slot + 2] = mixing, size
        keep[slot + 2], outcomes[2 * slot + 4] = faint, size + 1
        slot += 3
        row_start[patch + 1] = slot
    row_start[size + 1] = faint_slot


@lean_kernel
def fill_aliases(row_start: Ints, keep: Floats, outcomes: Ints, work: Ints) -> None:
    """Vose's method on each row of weights. `work` stacks light slots from the front, heavy from the back."""
    for row in range(row_start.size - 1):
        first, after = row_start[row], row_start[row + 1]
        total = 0.0
        for slot in range(first, after):
            total += keep[slot]
        light, heavy, scale = 0, after - first, (after - first) / total if total > 0 else 0.0
        for slot in range(first, after):
            keep[slot] *= scale
            outcomes[2 * slot + 1] = outcomes[2 * slot]
            if keep[slot] < 1:
                work[light] = slot
                light += 1
            else:
                heavy -= 1
                work[heavy] = slot
        while light > 0 and heavy < after - first:
            small, large = work[light - 1], work[heavy]
            outcomes[2 * small + 1] = outcomes[2 * large]
            keep[large] -= 1 - keep[small]
            if keep[large] < 1:
                work[light - 1] = large
                heavy += 1
            else:
                light -= 1


def half_given_present(start: Floats) -> float:
    """The risk, among starts that are not empty, at which half of all starts have ended."""
    return max(0.0, 1 + 0.5 / math.expm1(float(log_chance_empty(start)[0])))
