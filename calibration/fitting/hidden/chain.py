"""The forward and backward passes over each patch's hidden states, for every node of its factors."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from calibration.arrays import Floats
from calibration.compiled import kernel
from calibration.models.network import FACTOR_REACH

SPACING = 0.68
_HALVINGS = 8


class Chains(NamedTuple):
    """All by patch. Slopes are those of its log likelihood."""

    log_likelihood: Floats
    by_gain: Floats  # in ln of each interval's colonisation
    by_loss: Floats
    by_node: Floats  # in ln colonisation, ln loss and the first survey's log odds, at each node
    posterior: Floats  # of each node
    chance: Floats  # of being occupied at each survey, given them all
    ahead: Floats  # the same, given only the earlier ones
    spell: Floats  # the share of each interval for which it is expected to be occupied, from its start


def nodes_for(dimensions: int) -> tuple[Floats, Floats]:
    """An even grid of standard normal scores, and its weights. Gauss-Hermite is too coarse in the middle."""
    axis = SPACING * np.arange(-int(FACTOR_REACH / SPACING), int(FACTOR_REACH / SPACING) + 1)
    grids = np.meshgrid(*[axis] * dimensions, *[np.zeros(1)] * (2 - dimensions))
    scores = np.column_stack([grid.ravel() for grid in grids])
    scores = scores[np.hypot(*scores.T) <= FACTOR_REACH]
    weights = np.exp(-(scores**2).sum(axis=1) / 2)
    weights /= weights.sum()
    # Stretched a little, to give back the spread that the tails took with them.
    return scores / math.sqrt(weights @ scores[:, 0] ** 2 or 1.0), weights


def run_chains(
    gain: Floats, loss: Floats, unseen: Floats, odds: Floats, nodes: Floats, varies: Floats
) -> Chains:
    """`gain` and `loss` are rates times durations. `unseen` is the chance of finding nothing if occupied,
    and is negative where something was found.

    The rows of `nodes` are the factors on gain, loss and the first `odds`, and the weights. A patch takes the
    first two where it `varies`.
    """
    size, count = odds.size, nodes.shape[1]
    shapes = (size, gain.shape, gain.shape, (size, 3, count), (size, count), unseen.shape, unseen.shape)
    found = Chains(*(np.zeros(shape) for shape in (*shapes, gain.shape)))
    inputs = (np.ascontiguousarray(one, np.float64) for one in (gain, loss, unseen, odds, nodes, varies))
    _run(*inputs, *found)
    return found


@kernel(inline="always", fastmath=True)
def _mean_decay(x: float) -> float:
    """(1 - exp(-x)) / x, in arithmetic that the processor can do for several nodes at once."""
    y = -min(x, 40.0) / 2**_HALVINGS
    less = y * (
        1 + y / 2 * (1 + y * (1 / 3) * (1 + y / 4 * (1 + y * 0.2 * (1 + y * (1 / 6) * (1 + y * (1 / 7))))))
    )
    for _ in range(_HALVINGS):
        less *= 2 + less
    return -less / x


@kernel(fastmath=True, error_model="numpy")
def _run(
    gain: Floats,
    loss: Floats,
    unseen: Floats,
    odds: Floats,
    nodes: Floats,
    varies: Floats,
    log_likelihood: Floats,
    by_gain: Floats,
    by_loss: Floats,
    by_node: Floats,
    posterior: Floats,
    chance: Floats,
    ahead: Floats,
    spell: Floats,
) -> None:
    surveys, count = unseen.shape[1], nodes.shape[1]
    empty, held, decay = np.zeros((surveys, count)), np.zeros((surveys, count)), np.zeros((surveys, count))
    on_gain, on_loss, scale = np.zeros(count), np.zeros(count), np.zeros(surveys)
    after_empty, after_held = np.zeros(count), np.zeros(count)
    for i in range(odds.size):
        for k in range(count):
            on_gain[k] = nodes[0, k] if varies[i, 0] else 1.0
            on_loss[k] = nodes[1, k] if varies[i, 1] else 1.0
            empty[0, k] = nodes[3, k] / (1 + odds[i] * nodes[2, k])
            held[0, k] = empty[0, k] * odds[i] * nodes[2, k]
        for t in range(surveys):
            if t:
                rate_in, rate_out = gain[i, t - 1], loss[i, t - 1]
                for k in range(count):
                    up, down = rate_in * on_gain[k], rate_out * on_loss[k]
                    mean = _mean_decay(up + down)
                    decay[t, k] = mean
                    rise, fall = up * mean, down * mean
                    empty[t, k] = empty[t - 1, k] * max(1 - rise, 1e-15) + held[t - 1, k] * fall
                    held[t, k] = held[t - 1, k] * max(1 - fall, 1e-15) + empty[t - 1, k] * rise
            if_empty, if_held = (0.0, 1.0) if unseen[i, t] < 0 else (1.0, unseen[i, t])
            all_empty, all_held = 0.0, 0.0
            for k in range(count):
                all_empty += empty[t, k]
                all_held += held[t, k]
            ahead[i, t], scale[t] = all_held, 1 / (all_empty * if_empty + all_held * if_held)
            log_likelihood[i] -= math.log(scale[t])
            if_empty, if_held = if_empty * scale[t], if_held * scale[t]
            for k in range(count):
                empty[t, k] *= if_empty
                held[t, k] *= if_held
        for k in range(count):
            after_empty[k] = after_held[k] = 1.0
            posterior[i, k] = empty[surveys - 1, k] + held[surveys - 1, k]
            chance[i, surveys - 1] += held[surveys - 1, k]
        node_gain, node_loss = by_node[i, 0], by_node[i, 1]
        for t in range(surveys - 1, 0, -1):
            if_empty, if_held = (0.0, scale[t]) if unseen[i, t] < 0 else (scale[t], unseen[i, t] * scale[t])
            rate_in, rate_out = gain[i, t - 1], loss[i, t - 1]
            gain_slope, loss_slope, occupied, lasting = 0.0, 0.0, 0.0, 0.0
            for k in range(count):
                up, down, mean = rate_in * on_gain[k], rate_out * on_loss[k], decay[t, k]
                to_empty, to_held = if_empty * after_empty[k], if_held * after_held[k]
                filling = empty[t - 1, k] * (to_held - to_empty) * up
                emptying = held[t - 1, k] * (to_empty - to_held) * down
                inverse = 1 / (up + down)
                shared = (filling + emptying) * (1 - mean * (up + down) - mean) * inverse
                of_gain, of_loss = filling * mean + shared * up, emptying * mean + shared * down
                gain_slope += of_gain
                loss_slope += of_loss
                node_gain[k] += of_gain
                node_loss[k] += of_loss
                after_empty[k] = to_empty * max(1 - up * mean, 1e-15) + to_held * up * mean
                after_held[k] = to_held * max(1 - down * mean, 1e-15) + to_empty * down * mean
                was_held = held[t - 1, k] * after_held[k]
                occupied += was_held
                lasting += was_held * mean + posterior[i, k] * up * inverse * (1 - mean)
            by_gain[i, t - 1], by_loss[i, t - 1] = gain_slope, loss_slope
            chance[i, t - 1], spell[i, t - 1] = occupied, lasting
        for k in range(count):
            first = odds[i] * nodes[2, k]
            by_node[i, 2, k] = held[0, k] * after_held[k] - posterior[i, k] * first / (1 + first)
