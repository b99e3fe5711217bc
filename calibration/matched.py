"""The matched calibration: the Levins model that behaves most like a network whose time is known."""

import math
from bisect import bisect_left
from dataclasses import dataclass

from scipy.optimize import brentq

from calibration.arrays import Floats
from calibration.models.levins import Levins
from calibration.models.network import Network
from calibration.solvers import birth_death, mean_field
from calibration.solvers.capacity import capacity

_NEAREST_THRESHOLD = 1e-3  # closer than this, c and e would have to be huge to differ enough


@dataclass(frozen=True)
class Matched:
    """A Levins model with the network's time to extinction. The targets are the network's own figures."""

    levins: Levins
    n_occupied: float
    target_occupancy: float
    target_response_time: float

    @property
    def log_tau(self) -> float:
        return birth_death.log_mean_time(self.levins, self.n_occupied)

    @property
    def occupancy(self) -> float:
        return self.levins.equilibrium

    @property
    def response_time(self) -> float:
        return 1 / abs(self.levins.c - self.levins.e)

    @property
    def note(self) -> str:
        """What could not be matched, in words; empty if all three figures are near."""
        misses = []
        if abs(self.occupancy - self.target_occupancy) > 0.02:
            misses.append(f"its occupancy is {self.occupancy:.0%} against {self.target_occupancy:.0%}")
        if not 0.95 < self.response_time / self.target_response_time < 1.05:
            target = self.target_response_time
            against = f"{target:.3g}" if math.isfinite(target) else "one without end"
            misses.append(f"its response time is {self.response_time:.3g} years against {against}")
        if not misses:
            return ""
        return f"No whole N matches all three. This model has the network's time, but {' and '.join(misses)}."


def matched(network: Network, start: Floats, log_tau: float) -> Matched | None:
    """Match `log_tau`, the value-weighted equilibrium and the response time. None if tau is not finite.

    The equilibrium gives c / e (below the threshold, the capacity ratio does), the response time gives
    c - e, and the time gives N. What a whole N leaves over is taken up so that the time is exact:
    by the occupancy above the threshold, and otherwise by the response time. That is often far off where a
    remote patch sets it.
    """
    if network.mainland.any() or not math.isfinite(log_tau):
        return None
    found = capacity(network)
    state = mean_field.equilibrium(network, capacity=found)
    occupancy, response = float(found.values @ state), mean_field.response_time(network, state)
    share = float(found.values @ start) or float(start.mean())
    lasting = found.ratio > 1
    ratio = (
        max(1 / max(1 - occupancy, 1e-15), 1 + _NEAREST_THRESHOLD)
        if lasting
        else min(found.ratio, 1 - _NEAREST_THRESHOLD)
    )
    gap = 1 / response or _NEAREST_THRESHOLD * float(found.values @ network.extinction)

    def model(size: int, ratio: float) -> Levins:
        e = gap / abs(ratio - 1)
        return Levins(size, ratio * e, e)

    def occupied(size: int) -> float:
        return min(float(size), max(1.0, round(share * size, 9)))

    def excess(size: int, ratio: float) -> float:
        return birth_death.log_mean_time(model(size, ratio), occupied(size)) - log_tau

    sizes = range(1, 3 * network.n_patches + 1)
    above = bisect_left(sizes, 0.0, key=lambda size: excess(size, ratio))
    size = min(sizes[max(0, above - 1) : above + 1], key=lambda size: abs(excess(size, ratio)))
    if lasting:
        low, high = 1 + (ratio - 1) / 3, 1 + (ratio - 1) * 3
        if excess(size, low) < 0 < excess(size, high):
            ratio = brentq(lambda ratio: excess(size, ratio), low, high)
    faster = math.exp(max(-600.0, min(600.0, excess(size, ratio))))
    return Matched(model(size, ratio).scaled(faster, faster), occupied(size), occupancy, response)
