"""Invented surveys from the continuous-time model, made without the product's kernels or simulators."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from calibration.fitting.landscape import Landscape
from calibration.models.geometry import Geometry


@dataclass(frozen=True)
class Design:
    model: str = "ovaskainen-hanski"
    n_patches: int = 100
    e: float = 0.2  # in a patch of area 1
    ratio: float = 2.5  # the leading eigenvalue
    years: tuple = (0, 1, 2, 3, 4, 5)
    gaps: float = 0.0
    year_effects: dict = field(default_factory=dict)
    patch_sd: float = 0.0  # of the logarithms of both factors
    far_share: float = 0.0  # of a typical patch's colonisation
    detection: float = 1.0
    visits: int = 1


@dataclass(frozen=True)
class Invented:
    landscape: Landscape
    truth: dict
    years: np.ndarray
    states: np.ndarray  # as seen
    finds: np.ndarray | None = None  # by visit, survey and patch
    rates: tuple = ()  # the true links and losses, and the true state at the last survey

    def tables(self, **cells):
        """A study of one species, Frog, whose row holds `cells`."""
        size = self.landscape.n_patches
        patches = pd.DataFrame({"patch": [f"p{index}" for index in range(size)], "area": self.landscape.area})
        if self.landscape.geometry:
            patches[["x", "y"]] = self.landscape.geometry.points
        surveys, seen = np.nonzero(self.states >= 0)
        occupancy = {
            "species": "Frog",
            "patch": patches.patch.to_numpy()[seen],
            "year": 2000 + self.years[surveys],
            "occupied": self.states[surveys, seen],
        }
        visits = [pd.DataFrame(occupancy)]
        if self.finds is not None and len(self.finds) > 1:
            visits = [
                visits[0].assign(visit=at, occupied=1 * one[surveys, seen])
                for at, one in enumerate(self.finds, 1)
            ]
        species = pd.DataFrame([{"species": "Frog", "model": "ovaskainen-hanski", **cells}])
        return {"species": species, "patches": patches, "occupancy": pd.concat(visits)}


def invent(design, seed):
    """A random landscape with one patch to each unit of area, surveyed after a run-in."""
    generator = np.random.default_rng(seed)
    size = design.n_patches
    points = generator.uniform(0, np.sqrt(size), (size, 2))
    distance = np.hypot(*(points[:, None] - points).T)
    area = generator.lognormal(0, 0.6, size)
    if design.model == "levins":
        area, truth = np.ones(size), {}
        links, landscape = np.full((size, size), 1 / size), Landscape(area)
    elif design.model == "ross-pollett":
        truth = {"alpha": 2.5, "zeta_ex": 1.0}
        links, landscape = np.exp(-2.5 * np.sqrt(distance)), Landscape(area, Geometry(points), True)
    else:
        truth = {"alpha": 1.0, "zeta_ex": 0.7, "zeta_em": 0.6, "zeta_im": 0.2}
        links = area[:, None] ** 0.6 * area**0.2 * np.exp(-distance)
        landscape = Landscape(area, Geometry(points))
    np.fill_diagonal(links, 0)
    extinction = design.e / area ** truth.get("zeta_ex", 0)
    far = design.far_share / (1 - design.far_share) * links.sum() / size
    links = links + far / (size - 1) * (1 - np.eye(size))
    if design.patch_sd:
        on_c, on_e = generator.lognormal(0, design.patch_sd, (2, size))
        links, extinction = links * on_c, extinction * on_e
        truth |= {"patch_sd_c": design.patch_sd, "patch_sd_e": design.patch_sd, "patch_correlation": 0.0}
    c = design.ratio / np.linalg.eigvals(links / extinction).real.max()
    truth |= {"c": float(c), "e": design.e, **design.year_effects}
    truth |= {"far_dispersal": float(c * far)} if far else {}
    years = np.array(design.years, float)
    run_in = np.ceil(3 / design.e)
    states = np.zeros((1, size))
    while states[-1].sum() == 0:  # nobody fits a species that has gone
        start = generator.random(size) < 0.5
        states = gillespie(c * links, extinction, start, years + run_in, generator, **design.year_effects)
    rates, finds = (c * links, extinction, states[-1].astype(float)), None
    if design.detection < 1:
        finds = (states == 1) & (generator.random((design.visits, *states.shape)) < design.detection)
        states, truth = finds.any(axis=0).astype(np.int8), truth | {"detection": design.detection}
    states[generator.random(states.shape) < design.gaps] = -1
    return Invented(landscape, truth, years, states, finds, rates)


def gillespie(links, extinction, start, times, generator, year_sd_c=0.0, year_sd_e=0.0, year_correlation=0.0):
    """The state at each of `times`, one event at a time."""
    state, now, states = start.copy(), 0.0, []
    pressure = state @ links
    sds = np.array([year_sd_c, year_sd_e])
    for stop in np.union1d(times, np.arange(1, times[-1])):
        if now % 1 == 0:
            first, second = generator.normal(size=2)
            normal = np.array([first, year_correlation * first + np.sqrt(1 - year_correlation**2) * second])
            on_c, on_e = np.exp(sds * normal - sds**2 / 2)
        while state.any():
            rates = np.where(state, on_e * extinction, on_c * pressure).cumsum()
            now += generator.exponential(1 / rates[-1])
            if now > stop:
                break
            patch = rates.searchsorted(generator.random() * rates[-1])
            pressure += -links[patch] if state[patch] else links[patch]
            state[patch] = not state[patch]
        now = stop
        if stop in times:
            states.append(state.astype(np.int8))
    return np.array(states)
