"""The money: one total, or a cap for each year."""

from __future__ import annotations

import math

import numpy as np

from calibration.arrays import Floats
from optimise.problem.actions import ActionCatalogue, Actions, fits
from optimise.tolerances import CAP_ROUNDING


class Purse:
    """With caps, each row of limits is one year, or with carry-over all the years up to one.

    Money for c and e, the `spend`, is paid in equal parts over the years.
    """

    def __init__(
        self, cash: float, caps: tuple[float, ...], carry_over: bool, catalogue: ActionCatalogue
    ) -> None:
        self.cash, self.caps, self._catalogue = cash, caps, catalogue
        self._rows = (np.tri if carry_over else np.eye)(len(caps))
        self.limits: Floats = self._rows @ caps
        self.of_spend: Floats = self._rows.sum(axis=1) / max(len(caps), 1)

    @property
    def of_actions(self) -> Floats:
        """By row and action."""
        return self._rows @ self._catalogue.payments.T

    def by_year(self, bought: Actions, spend: float) -> Floats:
        return self._catalogue.payments[sorted(bought)].sum(axis=0) + spend / max(len(self.caps), 1)

    def cash_with(self, bought: Actions) -> float:
        """The most that can be spent in all, beside and with these actions. Their tightest year sets it."""
        if not self.caps:
            return self.cash
        room = (self.limits - self._rows @ self.by_year(bought, 0.0)) / self.of_spend
        return self._catalogue.total(bought) + float(room.min())

    def affords(self, bought: Actions, spend: float) -> bool:
        if not self.caps:
            return fits(math.fsum([spend, self._catalogue.total(bought)]), self.cash)
        return bool(np.all(self._rows @ self.by_year(bought, spend) <= self.limits * (1 + CAP_ROUNDING)))

    def needed(self, bought: Actions, spend: float) -> float:
        """The least budget that would do, with every cap scaled alike."""
        if not self.caps:
            return math.fsum([spend, self._catalogue.total(bought)])
        due = self._rows @ self.by_year(bought, spend)
        shares = np.divide(due, self.limits, np.where(due > 0, math.inf, 0.0), where=self.limits > 0)
        return float(shares.max() * self.cash) if due.any() and self.cash else 0.0
