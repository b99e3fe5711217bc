"""The whole vector of parameters, and the working scales on which its estimates are close to normal.

It begins with NAMES, goes on with MORE, and ends with the covariates' coefficients.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit, logit

from calibration.arrays import Floats
from calibration.fitting import scales
from calibration.fitting.estimate import vector_of
from calibration.fitting.hidden.records import Covariates
from calibration.fitting.landscape import NAMES, SD_C, SD_E, C, E
from calibration.fitting.years import LARGEST_LOG_SD
from calibration.models.years import MOST_AUTOCORRELATION

MORE = ("year_autocorrelation", "patch_sd_c", "patch_sd_e", "patch_correlation", "far_dispersal", "detection")
RUNS, PATCH_C, PATCH_E, PATCH_CORRELATION, FAR, DETECTION, COEFFICIENTS = range(
    len(NAMES), len(NAMES) + len(MORE) + 1
)
_NEARLY_ONE = 1 - 1e-9
_LOGGED = [PATCH_C, PATCH_E, FAR]


@dataclass(frozen=True, eq=False)
class VectorLayout:
    """The model's vector holds logarithms of rates and spreads, and correlations and detection stretched.

    In the working vector, c stands for all the colonisation of a typical patch, near and far, and a `fitted`
    far_dispersal for ln of far over near: surveys settle the sum much better than its parts. Likewise,
    with `median_year` the fitted rates are those of the median year, until `values` gives the mean year's.
    """

    scales: scales.Scales
    covariates: Covariates
    fitted: Collection[str]
    median_year: bool = True

    @cached_property
    def names(self) -> tuple[str, ...]:
        return (*NAMES, *MORE, *self.covariates.names)

    def vector(self, values: Mapping[str, float]) -> Floats:
        """A parameter that is not named has no effect."""
        rest = [values.get(name, float(name == "detection")) for name in self.names[len(NAMES) :]]
        vector = np.append(vector_of(values), rest)
        with np.errstate(divide="ignore"):
            vector[_LOGGED] = np.log(vector[_LOGGED])
            vector[[RUNS, PATCH_CORRELATION]] = np.arctanh(
                np.clip(
                    vector[[RUNS, PATCH_CORRELATION]] / [MOST_AUTOCORRELATION, 1], -_NEARLY_ONE, _NEARLY_ONE
                )
            )
        vector[DETECTION] = logit(vector[DETECTION])
        return vector

    def to_mean_year(self, vector: Floats) -> Floats:
        """What must be added to ln c and ln e."""
        has_typed_far = "far_dispersal" not in self.fitted and vector[FAR] > -math.inf
        moved = np.array(["c" in self.fitted and not has_typed_far, "e" in self.fitted]) & self.median_year
        return np.exp(2 * np.minimum(vector[[SD_C, SD_E]], LARGEST_LOG_SD)) / 2 * moved

    def values(self, working: Floats) -> Floats:
        """Every parameter as it would be typed."""
        vector = self.model(working)[0]
        vector[[C, E, FAR]] += self.to_mean_year(vector)[[0, 1, 0]]
        values = np.append(scales.natural(vector[: len(NAMES)]), vector[len(NAMES) :])
        values[_LOGGED] = np.exp(np.minimum(vector[_LOGGED], 700))
        values[[RUNS, PATCH_CORRELATION]] = np.tanh(vector[[RUNS, PATCH_CORRELATION]])
        values[RUNS] *= MOST_AUTOCORRELATION
        values[DETECTION] = expit(vector[DETECTION])
        if self.median_year:  # the fit allowed no more
            spreads = [index for index in (SD_C, SD_E) if self.names[index] in self.fitted]
            values[spreads] = np.minimum(values[spreads], math.exp(LARGEST_LOG_SD))
        return values

    def working(self, vector: Floats) -> Floats:
        working = np.append(self.scales.working(vector[: len(NAMES)]), vector[len(NAMES) :])
        if "far_dispersal" in self.fitted:
            working[FAR] -= vector[C] + self._connectivity(vector)[0]
            working[C] += np.logaddexp(0, working[FAR]) * self.scales.typical_c
        working[[C, E]] += self._means @ vector[COEFFICIENTS:] - self.to_mean_year(vector)
        return working

    def model(self, working: Floats) -> tuple[Floats, Floats]:
        """The model's vector, and its derivatives (rows) in the working ones (columns)."""
        vector, slopes, head = working.copy(), np.eye(working.size), len(NAMES)
        vector[[C, E]] -= self._means @ working[COEFFICIENTS:]
        slopes[[C, E], COEFFICIENTS:] = -self._means
        if "far_dispersal" in self.fitted and self.scales.typical_c:
            vector[C] -= np.logaddexp(0, working[FAR])
            slopes[C, FAR] = -expit(working[FAR])
        vector[:head], inner = self.scales.model(vector[:head])
        slopes[:head] = inner @ slopes[:head]
        if "far_dispersal" in self.fitted:
            connectivity, gradient = self._connectivity(vector)
            vector[FAR] += vector[C] + connectivity
            slopes[FAR] += slopes[C] + gradient @ slopes[:head]
        return vector, slopes

    def _connectivity(self, vector: Floats) -> tuple[float, Floats]:
        return self.scales.landscape.log_connectivity(vector[: len(NAMES)])

    @cached_property
    def _means(self) -> Floats:
        return self.covariates.means * np.array([[self.scales.typical_c], [self.scales.typical_e]])


def penalty_on_more(covariates: Covariates) -> tuple[Floats, Floats]:
    """Centres and standard deviations on the working scales, from MORE onward."""
    centres = [0.25, math.log(0.8), math.log(0.8), 0.0, -1.5, 1.0, *np.zeros(len(covariates.names))]
    widths = [0.5, 0.7, 0.7, 0.7, 2.0, 1.5, *(1.5 / np.maximum(covariates.values.std(axis=0), 1e-9))]
    return np.array(centres), np.array(widths)
