"""A species whose patches are structured by density, ranked through a Levins calibration."""

from __future__ import annotations

from dataclasses import fields
from functools import cached_property

from calibration.models.levins import Levins
from calibration.models.structured import Structured
from calibration.solvers import bifurcation
from triage.errors import TriageError
from triage.populations.levins import LevinsPopulation

_CALIBRATED = (
    "Its time is that of a Levins calibration, since the structured model itself has no chance in it."
)


class StructuredPopulation(LevinsPopulation):
    """Management scales the calibrated c and e, as it does for a `levins` species."""

    @cached_property
    def structured(self) -> Structured:
        values = self.species.parameters
        try:
            return Structured(
                **{one.name: values[one.name] for one in fields(Structured) if one.name in values}
            )
        except ValueError as error:
            raise TriageError(str(error)) from error

    @property
    def has_patches(self) -> bool:
        return "n_patches" in self.species.parameters or self.species.habitat is not None

    @property
    def n_patches(self) -> int:
        if not self.has_patches:
            raise TriageError(
                "A time to extinction needs a number of patches. Fill in n_patches, or inspect the species "
                "for its R0 and equilibria."
            )
        return super().n_patches

    @property
    def levins(self) -> Levins:
        start = self.n_occupied / self.n_patches
        return bifurcation.to_levins(self.structured, self.n_patches, start).scaled(*self.factors)

    @property
    def viability_ratio(self) -> float:
        """The highest R_I within reach of today's population. It lasts while this is above 1."""
        start = self.n_occupied / self.n_patches if self.has_patches else 1.0
        colonisation, extinction = self.factors
        return bifurcation.peak_ratio(self.structured, start) * colonisation / extinction

    @property
    def warnings(self) -> tuple[str, ...]:
        own = (*super().warnings, _CALIBRATED) if self.has_patches else ()
        tipping = bifurcation.tipping_point(self.structured)
        if tipping is None:
            return own
        warning = (
            f"It has a tipping point: below {100 * tipping.density:.2g}% of carrying capacity it dies out."
        )
        if self.has_patches and self.n_occupied / self.n_patches < tipping.density:
            return (*own, f"{warning} It starts below that.")
        return (*own, f"{warning} The Levins model has none, so it may overstate the time.")
