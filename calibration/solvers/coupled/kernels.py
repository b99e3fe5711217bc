"""The inner loops. A patch is one word, and an attempt changes it in every scenario at once.

Attempts are drawn a block at a time and then applied. In one loop, each look-up in the tables would wait
to learn which patch the attempt before had written to. Neither loop has a branch that chance decides,
except where variants differ. Random numbers are wyrand's.
"""

from typing import Any

import numpy as np

from calibration.arrays import Ints
from calibration.solvers.coupled.tables import MOST_FACTORS, PATCH_BITS, CoupledTables
from calibration.solvers.coupled.words import PARTS, filled, load, lowest_bit, store, without
from calibration.solvers.simulation.chance import WYRAND_STRIDE, inlined, inner_kernel, lean_kernel, wyrand

_ZERO, _ONE, _TWO, _BYTE, _HALF, _SIGN = (np.uint64(value) for value in (0, 1, 2, 8, 32, 63))
_LOW = np.uint64(2**32 - 1)
_PATCH_BITS, _PATCH = np.uint64(PATCH_BITS), np.uint64(2**PATCH_BITS - 1)
_LOSS_FACTORS = np.uint64(MOST_FACTORS)
SPARE_WORDS = 3  # after the patches: a blank, the scenarios alive, and those just lost

BLOCK = 256  # attempts, each with its level of factor and its mark among the variants


@inlined
def _factor_level(tables: CoupledTables, first: Any, mark: Any) -> Any:
    """The mark's top byte picks a slot, and the rest is its coin."""
    slot = first + (mark >> (_HALF - _BYTE))
    return tables.factor_levels[_TWO * slot + np.uint64(((mark << _BYTE) & _LOW) >= tables.factor_keep[slot])]


@inlined
def _group_mask(tables: CoupledTables, group: Any, mark: Any) -> Any:
    at = tables.group_start[group]
    count = tables.group_start[group + _ONE] - at
    while count > _ONE:
        half = count >> _ONE
        at += half * np.uint64(tables.group_marks[at + half] > mark)
        count -= half
    return load(tables.group_masks, at)


@inner_kernel
def _draw(tables: CoupledTables, alike: bool, loss_mark: Any, counter: Any, count: int, block: Ints) -> Any:
    """Fill the block with `count` attempts. Returns the counter."""
    n_links, n_losses = np.uint64(tables.n_links), np.uint64(tables.n_losses)
    size = np.uint64(tables.start_groups.size)
    for at in range(count):
        counter += _TWO * WYRAND_STRIDE
        luck, marks = wyrand(counter - WYRAND_STRIDE), wyrand(counter)
        loss = ((marks & _LOW) - loss_mark) >> _SIGN  # 1 or 0, by arithmetic that cannot become a branch
        if alike:
            source = ((luck & _LOW) * size) >> _HALF
            target = ((luck >> _HALF) * size) >> _HALF
            attempt = (
                tables.attempts[_TWO * n_links * loss]
                | (source + loss * (size - source))
                | target << _PATCH_BITS
            )
        else:
            slot = loss * n_links + (((luck >> _HALF) * (n_links + loss * (n_losses - n_links))) >> _HALF)
            attempt = tables.attempts[_TWO * slot + np.uint64((luck & _LOW) >= tables.keep[slot])]
        level = _factor_level(tables, loss * _LOSS_FACTORS, marks >> _HALF)
        block[2 * at], block[2 * at + 1] = attempt, (luck ^ marks) << _HALF | level
    return counter


@inner_kernel
def _apply(
    tables: CoupledTables, first_group: Any, count: int, block: Ints, sources: Ints, state: Ints
) -> None:
    for at in range(count):
        attempt, level = block[2 * at], block[2 * at + 1] & _LOW
        mask, group = load(tables.factor_masks, level), attempt >> (_TWO * _PATCH_BITS)
        if group:
            mask = mask & _group_mask(tables, first_group + group, wyrand(block[2 * at + 1]) & _LOW)
        source, target = attempt & _PATCH, (attempt >> _PATCH_BITS) & _PATCH
        kept = without(load(state, target), mask & filled(level >= _LOSS_FACTORS))
        store(state, target, kept | (load(sources, source) & mask))


