"""How much solving a species can bear. It is fixed by size, never by a clock, so that plans repeat."""

from __future__ import annotations

from dataclasses import dataclass

from calibration.solvers.coupled import Scenarios
from calibration.solvers.estimate import Method
from optimise.response.surface import NOISY
from triage.assessment import Assessment

MOST_EXPERT_SETS = 4096
DRAW_PRECISION = 0.2  # the noise of single draws averages out

# Coupled runs at the usual precision. Curves only choose the plan, whose figures come from its check.
_USUAL_PRECISION = 0.05
_CURVE_RUNS, _POINT_RUNS = 1200, 4000  # with a lever, and with actions alone
_RUNS_OVER_DRAWS, _FEWEST_PER_DRAW = 4500, 150  # today's mean chance is reported from these
_FEWEST_RUNS = 100
_MOST_WORK = 1.5e8  # attempts for one word of scenarios: about a second


@dataclass(frozen=True)
class Allowance:
    c_reach: float  # the rise in c that is considered when the user sets no limit
    most_curves: int  # sets of actions that each need a whole curve
    most_points: int  # the same where there is no lever, and one solution is enough
    per_task: int
    most_nodes: int = 9  # these two are for curves that are solved node by node
    tolerance: float = 1e-2


_FORMULA = Allowance(999.0, 256, 1024, 16, 65, 5e-4)
_SMALL = Allowance(99.0, 128, 1024, 16, 33, 1e-3)
_MEDIUM = Allowance(19.0, 16, 128, 1, 15, 3e-3)
_LARGE = Allowance(9.0, 8, 32, 1)
_COUPLED = Allowance(9.0, 256, 2048, 511)
_COUPLED_LARGE = Allowance(9.0, 128, 512, 127)
_COUPLED_VAST = Allowance(9.0, 32, 128, 31)


def allowance_of(one: Assessment, is_simulated: bool) -> Allowance:
    patches = one.n_patches or 0
    if is_simulated:
        return _COUPLED if patches <= 100 else _COUPLED_LARGE if patches <= 500 else _COUPLED_VAST
    if one.extinction.method in (Method.LEVINS, Method.EXPERT):
        return _FORMULA
    if one.extinction.method in NOISY or patches > 16:
        return _LARGE
    return _SMALL if patches <= 12 else _MEDIUM


def more_runs(precision: float) -> float:
    """The runs for this precision, over those for the usual one."""
    return min(max((_USUAL_PRECISION / precision) ** 2, 0.25), 25.0)


def curve_runs(precision: float, has_lever: bool, draws: int) -> int:
    """For one draw, if there are any."""
    runs = (
        max(_RUNS_OVER_DRAWS / draws, _FEWEST_PER_DRAW)
        if draws
        else _CURVE_RUNS
        if has_lever
        else _POINT_RUNS
    )
    return round(runs * more_runs(precision))


def affordable(runs: int, scenarios: Scenarios, horizon: float) -> int:
    """Fewer runs for a vast or fast landscape. Work is counted, never timed, so that plans repeat."""
    return min(runs, max(_FEWEST_RUNS, int(_MOST_WORK / scenarios.work(horizon))))
