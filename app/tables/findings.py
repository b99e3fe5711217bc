"""Why a plan is as it is, what else would do, and how sure it is. Rows default to the plan's own."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from app import sentences, words
from app.tables.declared import SPECIES, in_order, money, shown_for
from app.tables.table import ResultTable, TableColumn
from optimise.findings import Alternative, FreshCheck, Funding, Reason, RuleResult, Sureness
from triage.columns import Measure

if TYPE_CHECKING:
    from optimise.results import Plan
    from optimise.siting.places import Targeting

_BEYOND_A_ROUGH_FIGURE = 10


def reasons(plan: Plan, rows: Iterable[Reason] | None = None) -> ResultTable:
    columns = in_order(shown_for(plan, Reason), "name", "kind", "funded", "text", "entry_budget")
    ordered = sorted(rows or plan.reasons or (), key=lambda row: not row.funded)
    return ResultTable.of(
        "Reasons", "Why each species and project is in the plan or out of it.", columns, map(vars, ordered)
    )


def rules(plan: Plan, rows: Iterable[RuleResult] | None = None) -> ResultTable:
    columns = in_order(shown_for(plan, RuleResult), "label", "value", "share_of_gain", "spent", "n_funded")
    note = "What simple ways of sharing the same money would achieve, beside the best plan."
    return ResultTable.of(
        "Rules compared", note, columns, (_shown(plan, row) for row in rows or plan.rules or ())
    )


def alternatives(plan: Plan, rows: Iterable[Alternative] | None = None) -> ResultTable:
    columns = in_order(
        shown_for(plan, Alternative),
        TableColumn("number", "Option", Measure.COUNT, "Its number in this list."),
        "value",
        "share_of_gain",
    )
    numbered = (
        _shown(plan, row)
        | {"number": number, "dropped": words.listed(row.dropped, 20), "added": words.listed(row.added, 20)}
        for number, row in enumerate(rows or plan.alternatives or (), 1)
    )
    return ResultTable.of(
        "Alternatives", "Plans that fund different things and do nearly as well.", columns, numbered
    )


def fresh(plan: Plan, rows: Iterable[FreshCheck] | None = None) -> ResultTable:
    columns = shown_for(plan, FreshCheck).values()
    planned = {row.species: row.method_after for row in plan.species}
    checks = (vars(row) | {"method_after": planned[row.species]} for row in rows or plan.fresh or ())
    note = "Each species that the plan changes, solved once more as a second opinion on the plan's figures."
    return ResultTable.of("Fresh check", note, columns, checks)


def funding(plan: Plan, rows: Iterable[Funding] | None = None) -> ResultTable:
    columns = in_order(shown_for(plan, Funding), "name", "kind", "funded", "frequency", "verdict")
    note = f"The plan was made again for each of {plan.draws:,} draws of the uncertain inputs."
    return ResultTable.of("Safe choices", note, columns, map(vars, rows or plan.funding or ()))


def firmness(plan: Plan, sure: Sureness | None = None) -> ResultTable:
    """Each thing that the plan pays for, and each that it might as well."""
    sure = sure or plan.sureness
    columns = (
        TableColumn("item", "Choice", help="A project, or a species' own money."),
        shown_for(plan, Funding)["funded"],
        TableColumn(
            "often", "How often chosen", Measure.SHARE, "The share of draws whose own best plan pays for it."
        ),
        TableColumn("firmness", "Firmness", help="Firm: four draws in five, or more, agree with the plan."),
    )
    note = f"The best plan was found again for each of {sure.draws if sure else 0:,} draws of the inputs."
    return ResultTable.of("Firmness", note, columns, sentences.choices(plan, sure) if sure else ())


def survival_ranges(plan: Plan, sure: Sureness | None = None) -> ResultTable:
    sure = sure or plan.sureness
    columns = (
        SPECIES,
        TableColumn("chance_after", "Survival, with plan", Measure.CHANCE, "As in the plan."),
        TableColumn("low", "From", Measure.CHANCE, "The 90% range over the draws."),
        TableColumn("high", "To", Measure.CHANCE, "The 90% range over the draws."),
    )
    spans = sure.chances if sure else {}
    rows = (
        vars(row) | dict(zip(("low", "high"), spans[row.species], strict=True))
        for row in plan.species
        if len(set(spans.get(row.species, ()))) > 1
    )
    note = "Each species' chance of surviving with this plan, allowing for the doubt in its inputs."
    note = " ".join([note, *sentences.range_warnings(sure)])
    return ResultTable.of("Ranges of survival", note, columns, rows)


def where(plan: Plan, targets: Mapping[str, Targeting] | None = None, most: int | None = None) -> ResultTable:
    """With `most`, a species' lesser places are added up in one row."""
    targets = targets or plan.where or {}
    columns = (
        SPECIES,
        TableColumn("work", "Work", help="Make a patch safer, or ease movement along a corridor."),
        TableColumn("place", "Where", help="The patch, or the two ends of the corridor."),
        money(plan, "spend", "Spend", "Its part of the species' money."),
        TableColumn(
            "factor",
            "Rate multiplied by",
            Measure.NUMBER,
            "The patch's extinction, or the corridor's colonisation.",
        ),
        TableColumn(
            "gain",
            "Gain over even spending",
            help="What all of a species' targeting does to its time to extinction, on its first row.",
        ),
    )
    rows = [
        {"species": name, "gain": None if at else _gain(found)} | place
        for name, found in targets.items()
        for at, place in enumerate(_places(found, most))
    ]
    assumed = dict.fromkeys(
        part.rstrip(".") for found in targets.values() for part in found.assumption.split(". ")
    )
    note = (
        "The best patches and corridors for each funded species' money. The plan's own figures assume even "
        f"spending, so this gain comes on top. {'. '.join(assumed)}."
    )
    note += "".join(
        f" {name}: {found.note}" for name, found in targets.items() if found.note and len(targets) == 1
    )
    return ResultTable.of("Where to spend", note, columns, rows)


