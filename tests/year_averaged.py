"""Times and risks under good and bad years from the year-averaged transition matrix, with no simulation."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import expm

from calibration.arrays import Floats
from calibration.models.levins import Levins
from calibration.models.network import Network
from calibration.models.years import YearEffects
from calibration.solvers.chain.elimination import Absorbing

Generator = Callable[[float, float], Floats]  # of the year's two factors; state 0 is extinction


def network_generator(network: Network) -> Generator:
    """State s has patch i occupied if bit i of s is set."""
    states = np.arange(2**network.n_patches)
    occupied = (states[:, None] >> np.arange(network.n_patches)) & 1
    gains, losses = np.zeros((2, states.size, states.size))
    flipped = states[:, None] ^ (1 << np.arange(network.n_patches))
    gains[states[:, None], flipped] = (1 - occupied) * (occupied @ network.links.toarray())
    losses[states[:, None], flipped] = occupied * network.extinction
    return _generator(gains, losses)


def levins_generator(levins: Levins) -> Generator:
    """State n has n patches occupied."""
    birth, death = levins.rates()
    return _generator(np.diag(np.append(0.0, birth[:-1]), 1), np.diag(death, -1))


def _generator(gains: Floats, losses: Floats) -> Generator:
    gains, losses = gains - np.diag(gains.sum(axis=1)), losses - np.diag(losses.sum(axis=1))
    return lambda gain, loss: gain * gains + loss * losses


def time_and_risk(generator: Generator, years: YearEffects, state: int, horizon: int) -> tuple[float, float]:
    """The mean time to extinction from `state`, and the risk by a whole number of years."""
    size = len(generator(1, 1))
    average = np.zeros((size + 1, size + 1))
    own_scores = np.arange(-4.0, 4.1, 1.0) if years.sd_c else np.zeros(1)
    scores = np.array([(z, own) for z in np.arange(-5.0, 8.1, 0.5) for own in own_scores])
    weights = np.exp(-(scores**2).sum(axis=1) / 2)
    for (z, own), weight in zip(scores, weights / weights.sum(), strict=True):
        z_c = years.correlation * z + np.sqrt(1 - years.correlation**2) * own
        rates = np.zeros_like(average)
        rates[:size, :size] = generator(
            np.exp(years.sd_c * z_c - years.sd_c**2 / 2), np.exp(years.sd_e * z - years.sd_e**2 / 2)
        )
        rates[1:size, size] = 1  # the last column gathers the time alive within the year
        average += weight * expm(rates)
    year, lived = np.maximum(average[:size, :size], 0.0), average[1:size, size]
    visits = Absorbing(year[1:, 1:], year[1:, 0]).visits(np.eye(size - 1)[state - 1])
    return float(visits @ lived), float(np.linalg.matrix_power(year, horizon)[state, 0])
