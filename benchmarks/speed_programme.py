"""A ten-year programme of national size, beside a plain PuLP and HiGHS model and a yearly priority list."""

import time
from dataclasses import replace

import numpy as np
import pulp

from benchmarks.speed_planning import planner_for, portfolio
from optimise.problem.actions import NONE, every_subset
from optimise.problem.allocation import Allocation
from optimise.request import request_for
from optimise.solvers.budget_problem import BudgetProblem
from triage.study import Study

YEARS, GAP = 10, 0.02
PEER_POINTS, PEER_SECONDS = 8, 60


def programme(n_species: int, n_actions: int) -> Study:
    """Each action's cost falls over one to three years, and half have a lead time."""
    study, rng, actions = portfolio(n_species, n_actions), np.random.default_rng(2), []
    for action in study.actions:
        shares = rng.dirichlet(np.full(rng.integers(1, 4), 3.0))
        lines = tuple((year, float(share * action.cost)) for year, share in enumerate(shares, 1))
        actions.append(replace(action, cost_lines=lines, lead_time=float(rng.choice([0, 0, 1, 3]))))
    return replace(study, actions=tuple(actions), budgets=((study.settings.budget or 0) / YEARS,) * YEARS)


def worth(problem: BudgetProblem, bought: frozenset[int], spend: np.ndarray, rows: list[int]) -> float:
    return float(problem.before.weight[rows] @ problem.gains(Allocation(bought, spend), False, rows))


def plain_milp(problem: BudgetProblem) -> tuple[float, Allocation | None]:
    """A binary for each start, and each set of actions and spend. A late action loses what it would alone."""
    catalogue, nothing = problem.catalogue, np.zeros(problem.size)
    options, lost = [], np.zeros(len(catalogue))
    for row, terms in enumerate(problem.limits.terms):
        spends = np.append(
            0, terms.fixed + (terms.most - terms.fixed) * np.linspace(0, 1, PEER_POINTS + 1)[1:] ** 2
        )
        for actions in every_subset([frozenset({one}) for one in sorted(problem.store.lasting(row))]):
            curve, today = (
                problem.expected.spend_curve(row, actions),
                problem.expected.scores_before[row][False],
            )
            gains = np.append(curve.idle(False), curve.scores(spends[1:], False)) - today
            options += [
                (row, actions, *pair) for pair in zip(spends, problem.before.weight[row] * gains, strict=True)
            ]
        for place in catalogue.relevant[row]:
            at_once = problem.expected.spend_curve(row, catalogue.untimed(row, [place])).idle(False)
            lost[place] += problem.before.weight[row] * (
                at_once - problem.spend_curve(row, frozenset({place})).idle(False)
            )
    began, model = time.perf_counter(), pulp.LpProblem("plain", pulp.LpMaximize)
    x, y, z = (
        [model.add_variable(f"{name}{at}", cat="Binary") for at in range(count)]
        for name, count in (("x", len(options)), ("y", len(catalogue)), ("z", len(catalogue)))
    )
    model += pulp.lpDot([one[3] for one in options], x) - pulp.lpDot(lost.tolist(), z)
    users: dict[tuple[int, str], list] = {}
    for chosen, (row, actions, _, _) in zip(x, options, strict=True):
        for name in ["", *map(catalogue.name_of, actions)]:
            users.setdefault((row, name), []).append(chosen)
    taken = {name: pulp.lpSum(z[place] for place in places) for name, places in catalogue.places.items()}
    for (_, name), chosen in users.items():
        model += pulp.lpSum(chosen) <= (taken[name] if name else 1)
    for name, places in catalogue.places.items():
        model += taken[name] <= 1
        for place in places:
            model += z[place] == pulp.lpSum(y[buyer] for buyer in catalogue.covered_by[place])
            model += y[place] <= (place not in catalogue.unbuyable)
    for one, other in catalogue.rivals:
        model += taken[one] + taken[other] <= 1
    spend = model.add_variable("spend", 0)
    model += pulp.lpDot([one[2] / 1e6 for one in options], x) == spend
    for cap, due in zip(problem.request.yearly, catalogue.payments.T, strict=True):
        model += pulp.lpDot((due / 1e6).tolist(), y) + spend / YEARS <= cap / 1e6
    model.solve(pulp.HiGHS(msg=False, gapRel=GAP, timeLimit=PEER_SECONDS))
    for chosen, (row, _, amount, _) in zip(x, options, strict=True):
        nothing[row] += amount * ((chosen.varValue or 0) > 0.5)
    found = Allocation(frozenset(at for at, one in enumerate(y) if (one.varValue or 0) > 0.5), nothing)
    return time.perf_counter() - began, found if problem.allows(found) else None


def priority_list(problem: BudgetProblem) -> Allocation:
    """Each year, rank what is left by its gain for its cost, and start down the list whatever still fits.

    Money for c and e must start in year 1. A species' project is its most efficient spend that gives at least
    half of what it could gain.
    """
    catalogue, plan = problem.catalogue, Allocation(NONE, np.zeros(problem.size))
    for year in range(1, YEARS + 1):
        listed = []
        for place in (place for place, start in enumerate(catalogue.starts) if start == year):
            rows = catalogue.reach(place)
            gain = worth(problem, plan.bought | {place}, plan.spend, rows) - worth(
                problem, plan.bought, plan.spend, rows
            )
            listed.append((gain / catalogue.cost[place], frozenset({place}), 0.0))
        for row in range(problem.size if year == 1 else 0):
            curve = problem.spend_curve(row, NONE)
            spends, scores = curve.points(False)
            gains = problem.before.weight[row] * (scores - curve.idle(False))
            ratios = np.where(gains >= gains.max() / 2, gains / np.maximum(spends, 1), 0)
            listed.append((ratios.max(), NONE, spends[ratios.argmax()] * (np.arange(problem.size) == row)))
        for ratio, places, spend in sorted(listed, key=lambda item: -item[0]):
            trial = Allocation(plan.bought | places, plan.spend + spend)
            plan = trial if ratio > 0 and problem.allows(trial) else plan
    return plan


def main() -> None:
    planner_for(programme(8, 6))[1].plan(gap=0.2)  # loads the kernels
    study = programme(200, 500)
    began, planner = time.perf_counter(), planner_for(study)[1]
    curves, began = time.perf_counter() - began, time.perf_counter()
    plan = planner.plan(gap=GAP)
    seconds = time.perf_counter() - began
    problem = BudgetProblem(planner._expected, request_for(study))
    bought = frozenset(
        problem.catalogue.place(row.action, row.start) for row in plan.action_rows if row.funded
    )
    gain = problem.merit(Allocation(bought, np.array([row.spend for row in plan.species])))
    print("| Method | Seconds | Gain on the curves |\n| --- | --- | --- |")
    print(f"| Curves, once | {curves:.0f} | |")
    checked = plan.value_after - plan.value_before
    print(f"| Ours, with its check | {seconds:.0f} | {gain:.1f}, gap {plan.gap:.1%}; afresh {checked:.1f} |")
    print(f"| Priority list, year by year | | {problem.merit(priority_list(problem)):.1f} |", flush=True)
    seconds, found = plain_milp(problem)
    print(f"| Plain model | {seconds:.0f} | {f'{problem.merit(found):.1f}' if found else 'no plan'} |")


if __name__ == "__main__":
    main()
