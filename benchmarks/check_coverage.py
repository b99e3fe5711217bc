"""Do the simulator's 95% intervals hold the exact answer 95% of the time? About five minutes."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats
from calibration.models.levins import Levins
from calibration.models.network import Network
from calibration.models.years import STEADY_YEARS, YearEffects
from calibration.solvers import auto, birth_death, exact
from calibration.solvers.estimate import Extinction, Method
from calibration.solvers.simulation.chance import Streams
from calibration.solvers.simulation.effort import WorkLimit
from calibration.solvers.simulation.process import Process
from calibration.solvers.simulation.solver import solve_process
from tests.networks import KINDS, random_network
from tests.year_averaged import levins_generator, time_and_risk

FIRST_SEED = 20_000  # the simulator was tuned on seeds below this
HORIZON = 100
LONGEST_YEARS, WORST_FACTOR = 1e10, 1.5


@dataclass(frozen=True)
class Trial:
    result: Extinction
    log_tau: float
    risk: float

    @property
    def holds_time(self) -> bool:
        return self.result.log_tau_low <= self.log_tau <= self.result.log_tau_high

    @property
    def holds_risk(self) -> bool:
        low, high = self.result.curve.interval(HORIZON)
        return low - 1e-9 <= self.risk <= high + 1e-9  # the exact risks are good to about this


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def _small_network(seed: int, least_ratio: float) -> tuple[Network, Floats]:
    """Half start full, and half with about a third of their patches."""
    rng = np.random.default_rng(seed)
    size = int(rng.integers(8, 15))
    network = random_network(size, KINDS[seed % 2], seed, ratio=_log_uniform(rng, least_ratio, 30))
    start = np.ones(size) if seed % 4 < 2 else 1.0 * (rng.random(size) < 0.3)
    start[0] = 1
    return network, start


def simulated(seed: int) -> Trial:
    network, start = _small_network(seed, 0.7)
    truth = exact.solve(network, start, HORIZON)
    result = auto.solve(network, start, method="simulate", horizon=HORIZON, seed=seed)
    return Trial(result, truth.log_tau, truth.curve.at(HORIZON))


def spared(seed: int) -> Trial:
    """With the effort of auto, which would itself solve these exactly."""
    network, start = _small_network(seed, 6)
    truth = exact.solve(network, start, HORIZON)
    result = solve_process(Process(network), start, WorkLimit.usual(0.05, HORIZON), Streams((seed,)))
    return Trial(result, truth.log_tau, truth.curve.at(HORIZON))


def _even_network(seed: int, most_patches: int, years: YearEffects) -> tuple[Levins, int, Extinction]:
    """Every link alike, so that the Levins chain is exact. The simulator is not told so."""
    rng = np.random.default_rng(seed)
    size = int(_log_uniform(rng, 25, most_patches))
    levins = Levins(size, 0.2 * math.exp(math.sqrt(2 * _log_uniform(rng, 1, 25) / size)), 0.2)
    occupied = int(_log_uniform(rng, 2, size))
    network = Network.from_rates(np.full((size, size), levins.c / size), np.full(size, levins.e))
    start = 1.0 * (np.arange(size) < occupied)
    return levins, occupied, auto.solve(network, start, horizon=HORIZON, seed=seed, year_effects=years)


def large(seed: int) -> Trial:
    levins, occupied, result = _even_network(seed, 300, STEADY_YEARS)
    truth = birth_death.solve(levins, occupied, HORIZON)
    return Trial(result, truth.log_tau, truth.curve.at(HORIZON))


def with_years(seed: int) -> Trial:
    years = YearEffects(*np.random.default_rng([seed, 1]).uniform([0, 0, -0.8], [0.9, 0.9, 0.3]).tolist())
    levins, occupied, result = _even_network(seed, 80, years)
    tau, risk = time_and_risk(levins_generator(levins), years, occupied, HORIZON)
    return Trial(result, math.log(tau), risk)


SETS: dict[str, tuple[Callable[[int], Trial], int]] = {
    "`simulate`, 8 to 14 patches": (simulated, 240),
    "`auto`'s effort, 8 to 14 patches, long times": (spared, 100),
    "`auto`, 25 to 300 equal patches": (large, 100),
    "`auto`, 25 to 80 equal patches, good and bad years": (with_years, 60),
}


def row(name: str, trials: list[Trial]) -> str:
    bounds = [trial for trial in trials if trial.result.method is Method.LOWER_BOUND]
    estimates = [trial for trial in trials if trial.result.method is not Method.LOWER_BOUND]
    within = [trial for trial in trials if trial.log_tau <= math.log(LONGEST_YEARS)]
    errors = [abs(one.result.log_tau - one.log_tau) for one in within if one.result.log_tau_high < math.inf]
    cells = (
        name,
        len(estimates),
        f"{np.mean([trial.holds_time for trial in estimates]):.1%}",
        f"{np.mean([trial.holds_risk for trial in trials]):.1%}",
        f"{math.exp(max(errors)):.2f}",
        f"{sum(trial.holds_time for trial in bounds)} of {len(bounds)}",
        len(within) - len(errors),
    )
    return "| " + " | ".join(map(str, cells)) + " |"


def main() -> None:
    print(f"Targets for `simulate`: time covered 92% to 98%; worst factor at most {WORST_FACTOR}.\n")
    print(
        "| Networks | Estimates | Time covered | Risk covered | Worst factor, to 1e10 years "
        "| Lower bounds that hold | Bounds on times under 1e10 years |\n" + "| --- " * 7 + "|"
    )
    for index, (name, (trial, count)) in enumerate(SETS.items()):
        trials = [trial(FIRST_SEED + 1000 * index + seed) for seed in range(count)]
        print(row(name, trials), flush=True)
        if trial is simulated:
            for method in (Method.SIMULATE, Method.RARE_EVENT):
                print(row(f"of which `{method}`", [one for one in trials if one.result.method is method]))


if __name__ == "__main__":
    main()
