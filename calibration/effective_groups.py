"""Finds the groups of patches that last or fail together, and sums what calibrates each of them.

Patches are joined along their strongest links. At each join the shorter-lived side stays in only as far as
it would be recolonised and return the favour; the rest of it is a group of its own. These shares are
fractions, so the estimate does not jump as a link weakens.
"""

import math
from typing import NamedTuple

import numpy as np

from calibration.arrays import Floats, Ints
from calibration.compiled import helper, kernel
from calibration.models.network import Network, for_products

# The sums over a group's patches. p is a patch's occupancy, q the chance that a colony there founds a
# lasting population, and E its extinction rate.
VALUE = 0  # p q
LOSS = 1  # E p q
OCCUPANCY_ODDS = 2  # E p q p / (1 - p)
FOUNDING_ODDS = 3  # E p q q / (1 - q)
BARRIER = 4  # barrier(sqrt(p q))
FLOW = 5  # p q times the rate, over the links within the group
FOUNDERS = 6  # -ln(1 - q start)
OCCUPANCY = 7  # p
FOUNDING = 8  # q

# The exchanges in its lifetime, alone and for each inner colonisation, that tie a group in. They were
# fitted to exact times of invented networks; `python -m benchmarks.refit_effective` fits them again.
_TIE = 0.3
_TIE_PER_COLONISATION = 1.3
# The rest are chosen, not fitted.
_EQUAL_LIVES = 0.7  # in ln years: lives within about a factor of two count as equal
_ONE_WAY = 1e-6  # a link with no return is joined late
_LONGEST_LOG = 300.0  # keeps products of lifetimes within a float


class SparseRows(NamedTuple):
    """A sparse matrix's rows, in a form that kernels take."""

    starts: Ints
    ends: Ints
    rates: Floats


class Groups(NamedTuple):
    """A tree of groups: the patches come first, then each join, and the whole network last."""

    sums: Floats
    parent: Ints
    merged: Floats  # the share of each group that is counted in its parent, and not alone
    occupancy: Floats
    founding: Floats


def groups_of(network: Network, start: Floats) -> Groups:
    outward, loss = network.links, network.extinction
    inward = outward.T.tocsr()
    # Stopping short of the equilibrium leaves about the occupancy that chance sustains at the threshold,
    # and below it the shape of the slowest decline.
    p, q = np.ones(loss.size), np.ones(loss.size)
    to, away = for_products(inward), for_products(outward)
    for _ in range(16 + math.isqrt(loss.size)):
        arriving, sending = to @ p, away @ q
        p, q = (p + arriving / (arriving + loss)) / 2, (q + sending / (sending + loss)) / 2
    p, q = np.clip(p, 1e-60, 1 - 1e-12), np.clip(q, 1e-60, 1 - 1e-12)
    value = p * q
    sums = np.zeros((2 * loss.size - 1, FOUNDING + 1))
    sums[: loss.size] = np.column_stack(
        [
            value,
            loss * value,
            loss * value * p / (1 - p),
            loss * value * q / (1 - q),
            np.zeros(loss.size),
            np.zeros(loss.size),
            -np.log1p(-q * start),
            p,
            q,
        ]
    )
    out, into = (
        SparseRows(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False), matrix.data)
        for matrix in (outward, inward)
    )
    strength, partner = _strongest_tree(out, into, loss)
    order = 1 + np.argsort(-strength[1:], kind="stable")
    children, across = _join(order, partner, out, into, p, q)
    borders = np.zeros((len(sums), 4))
    borders[: loss.size] = np.column_stack([p * outward.sum(axis=1), q * inward.sum(axis=1), p, q])
    parent, merged = _share(children, across, sums, borders)
    return Groups(sums, parent, merged, p, q)


@helper
def barrier(occupancy: float) -> float:
    """What each patch adds to ln tau in a large Levins model with this equilibrium."""
    if occupancy < 1e-4:
        return occupancy**2 * (1 / 2 + occupancy / 3 + occupancy**2 / 4)
    return -math.log1p(-occupancy) - occupancy


@helper
def levins_of(sums: Floats) -> tuple[float, float, float, float, float]:
    """A group's effective size, capacity ratio, extinction rate, and its typical p and q."""
    p = sums[OCCUPANCY_ODDS] / (sums[LOSS] + sums[OCCUPANCY_ODDS])
    q = sums[FOUNDING_ODDS] / (sums[LOSS] + sums[FOUNDING_ODDS])
    size = max(1.0, sums[BARRIER] / barrier(math.sqrt(p * q)))
    return size, sums[FLOW] / sums[LOSS], sums[LOSS] / sums[VALUE], p, q


@kernel
def _strongest_tree(out: SparseRows, into: SparseRows, loss: Floats) -> tuple[Floats, Ints]:
    """Prim's tree: for each patch but the first, the strength of its tie and the patch it is tied to."""
    scale = 1 / np.sqrt(loss)
    strength, partner = np.zeros(loss.size), np.zeros(loss.size, dtype=np.int64)
    waiting, back = np.zeros(loss.size), np.zeros(loss.size)
    patch = 0
    for _ in range(loss.size):
        waiting[patch] = -1.0
        for link in range(into.starts[patch], into.starts[patch + 1]):
            back[into.ends[link]] = into.rates[link]
        for outward in (True, False):
            links = out if outward else into
            for link in range(links.starts[patch], links.starts[patch + 1]):
                other, rate = links.ends[link], links.rates[link]
                if waiting[other] >= 0:
                    mutual = math.sqrt(rate * back[other]) if outward else 0.0
                    tie = (mutual + _ONE_WAY * rate) * scale[patch] * scale[other]
                    if tie > waiting[other]:
                        waiting[other], strength[other], partner[other] = tie, tie, patch
                if not outward:
                    back[other] = 0.0
        patch = int(np.argmax(waiting))
    return strength, partner


