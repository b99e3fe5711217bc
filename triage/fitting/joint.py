"""Fitted parameters moved together, along their joint uncertainty."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from calibration.arrays import Floats
from calibration.fitting.hidden.parameters import VectorLayout
from calibration.fitting.landscape import C, E
from calibration.fitting.scales import Scales
from triage.fitting.effects import covariates_of, is_hidden
from triage.fitting.inputs import fittable_names, general_name, general_values, landscape_of, surveys_fitted
from triage.study import Species, Spread


def spread_in_use(species: Species) -> Spread | None:
    """The fit's uncertainty in those parameters that the species still has and that have no typed range."""
    if species.spread is None:
        return None
    names = species.spread.names
    kept = [
        place
        for place, name in enumerate(names)
        if name in species.parameters
        and name not in species.ranges
        and general_name(species, name) in fittable_names(species)
    ]
    covariance = species.spread.covariance[np.ix_(kept, kept)]
    return Spread(tuple(names[place] for place in kept), covariance) if kept else None


class Joint:
    """Keeps the typical rates that the surveys showed, whatever the other parameters are drawn to be."""

    def __init__(self, species: Species, spread: Spread) -> None:
        self.species, self.names = species, spread.names
        fitted = [general_name(species, name) for name in spread.names]
        self.places = [fittable_names(species).index(name) for name in fitted]
        rates = [place for place in self.places if place in (C, E)]
        self.lone_rate = rates[0] if surveys_fitted(species) == 1 and len(rates) == 1 else None
        landscape, kept = landscape_of(species)
        scales = Scales(landscape, *(self.lone_rate is not None or place in rates for place in (C, E)))
        self.layout = VectorLayout(scales, covariates_of(species, kept), fitted, is_hidden(species))
        self.centre = self._working(species.parameters)

    def moved(self, typed: Mapping[str, float], shift: Floats) -> dict[str, float]:
        """The fitted parameters, `shift` away on the working scales, given the `typed` ones."""
        working = self._working(typed)
        working[self.places] = self.centre[self.places] + shift
        if self.lone_rate is not None:  # one survey fixes c over e, so the fitted rate follows the typed one
            other = C + E - self.lone_rate
            working[self.lone_rate] += working[other] - self.centre[other]
        return dict(zip(self.names, self.layout.values(working)[self.places].tolist(), strict=True))

    def _working(self, parameters: Mapping[str, float]) -> Floats:
        return self.layout.working(
            self.layout.vector(general_values(replace(self.species, parameters=parameters)))
        )
