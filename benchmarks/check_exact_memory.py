"""The exact solver's time and peak memory at its largest size, risk curve included."""

import sys
import time

import numpy as np

from calibration.solvers import exact
from tests.networks import random_network


def main() -> None:
    if sys.platform == "win32":
        print("Skipped: peak memory is read through the `resource` module, which Windows lacks.")
        return
    import resource

    size = exact.MOST_PATCHES
    network = random_network(size, "clustered", seed=1000, ratio=3.0)
    began = time.process_time()
    result = exact.solve(network, np.full(size, 0.9), horizon=100)
    seconds = time.process_time() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print("| Patches | Years | Risk in 100 years | Seconds | Peak memory | Target |")
    print("| --- | --- | --- | --- | --- | --- |")
    print(
        f"| {size} | {result.tau:.6g} | {result.curve.at(100):.6g} | {seconds:.0f} "
        f"| {peak / 1e9:.2f} GB | under 2 GB |"
    )


if __name__ == "__main__":
    main()
