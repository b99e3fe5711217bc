"""A weighted ensemble: copies that near extinction are split, and safe ones merged.

Walkers are put in order of their level and binned by the logarithm of the weight at or below them, so the
bins find their own places. Splitting cannot help with one rare jump, so two kinds are made to happen often,
each in a copy that carries only its true weight: the loss of a long-lived patch, and a very bad year.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from calibration.arrays import Floats, Ints
from calibration.solvers.simulation.chance import (
    NO_YEAR,
    Streams,
    inlined,
    inner_kernel,
    lean_kernel,
    normal,
    uniform,
    year_factors,
)
from calibration.solvers.simulation.guide import Guide, level_of
from calibration.solvers.simulation.process import AliasTables, Process, given_present
from calibration.solvers.simulation.walker import (
    LOAD,
    NO_LIMIT,
    NO_PATCH,
    WORK,
    Walker,
    advance,
    draw_start,
    has_years,
    new_walker,
    take_stock,
)

_BIN_WIDTH = 1.5  # in ln(weight)
_CELL = 0.25  # of level
_MEMORY = 200  # steps
_BURST = 8  # how many times the usual copies a bin gets when heavy walkers stray into it
_STEP = 0.6  # of a recovery time
_SLOW_LOSS = 0.35  # per step: rarer losses are proposed this often
_FORCED_LOSSES = 2.5  # per step, at most
_FORCED_YEARS = 0.35  # per step, at most
_TAIL_SCALE = 1.5  # the mean excess of a forced year's normal score
_BUSY_YEAR = 8.0  # as a factor on colonisation

WEIGHT, CLOCK, NEW_YEAR, GAIN, LOSS, CELL = range(6)


class Stepping(NamedTuple):
    step: float
    per_bin: int
    floor: float  # the share of weight below which walkers are no longer split
    lead: int  # extra copies in the first steps, when a weak start is most at risk
    trim: bool  # whether those walkers are written off, which bounds the hazard from above
    forced_years: float  # the chance that a walker's new year also starts a very bad one
    bad_score: float  # where very bad years begin


class Crowd(NamedTuple):
    """The walkers of one ensemble, on two sides: resampling copies from one to the other."""

    states: Ints
    facts: Floats
    order: Ints  # of the living, from the lowest level up
    places: Ints  # for sorting: where the next walker of each cell of level goes in `order`
    usual: Floats  # the share of the weight that has lately been in each cell of level
    deaths: Floats  # in this step, up to each time
    value: Floats
    crowding: NDArray[np.float32]
    crowded: NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class Repeats:
    """Independent ensembles, one to a row. Hazards are cumulative: survival is exp(-hazard)."""

    hazard: Floats  # by each time
    trimmed: Floats  # the same, for the weight written off
    present: Floats  # the share of the survivors that hold each region at the end
    work: float

    def __len__(self) -> int:
        return len(self.hazard)

    def __add__(self, other: Repeats) -> Repeats:
        pairs = (self.hazard, other.hazard), (self.trimmed, other.trimmed), (self.present, other.present)
        hazard, trimmed, present = (np.concatenate(pair) for pair in pairs)
        return Repeats(hazard, trimmed, present, self.work + other.work)


@dataclass(frozen=True, eq=False)
class Ensemble:
    process: Process
    guide: Guide

    @cached_property
    def step(self) -> float:
        """A power of two, so that steps and years end together."""
        return 2.0 ** round(math.log2(_STEP * min(self.guide.recovery, self.guide.turnover)))

    @cached_property
    def _boost(self) -> Floats:
        loss = self.process.network.extinction * self.step
        slow = (loss < _SLOW_LOSS / 2) & (self.guide.value > 1)
        wanted = min(_SLOW_LOSS, _FORCED_LOSSES / max(slow.sum(), 1))
        return np.where(slow & (loss < wanted / 2), wanted / loss, 1.0)

    @cached_property
    def tables(self) -> AliasTables:
        return self.process.boosted(self._boost) if self._boost.max() > 1 else self.process.tables

    def work_per_year(self, per_bin: int, depth: float) -> float:
        """Of an ensemble that reaches weights of exp(-depth)."""
        forced = self.step * float(self.process.network.extinction @ (self._boost - 1))
        walkers = per_bin * depth / _BIN_WIDTH * (1 + forced)
        return walkers * (self.guide.work / self.guide.recovery + self._overhead / self.step)

    @property
    def _overhead(self) -> float:
        """The work of loading, weighing and copying a walker."""
        crowding = self.guide.occupancy.sum() * len(self.guide.crowding) / 80
        return 20 + self.process.n_patches / 4 + crowding + (10 * self.step if self.process.years else 0)

    def design(self, per_bin: int, floor: float, *, lead: int = 0, trim: bool = False) -> Stepping:
        if not self.process.years.sd_e:
            return Stepping(self.step, per_bin, floor, lead, trim, 0.0, 0.0)
        forced = _FORCED_YEARS / max(self.step, 1.0)
        # Far enough out that a forced year takes at most half its parent's weight.
        score = math.sqrt(2 * math.log(2 * _TAIL_SCALE / (forced * math.sqrt(2 * math.pi))))
        return Stepping(self.step, per_bin, floor, lead, trim, forced, score)

    def run(
        self,
        starts: Floats,
        times: Floats,
        design: Stepping,
        streams: Streams,
        first: int,
        regions: Ints | None = None,
    ) -> Repeats:
        """Repeats number `first` onward, one from each start. `regions` has a column of 0 and 1 for each."""
        tables, guide, size = self.tables, self.guide, self.process.n_patches
        bins = 2 + int(-math.log(design.floor) / _BIN_WIDTH)
        seeds, room = streams.seeds(first, len(starts)), (12 * design.per_bin + 4 * design.lead) * bins
        regions = np.zeros((size, 0), np.int64) if regions is None else regions
        cells = 2 + int(guide.value.sum() / _CELL)

        def repeat(index: int) -> tuple[Floats, Floats, float]:
            walker, hazards = new_walker(tables), np.zeros((2, times.size))
            walker.stream[0] = seeds[index]
            crowd = Crowd(
                states=np.empty((2, room, size), np.uint8),
                facts=np.zeros((2, room, 6)),
                order=np.zeros(room, np.int64),
                places=np.zeros(cells, np.int64),
                usual=np.zeros(cells),
                deaths=np.zeros(times.size),
                value=guide.value,
                crowding=guide.crowding,
                crowded=np.zeros(size, np.float32),
            )
            side, alive, moves = _evolve(
                tables, walker, crowd, design, given_present(starts[index]), times, hazards
            )
            present = crowd.facts[side, :alive, WEIGHT] @ (crowd.states[side, :alive] @ regions > 0)
            return np.cumsum(hazards, axis=1), present, walker.tally[WORK] + moves * self._overhead

        hazards, present, work = map(np.array, zip(*streams.map(repeat, range(len(starts))), strict=True))
        return Repeats(hazards[:, 0], hazards[:, 1], present, float(work.sum()))


@lean_kernel
def _evolve(
    tables: AliasTables,
    walker: Walker,
    crowd: Crowd,
    design: Stepping,
    start: Floats,
    times: Floats,
    hazards: Floats,
) -> tuple[int, int, int]:
    """Fill `hazards` with the increase up to each time. Returns the side in use, its size and all moves."""
    states, facts, order, places, usual, deaths, value, crowding, crowded = crowd
    zero: Any = np.int64(0)  # a literal 0 would make Numba compile each callee twice
    side, count, moves, passed = zero, 2 * (design.per_bin + design.lead), 0, 0
    for index in range(count):
        draw_start(tables, walker, start)
        _copy(walker.occupied, states[0, index], value.size)
        facts[0, index, WEIGHT], facts[0, index, NEW_YEAR] = 1 / count, 0.0 if has_years(tables) else math.inf
        facts[0, index, GAIN] = facts[0, index, LOSS] = 1.0
    until = 0.0
    while until < times[-1] and count > 0:
        step = min(design.step, max(until, design.step / 8)) if design.lead else design.step
        until = min(until + step, times[-1])
        here, known, index, alive, total = states[side], facts[side], zero, zero, 0.0
        while index < count:
            count = _move(tables, walker, design, here, known, index, count, until)
            if walker.tally[LOAD] == 0:
                slot = passed
                while times[slot] < known[index, CLOCK]:
                    slot += 1
                deaths[slot] += known[index, WEIGHT]
                known[index, CELL] = -1
            else:
                cell = int(level_of(walker.occupied, value, crowding, crowded) / _CELL)
                known[index, CELL] = cell
                places[cell] += 1
                alive += 1
                total += known[index, WEIGHT]
            index += 1
        moves += count
        _sort(known, count, places, order)
        last = passed
        while times[last] < until:
            last += 1
        remaining = total
        for slot in range(last, passed - 1, -1):
            if deaths[slot] > 0:
                hazards[0, slot] += math.log1p(deaths[slot] / remaining)
                remaining += deaths[slot]
                deaths[slot] = 0.0
        fresh = max(min(step / until, 1.0), 1 / _MEMORY)
        for cell in range(usual.size):
            usual[cell] *= 1 - fresh
        for place in range(alive):
            usual[int(known[order[place], CELL])] += fresh * known[order[place], WEIGHT] / total
        per_bin = design.per_bin + design.lead / (1 + (until / design.step / 2) ** 2)
        count, trimmed = _resample(walker.stream, crowd, design, per_bin, side, alive, total)
        hazards[1, last] += trimmed
        side, passed = 1 - side, last
    return side, count, moves


@inlined
def _copy(source: Ints, target: Ints, size: int) -> None:
    for index in range(size):
        target[index] = source[index]


@inner_kernel
def _sort(facts: Floats, count: int, places: Ints, order: Ints) -> None:
    """Put the living in order of their cells. `places` comes with each cell's count, and is left blank."""
    before = 0
    for cell in range(places.size):
        places[cell], before = before, before + places[cell]
    for index in range(count):
        cell = int(facts[index, CELL])
        if cell >= 0:
            order[places[cell]] = index
            places[cell] += 1
    for cell in range(places.size):
        places[cell] = 0


