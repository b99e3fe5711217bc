"""Fit again the constants of the effective-size calibration, to exact times. About a minute.

Kernels hold their constants from when they are compiled, so here they run as plain Python.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

from calibration import effective, effective_groups
from calibration.arrays import Floats
from calibration.models.network import Network
from tests.networks import KINDS, TROUBLES, awkward_network, random_network

CONSTANTS = (
    (effective, "_UNEVEN_OCCUPANCY", -np.inf),
    (effective, "_UNEVEN_BARRIER", -np.inf),
    (effective_groups, "_TIE", 0.01),
    (effective_groups, "_TIE_PER_COLONISATION", 0.0),
)  # each with its least value
HELD_OUT = 1000  # the first seed. `check_calibration` begins at 10,000
USUAL_ERROR = 0.1  # in ln: larger ones count by their size, and not its square

Case = tuple[Network, Floats]


def cases(first: int, count: int) -> list[Case]:
    """A third are landscapes that start full, and the rest are awkward in one way each."""
    troubles = TROUBLES[:-2]  # the last two only change the unit of time
    found = []
    for seed in range(first, first + count):
        size = 8 + seed % 7
        if seed % 3:
            found.append(awkward_network(size, troubles[seed // 3 % len(troubles)], seed))
        else:
            found.append((random_network(size, KINDS[seed % 2], seed), np.ones(size)))
    return found


def errors(values: Floats, problems: list[Case], truths: Floats) -> Floats:
    for (module, name, _), value in zip(CONSTANTS, values, strict=True):
        setattr(module, name, value)
    return np.array([effective.log_tau_effective(*case) for case in problems]) - truths


def refit(both: list[list[Case]], truths: Floats) -> None:
    present = np.array([getattr(module, name) for module, name, _ in CONSTANTS])
    bounds = [least for *_, least in CONSTANTS], np.inf
    fitted = least_squares(
        errors,
        present,
        bounds=bounds,
        loss="soft_l1",
        f_scale=USUAL_ERROR,
        ftol=1e-4,
        args=(both[0], truths[0]),
    ).x
    names = " | ".join(f"`{name}`" for _, name, _ in CONSTANTS)
    print(f"| | {names} | Held out: median error factor | 90th percentile |\n" + "| --- " * 7 + "|")
    for label, values in (("In use", present), ("Fitted again", fitted)):
        factors = np.exp(np.quantile(np.abs(errors(values, both[1], truths[1])), [0.5, 0.9]))
        print(f"| {label} | {' | '.join(f'{value:.2f}' for value in (*values, *factors))} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--networks", type=int, default=600, help="to fit, and as many to hold out")
    parser.add_argument("--truths", help=argparse.SUPPRESS)
    options = parser.parse_args()
    both = [cases(first, min(options.networks, HELD_OUT)) for first in (0, HELD_OUT)]
    if options.truths:
        refit(both, np.load(options.truths))
        return
    from calibration.solvers import exact

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "truths.npy")
        np.save(path, [[exact.log_mean_time(*case) for case in problems] for problems in both])
        command = [sys.executable, "-m", "benchmarks.refit_effective", *sys.argv[1:], "--truths", path]
        subprocess.run(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, check=True)


if __name__ == "__main__":
    main()
