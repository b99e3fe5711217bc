"""Why a plan is as it is, what else would do, and how sure it is. Rows default to the plan's own."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from app import sentences, words
from app.tables.spending import money
from app.tables.table import SPECIES, Measure, ResultTable, TableColumn, detail

if TYPE_CHECKING:
    from optimise.findings import Alternative, FreshCheck, Funding, Reason, RuleResult, Sureness
    from optimise.results import Frontier, Plan
    from optimise.siting.places import Targeting

_BEYOND_A_ROUGH_FIGURE = 10
ITEM = TableColumn("name", "Species or project", help="A species' own money, or a named project.")
KIND = detail(
    "kind", "Kind", help="Which of the two it is.", names={"species": "Species", "action": "Project"}
)
_FUNDED = TableColumn("funded", "In the plan", Measure.FLAG, "Whether the plan funds it.")
_SHARE_OF_GAIN = TableColumn(
    "share_of_gain", "Share of the best gain", Measure.SHARE, "Its gain over the best plan's."
)


def valued(
    result: Plan | Frontier, key: str, label: str = "", help: str = "", *, main: bool = True
) -> TableColumn:
    """A column in the unit of the objective."""
    kinds = {"worst-case": Measure.YEARS, "min-cost": Measure.MONEY}
    measure = sentences.value_label(result)
    help = f"{help} Measure: {measure.lower()}." if help else "What the plan aims to raise."
    return TableColumn(key, label or measure, kinds.get(result.objective, Measure.SCORE), help, main)


def reasons(plan: Plan, rows: Iterable[Reason] | None = None) -> ResultTable:
    columns = (
        ITEM,
        KIND,
        _FUNDED,
        TableColumn("text", "Why", help="The reason that it is in or out."),
        money(
            plan,
            "entry_budget",
            "Gets in at a budget of",
            "The smallest larger budget found that funds it.",
            main=False,
        ),
        valued(plan, "loss", "Lost without it", "If its money is left unspent.", main=False),
        valued(plan, "net_loss", "Lost if replaced", "If its money goes to the next best use.", main=False),
    )
    ordered = sorted(rows or plan.reasons or (), key=lambda row: not row.funded)
    return ResultTable.of(
        "Reasons", "Why each species and project is in the plan or out of it.", columns, map(vars, ordered)
    )


def rules(plan: Plan, rows: Iterable[RuleResult] | None = None) -> ResultTable:
    columns = (
        TableColumn("label", "Way to share the money", help="The best plan, or a simple rule."),
        valued(plan, "value"),
        _SHARE_OF_GAIN,
        money(plan, "spent", "Spend", "What it spends."),
        TableColumn("n_funded", "Species funded", Measure.COUNT, "How many get anything."),
        valued(
            plan, "shortfall", "Short of the best by", "The best plan's result less this one's.", main=False
        ),
        TableColumn("note", "Note", help="Anything that makes the comparison unequal."),
    )
    note = "What simple ways of sharing the same money would achieve, beside the best plan."
    return ResultTable.of(
        "Rules compared", note, columns, (_shown(plan, row) for row in rows or plan.rules or ())
    )


def alternatives(plan: Plan, rows: Iterable[Alternative] | None = None) -> ResultTable:
    columns = (
        TableColumn("number", "Option", Measure.COUNT, "Its number in this list."),
        valued(plan, "value"),
        _SHARE_OF_GAIN,
        money(plan, "spent", "Spend", "What it spends."),
        TableColumn(
            "moved", "Money moved", Measure.SHARE, "The share of the plan's money that goes elsewhere."
        ),
        TableColumn("dropped", "Drops", help="Funded in the plan, but not here."),
        TableColumn("added", "Adds", help="Funded here, but not in the plan."),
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
    columns = (
        SPECIES,
        TableColumn(
            "tau_curve", "Years left, as planned", Measure.YEARS, "As in the plan.", method="method_after"
        ),
        TableColumn(
            "tau_fresh", "Years left, afresh", Measure.YEARS, "From the model itself.", method="method"
        ),
        TableColumn("risk_curve", "Risk, as planned", Measure.CHANCE, "As in the plan."),
        TableColumn("risk_fresh", "Risk, afresh", Measure.CHANCE, "From the model itself."),
        TableColumn("method", "Method", help="How it was solved afresh.", names=words.METHODS),
        TableColumn(
            "agrees", "They agree", Measure.FLAG, "Within numerical error. Blank if it could not be solved."
        ),
    )
    planned = {row.species: row.method_after for row in plan.species}
    checks = (vars(row) | {"method_after": planned[row.species]} for row in rows or plan.fresh or ())
    note = "Each species that the plan changes, solved once more as a second opinion on the plan's figures."
    return ResultTable.of("Fresh check", note, columns, checks)


def funding(plan: Plan, rows: Iterable[Funding] | None = None) -> ResultTable:
    columns = (
        ITEM,
        KIND,
        _FUNDED,
        TableColumn(
            "frequency", "How often funded", Measure.SHARE, "The share of draws whose best plan funds it."
        ),
        TableColumn("verdict", "Verdict", help="Whether the choice holds up under the doubt in the inputs."),
        money(plan, "spend_low", "Spend, from", "The 90% range over the draws."),
        money(plan, "spend_high", "Spend, to", "The 90% range over the draws."),
    )
    note = f"The plan was made again for each of {plan.draws:,} draws of the uncertain inputs."
    return ResultTable.of("Safe choices", note, columns, map(vars, rows or plan.funding or ()))


def firmness(plan: Plan, sure: Sureness | None = None) -> ResultTable:
    """Each thing that the plan pays for, and each that it might as well."""
    sure = sure or plan.sureness
    columns = (
        TableColumn("item", "Choice", help="A project, or a species' own money."),
        _FUNDED,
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
