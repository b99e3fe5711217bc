"""Why each species and action is in a plan, or out of it."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from calibration.solvers.estimate import LOW_RISK
from optimise.explain.caveats import chance_moves
from optimise.explain.infeasibility import TOO_SURE
from optimise.explain.recall import allocation_of, without
from optimise.findings import Reason
from optimise.phrases import figure, odds, rounded_up
from optimise.problem.allocation import Allocation
from optimise.results import Plan
from optimise.solvers.budget_problem import BudgetProblem, Solution
from optimise.solvers.sweep import BudgetSweep, SweepPoint, funded, useful_budget
from optimise.tolerances import CHANCE_ROUNDING, SECURE_RISK
from triage.phrasing import listed

_HOPELESS = 0.01  # a rise in the chance of surviving that is too small to be called help
_CRUMB = 0.01  # of the mean spend on a species
_MOST_REPLANNED = 25


def reasons_for(problem: BudgetProblem, plan: Plan, search: bool, only: str | None) -> tuple[Reason, ...]:
    allocation = allocation_of(problem, plan)
    reasons = [*_species(problem, plan, allocation), *_actions(problem, plan, allocation)]
    reasons += [
        Reason(row.species, "species", False, "not-assessed", f"It could not be assessed. {row.note}")
        for row in plan.species[problem.size :]
    ]
    reasons = [reason for reason in reasons if only in (None, reason.name)]
    if search:
        reasons = _with_net_losses(problem, plan, _with_entries(problem, plan, allocation, reasons))
    return tuple(reasons)


def _loss(
    problem: BudgetProblem, plan: Plan, allocation: Allocation, lesser: Allocation, rows: list[int]
) -> float | None:
    if problem.objective.is_least_cost:
        return None
    if problem.objective.is_maximin:
        return max(plan.value_after - problem.value(lesser), 0.0) if math.isfinite(plan.value_after) else None
    full, less = (
        problem.objective.worths(problem.gains(one, problem.objective.on_time, rows), rows).sum()
        for one in (allocation, lesser)
    )
    return float(full - less)


def _in_words(problem: BudgetProblem, loss: float) -> str:
    return problem.objective.loss_in_words(loss, problem.store.ranking.study.settings.currency)


def _species(problem: BudgetProblem, plan: Plan, allocation: Allocation) -> Iterator[Reason]:
    active = problem.catalogue.active(allocation.bought)
    for row, planned in enumerate(plan.species[: problem.size]):
        if not planned.funded and not planned.harmed:
            yield Reason(planned.species, "species", False, *_why_not(problem, plan, row))
            continue
        change = chance_moves(planned).capitalize()
        if problem.objective.on_time and planned.gain_known and math.isfinite(planned.gain or 0):
            factor = math.exp(
                min(planned.gain or 0.0, 700) / (1 if problem.objective.is_maximin else planned.weight or 1)
            )
            change += f", and its time to extinction is multiplied by {figure(float(f'{factor:.2g}'))}"
        through = f"{change}, through {', '.join(planned.actions)}."
        if planned.harmed:
            yield Reason(
                planned.species, "species", planned.funded, "harmed", f"The plan harms it. {through}"
            )
            continue
        if row not in allocation.splits:
            yield Reason(planned.species, "species", True, "helped", through)
            continue
        splits = {other: split for other, split in allocation.splits.items() if other != row}
        lesser = Allocation(
            allocation.bought, np.where(np.arange(problem.size) == row, 0.0, allocation.spend), splits
        )
        loss = _loss(problem, plan, allocation, lesser, [row])
        must = problem.limits.low[row] or not problem.before.meets(
            np.array([problem.gain(row, active, 0, False)]), problem.limits.target[row], [row]
        )
        text = f"{'It must be funded. ' if must else ''}{change}."
        text += f" Without its money the plan {_in_words(problem, loss)}." if loss else ""
        if not must and 0 < planned.spend < _CRUMB * plan.spent / len(allocation.splits):
            text += " The sum is tiny because only its first, cheapest improvement pays."
        yield Reason(planned.species, "species", True, "required" if must else "funded", text, loss)


def _why_not(problem: BudgetProblem, plan: Plan, row: int) -> tuple[str, str]:
    chance, threshold, planned = (
        problem.expected.chance_before[row],
        problem.request.threshold,
        plan.species[row],
    )
    if problem.limits.locks[row] == "out":
        return "locked-out", "It is locked out."
    if planned.method == "mainland":
        return "secure", "It has a mainland, so it does not die out."
    if threshold and planned.meets_threshold:
        cause = "secure" if chance > 1 - LOW_RISK else "meets-threshold"
        return cause, f"Its chance of surviving, {odds(chance)}, already meets the threshold."
    if not threshold and chance > 1 - SECURE_RISK:
        return "secure", "It is secure already: its estimated risk is under 0.1%."
    if (
        problem.objective.is_maximin
        and (planned.tau_before or 0) > plan.value_after * 1.001
        and planned.weight
    ):
        level = max((one.tau_after or 0.0 for one in plan.species if one.spend), default=plan.value_after)
        if (planned.tau_before or 0) >= level:
            outlasts = "It already outlasts the species that the money is raising"
            if chance > 1 - LOW_RISK:
                return "secure", f"{outlasts}."
            return (
                "too-dear",
                f"{outlasts}, on average, though its chance of surviving is only {odds(chance)}.",
            )
    if not problem.limits.terms[row].is_open and not problem.catalogue.relevant[row]:
        return "no-options", "The study gives no cost or action for it."
    if not planned.weight:
        return "no-benefit", "Its weight is 0."
    best = min(chance + problem.reach(row), 1.0)
    if threshold and best < threshold - CHANCE_ROUNDING and problem.is_too_sure_to_show(row):
        return "beyond-help", f"It cannot be shown to reach the threshold: {TOO_SURE}."
    in_time = problem.objective.on_time and planned.tau_before != 0
    if (
        best < threshold - CHANCE_ROUNDING
        if threshold
        else best < chance + _HOPELESS * (1 - chance) and not in_time
    ):
        return (
            "beyond-help",
            f"It is beyond help within its limits: at best its chance of surviving is {odds(best)}.",
        )
    return "too-dear", (
        f"Its chance of surviving could go from {odds(chance)} to {odds(best)}, "
        "but at this budget the money does more elsewhere, or is too little."
    )


def _actions(problem: BudgetProblem, plan: Plan, allocation: Allocation) -> Iterator[Reason]:
    catalogue = problem.catalogue
    active = catalogue.active(allocation.bought)
    for planned in plan.action_rows:
        name, places = planned.action, catalogue.places[planned.action]
        open_ = [place for place in places if not catalogue.covers[place] & problem.limits.banned]
        place = catalogue.place(name, planned.start) if planned.funded else (open_ or places)[0]
        if planned.funded:
            needing = [one for one in allocation.bought if _needs(problem, one, name)]
            rows = sorted({row for one in (place, *needing) for row in catalogue.reach(one)})
            lesser = replace(allocation, bought=allocation.bought - {place, *needing})
            loss = _loss(problem, plan, allocation, lesser, rows)
            must = not problem.allows(lesser, rows)
            text = "It is needed to meet a lock, a floor or a target. " if must else ""
            text = f"It is {planned.status}. " if planned.status else text
            if needing:
                text += (
                    f"{listed(sorted(catalogue.names[one] for one in needing))} cannot go ahead without it. "
                )
            text += "" if loss is None else f"Without it the plan {_in_words(problem, loss)}."
            yield Reason(name, "action", True, "required" if must else "funded", text.strip(), loss)
        elif planned.included_in:
            yield Reason(name, "action", True, "included", f"It is covered by {planned.included_in}.")
        elif (catalogue.untimely | catalogue.unbuyable).issuperset(places):
            yield Reason(
                name, "action", False, "out-of-time", "It cannot be started and paid for in these years."
            )
        elif not open_ or place in problem.limits.unwanted:
            has_needs = any(need <= problem.limits.banned for need in catalogue.needs[place])
            text = "An action that it requires is ruled out." if has_needs else "A lock rules it out."
            yield Reason(name, "action", False, "locked-out", text)
        elif rivals := sorted({b for a in catalogue.covers[place] for b in catalogue.excludes[a] & active}):
            names = ", ".join(catalogue.names[rival] for rival in rivals)
            yield Reason(name, "action", False, "excluded", f"It cannot be funded together with {names}.")
        else:
            wholes = [catalogue.completed(frozenset({one})) for one in open_]
            it = "With what it requires, it" if catalogue.needs[place] else "It"
            if not problem.would_help(allocation, place):
                text = "It would add nothing to what is funded."
                if catalogue.dependants[name]:
                    text = f"It serves only {listed(catalogue.dependants[name])}, which is left out."
                yield Reason(name, "action", False, "no-benefit", text)
            elif min(map(catalogue.total, wholes)) > problem.request.cash:
                text = f"{it} costs more than the whole budget. {_offer(problem, plan, allocation, place)}"
                yield Reason(name, "action", False, "too-dear", text)
            elif not catalogue.needs[place] and not any(
                problem.limits.purse.affords(one, 0.0) for one in wholes
            ):
                text = (
                    f"Whenever it starts, it breaks a year's cap. {_offer(problem, plan, allocation, place)}"
                )
                yield Reason(name, "action", False, "too-dear", text)
            else:
                text = f"{_offer(problem, plan, allocation, place)} The plan has better uses for that money."
                yield Reason(name, "action", False, "too-dear", text)


def _offer(problem: BudgetProblem, plan: Plan, allocation: Allocation, place: int) -> str:
    """What one more action would cost, and do, on top of the plan."""
    catalogue = problem.catalogue
    added = catalogue.completed(allocation.bought | {place}) - allocation.bought
    spared = {one for new in added for one in catalogue.covers[new]} & allocation.bought
    rows = sorted({row for new in added for row in catalogue.reach(new)})
    more = replace(allocation, bought=allocation.bought | added)
    rises = problem.gains(more, False, rows) - problem.gains(allocation, False, rows)
    moves = []
    for rise, row in sorted(zip(rises.tolist(), rows, strict=True), key=lambda pair: -abs(pair[0])):
        now = plan.species[row].chance_after or 0.0
        if odds(now) != odds(now + rise):
            moves.append(f"{problem.names[row]} from {odds(now)} to {odds(now + rise)}")
    price = problem.limits.money(max(catalogue.total(added) - catalogue.total(frozenset(spared)), 0.0))
    if not moves:
        names = listed([problem.names[row] for row in rows])
        return f"For another {price}, it would move the chance of surviving by under 0.1 points: {names}."
    return f"For another {price}, it would take the chance of surviving of {listed(moves)}."


def _needs(problem: BudgetProblem, place: int, name: str) -> bool:
    """Whether this action, or one that it includes, requires that one."""
    catalogue = problem.catalogue
    return any(catalogue.names[part] in catalogue.dependants[name] for part in catalogue.covers[place])


def _with_entries(
    problem: BudgetProblem, plan: Plan, allocation: Allocation, reasons: list[Reason]
) -> list[Reason]:
    """Try a ladder of larger budgets, then narrow down where each item first gets in."""
    waiting = {
        (one.kind, one.name)
        for one in reasons
        if one.cause in ("too-dear", "excluded", "secure", "meets-threshold", "beyond-help")
    }
    keen = {(one.kind, one.name) for one in reasons if one.cause == "too-dear"}
    if not waiting or plan.budget is None or problem.objective.is_least_cost:
        return reasons
    sweep = BudgetSweep(problem.expected, replace(problem.request, solver="optimal"))
    sweep.steps[plan.budget] = SweepPoint(
        problem, Solution(replace(allocation, splits={})), plan.value_after, funded(problem, allocation)
    )
    most, deadline = (
        problem.expected.ample_budget(problem.request.caps),
        time.monotonic() + problem.request.time_limit,
    )
    budget, growth = max(plan.budget, min(useful_budget(problem.expected), most) / 1000), 1.25
    while budget < most and time.monotonic() < deadline:
        budget, growth = min(budget * growth, most), min(growth * 1.1, 4)
        problem.expected.report("Trying larger budgets", len(sweep.steps), len(sweep.steps) + len(keen) + 1)
        step = sweep.at(budget)
        keen -= step.items if step else set()
        if not keen:
            break
    sweep.locate(waiting, plan.budget)
    found, money = [], problem.limits.money
    for reason in reasons:
        entry = (
            sweep.entry((reason.kind, reason.name), plan.budget)[1]
            if (reason.kind, reason.name) in waiting
            else None
        )
        if entry is not None:
            reason = replace(
                reason,
                text=f"{reason.text} It gets in at a budget of about {money(rounded_up(entry, 3))}.",
                entry_budget=entry,
            )
        elif reason.cause == "too-dear":
            reason = replace(
                reason,
                text=f"{reason.text} It is in no plan tried, up to {problem.limits.money(max(sweep.steps))}.",
            )
        found.append(reason)
    return found


def _with_net_losses(problem: BudgetProblem, plan: Plan, reasons: list[Reason]) -> list[Reason]:
    """Re-plan without each of the items that get most money."""
    if plan.request.solver != "optimal":
        return reasons
    spending, deadline = plan.spending(), time.monotonic() + problem.request.time_limit
    items = [(one.kind, one.name) for one in reasons if (one.kind, one.name) in spending]
    losses = {}
    items = sorted(items, key=lambda item: -spending[item])[:_MOST_REPLANNED]
    for done, item in enumerate(items):
        problem.expected.report("Planning without each item", done, len(items))
        other, solution = without(problem, item)
        if solution and math.isfinite(plan.value_after):
            losses[item] = max(plan.value_after - other.value(solution.allocation), 0.0)
        if time.monotonic() > deadline:
            break
    return [
        one
        if (loss := losses.get((one.kind, one.name))) is None
        else replace(
            one, text=f"{one.text} The best plan without it {_in_words(problem, loss)}.", net_loss=loss
        )
        for one in reasons
    ]
