"""The exact solver beside the Storm model checker, on one thread."""

import importlib.util
import math
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import triage
from calibration.models.network import Network
from calibration.solvers import exact
from tests.networks import KINDS, random_network

SEED = 1000
RATIOS = {16: (0.8, 1.5, 3.0), 18: (1.5,)}  # Storm takes minutes on longer-lived networks of 18 patches


def main() -> None:
    if importlib.util.find_spec("stormpy") is None:
        print("Skipped: install the `benchmarks` extra for stormpy.")
        return
    print(
        "| Patches | Layout | R | Storm, build + solve (s) | Exact tau (s) | Times faster (target 20) "
        "| Whole rank (s) | Share of Storm's time (target 0.1 at 16) | Storm's tau differs by |"
    )
    print("| --- " * 9 + "|")
    for size, ratios in RATIOS.items():
        for kind in KINDS:
            for ratio in ratios:
                network = random_network(size, kind, SEED, ratio=ratio)
                tau, building, solving = storm_mean_time(network)
                solve = partial(exact.log_mean_time, network, np.ones(size))
                rank = partial(triage.rank, study_of(network), method="exact", jobs=1, cache=False)
                storm, ours, whole = building + solving, seconds(solve), seconds(rank)
                print(
                    f"| {size} | {kind} | {ratio:g} | {building:.2f} + {solving:.2f} "
                    f"| {ours:.3f} | {storm / ours:.0f} "
                    f"| {whole:.3f} | {whole / storm:.3f} | {abs(tau / math.exp(solve()) - 1):.0e} |"
                )


def seconds(work: Callable[[], object]) -> float:
    """The median CPU time of three runs, after one that loads the kernels."""
    work()
    times = []
    for _ in range(3):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return float(np.median(times))


def study_of(network: Network) -> triage.Study:
    rates = network.links.toarray() + np.diag(network.extinction)
    sources, targets = np.nonzero(rates)
    table = {"species": "Invented", "from": sources, "to": targets, "rate": rates[sources, targets]}
    species = pd.DataFrame({"species": ["Invented"], "model": ["rates"]})
    return triage.read({"species": species, "rates": pd.DataFrame(table)})


def storm_mean_time(network: Network) -> tuple[float, float, float]:
    """Storm's mean time from full occupancy, and its CPU seconds to build the chain and to solve it."""
    import stormpy

    links, patches = network.links.toarray(), range(network.n_patches)
    lines = ["ctmc", "module patches", *(f"x{i} : [0..1] init 1;" for i in patches)]
    for i in patches:
        pressure = " + ".join(f"{links[j, i]:.17g}*x{j}" for j in patches if j != i)
        lines.append(f"<> x{i}=1 -> {network.extinction[i]:.17g} : (x{i}'=0);")
        lines.append(f"<> x{i}=0 & !gone -> {pressure} : (x{i}'=1);")
    gone = " & ".join(f"x{i}=0" for i in patches)
    lines = [lines[0], f"formula gone = {gone};", *lines[1:], "endmodule", 'label "extinct" = gone;']
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "network.prism"
        path.write_text("\n".join(lines), encoding="utf-8")
        program = stormpy.parse_prism_program(str(path))
    question = stormpy.parse_properties('T=? [F "extinct"]', program)
    began = time.process_time()
    model = stormpy.build_model(program, question)
    built = time.process_time()
    tau = stormpy.model_checking(model, question[0], only_initial_states=True).get_value(
        model.initial_states[0]
    )
    return tau, built - began, time.process_time() - built


if __name__ == "__main__":
    main()
