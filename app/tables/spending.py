"""What a plan pays for."""

from __future__ import annotations

from typing import TYPE_CHECKING

from app import sentences, words
from app.tables.ranks import RANK
from app.tables.table import SPECIES, Measure, ResultTable, TableColumn, detail, field

if TYPE_CHECKING:
    from optimise.results import Frontier, Plan

_LOCKS = {"in": "Must be funded", "out": "Ruled out", "free": "Free"}


def money(result: Plan | Frontier, key: str, label: str, help: str, *, main: bool = True) -> TableColumn:
    return TableColumn(
        key, words.with_unit(label, result.settings.get("currency", "")), Measure.MONEY, help, main
    )


def plan(chosen: Plan) -> ResultTable:
    surviving = f"The chance of surviving {chosen.settings['horizon']:g} years"
    is_weighted = any(row.weight != 1 for row in chosen.species)
    on_time, is_doubtful = chosen.request.aim.on_time, not all(row.gain_known for row in chosen.species)
    if_it_works = "if all the work succeeds"
    columns = (
        RANK,
        SPECIES,
        TableColumn(
            "chance_before", "Survival, no spending", Measure.CHANCE, f"{surviving} with no new spending."
        ),
        TableColumn(
            "chance_after",
            "Survival, with plan",
            Measure.CHANCE,
            f"{surviving}, allowing for work that fails.",
        ),
        TableColumn(
            "error",
            "Sampling error",
            help="Of its simulated survival with the plan (95%), in percentage points.",
        ),
        TableColumn("harmed", "Harmed", Measure.FLAG, "Left worse off by the plan's projects."),
        money(chosen, "spend", "Own money", "For work on this species alone. Projects are paid for apart."),
        TableColumn("actions", "Projects", help="The funded projects that affect it."),
        TableColumn(
            "e_reduction",
            "Local extinction cut by",
            Measure.SHARE,
            "By its own money, evenly over its patches.",
        ),
        TableColumn(
            "c_increase",
            "Colonisation raised by",
            Measure.SHARE,
            "By its own money, evenly over its patches.",
        ),
        TableColumn(
            "tau_before", "Years left, no spending", Measure.YEARS, "As in the ranking.", on_time, "method"
        ),
        TableColumn(
            "tau_after",
            "Years left, with plan",
            Measure.YEARS,
            f"The expected time to extinction {if_it_works}.",
            on_time,
            "method_after",
        ),
        TableColumn("meets_threshold", "Reaches the set chance", Measure.FLAG, "With the plan."),
        detail("funded", "Funded", Measure.FLAG, "By its own money or by a project."),
        money(chosen, "spend_e", "On local extinction", "To make occupied patches safer.", main=False),
        money(chosen, "spend_c", "On colonisation", "To help it reach empty patches.", main=False),
        money(chosen, "spend_fixed", "Fixed and yearly costs", "Paid if anything is spent.", main=False),
        money(
            chosen,
            "spend_actions",
            "Book share of projects",
            "Each project's cost split evenly among those it helps, for limits on groups. It is not money "
            "spent on this species, and leaving the species out would not save it.",
            main=False,
        ),
        detail(
            "risk_before", "Risk, no spending", Measure.CHANCE, "The chance of extinction over the horizon."
        ),
        detail("risk_after", "Risk, with plan", Measure.CHANCE, f"The chance of extinction {if_it_works}."),
        TableColumn(
            "gain_known",
            "Gain in years is known",
            Measure.FLAG,
            "No: it rests on a lower bound or on noise.",
            main=on_time and is_doubtful,
        ),
        detail("c", "c now (per year)", Measure.NUMBER, "The calibrated colonisation rate."),
        detail(
            "c_new", "c with plan (per year)", Measure.NUMBER, "From its own money; projects come on top."
        ),
        detail("e", "e now (per year)", Measure.NUMBER, "The calibrated local extinction rate."),
        detail(
            "e_new", "e with plan (per year)", Measure.NUMBER, "From its own money; projects come on top."
        ),
        detail(
            "r2",
            "Rule of thumb (R2) says",
            help="Ross and Pollett's advice, if the whole budget were this species'.",
            names={"c": "Raise colonisation", "e": "Cut local extinction"},
        ),
        detail("method", "Method", help="How its time was got.", names=words.METHODS),
        TableColumn("weight", "Weight", Measure.NUMBER, "How much it counts in the score.", main=is_weighted),
        detail("group", "Group", help="The group in the species table."),
        detail("lock", "Lock", help="A demand that the plan had to meet.", names=_LOCKS),
        detail("note", "Note", help="Anything to bear in mind about this row."),
        field("log10_tau_before", "It holds times that are too long for a float."),
        field("log10_tau_after", "The same, with the plan."),
        field("gain", "Its part of the gain in the plan's value."),
        field("method_after", "How tau_after was got."),
        field("chance_error", "Half the 95% sampling interval of chance_after."),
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
    columns = (
        TableColumn("action", "Project", help="The name in the actions table."),
        TableColumn("funded", "Funded", Measure.FLAG, "Whether the plan pays for it."),
        TableColumn("starts", "Starts", help="The year in which it begins."),
        money(
            chosen, "cost", "Cost", "Within a programme's years; or with the present value of later costs."
        ),
        money(chosen, "later", "Upkeep after the programme", "A commitment that is in no year's cap."),
        money(chosen, "spend", "Spend", "What the plan pays for it.", main=False),
        TableColumn("success", "Chance of success", Measure.SHARE, "As in the actions table."),
        TableColumn("affected", "Species affected", help="The species that it changes."),
        TableColumn("included_in", "Covered by", help="The funded project that includes it."),
        TableColumn("lock", "Lock", help="A demand that the plan had to meet.", names=_LOCKS),
        field("species", "Every species that it affects."),
        field("start", "The programme year in which it starts. 1 is now."),
        field("by_year", "Its spend in each year of a programme."),
        field("commitment", "Its upkeep after the programme."),
        field("status", "started or done, if it began before this plan."),
    )
    ordered = sorted(chosen.action_rows, key=lambda row: (not row.funded, -row.spend))
    rows = (
        vars(row)
        | {
            "affected": words.listed(row.species, 8),
            "starts": sentences.start_of(chosen, row),
            "later": row.commitment or None,
        }
        for row in ordered
    )
    return ResultTable.of(
        "Projects", "Named projects, funded ones first. Each is paid for once.", columns, rows
    )


def groups(chosen: Plan) -> ResultTable:
    columns = (
        TableColumn("group", "Group", help="The group in the species table."),
        money(chosen, "spend", "Spend", "With its species' even shares of projects."),
        money(chosen, "min_spend", "Floor", "The least that the group must get."),
        money(chosen, "max_spend", "Cap", "The most that the group may get."),
    )
    return ResultTable.of(
        "Spend by group", "What each group of species gets.", columns, map(vars, chosen.groups)
    )


def _lock(lock: str | float | None, chosen: Plan) -> str | None:
    if lock is None or isinstance(lock, str):
        return lock
    return f"At least {words.money(lock, chosen.settings.get('currency', ''))}"
