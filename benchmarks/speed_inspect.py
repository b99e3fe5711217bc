"""The time of a full account on 4,292 invented patches, beyond that of the ranking that it starts from."""

import time

import pandas as pd

import triage
from tests.national_studies import Tables, landscape_tables

PATCHES = 4292


def cases(n_patches: int) -> dict[str, Tables]:
    tables = landscape_tables(n_patches)
    patches = tables["patches"]
    mainland = patches.assign(mainland=patches.area == patches.area.max())
    yearly = pd.DataFrame([{"species": "Invented", "model": "discrete", "a": 1, "b": 0.04, "c": 1}])
    return {
        "Continuous": tables,
        "Continuous, with a mainland": tables | {"patches": mainland},
        "Yearly": tables | {"species": yearly},
        "Yearly, with a mainland": tables | {"species": yearly, "patches": mainland},
    }


def main() -> None:
    for tables in cases(14).values():  # compiles the kernels
        triage.inspect(tables, "Invented", method="simulate", precision=0.5, cache=False)
    print(f"| Model on {PATCHES:,} patches | Ranking, CPU seconds | Account, CPU seconds |")
    print("| --- | ---: | ---: |")
    for label, tables in cases(PATCHES).items():
        study, began = triage.read(tables), time.process_time()
        ranking = triage.rank(study, cache=False, jobs=1)
        ranked = time.process_time()
        triage.inspect(ranking, "Invented")
        print(f"| {label} | {ranked - began:.1f} | {time.process_time() - ranked:.1f} |", flush=True)


if __name__ == "__main__":
    main()
