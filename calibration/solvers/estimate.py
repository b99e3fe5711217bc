"""What every extinction solver returns."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from scipy.interpolate import PchipInterpolator

from calibration.arrays import Floats

IUCN_LONGEST_YEARS = 100
LOW_RISK = 0.1  # the IUCN's lowest. Above it no species is secure, however long the mean of its times


class Method(StrEnum):
    """How a time to extinction was got."""

    LEVINS = "levins"
    EXACT = "exact"
    SIMULATE = "simulate"
    RARE_EVENT = "rare-event"
    LOWER_BOUND = "lower-bound"
    EXPERT = "expert"
    MAINLAND = "mainland"


def curve_times(horizon: float) -> Floats:
    """The years at which solvers report risk: steps to the horizon, and to the IUCN's 100 years."""
    steps = np.linspace(0.0, horizon, 101)
    years = np.arange(IUCN_LONGEST_YEARS + 1.0)
    apart = np.abs(years[:, None] - steps).min(axis=1) > 1e-9 * horizon
    return np.union1d(steps, years[apart])


@dataclass(frozen=True, eq=False)
class RiskCurve:
    """The chance of being extinct by each of `times`, with its 95% numerical interval."""

    times: Floats
    risk: Floats
    low: Floats
    high: Floats
    runs: int = 0  # the plain runs, from starts that are not empty, of which it is the share. Else 0

    @classmethod
    def certain(cls, times: Floats, risk: Floats) -> RiskCurve:
        """A curve with no sampling error."""
        risk = np.maximum.accumulate(np.clip(risk, 0.0, 1.0))
        return cls(times, risk, risk, risk)

    def at(self, years: float) -> float:
        return self._read(self.risk, years)

    def interval(self, years: float) -> tuple[float, float]:
        return self._read(self.low, years), self._read(self.high, years)

    def _read(self, values: Floats, years: float) -> float:
        index = int(np.searchsorted(self.times, years * (1 - 1e-9)))
        if index == self.times.size:
            raise ValueError(f"The curve ends at {self.times[-1]:g} years; solve with a longer horizon.")
        if math.isclose(self.times[index], years, rel_tol=1e-9):
            return float(values[index])
        with np.errstate(over="ignore"):  # slopes between risks near 1e-300
            return float(PchipInterpolator(self.times, values)(years))


@dataclass(frozen=True, eq=False)
class Extinction:
    """A mean time to extinction, as a natural logarithm since it can outgrow a float.

    The interval is 95% and numerical only. For a lower bound `log_tau` equals `log_tau_low`, and
    `log_tau_high` is infinite. A species that is already gone has -inf throughout, a mainland system +inf.
    """

    log_tau: float
    log_tau_low: float
    log_tau_high: float
    method: Method
    curve: RiskCurve
    notes: tuple[str, ...] = ()  # caveats in plain words, such as a precision that was not reached
    median: float | None = None  # years. Simulators give it; `median.py` has it for the rest, at a cost

    @classmethod
    def certain(cls, log_tau: float, method: Method, times: Floats, risk: Floats) -> Extinction:
        """A result with no sampling error."""
        return cls(log_tau, log_tau, log_tau, method, RiskCurve.certain(times, risk))

    @property
    def tau(self) -> float:
        return years_from_log(self.log_tau)


def years_from_log(log_years: float) -> float:
    """exp, giving infinity where a float is too small to hold the answer."""
    try:
        return math.exp(log_years)
    except OverflowError:
        return math.inf
