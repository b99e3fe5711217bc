"""The optimal plan beside brute force, the linear programme and rule R2, on small invented problems."""

import math
from collections import defaultdict

import optimise
import triage
from tests.brute_force import THRESHOLD, brute_force, small_study, true_value

N_PROBLEMS = 24


def main() -> None:
    results: dict[str, list[tuple[float, float, bool, bool, bool]]] = defaultdict(list)
    for seed in range(N_PROBLEMS):
        study = small_study(seed, n_actions=seed % 5)
        planner = optimise.Planner(triage.rank(study, cache=False, jobs=1))
        for objective in optimise.OBJECTIVES:
            budget = 1e4 if objective == "min-cost" else study.settings.budget or 0.0
            best = brute_force(study, objective, budget, zooms=4)
            options = {"budget": budget, "objective": objective, "threshold": THRESHOLD}
            try:
                plan = planner.plan(**options)
            except optimise.Infeasible:
                assert best == -math.inf, f"brute force has a plan for {objective} with seed {seed}"
                continue
            value = true_value(study, plan)
            size = abs(best if objective in ("worst-case", "min-cost") else best - plan.value_before) or 1.0
            rivals = [planner.plan(solver=solver, **options).value_after for solver in ("lp", "r2")]
            results[objective].append(
                (
                    (best - value) / max(size, 1e-9),
                    abs(plan.value_after - value) / max(size, 1e-9),
                    plan.status == "optimal",
                    max(rivals) > plan.value_after + 1e-7 * abs(plan.value_after),
                    plan.spent > budget,
                )
            )
    print(
        "| Objective | Problems | Most behind brute force (target 0.1%) | Largest error of the stated value "
        "| Proven optimal | Below lp or r2 (target 0) | Over budget (target 0) |"
    )
    print("| --- " * 7 + "|")
    for objective, rows in results.items():
        behind, error, proven, beaten, over = zip(*rows, strict=True)
        print(
            f"| `{objective}` | {len(rows)} | {max(0, *behind):.4%} | {max(error):.4%} "
            f"| {sum(proven)} | {sum(beaten)} | {sum(over)} |"
        )


if __name__ == "__main__":
    main()
