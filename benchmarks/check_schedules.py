"""Schedules against a search over all start years on dense chains, for small invented programmes."""

import sys

import numpy as np

import optimise
from optimise.response import scheduling
from tests import schedules

AIMS = (("survivors", None), ("log-time", None), ("worst-case", None), ("threshold", 0.6))


def compare(seeds: range) -> str:
    shortfalls, errors, over = [], [], 0
    for seed in seeds:
        case = schedules.random_case(seed, levers=seed % 4 > 0, n_years=3 + seed % 4 // 3)
        planner = optimise.Planner(schedules.ranking_of(case, cache=False))
        for objective, threshold in AIMS:
            plan = planner.plan(objective=objective, threshold=threshold)
            true, left = schedules.value_of(case, plan)
            best = schedules.best_value(case, objective, threshold)
            gain = max(best - plan.value_before, 1e-9)
            shortfalls.append((best - true) / gain)
            errors.append(abs(plan.value_after - true) / gain)
            over += left < -1e-9 * sum(case.caps)
            if "-v" in sys.argv:
                print(seed, objective, f"{shortfalls[-1]:.4%} {errors[-1]:.4%}", plan.status, plan.check)
        schedules.future.cache_clear()
    within = np.count_nonzero(np.array(shortfalls) <= 1e-3)
    return f"{len(errors)} | {within} | {max(max(shortfalls), 0):.3%} | {max(errors):.3%} | {over}"


def main() -> None:
    print(
        "| Curves | Plans | Within 0.1% of the best gain | Largest shortfall | Largest error | Over a cap |"
    )
    print("| --- | --- | --- | --- | --- | --- |")
    print(f"| Every schedule solved | {compare(range(20))} |")
    scheduling._LEAST_SECONDS = scheduling._MOST_SECONDS = 0.0
    print(f"| Blended, as for a large study | {compare(range(20))} |")


if __name__ == "__main__":
    main()
