"""The exact long-run state of a small mainland system (Ulfberg, section 2.1)."""

from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats
from calibration.errors import NotApplicable
from calibration.models.islands import Islands
from calibration.solvers.chain.elimination import Absorbing
from calibration.solvers.chain.states import Chain

_RESTART = 1e-200


@dataclass(frozen=True, eq=False)
class Bracketed:
    """Estimates with their limits, which are the same where the estimate is exact."""

    estimate: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True, eq=False)
class Stationary:
    incidence: Bracketed  # each patch's chance of being occupied
    number_occupied: Bracketed  # the chance that 0, 1, ... patches are
    years_simulated: float = 0.0  # 0 when exact
    unsettled: float = 0.0  # the share of simulated time in which the start still mattered


def require_mainland(islands: Islands) -> None:
    if not islands.n_mainlands:
        raise NotApplicable("With no mainland every patch ends empty. Mark a patch as the mainland.")


def distribution(chain: Chain, flows: Floats) -> Floats:
    """The chance of each state (eq. 2.4), as the time spent there before a vanishingly rare restart."""
    require_mainland(chain.islands)
    empty = np.zeros(len(flows))
    empty[0] = 1
    visits = Absorbing(flows, np.full(len(flows), _RESTART)).visits(empty)
    return visits / visits.sum()


def solve(chain: Chain) -> Stationary:
    states = distribution(chain, chain.flows())
    incidence, number = chain.incidence(states), chain.number_occupied(states)
    return Stationary(Bracketed(incidence, incidence, incidence), Bracketed(number, number, number))
