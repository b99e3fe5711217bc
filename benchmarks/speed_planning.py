"""Re-planning with curves in hand, beside the plain PuLP and HiGHS MILP of the same problem."""

import statistics
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pulp

import optimise
import triage
from optimise.problem.actions import NONE
from tests.portfolios import portfolio
from triage.study import Study

SHARES = (0.8, 1.2, 0.5, 1.0, 1.5)
PEER_POINTS = 40
PEER_SECONDS = 40


def plain_milp(planner: optimise.Planner, budget: float) -> tuple[float, float]:
    """One binary for each of 40 even spends on each species' curve. Returns seconds and the gain."""
    expected, weights = planner._expected, [one.weight for one in planner._expected.store.species]
    options = []
    for row, terms in enumerate(expected.terms):
        spends, curve = (
            np.linspace(terms.fixed, terms.most, PEER_POINTS + 1)[1:],
            expected.spend_curve(row, NONE),
        )
        options.append((spends / budget, weights[row] * (curve.scores(spends, False) - curve.idle(False))))
    began, problem = time.process_time(), pulp.LpProblem("plain", pulp.LpMaximize)
    gain, cost = [], []
    for row, (spends, gains) in enumerate(options):
        chosen = [problem.add_variable(f"x{row}_{k}", cat="Binary") for k in range(PEER_POINTS)]
        problem += pulp.lpSum(chosen) <= 1
        cost += [spend * x for spend, x in zip(spends.tolist(), chosen, strict=True)]
        gain += [worth * x for worth, x in zip(gains.tolist(), chosen, strict=True)]
    problem += pulp.lpSum(gain)
    problem += pulp.lpSum(cost) <= 1
    problem.solve(pulp.HiGHS(msg=False, gapRel=0.001, timeLimit=PEER_SECONDS))
    return time.process_time() - began, pulp.value(problem.objective)


def timed(function: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[float, Any]:
    began = time.process_time()
    result = function(*arguments, **options)
    return time.process_time() - began, result


def planner_for(study: Study) -> tuple[float, optimise.Planner]:
    return timed(optimise.Planner, triage.rank(study, cache=False, jobs=1))


def main() -> None:
    planner_for(portfolio(3, 2))[1].plan()  # loads the kernels
    study = portfolio(1000)
    budget = study.settings.budget or 0.0
    curves, planner = planner_for(study)
    first, plan = timed(planner.plan)
    runs = [timed(planner.plan, budget=share * budget) for share in SHARES]
    again, gap = statistics.median(seconds for seconds, _ in runs), max(one.gap for _, one in runs)
    peer, peer_gain = plain_milp(planner, budget)
    stopped = " (stopped at its limit)" * (peer >= PEER_SECONDS)
    print("| Task | CPU seconds | Result |\n| --- | --- | --- |")
    print(f"| 1,000 species: curves, once | {curves:.1f} | |")
    print(f"| First plan | {first:.2f} | gain {plan.value_after - plan.value_before:.2f} |")
    print(f"| Re-plan, median of {len(SHARES)} budgets | {again:.2f} | gap {gap:.3%} |")
    print(f"| Plain PuLP and HiGHS MILP | {peer:.1f}{stopped} | gain {peer_gain:.2f} |")
    print(f"| Re-plan against the plain MILP | | {peer / again:.0f} times faster |")
    curves, planner = planner_for(portfolio(200, 500))
    seconds, plan = timed(planner.plan, gap=0.01)
    print(f"| 200 species, 500 actions: curves, once | {curves:.1f} | |")
    print(f"| First plan | {seconds:.1f} | gap {plan.gap:.2%}, {len(plan.actions)} actions |")


if __name__ == "__main__":
    main()
