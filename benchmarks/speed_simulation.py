"""The simulator beside EoN.fast_SIS on the same networks, on one thread, and the cost of one species."""

import importlib.util
import math
import time
from collections import defaultdict
from typing import Any

import numpy as np

from calibration.models.network import Network
from calibration.solvers import auto
from calibration.solvers.simulation.chance import Streams
from calibration.solvers.simulation.effort import half_width
from calibration.solvers.simulation.process import Process
from calibration.solvers.simulation.runs import Z95, follow
from tests.networks import KINDS, random_network

SEED = 1000
RATIOS = (1.5, 3.0)
PRECISION = 0.05
PEER_SECONDS = 2.0
REPEATS = 5
SPECIES = 100


def peer_event_rate(network: Network) -> float:
    """Changes of state a CPU second, in runs from full occupancy, each cut short after 300 years."""
    import EoN
    import networkx

    graph: Any = networkx.from_scipy_sparse_array(network.links, create_using=networkx.DiGraph)
    networkx.set_node_attributes(graph, dict(enumerate(network.extinction)), "loss")
    rng, events, began = np.random.default_rng(SEED), 0, time.process_time()
    options = {"transmission_weight": "weight", "recovery_weight": "loss", "tmax": 300, "rng": rng}
    while time.process_time() - began < PEER_SECONDS:
        events += len(EoN.fast_SIS(graph, 1.0, 1.0, initial_infecteds=list(graph), **options)[0]) - 1
    return events / (time.process_time() - began)


def same_precision() -> None:
    print("| 50 patches | R | tau | Method | Precision | Ours (s) | EoN (s) | Times sooner (target 500) |")
    print("| --- " * 8 + "|")
    for kind in KINDS:
        for ratio in RATIOS:
            network, full = random_network(50, kind, SEED, ratio=ratio), np.ones(50)
            began = time.process_time()
            results = [
                auto.solve(network, full, method="simulate", precision=PRECISION, seed=seed)
                for seed in range(REPEATS)
            ]
            ours, result = (time.process_time() - began) / REPEATS, results[0]
            reached = np.mean([half_width(one) for one in results])  # cheap runs are added for the risk curve
            runs = follow(Process(network), full, Streams((SEED,)), 1000, math.inf)
            needed = (Z95 * runs.years.std() / runs.years.mean() / reached) ** 2
            peer = needed * runs.changes / len(runs) / peer_event_rate(network)
            cells = f"{result.tau:,.0f} | {result.method} | {reached:.3f} | {ours:.3f} | {peer:,.1f}"
            cells += f" | {peer / ours:,.0f}"
            print(f"| {kind} | {ratio:g} | {cells} |", flush=True)


def event_rates() -> None:
    print("\n| 500 patches | R | Ours (events/s) | EoN (events/s) | Times as many (target 3,000) |")
    print("| --- " * 5 + "|")
    for kind in KINDS:
        for ratio in RATIOS:
            network = random_network(500, kind, SEED, ratio=ratio)
            began = time.process_time()
            runs = follow(Process(network), np.ones(500), Streams((SEED,)), 500, 50_000)
            ours, peer = runs.changes / (time.process_time() - began), peer_event_rate(network)
            print(f"| {kind} | {ratio:g} | {ours:,.0f} | {peer:,.0f} | {ours / peer:,.0f} |", flush=True)


def cost_of_a_species() -> None:
    seconds = defaultdict(list)
    for seed in range(SEED, SEED + SPECIES):
        rng = np.random.default_rng(seed)
        size = int(math.exp(rng.uniform(math.log(8), math.log(501))))
        network = random_network(size, KINDS[seed % 2], seed)
        start = 1.0 * (rng.random(size) < rng.uniform(0.2, 1))
        began = time.process_time()
        method = auto.solve(network, start, precision=PRECISION, seed=seed).method
        for name in (f"`{method}`", "All (aim: 0.08)"):
            seconds[name].append(time.process_time() - began)
    print("\n| Method that `auto` chose | Species | Mean seconds | Longest |\n" + "| --- " * 4 + "|")
    for name, each in sorted(seconds.items(), reverse=True):
        print(f"| {name} | {len(each)} | {np.mean(each):.3f} | {max(each):.2f} |")


def main() -> None:
    for size in (8, 30):  # loads the kernels
        auto.solve(random_network(size, "uniform", SEED, ratio=20), np.ones(size))
    if importlib.util.find_spec("EoN") is None:
        print("EoN is skipped: install the `benchmarks` extra.")
    else:
        same_precision()
        event_rates()
    cost_of_a_species()


if __name__ == "__main__":
    main()
