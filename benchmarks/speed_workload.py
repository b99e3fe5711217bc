"""The wait that `triage.workload` foretells, beside the CPU time that the work takes on one core."""

import sys
import time
from typing import Any

import numpy as np
import pandas as pd

import optimise
import templates
import triage
from tests.invented_surveys import Design, invent
from tests.national_studies import Tables, landscape_tables, national_tables
from triage.workload import seconds


def levins(n_patches: int, count: int = 1) -> Tables:
    names = [f"Invented {at}" for at in range(count)]
    species = pd.DataFrame({"species": names, "model": "levins", "n_patches": n_patches, "c": 0.22, "e": 0.2})
    return {
        "species": species,
        "costs": species[["species"]].assign(cost_e_10pct=np.linspace(100, 300, count), max_e_reduction=0.5),
        "settings": pd.DataFrame({"setting": ["budget"], "value": [200 * count]}),
    }


def changed(tables: Tables, **columns: Any) -> Tables:
    return tables | {"species": tables["species"].assign(**columns)}


def ranged(tables: Tables) -> Tables:
    return changed(tables, c_low=0.8 * tables["species"]["c"], c_high=1.25 * tables["species"]["c"])


CASES = {
    "60 species": (lambda: national_tables(60, seed=2), {}),
    "12 species, precision 0.02": (lambda: national_tables(12, seed=3), {"precision": 0.02}),
    "12 species, 500 draws": (lambda: ranged(national_tables(12, seed=4)), {"draws": 500}),
    "20 species with ranges, planned": (lambda: ranged(national_tables(20, seed=5)), {"plan": True}),
    "2 Levins species, 10,000 draws": (lambda: ranged(levins(30, 2)), {"draws": 10_000}),
    "3 Levins species, 300 steps": (lambda: levins(30, 3), {"steps": 300}),
    "40,000 Levins patches, planned": (lambda: levins(40_000), {"plan": True}),
    "15,000 patches": (lambda: landscape_tables(15_000, seed=2), {}),
    "3,000 patches, all linked": (lambda: changed(landscape_tables(3000), alpha=0.01, c=5e-5), {}),
    "22 patches, exact": (lambda: landscape_tables(22, ratio=2), {"method": "exact"}),
    "A fit to 8 surveys of 700 patches": (
        lambda: invent(Design(n_patches=700, years=tuple(range(8))), 1).tables(),
        {},
    ),
    "The regional example, 40 steps": (lambda: templates.example("regional").tables, {"steps": 40}),
}


def work(study: triage.Study, plan: bool = False, steps: int | None = None, **options: Any) -> float:
    began = time.process_time()
    ranking = triage.rank(study, jobs=1, cache=False, **options)
    if plan:
        optimise.plan(ranking)
    if steps:
        optimise.frontier(ranking, steps=steps)
    return time.process_time() - began


def main(wanted: list[str]) -> None:
    for tables in (ranged(national_tables(8)), templates.example("surveys").tables):
        work(triage.read(tables), plan=True)  # compiles the kernels
    print("| Work | Foretold (s) | Taken (s) |\n| --- | ---: | ---: |")
    for label, (tables, options) in CASES.items():
        if not wanted or any(part in label for part in wanted):
            study = triage.read(tables())
            foretold = seconds(study, jobs=1, **options)[0]
            print(f"| {label} | {foretold:.0f} | {work(study, **options):.0f} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
