"""Sentences about when a plan's work is done."""

from __future__ import annotations

from typing import TYPE_CHECKING

from app import words

if TYPE_CHECKING:
    from optimise.results import ActionPlan, Plan


def year_name(plan: Plan, year: int) -> str:
    first = plan.years[0].calendar_year if plan.years else None
    return str(first + year - 1) if first else f"Year {year}"


def years_of(plan: Plan, start: int, end: int) -> str:
    last = year_name(plan, end).removeprefix("Year ")
    return (
        year_name(plan, start)
        if start == end
        else f"{year_name(plan, start).replace('Year', 'Years')} to {last}"
    )


def start_of(plan: Plan, row: ActionPlan) -> str:
    """Blank where everything starts now."""
    if row.status:
        return {"started": "Under way", "done": "Done"}[row.status]
    return year_name(plan, row.start) if plan.years and row.start else ""


def item_name(kind: str, name: str) -> str:
    return f"Project: {name}" if kind == "action" else name


def timeline(plan: Plan) -> list[tuple[str, int, tuple[float, ...]]]:
    """Each item's name, first year and payments: projects as they start, then the species' own money."""
    count = len(plan.years)
    projects = [
        (item_name("action", row.action), max(row.start or 1, 1), row.by_year)
        for row in plan.action_rows
        if row.by_year and row.status != "done"
    ]
    own = [(row.species, 1, (row.spend / count,) * count) for row in plan.species if row.spend and count]
    return sorted(projects, key=lambda item: (item[1], -sum(item[2]))) + sorted(
        own, key=lambda item: -sum(item[2])
    )


def commitment(plan: Plan) -> str:
    if not plan.commitment:
        return ""
    amount = words.money(plan.commitment, plan.settings.get("currency", ""))
    return f"The plan also commits {amount} of upkeep after its last year, which no cap covers."


def this_year(plan: Plan) -> str:
    """The answer to a meeting's first question."""
    if not plan.years:
        return ""
    first, currency = plan.years[0], plan.settings.get("currency", "")
    now, later = (
        [
            row.action
            for row in plan.action_rows
            if row.start is not None and not row.status and (row.start > 1) == waits
        ]
        for waits in (False, True)
    )
    said = (
        f"In {year_name(plan, 1).lower()} it spends {words.money(first.spent, currency)} of "
        f"{words.money(first.budget, currency)}{f', and starts {words.listed(now, 4)}' * bool(now)}."
    )
    return " ".join(
        filter(None, [said, f"Later it starts {words.listed(later, 4)}." * bool(later), commitment(plan)])
    )