@inner_kernel
def _move(
    tables: AliasTables,
    walker: Walker,
    design: Stepping,
    states: Ints,
    facts: Floats,
    index: int,
    count: int,
    until: float,
) -> int:
    """Take one walker to the end of the step. Returns the count, to which forced jumps add."""
    size, own, stream = states.shape[1], facts[index], walker.stream
    _copy(states[index], walker.occupied, size)
    take_stock(tables, walker)
    while own[CLOCK] < until and walker.tally[LOAD] > 0:
        room, share = count < len(facts), 0.0
        gain, loss = own[GAIN] if own[NEW_YEAR] else NO_YEAR, own[LOSS]
        if own[CLOCK] == own[NEW_YEAR]:
            own[NEW_YEAR] += 1
            forcing, score, pending = room and design.forced_years > 0, normal(stream), NO_PATCH
            while forcing and score > design.bad_score:
                score = normal(stream)
            own[GAIN], own[LOSS] = year_factors(tables.years, score, stream, gain, loss)
            if forcing and uniform(stream) < design.forced_years:
                excess = -math.log(1 - uniform(stream))
                severity = design.bad_score + _TAIL_SCALE * excess
                density = math.exp(excess - severity**2 / 2) / math.sqrt(2 * math.pi)
                share = density * _TAIL_SCALE / design.forced_years
                gain, loss = year_factors(tables.years, severity, stream, gain, loss)
                # A year that speeds colonisation as well is long to run and seldom fatal, so few are kept.
                kept = max(_BUSY_YEAR * max(loss / gain, 1.0) / gain, 2 * share)
                if kept < 1:
                    share = share / kept if uniform(stream) < kept else 0.0
        else:
            stop = min(until, own[NEW_YEAR])
            own[CLOCK], pending = advance(
                tables, walker, own[CLOCK], stop, own[GAIN], own[LOSS], np.int64(NO_LIMIT)
            )
            if pending != NO_PATCH and room:
                share = 1 / tables.boost[pending]
            elif pending != NO_PATCH and uniform(stream) * tables.boost[pending] < 1:
                walker.occupied[pending] = 0
                take_stock(tables, walker)
        if share > 0:
            _copy(walker.occupied, states[count], size)
            _copy(own, facts[count], own.size)
            if pending == NO_PATCH:
                facts[count, GAIN], facts[count, LOSS] = gain, loss
            else:
                states[count, pending] = 0
            facts[count, WEIGHT] *= share
            own[WEIGHT] *= 1 - share
            count += 1
    _copy(walker.occupied, states[index], size)
    return count