def _shown(plan: Plan, row: RuleResult | Alternative) -> dict[str, Any]:
    """The least-cost objective is held as minus the spend, which would only puzzle a reader."""
    return vars(row) | ({"value": None} if plan.objective == "min-cost" else {})


def _gain(found: Targeting) -> str:
    if math.isnan(found.gain):
        return "Not known: the times are too long to simulate"
    if found.gain < 0.995:
        return f"A loss: {words.number(found.gain, 2)} times as long, to avoid token sums"
    if found.gain < 1.005:
        return "Next to none"
    if found.method == "exact" and found.gain < words.MILLION:
        return f"{words.number(found.gain)} times as long"
    if found.gain > _BEYOND_A_ROUGH_FIGURE:
        return "Many times as long"
    return f"Roughly {words.number(found.gain, 2 if found.gain > 1.1 else 3)} times as long"


def _places(found: Targeting, most: int | None) -> list[dict[str, Any]]:
    places = [
        {
            "work": "Protect patch",
            "place": one["patch"],
            "spend": one["spend"],
            "factor": one["extinction_factor"],
        }
        for one in found.patches
    ] + [
        {
            "work": "Improve corridor",
            "place": f"{one['from']} to {one['to']}",
            "spend": one["spend"],
            "factor": one["colonisation_factor"],
        }
        for one in found.corridors
    ]
    places.sort(key=lambda place: -place["spend"])
    listed = places[:most]
    elsewhere = found.spend_elsewhere + sum(place["spend"] for place in places[len(listed) :])
    rest = {"Other places": elsewhere, "Not needed": found.unspent}
    total = sum(place["spend"] for place in listed) + sum(rest.values())
    return listed + [{"work": work, "spend": spend} for work, spend in rest.items() if spend > 1e-6 * total]
