"""What a plan pays for."""

from __future__ import annotations

from dataclasses import replace

from app import sentences, words
from app.tables.declared import in_order, shown_for
from app.tables.table import ResultTable, TableColumn
from optimise.results import ActionPlan, GroupPlan, Plan, SpeciesPlan


def plan(chosen: Plan) -> ResultTable:
    own, on_time = shown_for(chosen, SpeciesPlan), chosen.request.aim.on_time
    is_main = {
        "tau_before": on_time,
        "tau_after": on_time,
        "gain_known": on_time and not all(row.gain_known for row in chosen.species),
        "weight": any(row.weight != 1 for row in chosen.species),
    }
    columns = in_order(
        own | {key: replace(own[key], main=main) for key, main in is_main.items()},
        *("rank", "species", "chance_before", "chance_after"),
        TableColumn(
            "error",
            "Sampling error",
            help="Of its simulated survival with the plan (95%), in percentage points.",
        ),
        *("harmed", "spend", "actions", "e_reduction", "c_increase", "tau_before", "tau_after"),
        *("meets_threshold", "funded", "spend_e", "spend_c", "spend_fixed", "spend_actions"),
        *("risk_before", "risk_after", "gain_known", "c", "c_new", "e", "e_new", "r2", "method", "weight"),
    )
    rows = (
        vars(row)
        | {
            "spend": row.spend or None,
            "e_reduction": row.e_reduction or None,
            "c_increase": row.c_increase or None,
            "harmed": row.harmed or None,
            "error": f"± {error:.1%}" if (error := row.chance_error or 0) >= 5e-4 else None,
            "lock": _lock(row.lock, chosen),
        }
        for row in chosen.species
    )
    note = (
        "What each species gets, and what that does for it. Its own money is a total for keeping a change in "
        "place over the whole horizon, and that change is taken to be immediate and lasting."
    )
    if chosen.draws:
        note += f" Survival is a mean over {chosen.draws:,} draws, so it can differ from the ranking's."
    if chosen.check == "unchecked":
        note += " The figures of simulated species are not yet checked."
    return ResultTable.of("Plan", note, columns, rows)


def actions(chosen: Plan) -> ResultTable:
    columns = in_order(
        shown_for(chosen, ActionPlan),
        *("action", "funded"),
        TableColumn("starts", "Starts", help="The year in which it begins."),
        *("cost", "commitment", "spend", "success"),
        TableColumn("affected", "Species affected", help="The species that it changes."),
    )
    ordered = sorted(chosen.action_rows, key=lambda row: (not row.funded, -row.spend))
    rows = (
        vars(row)
        | {
            "affected": words.listed(row.species, 8),
            "starts": sentences.start_of(chosen, row),
            "commitment": row.commitment or None,
        }
        for row in ordered
    )
    return ResultTable.of(
        "Projects", "Named projects, funded ones first. Each is paid for once.", columns, rows
    )


def groups(chosen: Plan) -> ResultTable:
    columns = shown_for(chosen, GroupPlan).values()
    return ResultTable.of(
        "Spend by group", "What each group of species gets.", columns, map(vars, chosen.groups)
    )


def _lock(lock: str | float | None, chosen: Plan) -> str | None:
    if lock is None or isinstance(lock, str):
        return lock
    return f"At least {words.money(lock, chosen.settings.get('currency', ''))}"