@inner_kernel
def _resample(
    stream: Ints, crowd: Crowd, design: Stepping, per_bin: float, side: int, alive: int, total: float
) -> tuple[int, float]:
    """Draw equal walkers from each bin into the other side. Returns their number and the share trimmed.

    Bins follow the usual weights: drawn from the present ones, they would merge away the whole tail whenever
    one heavy walker strayed into it.
    """
    states, order, usual = crowd.states, crowd.order[:alive], crowd.usual
    old, new = crowd.facts[side], crowd.facts[1 - side]
    count, trimmed, below, cell = 0, 0.0, 0.0, 0
    first, mass, top = 0, 0.0, design.floor
    for last in range(order.size + 1):
        if last < order.size:
            while cell <= old[order[last], CELL]:
                below += usual[cell]
                cell += 1
        if last == order.size or below > top:
            if design.trim and top == design.floor:
                trimmed = mass / total
            elif mass > 0:
                surplus = min(mass / (total * min(top, 1.0) * 0.5), _BURST)
                copies = min(math.ceil(per_bin * surplus), 1 + max(len(new) // 2 - count, 0) // 4)
                spacing = mass / copies
                point, source = uniform(stream) * spacing, first
                for _ in range(copies):
                    while source < last - 1 and point >= old[order[source], WEIGHT]:
                        point -= old[order[source], WEIGHT]
                        source += 1
                    _copy(states[side, order[source]], states[1 - side, count], states.shape[2])
                    _copy(old[order[source]], new[count], new.shape[1])
                    new[count, WEIGHT] = spacing / total
                    point += spacing
                    count += 1
            depth = math.floor(-math.log(below) / _BIN_WIDTH) if below > 0 else 0
            first, mass, top = last, 0.0, max(math.exp(-depth * _BIN_WIDTH), below) if depth > 0 else math.inf
        if last < order.size:
            mass += old[order[last], WEIGHT]
    return count, trimmed
