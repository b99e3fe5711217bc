"""Ways to start a study, by what the user has. Each needs only a few columns, which settle the model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

    from triage.study import Settings

_USUAL_YEARS = 5
_SETTINGS = ("study_name", "budget", "currency", "horizon")
_UNITS = ("area_unit", "distance_unit")


@dataclass(frozen=True)
class RouteSheet:
    hint: str
    headers: tuple[str, ...]  # each is one that the reader knows; {area} and {distance} are the units


@dataclass(frozen=True)
class Route:
    has: str
    gives: str
    sheets: Mapping[str, RouteSheet]
    has_years: bool = False

    @property
    def has_map(self) -> bool:
        return "patches" in self.sheets

    def unfilled(self, sheets: Mapping[str, pd.DataFrame]) -> list[str]:
        """The sheets that a ranking needs, and that have no rows yet."""
        return [name for name in self.sheets if name != "actions" and name in sheets and sheets[name].empty]

    def tables(
        self, settings: Settings, years: Sequence[int] = (), *, in_degrees: bool = False
    ) -> dict[str, pd.DataFrame]:
        """Its blank tables, with a column for each of the survey `years`, and its settings."""
        import pandas as pd

        tables = {}
        for name, sheet in self.sheets.items():
            headers = [
                one.format(area=settings.area_unit, distance=settings.distance_unit) for one in sheet.headers
            ]
            if name == "patches" and in_degrees:
                headers[-2:] = "latitude", "longitude"
            if name == "occupancy" and self.has_years:
                headers += map(str, years or usual_years())
            tables[name] = pd.DataFrame(
                columns=headers, index=pd.Index([], name="row", dtype=int), dtype=object
            )
        names = _SETTINGS + _UNITS * self.has_map
        values = pd.Series([getattr(settings, name) for name in names], dtype=object)
        return tables | {
            "settings": pd.DataFrame({"setting": names, "value": values.where(values.notna(), "")})
        }


def usual_years() -> range:
    this_year = date.today().year
    return range(this_year - _USUAL_YEARS + 1, this_year + 1)


def _with_range(header: str) -> tuple[str, str, str]:
    return header, f"{header} low", f"{header} high"


_RANGE = "The low and high columns are a 90% range. They may stay blank, but then the doubt is not shown."
_PATCHES = RouteSheet(
    "A row for each patch of habitat, occupied or not, with its area and the position of its centre.",
    ("patch", "area ({area})", "x ({distance})", "y ({distance})"),
)
_ACTIONS = RouteSheet(
    "A row for each project. With the effect extinction, an amount of 0.8 cuts the losses from patches by "
    "20%. With colonisation, 1.2 raises recolonisation by 20%. A blank patch means all of them.",
    ("action", "cost", "species", "patch", "effect", "amount", "chance of success"),
)
_UNPLACED = tuple(header for header in _ACTIONS.headers if header != "patch")

ROUTES = {
    "surveys": Route(
        "Surveys of my patches over several years",
        "The best footing: the rates are estimated from the surveys, and forecasts can be tested.",
        {
            "species": RouteSheet("A row for each species. Its name is enough.", ("species",)),
            "patches": _PATCHES,
            "occupancy": RouteSheet(
                "A row for each species and patch. Under each year: 1 if it was found, 0 if not, or blank "
                "if nobody looked.",
                ("species", "patch"),
            ),
            "actions": _ACTIONS,
        },
        has_years=True,
    ),
    "one-survey": Route(
        "One survey, and a rough idea of how far the species moves",
        "You also guess how often a patch is lost. It is taken to be in balance, so no debt can show.",
        {
            "species": RouteSheet(
                "A row for each species: how far its colonists usually travel, and the yearly chance that it "
                f"dies out in a middling patch (0.1 or 10% for once in ten years). {_RANGE}",
                ("species", "dispersal distance ({distance})", *_with_range("local extinction chance")),
            ),
            "patches": _PATCHES,
            "occupancy": RouteSheet(
                "A row for each species and patch that was surveyed: 1 if it was found, 0 if not.",
                ("species", "patch", "occupied"),
            ),
            "actions": _ACTIONS,
        },
    ),
    "counts": Route(
        "Only counts of sites: how many there are, and how many are occupied",
        "You also guess how often a site is lost. Sites are taken to be alike and in balance, so it shows no "
        "debt, and tends to flatter.",
        {
            "species": RouteSheet(
                "A row for each species: its suitable sites, those that it holds now, and the rate at which "
                f"it dies out at one (0.1 for once in ten years). {_RANGE} Leave the colonisation rate "
                "blank, unless you know how many empty sites one population settles in a year.",
                (
                    "species",
                    "number of patches",
                    "occupied patches",
                    *_with_range("local extinction rate"),
                    "colonisation rate",
                ),
            ),
            "actions": RouteSheet(_ACTIONS.hint.rpartition(" A blank")[0], _UNPLACED),
        },
    ),
    "expert": Route(
        "Expert opinion",
        "No model is run: the experts' chances are ranked and planned as they stand.",
        {
            "species": RouteSheet(
                "A row for each species: its chance of lasting the years that the study looks ahead, if "
                f"nothing is done (0.4 or 40%). {_RANGE}",
                ("species", *_with_range("persistence")),
            ),
            "actions": replace(
                _ACTIONS,
                hint="A row for each project and species. The effect is persistence, and the amount is the "
                "species' chance if the project works.",
                headers=_UNPLACED,
            ),
        },
    ),
}
