"""A plan over the years: its spend against each cap, its work list, and what waiting costs."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from app import sentences, words
from app.tables.declared import in_order, money, shown_for
from app.tables.table import ResultTable, TableColumn
from optimise.findings import Delay, Wait, Work
from optimise.results import Plan, YearPlan
from triage.columns import Measure

YEAR_KEY = "year "  # before the number of a column that holds one year's money


def years(plan: Plan) -> ResultTable:
    columns = in_order(
        shown_for(plan, YearPlan),
        TableColumn("label", "Year", help="A year of the programme."),
        *("budget", "carried_in", "spent"),
        money(plan, "left", "Unspent", "It lapses, unless the study carries money over."),
        TableColumn("starting", "Projects that start", help="The named projects that begin in that year."),
    )
    rows = (
        vars(year)
        | {
            "label": sentences.year_name(plan, year.year),
            "carried_in": year.carried_in or None,
            "left": round(year.budget + year.carried_in - year.spent, 6),
            "starting": [row.action for row in plan.action_rows if row.start == year.year],
        }
        for year in plan.years
    )
    note = f"Spend against each year's cap. {sentences.commitment(plan)}"
    return ResultTable.of("Years", note.strip(), columns, rows)


def timeline(plan: Plan) -> ResultTable:
    columns = (
        TableColumn("name", "Item", help="A project, or a species' own money."),
        *(
            money(plan, f"{YEAR_KEY}{year.year}", sentences.year_name(plan, year.year), "Paid in that year.")
            for year in plan.years
        ),
        money(plan, "total", "Total", "Over the programme's years."),
    )
    rows = (
        {"name": name, "total": sum(paid)}
        | {f"{YEAR_KEY}{year}": cost or None for year, cost in enumerate(paid, 1)}
        for name, _, paid in sentences.timeline(plan)
    )
    return ResultTable(
        "Timeline", "What is paid for in each year, in order of starting.", columns, tuple(rows)
    )


def work(plan: Plan, lines: Iterable[Work] | None = None) -> ResultTable:
    columns = in_order(
        shown_for(plan, Work),
        TableColumn("when", "When", help="From its start to its last payment within the programme."),
        *("what", "where"),
        TableColumn("for", "For", help="The species that it affects."),
    )
    rows = (
        vars(line)
        | {
            "when": sentences.years_of(plan, line.start, line.end) if plan.years else None,
            "for": words.listed(line.species, 4),
            "places": line.places if line.places and line.places[-1] not in line.where else None,
        }
        for line in (plan.work or () if lines is None else lines)
    )
    note = (
        "The plan as work to commission. A change to a rate must be kept up over the whole horizon. "
        "How to bring it about is for a local expert, and its places rest on the prices in Where to spend."
    )
    return ResultTable.of("Work list", note, columns, rows)


def delay(plan: Plan, delays: Sequence[Delay] | None = None) -> ResultTable:
    """A row for each item, with the most pressing first."""
    delays = plan.delay or () if delays is None else delays
    in_value = plan.objective not in ("threshold", "min-cost")
    spans, rows = sorted({one.years for one in delays}), dict[tuple[str, str], dict[str, Any]]()
    for one in delays:
        row = rows.setdefault((one.kind, one.name), {"name": sentences.item_name(one.kind, one.name)})
        row[f"after {one.years}"] = _loss(one.loss if in_value else one.chance_loss)
        row["error"] = f"± {one.chance_error:.3f}" if one.chance_error else None
        row["note"] = "It could not be solved." * (one.chance_loss is None)
        row[f"falls {one.years}"] = one.loss if plan.objective == "threshold" else None
    unit = sentences.value_label(plan) if in_value else "Species expected to survive"
    columns = (
        TableColumn("name", "Item", help="A funded project, or a species' own money."),
        *(
            TableColumn(
                f"after {span}",
                f"Lost by waiting {_years(span)}",
                Measure.NUMBER,
                "With all else as planned.",
            )
            for span in spans
        ),
        *(
            TableColumn(
                f"falls {span}",
                f"Below the set chance after {_years(span)}",
                Measure.NUMBER,
                "Species, by weight.",
            )
            for span in spans
        ),
        TableColumn(
            "error", "Sampling error", help="Of the longest wait's loss in species expected to survive (95%)."
        ),
        TableColumn("note", "Note"),
    )
    note = f"What the plan loses if one item starts late. Measured in: {unit[0].lower()}{unit[1:]}."
    if any((one.chance_loss or 0) < -1e-6 for one in delays):
        note += " A negative figure is a gain: that item does more if it comes later."
    ordered = sorted(rows.values(), key=lambda row: -(row[f"after {spans[-1]}"] or 0))
    return ResultTable.of("Cost of delay", note, columns, ordered)


def waits(plan: Plan, found: Sequence[Wait] | None = None) -> ResultTable:
    columns = in_order(
        shown_for(plan, Wait),
        *("species", "years", "debt_share", "transient_time", "help", "gain"),
        TableColumn("remark", "Note", help="How the wait was got, or why there is none."),
    )
    ordered = sorted(
        plan.waits or () if found is None else found, key=lambda one: (one.years is None, one.years)
    )
    rows = (
        vars(one)
        | {
            "years": one.years and float(f"{one.years:.2g}"),
            "gain": one.gain if one.years else None,
            "remark": one.note or "Simulated, so rough." * one.is_simulated,
        }
        for one in ordered
    )
    note = (
        "How long each species' help can be put off before a tenth of its benefit is gone, shortest first. "
        "Debt says how much will go, and this says how soon that starts to cost."
    )
    return ResultTable.of("How long help can wait", note, columns, rows)


def _loss(loss: float | None) -> float | None:
    return None if loss is None else float(f"{round(loss, 4):.2g}") + 0.0


def _years(span: int) -> str:
    return f"{span} year{'s' * (span > 1)}"