@kernel
def _join(
    order: Ints, partner: Ints, out: SparseRows, into: SparseRows, p: Floats, q: Floats
) -> tuple[Ints, Floats]:
    """Each join's two sides, and the rates from each to the other: weighted by p, by q, and by both."""
    size = p.size
    children, across = np.zeros((size - 1, 2), dtype=np.int64), np.zeros((size - 1, 2, 3))
    label, node, last = np.arange(size), np.arange(size), np.arange(size)
    count, following = np.ones(size, dtype=np.int64), np.full(size, -1)
    for step in range(size - 1):
        few, many = label[order[step]], label[partner[order[step]]]
        if count[few] > count[many]:
            few, many = many, few
        patch = few
        while patch >= 0:
            for side in range(2):
                links = into if side else out
                for link in range(links.starts[patch], links.starts[patch + 1]):
                    other, rate = links.ends[link], links.rates[link]
                    if label[other] == many:
                        source, target = (p[other], q[patch]) if side else (p[patch], q[other])
                        across[step, side, 0] += rate * source
                        across[step, side, 1] += rate * target
                        across[step, side, 2] += rate * source * target
            patch = following[patch]
        patch = few
        while patch >= 0:
            label[patch], patch = many, following[patch]
        following[last[many]], last[many] = few, last[few]
        count[many] += count[few]
        children[step, 0], children[step, 1], node[many] = node[few], node[many], size + step
    return children, across


@helper
def _rough_log_lifetime(sums: Floats) -> float:
    size, ratio, extinction, _, _ = levins_of(sums)
    height = (size - 1) * barrier(1 - 1 / min(ratio, 1e15)) if ratio > 1 else 0.0
    return height + math.log((1 + 2 * math.sqrt(size - 1) * ratio / (1 + ratio**2)) / extinction)


@helper
def _tie(sums: Floats, border: Floats, log_life: float, sent: float, received: float) -> float:
    """From 0, for a group that lives and dies alone, to 1 for one that is fully part of a larger one."""
    _, ratio, extinction, _, _ = levins_of(sums)
    years = math.exp(min(log_life, _LONGEST_LOG))
    exports = max(border[0], sent) * years / min(1.0, border[2])  # in a lifetime, given that it is alive
    imports = max(border[1], received) * years / min(1.0, border[3])
    needed = _TIE + _TIE_PER_COLONISATION * ratio * extinction * years
    share = min(4 / 3, math.log1p(exports * (imports / (1 + imports))) / math.log1p(needed))
    return min(1.0, share - 27 / 256 * share**4)  # meets 1 with no kink


@helper
def _colonists(sums: Floats, border: Floats, log_life: float, sent: float) -> float:
    """How many colonies a group founds across a join before it is first lost."""
    alive = min(1.0, -math.expm1(-sums[FOUNDERS]) / levins_of(sums)[4])
    return alive * sent * math.exp(min(log_life, _LONGEST_LOG)) / min(1.0, border[2])


@kernel
def _share(children: Ints, across: Floats, sums: Floats, borders: Floats) -> tuple[Ints, Floats]:
    """Fill in the sums of each join, and give each group's parent and the share merged into it.

    `borders` holds a group's rates out (weighted by p) and in (by q), and its whole sums of p and q.
    """
    size = len(children) + 1
    parent, merged, life = np.zeros(len(sums), dtype=np.int64), np.zeros(len(sums)), np.zeros(len(sums))
    for patch in range(size):
        sums[patch, BARRIER] = barrier(math.sqrt(sums[patch, VALUE]))
        life[patch] = _rough_log_lifetime(sums[patch])
    for step in range(size - 1):
        side = int(life[children[step, 0]] > life[children[step, 1]])
        weak, strong, node = children[step, side], children[step, 1 - side], size + step
        sent, received = across[step, side], across[step, 1 - side]
        for column in range(4):
            both = borders[weak, column] + borders[strong, column]
            left = both - sent[column] - received[column] if column < 2 else both
            borders[node, column] = left if left > 1e-11 * both else 0.0  # rounding is no link

        share = _tie(sums[weak], borders[weak], life[weak], sent[0], received[1])
        # Between equals it must not matter which side is called the weaker.
        reverse = _tie(sums[strong], borders[strong], life[strong], received[0], sent[1])
        share += (reverse - share) * math.exp(-(((life[strong] - life[weak]) / _EQUAL_LIVES) ** 2)) / 2

        for column in range(sums.shape[1]):
            sums[node, column] = sums[strong, column] + share * sums[weak, column]
        sums[node, FLOW] += share * (sent[2] + received[2])
        # An empty side may yet be founded by the other.
        to_strong = _colonists(sums[weak], borders[weak], life[weak], sent[0]) * levins_of(sums[strong])[4]
        to_weak = (
            _colonists(sums[strong], borders[strong], life[strong], received[0]) * levins_of(sums[weak])[4]
        )
        sums[node, FOUNDERS] += (1 - share) * math.log1p(to_strong)
        sums[weak, FOUNDERS] += math.log1p(to_weak)
        parent[weak] = parent[strong] = node
        merged[weak], merged[strong] = share, 1.0
        life[node] = _rough_log_lifetime(sums[node])
    return parent, merged
