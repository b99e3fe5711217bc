"""A plan as a director reads it: what is paid for, and who is still at risk."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from app import sentences, words
from app.tables.declared import SPECIES, money
from app.tables.table import ResultTable, TableColumn
from optimise.phrases import rounded_up
from triage.columns import Measure
from triage.rows import LOOKS_SAFE_BELOW

if TYPE_CHECKING:
    from optimise.findings import Reason
    from optimise.results import Plan, SpeciesPlan

_WHY = {
    "beyond-help": "Beyond help, with the work on offer",
    "no-options": "The study offers no work for it",
    "no-benefit": "It was given no weight",
    "locked-out": "It was ruled out",
    "meets-threshold": "It meets the set chance",
    "too-dear": "The money does more elsewhere",
}


def decision(plan: Plan, most: int | None = None) -> ResultTable:
    """This year's work first, and the dearest first. With `most`, the smaller items share a row."""
    first, years = sentences.year_name(plan, 1), len(plan.years)
    columns = (
        TableColumn("what", "What is funded", help="A named project, or work for one species."),
        TableColumn("for", "For", help="The species that it affects."),
        TableColumn("starts", "Starts", help="The year in which it begins."),
        money(plan, "now", f"In {first.lower()}", "Paid in the programme's first year."),
        money(plan, "cost", "All years" if years else "Cost", "The rows add up to the plan's spend."),
    )
    harmed = {row.species for row in plan.species if row.harmed}
    rows: list[dict[str, Any]] = [
        {
            "what": row.action,
            "for": _for(row.species, harmed) or "No species directly",
            "starts": sentences.start_of(plan, row),
            "now": row.by_year[0] if row.by_year else None,
            "cost": row.spend,
        }
        for row in plan.action_rows
        if row.funded and row.status != "done"
    ]
    rows += [
        {
            "what": _own_work(row),
            "for": row.species,
            "starts": first if years else None,
            "now": row.spend / years if years else None,
            "cost": row.spend,
        }
        for row in plan.species
        if row.spend
    ]
    rows.sort(key=lambda row: (not row["now"], -row["cost"]))
    every = rows
    if most and len(rows) > most:
        rows = [*rows[: most - 1], _sum(f"{len(rows) - most + 1:,} more, on the work list", rows[most - 1 :])]
    total = [_sum("Total", every) | {"is_total": True}] * (len(every) > 1)
    return ResultTable.of("The decision", "What the plan pays for.", columns, [*rows, *total])


def left_at_risk(plan: Plan) -> ResultTable:
    """The least safe first."""
    reasons = {one.name: one for one in plan.reasons or () if one.kind == "species"}
    columns = (
        SPECIES,
        TableColumn("chance_after", "Chance of surviving", Measure.CHANCE, "With the plan."),
        TableColumn("why", "Why", help="The Reasons table says more."),
    )
    exposed = [
        row
        for row in plan.species
        if row.chance_after is not None and 1 - row.chance_after >= LOOKS_SAFE_BELOW
    ]
    rows = (
        vars(row) | {"why": _why(plan, row, reasons.get(row.species))}
        for row in sorted(exposed, key=lambda row: row.chance_after or 0)
    )
    return ResultTable.of(
        "Left at risk", "Those with a risk of 10% or more, even with the plan.", columns, rows
    )


def _for(affected: tuple[str, ...], harmed: set[str]) -> str:
    better, worse = ([name for name in affected if (name in harmed) == side] for side in (False, True))
    return f"{words.listed(better, 3)}{f' ({words.listed(worse, 2)}: worse off)' * bool(worse)}".strip()


def _own_work(row: SpeciesPlan) -> str:
    said = [f"cut losses from patches by {words.rise(row.e_reduction)}"] * bool(row.e_reduction)
    said += [f"raise recolonisation by {words.rise(row.c_increase)}"] * bool(row.c_increase)
    return ", ".join(said).capitalize() or "Required spending"


def _sum(what: str, rows: list[dict[str, Any]]) -> dict[str, Any]:
    now = [row["now"] for row in rows if row["now"] is not None]
    return {"what": what, "now": sum(now) if now else None, "cost": sum(row["cost"] for row in rows)}


def _why(plan: Plan, row: SpeciesPlan, reason: Reason | None) -> str:
    if not plan.spent and reason and reason.cause == "too-dear":
        return "The budget is too small"
    if row.harmed:
        return f"Harmed by the plan: it had {words.chance(row.chance_before or 0)}"
    if row.funded:
        return f"Helped, from {words.chance(row.chance_before or 0)}"
    if reason and reason.entry_budget and reason.cause == "too-dear":
        budget = words.money(rounded_up(reason.entry_budget, 3), plan.settings.get("currency", ""))
        return f"It gets in at a budget of {budget}"
    return _WHY.get(reason.cause if reason else "", "Not funded")
