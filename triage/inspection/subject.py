"""What every section of an account works from, and the pieces that they all use."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from calibration.arrays import Floats
from calibration.errors import NotApplicable, NotConverged
from calibration.models.islands import Model
from calibration.solvers.debt import equilibrium_within
from calibration.solvers.discrete import mean_field as yearly_mean_field
from calibration.solvers.estimate import years_from_log
from triage.assessment import Assessment
from triage.errors import TriageError
from triage.inspection.result import YEARS, Fact
from triage.populations.base import Effort, Population
from triage.populations.discrete import DiscretePopulation
from triage.populations.networks import habitat_of
from triage.populations.spatial import SpatialPopulation

ROWS_SHOWN = 10
_MOST_BARS = 60


@dataclass(frozen=True)
class AccountOptions:
    release: int | None = None
    cluster: tuple[str, ...] | None = None
    lumps: tuple[tuple[str, ...], ...] | None = None
    input_error: float = 0.1
    bound_patches: int = 4
    brief: bool = False


@dataclass(eq=False)
class Subject:
    """One assessed species. Sections leave their patch columns, larger tables and warnings here."""

    population: Population
    assessment: Assessment
    effort: Effort
    options: AccountOptions
    shows_debt: bool = True  # False where a fit assumed that there is none
    columns: dict[str, Floats] = field(default_factory=dict)  # over the network's patches
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @property
    def is_spatial(self) -> bool:
        return isinstance(self.population, SpatialPopulation)

    @property
    def is_yearly(self) -> bool:
        return isinstance(self.population, DiscretePopulation)

    @property
    def is_continuous_network(self) -> bool:
        return self.is_spatial and not self.is_yearly

    @property
    def has_mainland(self) -> bool:
        return self.is_spatial and bool(self.spatial.network.mainland.any())

    @property
    def spatial(self) -> SpatialPopulation:
        assert isinstance(self.population, SpatialPopulation)
        return self.population

    @property
    def model(self) -> Model:
        population = self.spatial
        return population.interactions if isinstance(population, DiscretePopulation) else population.network

    @cached_property
    def names(self) -> np.ndarray:
        """Of the network's patches."""
        return np.array(habitat_of(self.population.species).patches, dtype=object)[self.spatial.kept]

    @cached_property
    def equilibrium(self) -> Floats:
        population, reach = self.spatial, self.spatial.reach
        if isinstance(population, DiscretePopulation):
            model = population.interactions.restricted_to(reach.patches)
            return reach.over_all(yearly_mean_field.equilibrium(model, population.state[reach.patches]))
        return equilibrium_within(reach, population.network, population.state)

    def places(self, names: Iterable[str]) -> list[int]:
        """Where the patches of these names, in any letter case, are in the network."""
        known = {name.casefold(): place for place, name in enumerate(self.names)}
        known |= {name: place for place, name in enumerate(self.names)}
        places = []
        for name in names:
            place = known.get(name, known.get(name.strip().casefold()))
            if place is None:
                raise TriageError(
                    f'It has no patch "{name}" with any area. Use a name from the patches table.'
                )
            places.append(place)
        return places


def time_fact(key: str, label: str, log_years: float | Callable[[], float] | None, note: str = "") -> Fact:
    """A time from its logarithm. A formula that declines leaves its reason as the note."""
    if callable(log_years):
        try:
            log_years = log_years()
        except (NotApplicable, NotConverged) as refusal:
            return Fact(key, label, None, YEARS, str(refusal))
    if log_years is None:
        return Fact(key, label, None, YEARS, note)
    years = years_from_log(log_years)
    if math.isinf(years) and math.isfinite(log_years):
        note = f"About 1e{log_years / math.log(10):.0f} years. {note}".strip()
    return Fact(key, label, years, YEARS, note)


def series(x: Any, lines: Mapping[str, Any], band: tuple[Any, Any] | None = None) -> pd.DataFrame:
    """A chart's data. The band belongs to the first line, and is left out if it has no width."""
    frames = [pd.DataFrame({"x": x, "y": y, "series": name}) for name, y in lines.items()]
    if band is not None and np.any(band[0] != band[1]):
        frames[0] = frames[0].assign(low=band[0], high=band[1])
    return pd.concat(frames, ignore_index=True).dropna(subset="y").reset_index(drop=True)


def likely_counts(chances: Floats) -> slice:
    """The numbers of patches worth drawing, of a distribution over 0 to N."""
    if chances.size <= _MOST_BARS:
        return slice(None)
    likely = np.flatnonzero(chances >= 1e-3 * chances.max())
    return slice(likely[0], likely[-1] + 1)
