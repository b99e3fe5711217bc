"""Surveys with their visits, and what else is known of each patch."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calibration.arrays import Flags, Floats, Ints
from calibration.fitting.transitions import Transitions, between_surveys, snapshot


@dataclass(frozen=True, eq=False)
class Covariates:
    """Column k multiplies colonisation (`on_loss[k]` false) or loss by exp(coefficient times value)."""

    names: tuple[str, ...]
    values: Floats  # by patch and column
    on_loss: Flags

    @cached_property
    def means(self) -> Floats:
        """What each coefficient adds to a typical patch's ln colonisation (row 0) and ln loss (row 1)."""
        return self.values.mean(axis=0) * np.array([~self.on_loss, self.on_loss])

    def effects(self, coefficients: Floats) -> Floats:
        """On ln colonisation and ln loss, by patch."""
        return self.values @ (coefficients * np.array([~self.on_loss, self.on_loss])).T


@dataclass(frozen=True, eq=False)
class Records:
    years: Floats
    visits: Ints  # by survey and patch
    finds: Ints
    mainland: Flags
    covariates: Covariates
    typed_factors: Floats  # ln of each patch's factors on colonisation and loss; NaN where they are not typed
    far_among: int  # the number of other patches that far colonists are a share of

    @property
    def is_snapshot(self) -> bool:
        return self.years.size == 1

    @cached_property
    def transitions(self) -> Transitions:
        """As they look if no visit misses anything."""
        states = np.where(self.visits > 0, self.finds > 0, -1)
        if self.is_snapshot:
            return snapshot(states[0], self.mainland)
        return between_surveys(self.years, states, self.mainland, bridge_gaps=True)

    @cached_property
    def by_patch(self) -> tuple[Ints, Ints]:
        """Visits and finds. A lone survey comes endlessly long after a blank one, so is an equilibrium."""
        padding = ((int(self.is_snapshot), 0), (0, 0))
        visits, finds = (np.pad(one * ~self.mainland, padding).T.copy() for one in (self.visits, self.finds))
        return visits, finds
