"""A way of sharing the money, as every solver gives it and every plan reports it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from calibration.arrays import Floats, Ints
from optimise.problem.actions import NONE, Actions


@dataclass(frozen=True, eq=False)
class Allocation:
    """The actions paid for, and each species' money for c and e with its fixed cost."""

    bought: Actions
    spend: Floats
    splits: Mapping[int, tuple[float, float]] = field(default_factory=dict)  # on c and e; else the best split
    # A solver that works on options also says which each species is on, and their worth on straight lines.
    options: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    worth: float = 0.0


NO_ALLOCATION = Allocation(NONE, np.zeros(0), worth=-math.inf)  # what a search has until it finds one
