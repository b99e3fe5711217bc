"""Published surveys as studies. TRIAGE_FIELD_DATA names the folder that holds them."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import fclusterdata

import triage
from triage.study import Study

_LARGEST_NETWORK = 400


def folder() -> Path | None:
    named = os.environ.get("TRIAGE_FIELD_DATA")
    if not named:
        print("Skipped: set TRIAGE_FIELD_DATA to the folder that holds the published surveys.")
    return Path(named) if named else None


def aland(root: Path, last_year: int = 2018, *, plants_until: int | None = None, **cells: Any) -> Study:
    """Each separate network (patches linked within 1 km) is a region. `cells` are of the species table."""
    patches = pd.read_csv(root / "aland" / "patch_data.csv", encoding="utf-8")
    patches = patches.dropna(subset=["X", "Y"]).query("AREA > 0")
    visits = pd.read_csv(root / "aland" / "TotalPatchDat.csv", encoding="utf-8").dropna(subset="MelC")
    visits = visits[visits.Patch.isin(patches.Patch) & (visits.Year <= last_year)]
    network = fclusterdata(patches[["X", "Y"]], 1.0, "distance")
    region = np.where(np.bincount(network)[network] <= _LARGEST_NETWORK, network.astype(str), "")
    columns = {"patch": patches.Patch, "area (m2)": patches.AREA, "x": patches.X, "y": patches.Y}
    tables: dict[str, Any] = {
        "species": {"species": ["Glanville fritillary"], "model": "ovaskainen-hanski", **cells},
        "patches": columns | {"region": region},
        "occupancy": {"patch": visits.Patch, "year": visits.Year, "occupied": 1 * (visits.MelC > 0)},
        "settings": {"setting": ["area_unit", "distance_unit"], "value": ["ha", "km"]},
    }
    if plants_until:
        plants = (
            visits[visits.Year <= plants_until].groupby("Patch")[["PL", "VS"]].mean().reindex(patches.Patch)
        )
        tables["patches"] |= {name: plants[name].to_numpy() for name in plants}
        tables["covariates"] = {"column": ["PL", "VS"] * 2, "acts_on": list("ccee")}
    return _read(tables)


def leopard_frog(root: Path, *, with_water: bool = False) -> Study:
    """The two periods of a year are its visits. Year 1 is periods 1 and 2."""

    def table(name: str, **options: Any) -> pd.DataFrame:
        return pd.read_csv(
            root / "leopard-frog" / f"LeopardFrog_Occupancy_{name}.csv", encoding="utf-8", **options
        )

    sites, visits = table("SiteXSeasonCovariates"), table("SurveyData")
    others, apart = (table(name, header=None).to_numpy() for name in ("Neighbors", "Distances"))
    rows, places = np.nonzero(~np.isnan(others))
    tables: dict[str, Any] = {
        "species": {"species": ["Lowland leopard frog"], "model": "ovaskainen-hanski"},
        "patches": {"patch": sites.site, "region": sites.watershed, "reliability": sites.reliability},
        "distances": {
            "from": rows + 1,
            "to": others[rows, places].astype(int),
            "distance": apart[rows, places],
        },
        "occupancy": {
            "patch": visits.site,
            "year": 1995 + (visits.period + 1) // 2,
            "visit": visits.index,
            "occupied": visits.y,
        },
    }
    if with_water:
        tables["covariates"] = {"column": "reliability", "acts_on": ["c", "e"]}
    return _read(tables)


def crossbill(root: Path, **cells: Any) -> Study:
    """Visits with no date are left out, as unmarked's vignette does."""
    sites = pd.read_csv(root / "crossbill" / "crossbill.csv", encoding="utf-8")
    visits = pd.concat(
        pd.DataFrame(
            {"patch": sites.id, "year": year, "visit": visit, "occupied": sites[f"det{year % 100:02}{visit}"]}
        )[sites[f"date{year % 100:02}{visit}"].notna()]
        for year in range(1999, 2008)
        for visit in (1, 2, 3)
    )
    return _read(
        {"species": {"species": ["Crossbill"], "model": "levins", **cells}, "occupancy": visits.dropna()}
    )


def _read(tables: dict[str, Any]) -> Study:
    return triage.read({name: pd.DataFrame(columns) for name, columns in tables.items()})
