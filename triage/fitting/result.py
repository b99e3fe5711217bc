"""The result of a fit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from calibration.fitting.estimate import Estimates
from triage.fitting.caveats import method_of, note_on
from triage.fitting.inputs import own_name, survey_count
from triage.results import VERSION, plain
from triage.study import Species, Study

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class FittedStudy(Study):
    """A study that remembers how it was fitted, so that a report on it can say so."""

    estimates: Mapping[str, Estimates] = field(default_factory=dict)
    likelihood: str = "auto"
    failures: Mapping[str, str] = field(default_factory=dict)  # species that could not be fitted, and why


@dataclass(frozen=True, eq=False)
class Fit:
    """The result of `fit`. `study` holds the estimates and their joint uncertainty."""

    study: FittedStudy

    @property
    def estimates(self) -> Mapping[str, Estimates]:
        return self.study.estimates

    @property
    def failures(self) -> Mapping[str, str]:
        return self.study.failures

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*(f"{name}: {why}" for name, why in self.failures.items()), *self.study.warnings)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each fitted parameter, with its 95% interval."""
        import pandas as pd

        return pd.DataFrame(
            {"species": species.name, "parameter": name, **fields}
            for species, estimates in self._fitted()
            for name, fields in _parameters(species, estimates).items()
        )

    @property
    def turnover(self) -> pd.DataFrame:
        """A row for each pair of surveys: observed and predicted changes, with a 90% band."""
        import pandas as pd

        return pd.DataFrame(
            {"species": species.name, **row}
            for species, estimates in self._fitted()
            for row in _turnover(species, estimates)
        )

    def to_dict(self) -> dict[str, Any]:
        """What `triage fit --json` prints."""
        settings = asdict(self.study.settings) | {"likelihood": self.study.likelihood, "version": VERSION}
        species = [_account(*pair) for pair in self._fitted()]
        failed = [{"species": name, "cause": cause} for name, cause in self.failures.items()]
        return plain({"species": species, "failed": failed, "settings": settings, "warnings": self.warnings})

    def _fitted(self) -> list[tuple[Species, Estimates]]:
        found = self.estimates
        return [(one, found[one.name]) for one in self.study.species if one.name in found]


def _account(species: Species, estimates: Estimates) -> dict[str, Any]:
    parameters = _parameters(species, estimates)
    return {
        "species": species.name,
        "model": species.model,
        "method": method_of(species, estimates),
        "surveys": survey_count(species),
        "observations": estimates.turnover.patches.sum(),
        "log_loss": estimates.log_loss,
        "area_unit": species.area_unit,
        "distance_unit": species.distance_unit,
        "parameters": parameters,
        "fixed": {name: value for name, value in species.parameters.items() if name not in parameters},
        "unsettled": [name for name, fields in parameters.items() if not fields["settled"]],
        "unsupported": list(estimates.unsupported),
        "turnover": _turnover(species, estimates),
    }


def _parameters(species: Species, estimates: Estimates) -> dict[str, dict[str, Any]]:
    return {
        own_name(species, name): {
            "estimate": found.estimate,
            "low": found.low,
            "high": found.high,
            "settled": found.settled,
            "uncorrected": found.uncorrected,
            "note": note_on(species, name, found),
        }
        for name, found in estimates.parameters.items()
    }


def _turnover(species: Species, estimates: Estimates) -> list[dict[str, Any]]:
    if survey_count(species) == 1:
        return []
    counts, years = estimates.turnover, estimates.turnover.years
    rows = []
    for interval in np.flatnonzero(counts.patches):
        row: dict[str, Any] = {"from_year": float(years[interval]), "to_year": float(years[interval + 1])}
        row["patches"] = int(counts.patches[interval])
        for column, kind in enumerate(("colonised", "lost")):
            row[kind] = int(counts.observed[interval, column])
            row[f"{kind}_predicted"] = float(counts.predicted[interval, column])
            row[f"{kind}_low"] = int(counts.low[interval, column])
            row[f"{kind}_high"] = int(counts.high[interval, column])
        row["factor_c"], row["factor_e"] = estimates.factors[interval].tolist()
        rows.append(row)
    return rows
