"""Invented studies of national size, as the tables that `triage.read` takes."""

import numpy as np
import pandas as pd

import triage
from calibration.models.geometry import Geometry
from calibration.models.kernels import ovaskainen_hanski
from calibration.solvers.capacity import capacity
from calibration.solvers.mean_field import equilibrium

Tables = dict[str, pd.DataFrame]


def national_tables(n_species: int, *, most_patches: int = 500, seed: int = 1) -> Tables:
    """Each species has its own landscape, of 8 to `most_patches` patches (log-uniform).

    Half of the landscapes are clustered. The capacity ratio is log-uniform from 0.6 to 4, and the
    local extinction rate of a median patch from 0.03 to 0.5 a year. 60% of patches are occupied.
    """
    species, patches, costs = [], [], []
    for index in range(n_species):
        rng = np.random.default_rng([seed, index])
        name, size = f"Invented {index + 1:04}", round(_log_uniform(rng, 8, most_patches))
        side = 1.2 * np.sqrt(size)
        points = rng.uniform(0, side, (size, 2))
        if index % 2:
            centres = rng.uniform(0, 1.5 * side, (max(2, size // 15), 2))
            points = centres[rng.integers(len(centres), size=size)] + rng.normal(0, 1, (size, 2))
        area, e = rng.lognormal(0, 0.8, size), _log_uniform(rng, 0.03, 0.5)
        ratio = capacity(ovaskainen_hanski(Geometry(points), area, 1.0, e, 1.0)).ratio
        c = _log_uniform(rng, 0.6, 4) / ratio
        occupied = rng.random(size) < 0.6
        occupied[0] = True
        species.append({"species": name, "landscape": name, "c": c, "e": e, "alpha": 1.0})
        patches.append(_patches(name, points, area, occupied))
        prices = {f"cost_{lever}_10pct": round(_log_uniform(rng, 2e4, 5e5)) for lever in "ce"}
        costs.append({"species": name, **prices, "max_e_reduction": 0.5, "max_c_increase": 1.0})
    budget = pd.DataFrame({"setting": ["budget"], "value": [100_000 * n_species]})
    return _tables(species, pd.concat(patches, ignore_index=True)) | {
        "costs": pd.DataFrame(costs),
        "settings": budget,
    }


def national_study(n_species: int, *, most_patches: int = 500) -> triage.Study:
    return triage.read(national_tables(n_species, most_patches=most_patches))


def landscape_tables(n_patches: int, *, ratio: float = 1.1, seed: int = 1) -> Tables:
    """One species on one patch per square km, after losing a third of every patch's area."""
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, np.sqrt(n_patches), (n_patches, 2))
    area = rng.lognormal(0, 0.8, n_patches)
    network = ovaskainen_hanski(Geometry(points), area, 1.0, 0.2, 1.0)
    c = ratio / capacity(network).ratio
    occupied = rng.random(n_patches) < np.maximum(0.1, equilibrium(network.scaled(c * 1.5**2)))
    row = {"species": "Invented", "landscape": "Invented", "c": c, "e": 0.2, "alpha": 1.0}
    return _tables([row], _patches("Invented", points, area, occupied))


def _patches(name: str, points: np.ndarray, area: np.ndarray, occupied: np.ndarray) -> pd.DataFrame:
    columns = {"area": area, "x": points[:, 0], "y": points[:, 1], "occupied": occupied.astype(int)}
    return pd.DataFrame({"landscape": name, "patch": np.arange(1, area.size + 1), **columns})


def _tables(species: list[dict], patches: pd.DataFrame) -> Tables:
    return {
        "species": pd.DataFrame(species).assign(model="ovaskainen-hanski"),
        "patches": patches.drop(columns="occupied"),
        "occupancy": patches[["landscape", "patch", "occupied"]].rename(columns={"landscape": "species"}),
    }


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))
