"""Seeded random patch networks for benchmarks and checks."""

import numpy as np

from calibration.arrays import Floats
from calibration.models.network import Network

KINDS = ("uniform", "clustered")
RATIOS = (0.7, 8.0)
TROUBLES = (
    "long-lived",
    "remote clusters",
    "disconnected",
    "one-way clusters",
    "one-way",
    "stiff",
    "flickering",
    "fast",
    "slow",
)


def random_landscape(n_patches: int, kind: str, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Points and lognormal areas. Distances are in mean dispersal distances, at one patch per unit area."""
    side = np.sqrt(n_patches)
    if kind == "uniform":
        points = rng.uniform(0, side, (n_patches, 2))
    elif kind == "clustered":
        n_clusters = rng.integers(2, 5) * max(1, n_patches // 25)
        centres = rng.uniform(0, 2.5 * side, (n_clusters, 2))
        points = centres[rng.permutation(n_patches) % n_clusters] + rng.normal(0, 0.5, (n_patches, 2))
    else:
        raise ValueError(f"kind must be one of {KINDS}.")
    return points, rng.lognormal(0, 0.8, n_patches)


def random_network(n_patches: int, kind: str, seed: int, *, ratio: float | None = None) -> Network:
    """Links are source area times exp(-distance), and extinction is 0.1 a year over area.

    Links are scaled to the capacity ratio `ratio`, which by default is drawn log-uniformly from RATIOS.
    """
    rng = np.random.default_rng([seed, n_patches, KINDS.index(kind)])
    points, area = random_landscape(n_patches, kind, rng)
    links = area[:, None] * np.exp(-np.linalg.norm(points[:, None] - points, axis=2))
    np.fill_diagonal(links, 0)
    extinction = 0.1 / area
    if ratio is None:
        ratio = float(np.exp(rng.uniform(*np.log(RATIOS))))
    unscaled = np.linalg.eigvals(links / extinction).real.max()
    return Network.from_rates(links * ratio / unscaled, extinction)


def awkward_network(n_patches: int, trouble: str, seed: int) -> tuple[Network, Floats]:
    """A network of one of the TROUBLES, and a start that is full, partial or a set of chances."""
    rng = np.random.default_rng([seed, n_patches, TROUBLES.index(trouble), 1])
    ratio = 10 ** rng.uniform(-0.3, 2.5 if trouble == "long-lived" else 1.5)
    plain = random_network(n_patches, KINDS[seed % 2], seed, ratio=ratio)
    links, extinction = plain.links.toarray(), plain.extinction
    group = rng.permutation(n_patches) % rng.integers(2, 5)
    if trouble in ("remote clusters", "disconnected", "one-way clusters"):
        links = rng.lognormal(0, 0.7, links.shape) * ratio * 0.1
        joined = group[:, None] < group if trouble == "one-way clusters" else trouble == "remote clusters"
        links *= np.where(group[:, None] == group, 1.0, joined * 10 ** rng.uniform(-12, -2))
    elif trouble == "one-way":
        links = np.triu(links) * 3
    elif trouble == "stiff":
        extinction = extinction * 10 ** rng.uniform(-2.5, 2.5, n_patches)
    elif trouble == "flickering":
        speed = 10 ** rng.uniform(-1, 3, n_patches)
        links, extinction = links * speed, extinction * speed
    elif trouble == "fast":
        links, extinction = links * 1e3, extinction * 1e3
    elif trouble == "slow":
        links, extinction = links * 1e-3, extinction * 1e-3
    chances = rng.uniform(size=n_patches)
    start = (np.ones(n_patches), 1.0 * (chances >= np.median(chances)), chances)[seed % 3]
    return Network.from_rates(links, extinction), start
