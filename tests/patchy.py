"""Invented species in uneven patches: as a study's tables, and as rates worked out apart from the product."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from tests.event_simulator import Floats, extinction_times

Row = Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Patchy:
    """The model `ovaskainen-hanski`, with area exponents of 1 on extinction and 0.5 on emigration."""

    name: str
    points: Floats
    area: Floats
    start: Floats
    c: float
    e: float
    years: tuple[float, float, float] = (0.0, 0.0, 0.0)

    @classmethod
    def invent(
        cls,
        name: str,
        n_patches: int,
        ratio: float,
        seed: int,
        *,
        e: float = 0.3,
        years: tuple[float, float, float] = (0.0, 0.0, 0.0),
    ) -> Patchy:
        """`ratio` is its capacity over the threshold for persistence. About 40% of patches are occupied."""
        rng = np.random.default_rng([seed, n_patches])
        points = rng.uniform(0, 0.7 * n_patches**0.5, (n_patches, 2)).round(3)
        area = np.clip(rng.lognormal(0, 0.7, n_patches), 0.1, 6).round(3)
        start = 1.0 * (rng.permutation(n_patches) < 0.4 * n_patches)
        return cls(name, points, area, start, 1.0, e, years).at_ratio(ratio)

    def at_ratio(self, ratio: float) -> Patchy:
        links, loss, _ = self.rates()
        return replace(self, c=self.c * ratio / np.linalg.eigvals(links / loss).real.max())

    def rates(self, effects: Iterable[Row] = ()) -> tuple[Floats, Floats, Floats]:
        """Links, losses and the start, after these rows of an actions table."""
        area, start, factors = self.area.copy(), self.start.copy(), np.ones((2, self.area.size))
        for one in (one for one in effects if one["species"] == self.name):
            where = int(one["patch"][1:]) if one.get("patch") else slice(None)
            if one["effect"] == "area":
                area[where] += one["amount"]
            elif one["effect"] == "reintroduce":
                start[where] = 1.0
            else:
                factors[("colonisation", "extinction").index(one["effect"]), where] *= one["amount"]
        apart = np.linalg.norm(self.points[:, None] - self.points, axis=2)
        links = self.c * area[:, None] ** 0.5 * np.exp(-apart) * factors[0]
        np.fill_diagonal(links, 0.0)
        return links, self.e / area * factors[1], start

    def times(
        self, runs: int, on_c: float = 1.0, on_e: float = 1.0, effects: Iterable[Row] = (), **options: Any
    ) -> Floats:
        links, loss, start = self.rates(effects)
        return extinction_times(links * on_c, loss * on_e, start, runs, years=self.years, **options)

    def chance(self, *arguments: Any, **options: Any) -> float:
        """Of surviving 100 years. The arguments are those of `times`."""
        return float(np.isinf(self.times(*arguments, **options)).mean())

    def tables(self, **more: Any) -> dict[str, list[Row]]:
        """`more` are further cells of its row in the species table."""
        rates = {"c": self.c, "e": self.e, "alpha": 1, "zeta_ex": 1, "zeta_em": 0.5, "zeta_im": 0}
        years = dict(zip(("year_sd_c", "year_sd_e", "year_correlation"), self.years, strict=True))
        row = {"species": self.name, "model": "ovaskainen-hanski", "landscape": self.name} | rates
        return {
            "species": [row | (years if any(self.years) else {}) | more],
            "patches": [
                {"landscape": self.name, "patch": f"p{at}", "area": area, "x": 500 + x, "y": 500 + y}
                for at, (area, (x, y)) in enumerate(zip(self.area, self.points, strict=True))
            ],
            "occupancy": [
                {"species": self.name, "patch": f"p{at}", "year": 2020, "occupied": int(state)}
                for at, state in enumerate(self.start)
            ],
        }


def write_study(folder: Path, *parts: Mapping[str, list[Row]]) -> Path:
    """One file for each table, with the rows that any part has for it."""
    folder.mkdir(parents=True, exist_ok=True)
    for name in {name for part in parts for name, rows in part.items() if rows}:
        rows = [row for part in parts for row in part.get(name, ())]
        with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
            writer.writeheader()
            writer.writerows(rows)
    return folder
