"""Sentences about plans and budgets."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from app import words
from app.sentences.programme import item_name, this_year
from optimise.phrases import rounded_up
from optimise.request import OBJECTIVES

if TYPE_CHECKING:
    from app.meeting import Choices
    from optimise.request import Request
    from optimise.results import Frontier, Plan, SpeciesPlan

_VALUE_LABELS = {
    "survivors": "Species expected to survive",
    "log-time": "Score (sum of ln years to extinction)",
    "worst-case": "Shortest time to extinction (years)",
    "threshold": "Species at or above the set chance",
    "min-cost": "Cost",
}
SOLVERS = {"optimal": "The best plan", "lp": "Linear programme (approximate)", "r2": "The rule of thumb"}
_SUBJECTS = {
    _VALUE_LABELS["survivors"]: "number of species expected to survive",
    _VALUE_LABELS["worst-case"]: "shortest time to extinction",
    _VALUE_LABELS["threshold"]: "number of species at or above the set chance",
}
_WEIGHTED_LABELS = {
    "survivors": "Score (survivors, by weight)",
    "log-time": "Score (ln years, by weight)",
    "threshold": "Score (species at the set chance, by weight)",
}
_WEIGHTED_AXES = {"survivors": "Expected survivors", "threshold": "Species at the set chance"}


def helped(plan: Plan) -> list[SpeciesPlan]:
    return [row for row in plan.species if row.funded and not row.harmed]


def moved(plan: Plan) -> list[SpeciesPlan]:
    """Those whose chance of surviving the plan changes visibly, the largest change first."""
    changed = [row for row in plan.species if row.chance_after is not None and abs(_rise(row)) >= 0.005]
    return sorted(changed, key=lambda row: -abs(_rise(row)))


def plan_summary(plan: Plan) -> list[str]:
    """With no score or symbol: those are in `plan_measures`."""
    better, worse = helped(plan), [row for row in plan.species if row.harmed]
    spent = spent_of(plan)
    if better and len(plan.species) > 1:
        spent += f" and helps {len(better):,} of {len(plan.species):,} species"
    if plan.actions:
        spent += f", with {words.count_of(len(plan.actions), 'named project')}"
    losses = [f"{row.species} (chance of surviving {_from_to(row)})" for row in sorted(worse, key=_rise)]
    harms = f"It harms {words.listed(losses, 4)}." if worse else ""
    paragraphs = [" ".join(filter(None, [f"{spent}.", harms, survivors_text(plan), plan.leftover_text]))]
    paragraphs += filter(None, [this_year(plan)])
    gainers = sorted((row for row in better if _rise(row) >= 0.005), key=lambda row: -_rise(row))
    if gainers and len(plan.species) > 1:
        gains = [f"{row.species} ({_from_to(row)})" for row in gainers[:3]]
        paragraphs.append(f"The chance of surviving rises most for {words.listed(gains, 4)}.")
    left_out = [row.species for row in plan.species if not row.funded and (row.risk_before or 0) >= 0.5]
    if left_out:
        paragraphs.append(f"Unfunded, and more likely than not to be lost: {words.listed(left_out, 4)}.")
    return paragraphs


def plan_measures(plan: Plan) -> str:
    """Its objective's value, its proof, the rule of thumb's result and the worth of more money."""
    return f"{_aim(plan)} {_worth(plan)} {plan.combine_text}".strip()


def spent_of(plan: Plan) -> str:
    currency = plan.settings.get("currency", "")
    spent = words.money(plan.spent, currency) if plan.spent else "nothing"
    if plan.budget is None:
        return f"The plan spends {spent}"
    budget = words.money(plan.budget, currency)
    return f"The plan spends {'the whole' if spent == budget else f'{spent} of the'} {budget} budget"


def asked_of(plan: Plan) -> str:
    return choices_in_words(plan.request, plan.settings.get("currency", ""))


def choices_in_words(asked: Request | Choices, currency: str, most: int = 6) -> str:
    """A budget, aim, locks and weights, in a line."""
    has_chance = asked.objective in ("threshold", "min-cost") and asked.threshold
    parts = [
        asked.budget is not None and f"Budget {words.money(asked.budget, currency)}",
        OBJECTIVES[asked.objective] + (f" ({100 * (asked.threshold or 0):g}%)" if has_chance else ""),
        asked.solver != "optimal" and SOLVERS[asked.solver],
        _demands(asked, currency, most),
    ]
    return " ".join(f"{part}." for part in parts if part)


def survivors(plan: Plan, chance: str = "chance_after") -> float:
    """Unweighted, so that it means the same under every aim."""
    return sum(getattr(row, chance) or 0 for row in plan.species)


def frontier_summary(frontier: Frontier) -> list[str]:
    currency = frontier.settings.get("currency", "")
    if not frontier.points:
        return []
    present = frontier.budget or 0.0
    below = [point for point in frontier.points if 0 < point.budget < 0.9 * present][-1:]
    above = [point for point in frontier.points if point.budget > 1.1 * present]
    shown = {point.budget: point.value for point in (*below, *above[:1], frontier.points[-1])}
    results = [
        f"{value(frontier, reached)} with {words.money(budget, currency)}"
        for budget, reached in shown.items()
    ]
    text = f"At other budgets, the {_subject(frontier)} would be {words.listed(results, 4)}."
    if frontier.target is not None and frontier.target_budget is None:
        text += f" No budget reaches the target of {value(frontier, frontier.target)}."
    elif frontier.target is not None:
        needed = words.money(rounded_up(frontier.target_budget or 0.0), currency)
        text += f" The target of {value(frontier, frontier.target)} needs {needed}."
    return [text]


def spending(plan: Plan) -> list[tuple[str, float]]:
    """The name and amount of each thing that a plan pays for, largest first."""
    items = plan.spending().items()
    named = [(item_name(kind, name), amount) for (kind, name), amount in items]
    return sorted(named, key=lambda item: -item[1])


def species_in_plan(row: SpeciesPlan, plan: Plan, reason: str = "") -> str:
    """What a plan does for one species. The planner's `reason` already gives its change in survival."""
    if row.chance_before is None:
        return "It could not be assessed, so the plan leaves it out."
    change = f"Its chance of surviving {plan.settings['horizon']:g} years goes {_from_to(row)}."
    if row.harmed and not row.funded:
        return reason or f"The plan harms it, through {words.listed(row.actions, 4)}. {change}"
    if not row.funded:
        return f"The plan spends nothing on it. {reason}".strip()
    currency = plan.settings.get("currency", "")
    work = []
    if row.e_reduction > 0:
        work.append(
            f"{words.money(row.spend_e, currency)} to cut local extinction by {words.rise(row.e_reduction)}"
        )
    if row.c_increase > 0:
        work.append(
            f"{words.money(row.spend_c, currency)} to raise colonisation by {words.rise(row.c_increase)}"
        )
    if row.spend_fixed > 0:
        work.append(f"{words.money(row.spend_fixed, currency)} of fixed costs")
    if row.actions:
        work.append(f"the project{'s' * (len(row.actions) > 1)} {words.listed(row.actions, 4)}")
    gets = words.listed(work, 4) or words.money(row.spend, currency)
    return f"It gets {gets}. {reason or 'On balance the plan harms it. ' * row.harmed + change}"