@inner_kernel
def _lose_yearly(
    tables: CoupledTables, first_group: Any, loss_marks: Ints, counter: Any, last: Ints, state: Ints
) -> Any:
    for patch in range(tables.start_groups.size):
        counter += _TWO * WYRAND_STRIDE
        luck, marks = wyrand(counter - WYRAND_STRIDE), wyrand(counter)
        word = load(state, patch)
        store(last, patch, word)
        if (marks & _LOW) < loss_marks[patch]:
            mask = load(tables.factor_masks, _factor_level(tables, _LOSS_FACTORS, marks >> _HALF))
            store(
                state,
                patch,
                without(
                    word, mask & _group_mask(tables, first_group + tables.loss_groups[patch], luck & _LOW)
                ),
            )
    return counter


@inner_kernel
def _begin(tables: CoupledTables, state: Ints, counter: Any) -> Any:
    size = tables.start_groups.size
    for patch in range(size):
        counter += WYRAND_STRIDE
        store(state, patch, _group_mask(tables, tables.start_groups[patch], wyrand(counter) & _LOW))
    store(state, size + 1, load(tables.group_masks, 0))
    return counter


@inner_kernel
def _switch(tables: CoupledTables, first_group: Any, state: Ints) -> None:
    """Empty the patches that a new phase lacks, and stock those that it names in living scenarios."""
    alive = filled(False)
    for patch in range(tables.start_groups.size):
        word = load(state, patch) & _group_mask(tables, first_group + tables.present_groups[patch], _ZERO)
        store(state, patch, word)
        alive = alive | word
    for patch in range(tables.start_groups.size):
        stocked = _group_mask(tables, first_group + tables.start_groups[patch], _ZERO)
        store(state, patch, load(state, patch) | (stocked & alive))


@inner_kernel
def _look(state: Ints, size: int, look: int, ended: Ints, run: int) -> bool:
    """Note the scenarios that have died out since the last look. Returns whether any lives."""
    alive = filled(False)
    for patch in range(size):
        alive = alive | load(state, patch)
    store(state, size + 2, without(load(state, size + 1), alive))
    store(state, size + 1, alive)
    living = _ZERO
    for part in range(PARTS):
        living |= state[size + 1, part]
        lost = state[size + 2, part]
        while lost:
            ended[run, 64 * part + lowest_bit(lost)] = look
            lost &= lost - _ONE
    return bool(living != _ZERO)


@lean_kernel
def run(
    tables: CoupledTables,
    alike: bool,
    yearly_marks: Ints,
    seeds: Ints,
    counts: Ints,
    loss_marks: Ints,
    looks: Ints,
    phases: Ints,
    block: Ints,
    sources: Ints,
    state: Ints,
    ended: Ints,
) -> None:
    """Step s of run r has `counts[r, s]` attempts, each a loss if its mark is below `loss_marks[r, s]`.

    In continuous time `sources` is `state` itself. In yearly steps it holds last year's state, and each year
    begins with the loss of the patches whose marks are below `yearly_marks`.
    """
    size = tables.start_groups.size
    for number in range(seeds.size):
        counter = _begin(tables, state, seeds[number])
        for step in range(looks.size):
            first_group = phases[step] * np.uint64(tables.n_groups)
            if step and phases[step] != phases[step - 1]:
                _switch(tables, first_group, state)
            if yearly_marks.size and step:
                counter = _lose_yearly(tables, first_group, yearly_marks, counter, sources, state)
            for done in range(0, counts[number, step], BLOCK):
                count = min(BLOCK, counts[number, step] - done)
                counter = _draw(tables, alike, loss_marks[number, step], counter, count, block)
                _apply(tables, first_group, count, block, sources, state)
            if looks[step] >= 0 and not _look(state, size, looks[step], ended, number):
                break
