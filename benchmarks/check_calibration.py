"""The calibrations to Levins against the exact solver, and the tests of Ross and Pollett run again."""

import math
from collections.abc import Iterator

import numpy as np

from calibration import to_levins
from calibration.arrays import Floats
from calibration.effective import log_tau_effective
from calibration.models.levins import Levins
from calibration.models.network import Network
from calibration.solvers import auto, birth_death, exact
from calibration.solvers.capacity import capacity
from tests.networks import KINDS, TROUBLES, awkward_network, random_network

FIRST_UNSEEN_SEED = 10_000  # the effective-size calibration was tuned on seeds below 1,000
SIZES = range(8, 19)
PER_SIZE = 15
PROTOCOL_NETWORKS = 1000


def main() -> None:
    against_exact()
    effective_elsewhere()
    cases = list(printed_protocol(np.random.default_rng(4)))
    table_3(cases)
    rule_2(cases, np.random.default_rng(5))


def against_exact() -> None:
    print("| Networks | Calibration | Median error factor | 90th percentile | Worst | Too long in | Target |")
    print("| --- " * 7 + "|")
    for kind in KINDS:
        errors = []
        for index in range(PER_SIZE * len(SIZES)):
            size = SIZES[index % len(SIZES)]
            network, start = random_network(size, kind, FIRST_UNSEEN_SEED + index), np.ones(size)
            published = _published(network, 1 / network.extinction)
            logs = [birth_death.log_mean_time(levins, size) for levins in published]
            errors.append(
                np.array([*logs, log_tau_effective(network, start)]) - exact.log_mean_time(network, start)
            )
        names = {"Area-weighted": "", "Eigenvector": "", "Effective size": "1.3 and 3"}
        for (name, target), column in zip(names.items(), np.transpose(errors), strict=True):
            print(f"| {len(errors)} {kind} | {name} | {_summary(column)} | {target} |")


def effective_elsewhere() -> None:
    print("\n| Networks | Median error factor | 90th percentile | Worst | Too long in |")
    print("| --- " * 5 + "|")
    seeds = range(FIRST_UNSEEN_SEED, FIRST_UNSEEN_SEED + 60)
    for trouble in TROUBLES[:-2]:  # the last two only change the unit of time
        cases = [awkward_network(10, trouble, seed) for seed in seeds]
        errors = [log_tau_effective(*case) - exact.log_mean_time(*case) for case in cases]
        print(f"| {len(cases)} of 10 patches, {trouble} | {_summary(np.array(errors))} |")
    for size, highest in ((50, 3.0), (200, 2.0)):
        errors = []
        for seed, ratio in zip(seeds, np.linspace(0.8, highest, 20), strict=False):
            network, start = random_network(size, KINDS[seed % 2], seed, ratio=ratio), np.ones(size)
            truth = auto.solve(network, start, method="simulate", precision=0.1, horizon=100, seed=seed)
            if math.isfinite(truth.log_tau_high):
                errors.append(log_tau_effective(network, start) - truth.log_tau)
        print(
            f"| {len(errors)} of {size} patches, R to {highest:g}, against simulation "
            f"| {_summary(np.array(errors))} |"
        )


def printed_protocol(rng: np.random.Generator) -> Iterator[tuple[Network, Floats, Floats]]:
    """Networks, areas and starts, drawn and accepted as in section 2 of the paper."""
    accepted = 0
    while accepted < PROTOCOL_NETWORKS:
        area, points = rng.uniform(10, 500, 8), rng.uniform(0, 20, (8, 2))
        g, beta, kappa = rng.uniform([0.05, 0.2, 15], [1, 0.6, 50])
        start = rng.integers(0, 2, 8).astype(float)
        distance = np.linalg.norm(points[:, None] - points, axis=2)
        network = Network.from_rates(g * np.exp(-beta * np.sqrt(distance)), kappa / area)
        in_range = start.sum() >= 2 and 1 <= to_levins.area_weighted(network, area).capacity_ratio < 5
        if in_range and exact.log_mean_time(network, start) < math.log(500):
            accepted += 1
            yield network, area, start


def table_3(cases: list[tuple[Network, Floats, Floats]]) -> None:
    logs = [
        [birth_death.log_mean_time(levins, start.sum()) for levins in _published(network, area)]
        + [log_tau_effective(network, start), exact.log_mean_time(network, start)]
        for network, area, start in cases
    ]
    errors = np.expm1(np.array(logs)[:, :3] - np.array(logs)[:, 3:])
    statistics = {
        "Mean relative error": (0.0747, errors.mean(axis=0)),
        "Median relative error": (0.0512, np.median(errors, axis=0)),
        "Variance of relative error": (0.0234, errors.var(axis=0, ddof=1)),
        "Mean absolute relative error": (0.1159, np.abs(errors).mean(axis=0)),
        "Median absolute relative error": (0.0748, np.median(np.abs(errors), axis=0)),
    }
    print(f"\n| {len(cases):,} networks | Printed | Area-weighted | Eigenvector | Effective size |")
    print("| --- " * 5 + "|")
    for name, (printed, values) in statistics.items():
        print(f"| {name} | {printed} | {' | '.join(f'{value:.3f}' for value in values)} |")


def rule_2(cases: list[tuple[Network, Floats, Floats]], rng: np.random.Generator) -> None:
    """A budget of 1 buys either change, so K_c = 1 / dc and K_e = 1 / de."""
    advised, best, kept = [], [], []
    for network, area, start in cases:
        levins = to_levins.area_weighted(network, area)
        more_c, less_e = rng.uniform(0, min(levins.c, levins.e), 2)
        by_c = exact.log_mean_time(network.scaled(colonisation=1 + more_c / levins.c), start)
        by_e = exact.log_mean_time(network.scaled(extinction=1 - less_e / levins.e), start)
        advised.append(levins.e / less_e - levins.c / more_c > 1)
        best.append(by_c > by_e)
        kept.append(math.exp((by_c if advised[-1] else by_e) - max(by_c, by_e)))
    says_c, is_c = np.array(advised), np.array(best)
    print("\n| Rule R2 | Printed | Rerun |\n| --- | --- | --- |")
    print(f"| Right choice | 90% | {np.mean(says_c == is_c):.1%} |")
    print(f"| Networks where raising c is best | 13% | {is_c.mean():.1%} |")
    print(f"| Of those, R2 says c | 100% | {says_c[is_c].mean():.1%} |")
    print(f"| Of the rest, R2 wrongly says c | 11.5% | {says_c[~is_c].mean():.1%} |")
    print(f"| Median share of tau lost when wrong | | {1 - np.median(np.array(kept)[says_c != is_c]):.1%} |")


def _published(network: Network, area: Floats) -> tuple[Levins, Levins]:
    return to_levins.area_weighted(network, area), to_levins.eigenvector(network, capacity(network))


def _summary(log_errors: Floats) -> str:
    factors = np.exp(np.quantile(np.abs(log_errors), [0.5, 0.9, 1]))
    shown = (f"{factor:.2f}" if factor < 10 else f"{factor:,.0f}" for factor in factors)
    return f"{' | '.join(shown)} | {np.mean(log_errors > 0):.0%}"


if __name__ == "__main__":
    main()
