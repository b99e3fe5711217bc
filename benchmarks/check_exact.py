"""The exact solver against dense solvers on awkward networks, and where-to-spend against the exact solver."""

import math

import numpy as np
from scipy.stats import spearmanr

from calibration.errors import NotConverged
from calibration.solvers import exact
from calibration.solvers.sensitivity import approximate_sensitivity, exact_sensitivity
from optimise.siting import search
from tests import dense_chain
from tests.networks import KINDS, TROUBLES, awkward_network, random_network

SEEDS = range(10_000, 10_030)
HORIZONS = (100, 100, 10, 10_000)


def main() -> None:
    against_dense()
    where_to_spend()


def against_dense() -> None:
    print(
        "| 8 patches | Longest time (years) | Smallest risk | Worst error in tau (target 1e-6) "
        "| Worst error in risk | Not converged |"
    )
    print("| --- " * 6 + "|")
    for trouble in TROUBLES:
        rows = []
        for seed in SEEDS:
            network, start = awkward_network(8, trouble, seed)
            horizon = HORIZONS[seed % len(HORIZONS)]
            tau, risk = dense_chain.mean_time(network, start), dense_chain.risk(network, start, horizon)
            try:
                found = exact.solve(network, start, horizon)
            except NotConverged:
                continue
            rows.append([tau, 1 / risk, abs(found.tau / tau - 1), abs(found.curve.at(horizon) / risk - 1)])
        longest, rarest, *errors = np.max(rows, axis=0)
        print(
            f"| {trouble} | {longest:.0e} | {1 / rarest:.0e} | {errors[0]:.0e} | {errors[1]:.0e} "
            f"| {len(SEEDS) - len(rows)} of {len(SEEDS)} |"
        )


def where_to_spend() -> None:
    """The money would buy 20% off every extinction rate and 30% on every link."""
    print(
        "\n| 14 patches | Rank correlation of patches | Gain, exact search "
        "| True gain of the approximate search "
        "| Its claimed gain over its true one (10% to 90%) | Worse than even |"
    )
    print("| --- " * 6 + "|")
    for kind in KINDS:
        rows = []
        for seed in SEEDS:
            network, start = random_network(14, kind, seed), np.ones(14)
            slopes = (
                method(network, start).patches for method in (exact_sensitivity, approximate_sensitivity)
            )
            corridors = search.Corridors.of(network)
            patches = search.Places(1 / network.extinction, 0.2, 0.5, 1.0)
            links = search.Places(corridors.total(network.links.data), 0.3, 1.0, 1.0)
            best, rough = (
                search.best_round(network, start, corridors, patches, links, method)
                for method in (search.exact_slopes, search.approximate_slopes)
            )
            true = exact.log_mean_time(search.changed(network, corridors, rough.cuts, rough.rises), start)
            true -= exact.log_mean_time(network.scaled(1.3, 0.8), start)
            rows.append([spearmanr(*slopes).statistic, best.log_gain, true, rough.log_gain - true])
        correlation, best_gain, true_gain, over = np.median(rows, axis=0)
        low, high = np.exp(np.quantile(np.array(rows)[:, 3], [0.1, 0.9]))
        print(
            f"| {kind} | {correlation:.2f} | {math.exp(best_gain):.2f} | {math.exp(true_gain):.2f} "
            f"| {math.exp(over):.2f} ({low:.2f} to {high:.2f}) "
            f"| {sum(row[2] < -1e-9 for row in rows)} of {len(rows)} |"
        )


if __name__ == "__main__":
    main()
