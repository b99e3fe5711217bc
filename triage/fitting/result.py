"""The result of a fit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from calibration.fitting.estimate import Estimates
from calibration.fitting.intervals import Interval
from calibration.fitting.turnover import Turnover
from triage.columns import Columns, Measure, ResultColumn, detail, row_of, unshown
from triage.fitting.caveats import method_of, note_on
from triage.fitting.inputs import own_name, survey_count
from triage.results import VERSION, plain
from triage.study import Species, Study

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class _FittedParameter:
    found: Interval
    note: str


@dataclass(frozen=True, eq=False)
class _SurveyPair:
    counts: Turnover
    at: int  # the first survey's place among all of them
    factors: list[float]  # on colonisation and extinction


PARAMETER: Columns[_FittedParameter] = {
    "estimate": ResultColumn(
        "Estimate",
        Measure.NUMBER,
        "The value that best explains the surveys.",
        lambda one: one.found.estimate,
    ),
    "low": ResultColumn(
        "95% interval, from", Measure.NUMBER, "The low end of its 95% interval.", lambda one: one.found.low
    ),
    "high": ResultColumn(
        "95% interval, to",
        Measure.NUMBER,
        "The high end of its 95% interval.",
        lambda one: one.found.high,
        may_be_open=True,
    ),
    "settled": ResultColumn(
        "Settled by the surveys",
        Measure.FLAG,
        "No: the surveys say little about it.",
        lambda one: one.found.settled,
    ),
    "uncorrected": detail(
        "Before correction",
        Measure.NUMBER,
        "Without allowing for changes between surveys.",
        lambda one: one.found.uncorrected,
    ),
    "note": ResultColumn(
        "Note", Measure.TEXT, "Anything to bear in mind about this estimate.", lambda one: one.note
    ),
}


def _changes(key: str, label: str, change: int) -> Columns[_SurveyPair]:
    return {
        key: ResultColumn(
            label,
            Measure.COUNT,
            "The number of patches, as surveyed.",
            lambda one: int(one.counts.observed[one.at, change]),
        ),
        f"{key}_predicted": ResultColumn(
            f"{label}, predicted",
            Measure.NUMBER,
            "The fitted model's mean.",
            lambda one: float(one.counts.predicted[one.at, change]),
        ),
        f"{key}_low": ResultColumn(
            f"{label}, from",
            Measure.COUNT,
            "The low end of the model's 90% band.",
            lambda one: int(one.counts.low[one.at, change]),
        ),
        f"{key}_high": ResultColumn(
            f"{label}, to",
            Measure.COUNT,
            "The high end of the model's 90% band.",
            lambda one: int(one.counts.high[one.at, change]),
        ),
    }


_OWN_FACTOR = "That interval's own fitted factor, which the predictions use."
TURNOVER: Columns[_SurveyPair] = {
    "from_year": unshown("That of the first survey.", lambda one: float(one.counts.years[one.at])),
    "to_year": unshown("That of the second.", lambda one: float(one.counts.years[one.at + 1])),
    "patches": ResultColumn(
        "Patches",
        Measure.COUNT,
        "The number surveyed both times.",
        lambda one: int(one.counts.patches[one.at]),
    ),
    **_changes("colonised", "Colonised", 0),
    **_changes("lost", "Lost", 1),
    "factor_c": ResultColumn("Factor on c", Measure.NUMBER, _OWN_FACTOR, lambda one: one.factors[0]),
    "factor_e": ResultColumn("Factor on e", Measure.NUMBER, _OWN_FACTOR, lambda one: one.factors[1]),
}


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
        own_name(species, name): row_of(PARAMETER, _FittedParameter(found, note_on(species, name, found)))
        for name, found in estimates.parameters.items()
    }


def _turnover(species: Species, estimates: Estimates) -> list[dict[str, Any]]:
    if survey_count(species) == 1:
        return []
    counts = estimates.turnover
    return [
        row_of(TURNOVER, _SurveyPair(counts, at, estimates.factors[at].tolist()))
        for at in np.flatnonzero(counts.patches).tolist()
    ]