def demands(plan: Plan, most: int = 6) -> str:
    """The locks and weights that a plan was given, beyond the study's own."""
    return _demands(plan.request, plan.settings.get("currency", ""), most)


def _demands(request: Request | Choices, currency: str, most: int) -> str:
    forms = {"in": "must be funded", "out": "is ruled out", "free": "is free"}
    said = [
        f"{name} {forms[lock] if isinstance(lock, str) else f'gets at least {words.money(lock, currency)}'}"
        for name, lock in (*request.species_locks.items(), *request.action_locks.items())
    ]
    return words.listed(
        [*said, *(f"{name} weighs {weight:g}" for name, weight in request.weights.items())], most
    )


def value_label(result: Plan | Frontier) -> str:
    """What a plan's or frontier's values measure."""
    if _is_weighted(result):
        return _WEIGHTED_LABELS[result.objective]
    return _VALUE_LABELS[result.objective]


def value_axis(result: Frontier) -> list[str]:
    """The lines of a chart's label for them. A weighted count could be taken for a number of species."""
    if _is_weighted(result) and result.objective in _WEIGHTED_AXES:
        return [f"{_WEIGHTED_AXES[result.objective]}, by weight", "(a species of weight 2 counts twice)"]
    return [value_label(result)]


def value(result: Plan | Frontier, number: float | None) -> str:
    """One such value."""
    if number is None or math.isnan(number):
        return ""
    if result.objective == "worst-case":
        return words.years(number)
    if result.objective == "min-cost":
        return words.money(abs(number), result.settings.get("currency", ""))
    return f"{number:,g}" if result.objective == "threshold" else f"{number:,.2f}"


