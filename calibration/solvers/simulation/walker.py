"""One copy of the process, moved by attempts: a patch's own loss, or a colonist sent along a link.

An attempt from an empty patch, or on an occupied one, changes nothing. While many patches are occupied,
attempts are drawn from all patches alike, which has no branches and is several times quicker. While few are,
they are drawn from the occupied alone. Both are exact.

Effort is counted in work, so that it never depends on the machine. One quick attempt is 1, but a stretch
of them never counts for more than drawing from the occupied would have.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from calibration.arrays import Floats, Ints
from calibration.solvers.simulation.chance import (
    STRIDE,
    WYRAND_STRIDE,
    gamma,
    inlined,
    inner_kernel,
    poisson,
    scramble,
    uniform,
    wyrand,
)
from calibration.solvers.simulation.process import AliasTables

NO_PATCH = -1
NO_LIMIT = 2**62
SPARSE_WORK = 5  # of an attempt drawn from the occupied patches
SPARSE_DRAWS = 1.4  # for each that counts: a group is drawn from at its highest rate
WORK, CHANGES, LOAD, LISTED, DRAWN = range(5)

_BLOCK = 64
_HALF, _LOW = np.uint64(32), np.uint64(2**32 - 1)
_FEW = 20  # with one part in this many of the load, drawing from the occupied is the quicker
_LONGEST_STRETCH = 600.0  # attempts expected


class Walker(NamedTuple):
    occupied: Ints
    members: Ints  # the occupied patches, group by group; kept only while `tally[LISTED]`
    place: Ints  # of each occupied patch in `members`
    counts: Ints  # of occupied patches in each group
    below: Floats  # the attempt rate of the groups before each one; the total comes last
    attempts: Ints  # the first `tally[DRAWN]` are drawn ahead
    stream: Ints
    tally: Ints


def new_walker(tables: AliasTables) -> Walker:
    size, groups = tables.group.size, tables.group_rate.size
    return Walker(
        occupied=np.zeros(size, np.uint8),
        members=np.zeros(size, np.uint32),
        place=np.zeros(size, np.uint32),
        counts=np.zeros(groups, np.int64),
        below=np.zeros(groups + 1),
        attempts=np.zeros(_BLOCK, np.uint64),
        stream=np.zeros(1, np.uint64),
        tally=np.zeros(5, np.int64),
    )


@inlined
def has_years(tables: AliasTables) -> bool:
    return tables.years[0] > 0 or tables.years[1] > 0


@inlined
def take_stock(tables: AliasTables, walker: Walker) -> None:
    """Call after changing `walker.occupied`."""
    load = 0
    for patch in range(tables.load.size):
        load += walker.occupied[patch] * tables.load[patch]
    walker.tally[LOAD], walker.tally[LISTED] = load, 0


@inner_kernel
def draw_start(tables: AliasTables, walker: Walker, start: Floats) -> None:
    """Row 0 of `start` holds the chances until a patch is found occupied, and row 1 those after."""
    row = 0
    for patch in range(start.shape[1]):
        walker.occupied[patch] = uniform(walker.stream) < start[row, patch]
        row |= walker.occupied[patch]
    take_stock(tables, walker)


@inner_kernel
def advance(
    tables: AliasTables, walker: Walker, now: float, until: float, gain: float, loss: float, limit: int
) -> tuple[float, int]:
    """Run to `until`, to extinction or to about `limit` work in all, with rates times `gain` and `loss`.

    Returns the time reached. It also stops just before a boosted loss, and then returns that patch too.
    """
    tally, pending = walker.tally, NO_PATCH
    few = tables.total_load // _FEW
    while now < until and tally[LOAD] > 0 and tally[WORK] < limit and pending == NO_PATCH:
        if tally[LOAD] > few * (1 + tally[LISTED]) and tables.total_rate > 0:
            now, pending = _from_all(tables, walker, now, until, gain, loss, few)
        else:
            now, pending = _from_occupied(tables, walker, now, until, gain, loss)
    return now, pending


@inlined
def _index(number: Any) -> Any:
    """Unsigned, which spares the check for counting from the end."""
    return np.uint64(np.int64(number))


@inlined
def _pick(keep: Floats, outcomes: Ints, first: int, length: int, chance: float) -> Any:
    point = chance * length
    entry = int(point)
    slot = first + entry
    own, alias = np.int64(outcomes[_index(2 * slot)]), np.int64(outcomes[_index(2 * slot + 1)])
    return np.uint32(own + (alias - own) * (point - entry >= keep[_index(slot)]))


@inlined
def _far_target(tables: AliasTables, source: int, outcome: int, chance: float) -> Any:
    """Where a colonist lands when its row gave "any other patch" or "a faint link"."""
    size = tables.rate.size
    if outcome == size:
        other = int(chance * (size - 1))
        return np.uint32(other + (other >= source))
    first = tables.row_start[_index(2 * size - source)]
    return _pick(
        tables.keep, tables.outcomes, first, tables.row_start[_index(2 * size - source + 1)] - first, chance
    )


@inlined
def _draw_attempts(tables: AliasTables, walker: Walker) -> None:
    """A block at a time, so that the processor overlaps their reads from memory."""
    attempts, keep, slots = walker.attempts, tables.any_keep, np.uint64(tables.any_keep.size)
    walker.stream[0] += STRIDE
    counter = wyrand(walker.stream[0])
    for index in range(_BLOCK):
        counter += WYRAND_STRIDE
        luck = wyrand(counter)
        slot = ((luck >> _HALF) * slots) >> _HALF
        attempts[index] = tables.any_attempts[slot + slot + np.uint64((luck & _LOW) >= keep[slot])]


@inlined
def _from_all(
    tables: AliasTables, walker: Walker, now: float, until: float, gain: float, loss: float, few: int
) -> tuple[float, int]:
    """A stretch of attempts at a steady rate. Only their number is drawn, and not the time of each."""
    occupied, attempts, tally, stream = walker.occupied, walker.attempts, walker.tally, walker.stream
    pace, load, drawn, pending = max(gain, loss), tally[LOAD], tally[DRAWN], NO_PATCH
    span = min(until - now, _LONGEST_STRETCH / (tables.total_rate * pace))
    count, done, changes = poisson(stream, span * tables.total_rate * pace), 0, 0
    gain_mark, loss_mark = np.uint64(2.0**53 * gain / pace), np.uint64(2.0**53 * loss / pace)
    stream[0] += STRIDE
    counter = wyrand(stream[0])
    while done < count and load > few and pending == NO_PATCH:
        if drawn == 0:
            _draw_attempts(tables, walker)
            drawn = _BLOCK
        first, last = drawn, max(drawn - (count - done), 0)
        while drawn > last and load > few:
            drawn -= 1
            source, target = attempts[_index(drawn)] >> _HALF, attempts[_index(drawn)] & _LOW
            if target >= np.uint64(occupied.size):
                if not occupied[source]:
                    continue
                target = np.uint64(_far_target(tables, np.uint32(source), np.uint32(target), uniform(stream)))
            was = np.int64(occupied[target])
            change = ((was | occupied[source]) & (target != source)) - was
            if gain != loss:
                counter += WYRAND_STRIDE
                change *= wyrand(counter) >> np.uint64(11) < (loss_mark if was else gain_mark)
            if tables.forcing and change * tables.boost[target] < -1:
                pending = np.int64(target)  # type: ignore[assignment]
                break
            occupied[target] = was + change
            load += change * tables.load[target]
            changes += change & 1
        done += first - drawn
    share = SPARSE_DRAWS * SPARSE_WORK * (tally[LOAD] + load) / (2 * tables.total_load)
    tally[LOAD], tally[LISTED], tally[DRAWN] = load, 0, drawn
    tally[WORK] += 1 + np.int64(done * min(share, 1.0))
    tally[CHANGES] += changes
    if load <= few or pending != NO_PATCH:  # it ends at the time of one among `count` uniform times
        before = gamma(stream, np.float64(done))
        return min(now + span * before / (before + gamma(stream, count - done + 1.0)), until), pending
    return until if span == until - now else min(now + span, until), pending


@inlined
def _from_occupied(
    tables: AliasTables, walker: Walker, now: float, until: float, gain: float, loss: float
) -> tuple[float, int]:
    """A stretch of attempts, long enough to repay listing the occupied patches."""
    occupied, members, place, counts, below, _, stream, tally = walker
    group_start, group_rate, row_start = tables.group_start, tables.group_rate, tables.row_start
    size, groups = occupied.size, counts.size
    if not tally[LISTED]:
        _list_occupied(tables, walker)
    pace, counter, load, pending = max(gain, loss), stream[0], tally[LOAD], NO_PATCH
    total, attempts = _sum_groups(counts, group_rate, below), 0
    while load > 0 and attempts < 4 + size // 8:
        attempts += 1
        counter += STRIDE
        now -= math.log(1 - scramble(counter)) / (total * pace)
        if not now < until:
            now = until
            break
        counter += STRIDE
        point, group = scramble(counter) * total, 0
        for later in range(1, groups):
            group += point >= below[_index(later)]
        point = (point - below[_index(group)]) / group_rate[_index(group)]
        member = min(int(point), counts[_index(group)] - 1)
        source = members[_index(group_start[_index(group)] + member)]
        real = (point - member) * group_rate[_index(group)] < tables.rate[source]
        counter += STRIDE
        first = row_start[source]
        target = _pick(tables.keep, tables.outcomes, first, row_start[source + 1] - first, scramble(counter))
        if target >= size:
            counter += STRIDE
            target = _far_target(tables, source, target, scramble(counter))
        lost = target == source
        if gain != loss:
            counter += STRIDE
            real &= scramble(counter) * pace < (loss if lost else gain)
        if not (real & (occupied[target] == lost)):
            continue
        changed = tables.group[target]
        end = group_start[changed] + counts[changed]
        if not lost:
            members[_index(end)], place[target] = target, end
        elif tables.boost[target] > 1:
            pending = target
            break
        else:
            moved = members[_index(end - 1)]
            members[place[target]], place[moved] = moved, place[target]
        occupied[target] = not lost
        counts[changed] += 1 - 2 * lost
        load += (1 - 2 * lost) * tables.load[target]
        tally[CHANGES] += 1
        total = _sum_groups(counts, group_rate, below)
    stream[0], tally[LOAD] = counter, load
    tally[WORK] += SPARSE_WORK * attempts
    return now, pending


@inlined
def _sum_groups(counts: Ints, group_rate: Floats, below: Floats) -> float:
    """Afresh at each change, so that rounding never builds up."""
    total = 0.0
    for group in range(counts.size):
        total += counts[group] * group_rate[group]
        below[group + 1] = total
    return total


@inner_kernel
def _list_occupied(tables: AliasTables, walker: Walker) -> None:
    for group in range(walker.counts.size):
        walker.counts[group] = 0
    for patch in range(tables.group.size):
        if walker.occupied[patch]:
            group = tables.group[patch]
            slot = tables.group_start[group] + walker.counts[group]
            walker.members[slot], walker.place[patch] = patch, slot
            walker.counts[group] += 1
    walker.tally[LISTED] = 1
