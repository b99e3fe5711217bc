"""Plans at other budgets, and named plans side by side."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from app import sentences, words
from app.tables.declared import SPECIES, in_order, money, shown, shown_for
from app.tables.table import ResultTable, TableColumn, detail
from optimise.phrases import rounded_up
from optimise.request import OBJECTIVES
from optimise.results import PROOF, Entry, Frontier, FrontierPoint, Plan
from triage.columns import Measure

_HELPED = TableColumn("n_species", "Species helped", Measure.COUNT, "By their own money or by a project.")


def frontier(curve: Frontier) -> ResultTable:
    columns = in_order(
        shown_for(curve, FrontierPoint),
        *("budget", "value"),
        TableColumn("present", "Present budget", Measure.FLAG, "The budget of the plan in hand."),
        "spent",
        _HELPED,
        *("entering", "leaving"),
    )
    rows = (
        vars(point)
        | {
            "present": point.budget == curve.budget or None,
            "n_species": len(point.species),
            "status": "proven" if point.proven else point.status,
            "entering": words.listed(point.entering, 8),
            "leaving": words.listed(point.leaving, 8),
        }
        for point in curve.points
    )
    note = "The best plan at each budget."
    if curve.nested:
        note = "The best plan at each budget that keeps all of the plan before it."
    if any(point.status == "optimal" and not point.proven for point in curve.points):
        note += (
            " The values are read from the curves, so they can differ a little from a plan's checked figures."
        )
    return ResultTable.of("Frontier", note, columns, rows)


def entries(curve: Frontier) -> ResultTable:
    columns = shown_for(curve, Entry).values()
    rows = (vars(one) | {"budget": one.budget and rounded_up(one.budget, 3)} for one in curve.entries)
    return ResultTable.of(
        "Entry budgets", "The budget at which each is first funded, rounded up.", columns, rows
    )


def scenario_totals(plans: Mapping[str, Plan]) -> ResultTable:
    if not plans:
        return ResultTable("Scenarios", "", (), ())
    first = next(iter(plans.values()))
    columns = (
        TableColumn("name", "Scenario", help="The name that it was saved under."),
        money(first, "budget", "Budget", "The money on offer."),
        money(first, "spent", "Spend", "What its plan spends."),
        TableColumn(
            "survivors",
            "Species expected to survive",
            Measure.SCORE,
            "Unweighted, so that all scenarios compare.",
        ),
        _HELPED,
        TableColumn("objective", "Aim", help="What its plan makes the most of.", names=OBJECTIVES),
        TableColumn("demands", "Locks and weights", help="What its plan was told, beyond the study."),
        detail("result", "Result", help="In its own objective's measure."),
        *shown({"status": PROOF}).values(),
    )
    rows = (
        {
            "name": name,
            "budget": plan.budget,
            "spent": plan.spent,
            "survivors": sum(row.chance_after or 0 for row in plan.species),
            "n_species": len(sentences.helped(plan)),
            "objective": plan.objective,
            "demands": sentences.demands(plan),
            "result": f"{sentences.value_label(plan)}: {sentences.value(plan, plan.value_after)}",
            "status": "proven" if plan.proven else plan.status,
        }
        for name, plan in plans.items()
    )
    return ResultTable.of("Scenarios", "The saved plans, side by side.", columns, rows)


def scenario_projects(plans: Mapping[str, Plan]) -> ResultTable:
    """Those on which the plans differ come first."""
    columns = [TableColumn("action", "Project", help="The name in the actions table.")]
    rows: dict[str, dict[str, str]] = {}
    for at, (name, plan) in enumerate(plans.items()):
        columns.append(
            TableColumn(f"plan {at}", name, help="What that plan pays for it, and when it starts.")
        )
        for row in plan.action_rows:
            paid = [words.money(row.spend, plan.settings.get("currency", "")), sentences.start_of(plan, row)]
            left_out = f"Covered by {row.included_in}" if row.included_in else "Not funded"
            rows.setdefault(row.action, {})[f"plan {at}"] = (
                ", ".join(filter(None, paid)) if row.funded else left_out
            )
    ordered = sorted(rows, key=lambda name: len(set(rows[name].values())) == 1)
    note = "The projects that each plan funds."
    return ResultTable.of(
        "Scenarios by project", note, columns, (rows[name] | {"action": name} for name in ordered)
    )


def scenario_species(plans: Mapping[str, Plan]) -> ResultTable:
    columns = [SPECIES]
    rows: dict[str, dict[str, Any]] = {}
    for at, (name, plan) in enumerate(plans.items()):
        columns += [
            money(plan, f"spend {at}", f"{name}: own money", "Projects are paid for apart."),
            TableColumn(
                f"chance {at}", f"{name}: survival", Measure.CHANCE, "The chance of surviving the horizon."
            ),
        ]
        for row in plan.species:
            figures = {f"spend {at}": row.spend or None, f"chance {at}": row.chance_after}
            rows.setdefault(row.species, {"species": row.species}).update(figures)
    note = "Each species' own money under each saved plan, and its chance of surviving."
    return ResultTable.of("Scenarios by species", note, columns, rows.values())