def _rise(row: SpeciesPlan) -> float:
    return (row.chance_after or 0) - (row.chance_before or 0)


def _from_to(row: SpeciesPlan) -> str:
    return f"from {words.chance(row.chance_before or 0)} to {words.chance(row.chance_after or 0)}"


def survivors_text(plan: Plan) -> str:
    """Unweighted and whatever the objective, since it is the figure that everyone understands."""
    known = [row for row in plan.species if row.chance_before is not None]
    before = sum(row.chance_before or 0 for row in known)
    after = before + sum(map(_rise, known))
    over = f", averaged over {plan.draws:,} draws of the inputs" if plan.draws else ""
    if len(known) == 1:
        return f"Its chance of surviving {plan.settings['horizon']:g} years goes {_from_to(known[0])}{over}."
    change = _change(f"{before:,.1f}", f"{after:,.1f}")
    return f"The number of species expected to survive {plan.settings['horizon']:g} years {change}{over}."


def _aim(plan: Plan) -> str:
    chance = f"a chance of at least {words.rise(plan.request.threshold or 0)} of surviving"
    if plan.objective == "min-cost":
        return f"The plan aims to give each species {chance}, at the least cost."
    if plan.objective == "survivors" and not _is_weighted(plan):
        return ""
    subject = {
        "survivors": "a score that counts each survivor by its weight",
        "log-time": "a score that adds up the logarithms of the times to extinction",
        "worst-case": "the shortest expected time to extinction",
        "threshold": f"the {'total weight' if _is_weighted(plan) else 'number'} of species with {chance}",
    }[plan.objective]
    change = _change(value(plan, plan.value_before), value(plan, plan.value_after))
    return f"The plan aims to raise {subject}. That {change}."


def _worth(plan: Plan) -> str:
    """The plan beside the rule of thumb, and what a little more money would add."""
    said = [plan.status_text]
    if (
        plan.value_r2 is not None
        and plan.request.solver != "r2"
        and plan.objective != "min-cost"
        and plan.spent
    ):
        rule, own = value(plan, plan.value_r2), value(plan, plan.value_after)
        reach = "do as well" if rule == own else f"reach {rule}, against this plan's {own}"
        said.append(f"With the same money, Ross and Pollett's rule of thumb (R2) would {reach}.")
    if plan.shadow_price and plan.budget and plan.objective in ("survivors", "log-time"):
        step = 10.0 ** math.floor(math.log10(plan.budget) - 1)
        more = words.money(step, plan.settings.get("currency", ""))
        added = words.number(step * plan.shadow_price, 2)
        said.append(f"Another {more} would add roughly {added} to the {_subject(plan)}.")
    return " ".join(filter(None, said))


def _subject(result: Plan | Frontier) -> str:
    return _SUBJECTS.get(value_label(result), "score")


def _change(before: str, after: str) -> str:
    return f"stays at {after}" if before == after else f"goes from {before} to {after}"


def _is_weighted(result: Plan | Frontier) -> bool:
    return result.value_unit.endswith("weighted")
