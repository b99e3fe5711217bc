"""What a plan must say about itself: what it assumed, what went wrong, and why money is left."""

from __future__ import annotations

import math
from collections.abc import Iterator

from calibration.solvers.estimate import Method
from optimise.explain.checking import Settled
from optimise.phrases import odds
from optimise.problem.actions import NONE, Actions
from optimise.problem.allocation import Allocation
from optimise.results import Plan, SpeciesPlan
from optimise.solvers.budget_problem import BudgetProblem
from optimise.tolerances import SECURE_RISK
from triage.phrasing import listed, number
from triage.results import grouped_warnings

_ROUGH_TIME = 1.2  # times with a plan are usually good to about 10%

BOUNDED = "Its time is only a lower bound, before and after, so the gain in time is not known."
AT_LEAST = "Its time with the plan is only a lower bound, so the gain in time may be larger."
LOSS_AT_LEAST = "Its time today is only a lower bound, so the loss in time may be larger."
DIES_EARLY = (
    "It nearly always dies out early today. The gain is from that short time, which is a lower bound."
)
IN_THE_NOISE = "Its gain is smaller than the error of the simulations, so it is not certain."
_COMBINE = {
    "independent": "For an expert species each funded action has its own try, and the best that succeeds "
    "counts (combine: independent).",
    "best-expected": "For an expert species only the funded action with the best expected persistence counts "
    "(combine: best-expected).",
}
_LATE_EXPERT = (
    "An expert species faces today's yearly risk until an action's effect begins, and again when it ends."
)


def chance_moves(planned: SpeciesPlan) -> str:
    before, after = odds(planned.chance_before or 0.0), odds(planned.chance_after or 0.0)
    return (
        f"its chance of surviving {f'stays {after}' if before == after else f'goes from {before} to {after}'}"
    )


def combine_text(problem: BudgetProblem) -> str:
    """The rule for expert species, wherever it could bear on the plan."""
    catalogue, said = problem.catalogue, []
    rows = [row for row, rule in enumerate(catalogue.rules) if rule]
    if any(len({catalogue.names[place] for place in catalogue.relevant[row]}) > 1 for row in rows):
        said.append(_COMBINE[problem.store.ranking.study.settings.combine])
    if any(row in problem.store.scheduling for row in rows):
        said.append(_LATE_EXPERT)
    return " ".join(said)


def leftover_text(problem: BudgetProblem, allocation: Allocation, plan: Plan) -> str:
    if plan.budget is None or plan.leftover <= 1e-6 * plan.budget:
        return ""
    left = f"{problem.limits.money(plan.leftover)} is left over"
    if problem.objective.is_least_cost:
        return f"{left}: the target is met without it."
    if plan.request.solver != "optimal" or plan.status == "time-limit":
        return f"{left}: this solver found no further use for it."
    if problem.objective.has_threshold:
        if all(row.meets_threshold for row in plan.species[: problem.size] if row.lock != "out"):
            return f"{left}: every species already reaches the threshold."
        return f"{left}: it cannot bring another species to the threshold, and nothing else counts."
    on_time, spare = problem.objective.on_time, problem.limits.spare(allocation)
    untimely = "it falls in the wrong years for more work"
    room = problem.limits.cap - problem.limits.group_spends(allocation)
    causes = []
    gains, active = problem.gains(allocation, on_time), problem.catalogue.active(allocation.bought)
    for row in range(problem.size):
        if (
            problem.before.weight[row]
            and problem.gain(row, active, problem.limits.high[row], on_time) > gains[row] + 1e-6
        ):
            capped = room[problem.limits.group[row]] < plan.leftover
            too_little = untimely if spare < plan.leftover / 2 else "it is too little to start more work"
            causes.append("a group is at its cap" if capped else too_little)
    catalogue = problem.catalogue
    for place, *_ in (places for places in catalogue.places.values() if active.isdisjoint(places)):
        price = catalogue.total(catalogue.completed(allocation.bought | {place}) - allocation.bought)
        if (
            (price > plan.leftover or plan.years)
            and catalogue.is_allowed(active | catalogue.covers[place], problem.limits.banned)
            and place not in problem.limits.unwanted
            and problem.would_help(allocation, place)
        ):
            causes.append("it is too little for another useful action" if price > plan.leftover else untimely)
    if not causes and plan.gap is None and catalogue.is_dated:
        return f"{left}: the search found no further use for it."
    if not causes:
        return f"{left}: nothing else on offer would help."
    return f"{left}: {', and '.join(sorted(set(causes)))}."


