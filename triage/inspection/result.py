"""A species' full account, in a form that can be shown without knowing the model."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

import pandas as pd

from triage.errors import TriageError
from triage.phrasing import number
from triage.results import plain

YEARS = "years"
SHARE = "share"  # the unit of a fraction, which is shown as a percentage


@dataclass(frozen=True)
class Fact:
    """One labelled figure. `key` names it in JSON, and `note` says how it was got or why it is missing."""

    key: str
    label: str
    value: float | str | None
    unit: str = ""
    note: str = ""

    @property
    def text(self) -> str:
        """The value and its unit, ready to show."""
        if self.value is None or isinstance(self.value, str):
            return self.value or "n/a"
        if math.isnan(self.value):
            return "n/a"
        if math.isinf(self.value):
            return "over 1e308 years" if self.unit == YEARS else "infinite"
        if self.unit == SHARE:
            return percentage(self.value)
        return f"{figure(self.value)} {self.unit}".strip()


def figure(value: float) -> str:
    """A count in full, and anything else to three significant digits: 346, 12,300, 0.0216, 5.45e10."""
    return f"{value:,}" if isinstance(value, int) else number(value)


def percentage(share: float) -> str:
    if 0 < share < 1e-5:
        return "under 0.001%"
    if 0.9995 <= share < 1:  # "100%" would claim a certainty
        return "over 99.9%"
    return f"{figure(100 * share)}%"


@dataclass(frozen=True, eq=False)
class Chart:
    """Lines or bars. `data` has the columns x, y and series, and may have low and high for a band.

    A line joins the rows of its series in the order given, which need not be that of x.
    """

    title: str
    x_label: str
    y_label: str
    data: pd.DataFrame
    kind: Literal["line", "bar"] = "line"
    dashed: tuple[str, ...] = ()  # series that are approximations, or unstable
    log_x: bool = False


@dataclass(frozen=True, eq=False)
class Section:
    """One topic: a paragraph in plain words, its figures, and perhaps a table and charts."""

    key: str
    title: str
    text: str
    facts: tuple[Fact, ...] = ()
    table: pd.DataFrame | None = None
    charts: tuple[Chart, ...] = ()

    def __getitem__(self, key: str) -> Any:
        """The value of the fact with this key."""
        return {fact.key: fact.value for fact in self.facts}[key]

    def to_dict(self) -> dict[str, Any]:
        return {
            "key": self.key,
            "title": self.title,
            "text": self.text,
            "facts": [asdict(fact) for fact in self.facts],
            "table": None if self.table is None else self.table.to_dict("records"),
            "charts": [{**vars(chart), "data": chart.data.to_dict("records")} for chart in self.charts],
        }


@dataclass(frozen=True, eq=False)
class Inspection:
    """All that is known of one species. A table that does not apply to its model is empty."""

    species: str
    row: Mapping[str, Any]  # its row of the ranking
    settings: Mapping[str, Any]  # the ranking's, and the options of the account
    sections: tuple[Section, ...]
    patches: pd.DataFrame = field(default_factory=pd.DataFrame)
    survival: pd.DataFrame = field(default_factory=pd.DataFrame)
    debt_path: pd.DataFrame = field(default_factory=pd.DataFrame)
    corridors: pd.DataFrame = field(default_factory=pd.DataFrame)
    warnings: tuple[str, ...] = ()
    area_unit: str = ""  # of `patches`: the species' own, which need not be the study's
    distance_unit: str = ""

    @property
    def table(self) -> pd.DataFrame:
        """The patches; or, for a model that has none, the facts."""
        return self.facts if self.patches.empty else self.patches

    @property
    def facts(self) -> pd.DataFrame:
        """Every section's facts, one to a row."""
        rows = [{"section": part.title, **asdict(fact)} for part in self.sections for fact in part.facts]
        return pd.DataFrame(rows, columns=["section", "key", "label", "value", "unit", "note"])

    def section(self, key: str) -> Section:
        for section in self.sections:
            if section.key == key:
                return section
        keys = ", ".join(section.key for section in self.sections)
        raise TriageError(f'The account of {self.species} has no section "{key}". It has: {keys}.')

    def to_dict(self) -> dict[str, Any]:
        account = {
            **self.row,
            "area_unit": self.area_unit,
            "distance_unit": self.distance_unit,
            "patches": self.patches.to_dict("records"),
            "survival": self.survival.to_dict("records"),
            "debt_path": self.debt_path.to_dict("records"),
            "corridors": self.corridors.to_dict("records"),
            "sections": [section.to_dict() for section in self.sections],
            "settings": self.settings,
            "warnings": self.warnings,
        }
        return plain(account)
