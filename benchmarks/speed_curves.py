"""Risk curves from coupled runs beside separate runs, and the first plan for simulated species.

Give the Python of another installed release to time its first plan too.
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from calibration.models.network import Network
from calibration.models.years import YearEffects
from calibration.solvers.coupled import Scenarios, Variant
from calibration.solvers.simulation.chance import Streams
from calibration.solvers.simulation.process import Process
from calibration.solvers.simulation.runs import states_at
from tests.patchy import Patchy, write_study

RUNS = 1200
HORIZON = np.array([100.0])
SIZES = (25, 50, 100, 200)
_FIRST_PLAN = """
import json, sys, time, optimise, triage
for folder in sys.argv[1:]:
    ranking = triage.rank(triage.read(folder), cache=False, jobs=1)
    began = time.process_time()
    optimise.plan(ranking, budget=6000)
    print(json.dumps(time.process_time() - began))
"""


def seconds(work: Callable[[], Any], clock: Callable[[], float] = time.process_time) -> float:
    began = clock()
    work()
    return clock() - began


def invented(n_patches: int, spread: float) -> Patchy:
    """With a risk of roughly a half."""
    years = (spread, spread, 0.0)
    return Patchy.invent(f"S{n_patches}", n_patches, 1 + 14 / n_patches + 0.2 * spread, 1, years=years)


def risk_curve(animal: Patchy) -> str:
    """Both make the same number of runs at each point, and stop them at the horizon."""
    links, loss, start = animal.rates()
    network, years = Network.from_rates(links, loss), YearEffects(*animal.years)
    ratio, cut = (one.ravel() for one in np.meshgrid(np.geomspace(1, 2, 16), np.geomspace(1, 0.5, 4)))
    factors = np.column_stack([ratio * cut, cut])

    def coupled(threads: int = 1) -> None:
        scenarios = Scenarios([Variant.of_network(network, start, years)], factors)
        scenarios.endings(HORIZON, RUNS, Streams((0,), threads))

    def separate() -> None:
        for a, b in factors:
            states_at(Process(network.scaled(a, b), years), start, Streams((0,)), RUNS, HORIZON)

    together, apart = seconds(coupled), seconds(separate)
    both = seconds(coupled, time.perf_counter) / seconds(lambda: coupled(2), time.perf_counter)
    return f"{len(factors)} | {together:.2f} | {apart:.1f} | {apart / together:.0f} | {both:.1f}"


def first_plans(python: str, folders: list[Path]) -> list[float]:
    """CPU seconds after the ranking. The first study is planned once beforehand, to load the kernels."""
    arguments = [python, "-c", _FIRST_PLAN, *map(str, [*folders[:2], *folders])]
    printed = subprocess.run(arguments, capture_output=True, text=True, check=True, cwd=folders[0]).stdout
    return [json.loads(line) for line in printed.splitlines()][2:]


def main(peer: str | None = None) -> None:
    animals = [invented(n_patches, spread) for n_patches in SIZES for spread in (0.0, 0.6)]
    labels = [f"| {one.area.size} | {'yes' if any(one.years) else 'no'}" for one in animals]
    risk_curve(animals[1])
    print(
        "| Patches | Year effects | Points | Coupled, s | Separate, s | Times sooner | Gain from two cores |"
    )
    print("| --- " * 7 + "|")
    for label, animal in zip(labels, animals, strict=True):
        print(f"{label} | {risk_curve(animal)} |", flush=True)
    prices = {"cost_c_10pct": 1000, "cost_e_10pct": 2000, "max_e_reduction": 0.5}
    with tempfile.TemporaryDirectory() as root:
        folders = [
            write_study(Path(root, str(at)), one.tables(), {"costs": [{"species": one.name} | prices]})
            for at, one in enumerate(animals)
        ]
        ours = np.array(first_plans(sys.executable, folders))
        theirs = np.array(first_plans(peer, folders)) if peer else np.full(ours.size, np.nan)
    print(
        "\n| Patches | Year effects | First plan, CPU s | The other release | Share |\n" + "| --- " * 5 + "|"
    )
    for label, own, other in zip(
        [*labels, "| All |"], [*ours, ours.sum()], [*theirs, theirs.sum()], strict=True
    ):
        print(f"{label} | {own:.2f} | {other:.2f} | {own / other:.2f} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
