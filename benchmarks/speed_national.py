"""A national study from its files to a planned workbook, with fits and draws: here, or on a Dask cluster."""

import argparse
import tempfile
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.speed_scale import measure, write
from calibration.models.geometry import Geometry
from calibration.models.kernels import ovaskainen_hanski
from calibration.solvers.simulation.chance import Streams
from calibration.solvers.simulation.process import Process
from calibration.solvers.simulation.runs import states_at
from tests.national_studies import Tables, national_tables

SURVEYS = 6
EVERY = 20  # one species in this many is fitted, and another has a typed range


def with_doubts(tables: Tables) -> Tables:
    """Some species get yearly surveys in place of c and e, and as many others a range on e."""
    species, occupancy = tables["species"].copy(), tables["occupancy"].assign(year=2000 + SURVEYS - 1)
    patches, now = (
        dict(list(tables[name].groupby(key)))
        for name, key in (("patches", "landscape"), ("occupancy", "species"))
    )
    ranged = species.index % EVERY == 1
    species["e_low"], species["e_high"] = (species["e"].where(ranged) * factor for factor in (0.8, 1.25))
    sizes = species["species"].map(lambda name: len(patches[name]))
    fitted, surveys = species[sizes >= 40].index[: len(species) // EVERY], []
    for index, one in species.loc[fitted].iterrows():
        own = patches[one.species]
        network = ovaskainen_hanski(
            Geometry(own[["x", "y"]].to_numpy()), own["area"].to_numpy(), one.c, one.e, 1.0
        )
        start = now[one.species]["occupied"].to_numpy(float)
        states = states_at(Process(network), start, Streams((index,)), 1, np.arange(float(SURVEYS)))[0]
        surveys += [
            pd.DataFrame(
                {"species": one.species, "patch": own["patch"], "year": 2000 + at, "occupied": 1 * state}
            )
            for at, state in enumerate(states)
        ]
    species.loc[fitted, ["c", "e", "e_low", "e_high"]] = np.nan
    others = occupancy[~occupancy["species"].isin(species.loc[fitted, "species"])]
    return tables | {"species": species, "occupancy": pd.concat([others, *surveys])}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--species", type=int, default=2000)
    parser.add_argument("--draws", type=int, default=20)
    parser.add_argument("--cluster", action="store_true", help="use two Dask workers on this computer")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        work = Path(name)
        study = write(with_doubts(national_tables(options.species)), work / "study")
        command, beside = ["plan", study, "--draws", options.draws, "--out", work / "plan.xlsx"], []
        if options.cluster:
            from distributed import LocalCluster

            cluster = stack.enter_context(
                LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None)
            )
            command += ["--scheduler", cluster.scheduler_address]
            beside = [worker.pid for worker in cluster.workers.values()]
        seconds, megabytes, used = measure(*command, cache=work / "cache", beside=beside, is_quiet=False)
        size = (work / "plan.xlsx").stat().st_size / 1e6
    print(f"{seconds:,.0f} s ({used:,.0f} of processor), peak {megabytes:,.0f} MB, workbook {size:.1f} MB.")


if __name__ == "__main__":
    main()
