"""What each model is and can do. Code asks these, and never a model's name."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from triage.study import Species


@dataclass(frozen=True)
class Traits:
    population: tuple[str, str]  # the module and class in `triage.populations`
    is_judged: bool = False  # an expert's word, with no patches or rates
    is_network: bool = False  # each patch has its own rates, in continuous time
    is_yearly: bool = False  # each patch has its own chances, in yearly steps
    is_levins: bool = False  # patches have no areas or positions, and the Levins chain is the model itself
    has_densities: bool = False  # patches hold numbers, and the Levins chain only stands in for the model
    has_exponents: bool = False  # the powers of area are parameters, and rates can be typed in field terms
    has_root_distance: bool = False  # colonisation falls with the square root of distance
    is_area_weighted: bool = False  # its published calibration. The others go by the eigenvector
    habitat_parameter: str = ""  # where patches are only counted: what falls with the share that is left
    general_names: Mapping[str, str] = field(default_factory=dict)  # in the family of rates that is fitted
    fixed_exponents: Mapping[str, float] = field(default_factory=dict)  # of area, in that family

    @property
    def counts_patches(self) -> bool:
        """Whether its time comes from a Levins chain, in which patches are counted and not told apart."""
        return self.is_levins or self.has_densities

    @property
    def can_forecast(self) -> bool:
        return self.is_levins or self.is_network


_SPATIAL = ("spatial", "SpatialPopulation")

TRAITS = {
    "levins": Traits(("levins", "LevinsPopulation"), is_levins=True, habitat_parameter="c"),
    "ross-pollett": Traits(
        _SPATIAL,
        is_network=True,
        has_root_distance=True,
        is_area_weighted=True,
        general_names={"g": "c", "kappa": "e", "beta": "alpha"},
        fixed_exponents={"zeta_ex": 1.0},
    ),
    "ovaskainen-hanski": Traits(_SPATIAL, is_network=True, has_exponents=True),
    "rates": Traits(_SPATIAL, is_network=True),
    "discrete": Traits(("discrete", "DiscretePopulation"), is_yearly=True),
    "structured": Traits(
        ("structured", "StructuredPopulation"), has_densities=True, habitat_parameter="habitat_fraction"
    ),
    "expert": Traits(("expert", "ExpertPopulation"), is_judged=True),
}


def traits_of(species: Species) -> Traits:
    return TRAITS[species.model]