def warnings(settled: Settled, plan: Plan) -> list[str]:
    problem, solution = settled.problem, settled.solution
    store, found = problem.store, []
    if solution.timed_out:
        unfinished = "The time limit came before ties and lesser aims were settled."
        said = unfinished if plan.status == "optimal" else plan.status_text
        found.append(f"{said} Allow more time.")
    if not problem.allows(solution.allocation) and plan.check == "unsettled":
        found.append(
            "Solved afresh, the plan falls short of a chance that was asked for. See each species' chance."
        )
    elif plan.check == "unsettled" and not settled.failures:
        found.append(
            "The plan kept moving as it was checked. Its figures are checked, but a better plan may exist."
        )
    if not len(problem.catalogue) and not any(terms.is_open for terms in store.terms):
        found.append("There is nothing to spend on. Add a costs table or an actions table to the study.")
    if failed := list(store.ranking.failures):
        found.append(f"{listed(failed)}: not assessed, so given no money and left out of the plan's value.")
    stated = store.ranking.study.settings.budget
    if plan.budget is None and stated is not None and plan.spent > stated:
        found.append(
            f"The target costs {problem.limits.money(plan.spent)}, "
            f"over the study's budget of {problem.limits.money(stated)}."
        )
    if begun := [one.name for one in store.ranking.study.actions if one.has_begun and one.effects]:
        found.append(
            f"{listed(begun)}: already begun, and counted in the plan's gain. If a species' own figures "
            "now show that effect, it counts twice: clear the effect."
        )
    active = problem.catalogue.active(solution.allocation.bought)
    return found + grouped_warnings(
        (name, _about(settled, plan, row, active)) for row, name in enumerate(problem.names)
    )


def _about(settled: Settled, plan: Plan, row: int, active: Actions) -> Iterator[str]:
    problem, solution = settled.problem, settled.solution
    store, terms, planned = problem.store, problem.limits.terms[row], plan.species[row]
    costs = store.costs[row]
    if planned.note:
        yield planned.note
    if planned.harmed:
        yield f"The plan harms it: {chance_moves(planned)}."
    own = problem.expected.own(row, active)
    check = settled.checks.get((row, own, True)) if planned.funded or planned.harmed else None
    if check and (factor := math.exp(check.central_error)) > _ROUGH_TIME:
        yield f"Its time with the plan is known only to within a factor of {number(factor, 2)}."
    for (failed, _), cause in settled.failures.items():
        if failed == row and plan.check == "unsettled":
            yield f"Its plan could not be solved afresh, so its figures are unchecked. {cause}"
    if terms.e.assumed:
        yield "No limit on e is given, so it may fall by half. Set max_e_reduction or e_min."
    if terms.c.assumed and planned.c_increase >= terms.c.limit * (1 - 1e-6):
        yield f"c has no limit, so the plan stops at {terms.c.limit + 1:g} times c. Set max_c_increase."
    elif terms.c.assumed and planned.c_increase > 2:
        yield "c has no limit, and the plan more than triples it. Set max_c_increase if that cannot be done."
    if (
        store.expert[row]
        and (costs.cost_c_10pct, costs.cost_e_10pct, costs.cost_c, costs.cost_e) != (None,) * 4
    ):
        yield "An expert species has no c or e, so its costs are ignored. Give it persistence actions."
    if row in store.failures:
        yield f"Options that could not be solved count as having no effect. {store.failures[row]}"
    if store.is_blended(row, problem.expected.timed) and store.has_late_releases(row):
        yield (
            "Its late releases were valued only roughly when the years were chosen, so a much better "
            "schedule may exist. The figures for this one are solved in full."
        )
    elif row in solution.crowded:
        many = "actions and their start years" if problem.catalogue.is_dated else "many actions"
        yield f"Not all combinations of its {many} were valued, so the plan is not proven the best."
    if store.terms[row].is_open and terms.smallest > problem.limits.high[row] > 0:
        yield "All that its c and e can take is less than smallest_spend, so they get nothing."
    if row in problem.expected.sampled:
        yield "So many of its actions may fail that its expected gain comes from a sample of outcomes."
    if row in problem.limits.idle_locks:
        yield "It is locked in, but the lock asks for nothing: it is safe enough, or nothing can help it."
    if planned.lock == "out" and costs.min_spend:
        yield "It is locked out, which sets aside its min_spend."
    if problem.objective.on_time and (terms.is_open or problem.catalogue.relevant[row]):
        surface = store.outcome(row, NONE, None, problem.expected.timed).surface
        if surface.method(math.log1p(terms.c.limit), math.log1p(-terms.e.limit)) == Method.LOWER_BOUND:
            yield "Its longest times are lower bounds, so only sure gains are counted. It may deserve more."
    if planned.spend and not problem.objective.on_time and (planned.chance_before or 0) > 1 - SECURE_RISK:
        yield "Its risk is already under 0.1%, so its money buys very little."
    if problem.objective.on_time and not problem.objective.is_maximin and planned.tau_before == 0:
        yield "It is already gone, which counts as a time of one year in the sum of logarithms."
