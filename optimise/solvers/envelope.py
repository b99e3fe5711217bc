"""Concave envelopes, and the plan that climbs them steepest first."""

from __future__ import annotations

import numpy as np

from calibration.arrays import Floats, Ints
from calibration.compiled import kernel


@kernel
def envelopes(spend: Floats, worth: Floats, starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """The points on the upper hull of each run from `starts` to `ends`, both included, and their runs."""
    size = (ends - starts + 1).sum()
    points, runs, count = np.empty(size, np.int64), np.empty(size, np.int64), 0
    for run in range(starts.size):
        first = count
        for new in range(starts[run], ends[run] + 1):
            while count - first >= 2:
                left, middle = points[count - 2], points[count - 1]
                above = (worth[middle] - worth[left]) * (spend[new] - spend[left])
                if above > (worth[new] - worth[left]) * (spend[middle] - spend[left]):
                    break
                count -= 1
            points[count], runs[count] = new, run
            count += 1
    return points[:count], runs[:count]


@kernel
def climb(
    spend: Floats, lows: Ints, highs: Ints, rows: Ints, divisible: np.ndarray, at: Ints, cash: float
) -> tuple[int, float]:
    """Take edges in the order given, moving `at`. A species whose next edge is too dear stops there.

    Returns the species that takes the last of the cash along a divisible edge (or -1), and that cash.
    """
    for edge in range(lows.size):
        row = rows[edge]
        if at[row] != lows[edge]:
            continue
        step = spend[highs[edge]] - spend[lows[edge]]
        if step <= cash:
            at[row] = highs[edge]
            cash -= step
        elif divisible[edge]:
            return row, cash
    return -1, cash
