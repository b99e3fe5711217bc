"""A plain event-by-event simulator, to judge the product's by. It imports nothing from the product."""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def extinction_times(
    links: Floats,
    loss: Floats,
    start: Floats,
    runs: int,
    *,
    until: float = 100.0,
    years: tuple[float, float, float] = (0.0, 0.0, 0.0),
    autocorrelation: float = 0.0,
    seed: int = 0,
) -> Floats:
    """Infinite for the runs that outlast `until`. Patch j colonises patch i at `links[j, i]`.

    `years` are the spreads of the yearly factors on colonisation and on loss, and their correlation.
    """
    rng = np.random.default_rng(seed)
    return np.array(
        [_run(links, loss, start > 0, float(until), *years, autocorrelation, rng) for _ in range(runs)]
    )


@njit(fastmath={"reassoc"})
def _run(
    links: Floats,
    loss: Floats,
    start: NDArray[np.bool_],
    until: float,
    sd_c: float,
    sd_e: float,
    correlation: float,
    autocorrelation: float,
    rng: np.random.Generator,
) -> float:
    held, pressure, size = start * 1.0, np.zeros(loss.size), loss.size
    for j in np.flatnonzero(start):
        pressure += links[j]
    now, year_ends, on_gain, on_loss, count = 0.0, 0.0, 1.0, 1.0, start.sum()
    first = own = 0.0
    while count:
        if now >= year_ends:
            if now >= until:
                return math.inf
            keep = autocorrelation if now else 0.0
            first = keep * first + math.sqrt(1 - keep**2) * rng.normal()
            own = keep * own + math.sqrt(1 - keep**2) * rng.normal()
            second = correlation * first + math.sqrt(1 - correlation**2) * own
            on_gain, on_loss = math.exp(sd_c * first - sd_c**2 / 2), math.exp(sd_e * second - sd_e**2 / 2)
            year_ends = min(now + 1, until) if sd_c or sd_e else until
        total = 0.0
        for i in range(size):
            total += held[i] * on_loss * loss[i] + (1 - held[i]) * on_gain * pressure[i]
        now += rng.exponential() / total
        if now >= year_ends:
            now = year_ends
            continue
        left, patch = rng.random() * total, -1
        while left >= 0 and patch < size - 1:
            patch += 1
            left -= held[patch] * on_loss * loss[patch] + (1 - held[patch]) * on_gain * pressure[patch]
        step = 1 - 2 * held[patch]
        held[patch] += step
        count += int(step)
        for i in range(size):
            pressure[i] += step * links[patch, i]
    return now
