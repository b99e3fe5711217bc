"""Plans and frontiers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Annotated, Any

from optimise.findings import (
    Alternative,
    Delay,
    FreshCheck,
    FundedActions,
    Funding,
    ItemKind,
    ItemName,
    KindOfItem,
    OwnMoney,
    Reason,
    RuleResult,
    Shift,
    SpeciesName,
    Sureness,
    Value,
    Wait,
    Work,
    dicts_of,
    table_of,
)
from optimise.request import Request
from triage.columns import METHOD_NAMES, Measure, ResultColumn, detail, unshown
from triage.results import plain

if TYPE_CHECKING:
    import pandas as pd

    from optimise.response.correction import Corrections
    from optimise.siting.places import Targeting

_SMALLEST_SHIFT = 0.005  # of the larger of an item's two spends

_SURVIVING = "The chance of surviving {horizon:g} years"
_LOCK_NAMES = {"in": "Must be funded", "out": "Ruled out", "free": "Free"}
_DEMAND = "A demand that the plan had to meet."
_ON_TOP = "From its own money; projects come on top."
_EVENLY = "By its own money, evenly over its patches."
PROOF: ResultColumn[Any] = ResultColumn(
    "Proof",
    Measure.TEXT,
    "Proven best: within 0.1% of the best possible gain. Best on its curves: the same, but some "
    "species' curves are simulated or approximate.",
    names={
        "proven": "Proven best",
        "optimal": "Best on its curves",
        "feasible": "Not proven best",
        "time-limit": "Stopped at the time limit",
    },
)


@dataclass(frozen=True)
class SpeciesPlan:
    """One species under a plan. The `after` times and risks assume that all the work succeeds.

    A figure that does not apply is None, as are all those of a species that could not be assessed.
    The chances are means over any draws.
    """

    species: SpeciesName
    rank: Annotated[
        int | None, ResultColumn("Rank", Measure.COUNT, "1 is the shortest expected time to extinction.")
    ] = None
    group: Annotated[str, detail("Group", Measure.TEXT, "The group in the species table.")] = ""
    weight: Annotated[float, ResultColumn("Weight", Measure.NUMBER, "How much it counts in the score.")] = 1.0
    funded: Annotated[bool, detail("Funded", Measure.FLAG, "By its own money or by a project.")] = False
    # spend_c + spend_e + spend_fixed
    spend: Annotated[
        float,
        ResultColumn(
            "Own money", Measure.MONEY, "For work on this species alone. Projects are paid for apart."
        ),
    ] = 0.0
    spend_c: Annotated[
        float,
        detail("On colonisation", Measure.MONEY, "To help it reach empty patches."),
    ] = 0.0
    spend_e: Annotated[
        float, detail("On local extinction", Measure.MONEY, "To make occupied patches safer.")
    ] = 0.0
    # the fixed cost, and the present value of the yearly cost
    spend_fixed: Annotated[
        float, detail("Fixed and yearly costs", Measure.MONEY, "Paid if anything is spent.")
    ] = 0.0
    spend_actions: Annotated[
        float,
        detail(
            "Book share of projects",
            Measure.MONEY,
            "Each project's cost split evenly among those it helps, for limits on groups. It is not money "
            "spent on this species, and leaving the species out would not save it.",
        ),
    ] = 0.0
    actions: Annotated[
        tuple[str, ...], ResultColumn("Projects", Measure.TEXT, "The funded projects that affect it.")
    ] = ()
    c: Annotated[
        float | None, detail("c now (per year)", Measure.NUMBER, "The calibrated colonisation rate.")
    ] = None
    e: Annotated[
        float | None, detail("e now (per year)", Measure.NUMBER, "The calibrated local extinction rate.")
    ] = None
    c_new: Annotated[float | None, detail("c with plan (per year)", Measure.NUMBER, _ON_TOP)] = None
    e_new: Annotated[float | None, detail("e with plan (per year)", Measure.NUMBER, _ON_TOP)] = None
    c_increase: Annotated[float, ResultColumn("Colonisation raised by", Measure.SHARE, _EVENLY)] = 0.0
    e_reduction: Annotated[float, ResultColumn("Local extinction cut by", Measure.SHARE, _EVENLY)] = 0.0
    tau_before: Annotated[
        float | None,
        ResultColumn("Years left, no spending", Measure.YEARS, "As in the ranking.", method="method"),
    ] = None
    tau_after: Annotated[
        float | None,
        ResultColumn(
            "Years left, with plan",
            Measure.YEARS,
            "The expected time to extinction if all the work succeeds.",
            method="method_after",
        ),
    ] = None
    log10_tau_before: Annotated[float | None, unshown("It holds times that are too long for a float.")] = None
    log10_tau_after: Annotated[float | None, unshown("The same, with the plan.")] = None
    risk_before: Annotated[
        float | None,
        detail("Risk, no spending", Measure.CHANCE, "The chance of extinction over the horizon."),
    ] = None
    risk_after: Annotated[
        float | None,
        detail("Risk, with plan", Measure.CHANCE, "The chance of extinction if all the work succeeds."),
    ] = None
    chance_before: Annotated[
        float | None,
        ResultColumn("Survival, no spending", Measure.CHANCE, f"{_SURVIVING} with no new spending."),
    ] = None
    chance_after: Annotated[
        float | None,
        ResultColumn("Survival, with plan", Measure.CHANCE, f"{_SURVIVING}, allowing for work that fails."),
    ] = None
    gain: Annotated[
        float | None, unshown("Its part of the objective's gain; in ln years for worst-case.")
    ] = None
    method: Annotated[str, detail("Method", Measure.TEXT, "How its time was got.", names=METHOD_NAMES)] = (
        "not-assessed"
    )
    method_after: Annotated[str, unshown("How tau_after was got. lower-bound means at least.")] = (
        "not-assessed"
    )
    gain_known: Annotated[
        bool,
        ResultColumn("Gain in years is known", Measure.FLAG, "No: it rests on a lower bound or on noise."),
    ] = True
    meets_threshold: Annotated[
        bool | None, ResultColumn("Reaches the set chance", Measure.FLAG, "With the plan.")
    ] = None
    r2: Annotated[
        str | None,
        detail(
            "Rule of thumb (R2) says",
            Measure.TEXT,
            "Ross and Pollett's advice, if the whole budget were this species'.",
            names={"c": "Raise colonisation", "e": "Cut local extinction"},
        ),
    ] = None
    lock: Annotated[str | float | None, detail("Lock", Measure.TEXT, _DEMAND, names=_LOCK_NAMES)] = None
    note: Annotated[str, detail("Note", Measure.TEXT, "Anything to bear in mind about this row.")] = ""
    harmed: Annotated[
        bool, ResultColumn("Harmed", Measure.FLAG, "Left worse off by the plan's projects.")
    ] = False
    chance_error: Annotated[
        float | None, unshown("Half the 95% sampling interval of chance_after. None if unchecked.")
    ] = None


@dataclass(frozen=True)
class ActionPlan:
    action: Annotated[str, ResultColumn("Project", Measure.TEXT, "The name in the actions table.")]
    cost: Annotated[
        float,
        ResultColumn(
            "Cost", Measure.MONEY, "Within a programme's years; or with the present value of later costs."
        ),
    ]
    funded: Annotated[bool, ResultColumn("Funded", Measure.FLAG, "Whether the plan pays for it.")]
    spend: Annotated[float, detail("Spend", Measure.MONEY, "What the plan pays for it.")]
    included_in: Annotated[
        str | None, ResultColumn("Covered by", Measure.TEXT, "The funded project that includes it.")
    ]
    species: Annotated[tuple[str, ...], unshown("Every species that it affects.")]
    success: Annotated[float, ResultColumn("Chance of success", Measure.SHARE, "As in the actions table.")]
    lock: Annotated[str | None, ResultColumn("Lock", Measure.TEXT, _DEMAND, names=_LOCK_NAMES)]
    start: Annotated[
        int | None, unshown("The programme year, if it is funded. 1 is now, and less is the past.")
    ] = None
    by_year: Annotated[tuple[float, ...], unshown("Its spend in each year of a programme.")] = ()
    commitment: Annotated[
        float,
        ResultColumn("Upkeep after the programme", Measure.MONEY, "A commitment that is in no year's cap."),
    ] = 0.0
    status: Annotated[str | None, unshown("started or done, if it began before this plan.")] = None


@dataclass(frozen=True)
class YearPlan:
    """One year of a programme. Money is not discounted."""

    year: Annotated[int, unshown("1 is now.")]
    budget: Annotated[float, ResultColumn("Cap", Measure.MONEY, "The most that is given for that year.")]
    spent: Annotated[
        float, ResultColumn("Spend", Measure.MONEY, "What the plan pays in that year, not discounted.")
    ]
    carried_in: Annotated[float, ResultColumn("Carried in", Measure.MONEY, "Unspent in earlier years.")]
    calendar_year: Annotated[int | None, unshown("None unless the study dates its programme.")]


@dataclass(frozen=True)
class GroupPlan:
    group: Annotated[str, ResultColumn("Group", Measure.TEXT, "The group in the species table.")]
    spend: Annotated[
        float, ResultColumn("Spend", Measure.MONEY, "With its species' even shares of projects.")
    ]
    min_spend: Annotated[
        float | None, ResultColumn("Floor", Measure.MONEY, "The least that the group must get.")
    ]
    max_spend: Annotated[float | None, ResultColumn("Cap", Measure.MONEY, "The most that the group may get.")]
    first_year: Annotated[float, unshown("The part of spend in a programme's first year, or all of it.")] = (
        0.0
    )


@dataclass(frozen=True, eq=False)
class Plan:
    """How to spend a budget. The fields from `reasons` on are None until `Planner.explain` fills them.

    `status` is "optimal" (within 0.1% of the best gain on the species' curves), "feasible" (see `gap`, which
    is None if there is no bound) or "time-limit". `proven` adds that those curves are exact.

    `check` is "not-needed" (it changes only species with exact, tested curves), "checked" (the others were
    solved afresh, and these are the fresh figures), "unsettled" (see the warnings) or "unchecked".
    """

    request: Request
    spent: float
    value_before: float
    value_after: float
    status: str
    gap: float | None
    bound: float | None  # on the curves, no plan has a higher value
    species: tuple[SpeciesPlan, ...]  # in rank order
    action_rows: tuple[ActionPlan, ...] = ()  # every action, funded or not
    groups: tuple[GroupPlan, ...] = ()
    value_r2: float | None = None  # what rule R2 achieves with the same money
    shadow_price: float | None = None  # value per unit of extra money
    status_text: str = ""
    leftover_text: str = ""  # why money is unspent, if any is
    draws: int = 0  # above 0, the values are means over this many draws
    settings: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    reasons: tuple[Reason, ...] | None = None
    rules: tuple[RuleResult, ...] | None = None
    alternatives: tuple[Alternative, ...] | None = None
    fresh: tuple[FreshCheck, ...] | None = None
    funding: tuple[Funding, ...] | None = None
    where: Mapping[str, Targeting] | None = None  # by species
    check: str = "not-needed"
    proven: bool = False
    value_error: float | None = None  # half the 95% sampling interval of value_after; None if unchecked
    runner_up: Alternative | None = None  # the next best plan, if the value has sampling error
    years: tuple[YearPlan, ...] = ()  # empty where there is one total
    commitment: float = 0.0  # upkeep that falls after those years, and so is not in `spent`
    combine: str = "independent"
    combine_text: str = ""  # the rule for expert species in words, where it matters
    delay: tuple[Delay, ...] | None = None  # these three are None until `Planner.explain`, too
    waits: tuple[Wait, ...] | None = None
    work: tuple[Work, ...] | None = None
    sureness: Sureness | None = None  # from `Planner.sureness`
    _corrections: Mapping[int, Corrections] = field(default_factory=dict, repr=False)  # from the check

    @property
    def budget(self) -> float | None:
        return self.request.budget

    @property
    def objective(self) -> str:
        return self.request.objective

    @property
    def value_unit(self) -> str:
        aim = self.request.aim
        return (
            aim.weighted_unit
            if aim.weighted_unit and any(row.weight != 1 for row in self.species)
            else aim.unit
        )

    @property
    def leftover(self) -> float:
        return 0.0 if self.budget is None else self.budget - self.spent

    @property
    def actions(self) -> tuple[str, ...]:
        """The actions that are paid for. Those that they include are in `action_rows`."""
        return tuple(row.action for row in self.action_rows if row.funded)

    @property
    def table(self) -> pd.DataFrame:
        table = table_of(self.species, SpeciesPlan)
        return table.assign(actions=["; ".join(row.actions) for row in self.species])

    @property
    def action_table(self) -> pd.DataFrame:
        table = table_of(self.action_rows, ActionPlan)
        return table.assign(species=["; ".join(row.species) for row in self.action_rows])

    def spending(self) -> dict[tuple[ItemKind, str], float]:
        """The money for each species' c and e, and for each action, where there is any."""
        items: dict[tuple[ItemKind, str], float] = {
            ("species", row.species): row.spend for row in self.species if row.spend > 0
        }
        return items | {("action", row.action): row.spend for row in self.action_rows if row.funded}

    def changes_from(self, earlier: Plan) -> tuple[Shift, ...]:
        """What is funded differently from an earlier plan, largest change first."""
        old, new = earlier.spending(), self.spending()
        shifts = []
        for kind, name in sorted(old.keys() | new.keys()):
            before, after = old.get((kind, name)), new.get((kind, name))
            if before is None or after is None:
                shifts.append(
                    Shift(name, kind, before or 0.0, after or 0.0, "added" if before is None else "dropped")
                )
            elif abs(after - before) > _SMALLEST_SHIFT * max(before, after):
                shifts.append(Shift(name, kind, before, after, "more" if after > before else "less"))
        starts = {row.action: row.start for row in earlier.action_rows if row.funded}
        for row in self.action_rows:
            if row.start is not None and (was := starts.get(row.action)) not in (None, row.start):
                shifts = [one for one in shifts if (one.kind, one.name) != ("action", row.action)]
                change: Any = "earlier" if row.start < (was or 0) else "later"
                shifts.append(Shift(row.action, "action", old["action", row.action], row.spend, change))
        return tuple(sorted(shifts, key=lambda shift: -abs(shift.after - shift.before)))

    def to_dict(self) -> dict[str, Any]:
        """What `triage plan --json` prints."""
        figures = {
            "budget": self.budget,
            "spent": self.spent,
            "leftover": self.leftover,
            "leftover_text": self.leftover_text,
            "objective": self.objective,
            "solver": self.request.solver,
            "threshold": self.request.threshold,
            "value_before": self.value_before,
            "value_after": self.value_after,
            "value_r2": self.value_r2,
            "value_unit": self.value_unit,
            "status": self.status,
            "status_text": self.status_text,
            "proven": self.proven,
            "check": self.check,
            "value_error": self.value_error,
            "runner_up": self.runner_up and asdict(self.runner_up),
            "gap": self.gap,
            "bound": self.bound,
            "shadow_price": self.shadow_price,
            "draws": self.draws,
            "actions": list(self.actions),
            "species": dicts_of(self.species),
            "action_rows": dicts_of(self.action_rows),
            "groups": dicts_of(self.groups),
            "years": dicts_of(self.years),
            "commitment": self.commitment,
            "combine": self.combine,
            "combine_text": self.combine_text,
            "delay": dicts_of(self.delay),
            "waits": dicts_of(self.waits),
            "work": dicts_of(self.work),
            "reasons": dicts_of(self.reasons),
            "rules": dicts_of(self.rules),
            "alternatives": dicts_of(self.alternatives),
            "fresh": dicts_of(self.fresh),
            "funding": dicts_of(self.funding),
            "sureness": self.sureness and asdict(self.sureness),
            "where": None if self.where is None else {k: v.to_dict() for k, v in self.where.items()},
            "settings": dict(self.settings),
            "warnings": list(self.warnings),
        }
        return plain(figures)


@dataclass(frozen=True)
class FrontierPoint:
    """The best plan at one budget. `entering` and `leaving` compare it with the point before."""

    budget: Annotated[float, ResultColumn("Budget", Measure.MONEY, "The money on offer.")]
    spent: Annotated[float, detail("Spend", Measure.MONEY, "What the plan for that budget spends.")]
    value: Value
    status: Annotated[str, PROOF]
    gap: Annotated[
        float | None, detail("Gap", Measure.SHARE, "The most by which another plan's gain could be larger.")
    ]
    species: Annotated[tuple[str, ...], unshown("Those that are funded, or helped by an action.")]
    actions: FundedActions
    entering: Annotated[
        tuple[str, ...], ResultColumn("Gets in", Measure.TEXT, "Funded here, but not at the budget before.")
    ]
    leaving: Annotated[
        tuple[str, ...], ResultColumn("Drops out", Measure.TEXT, "Funded at the budget before, but not here.")
    ]
    spending: OwnMoney
    proven: Annotated[bool, unshown("As for a plan.")] = False


@dataclass(frozen=True)
class Entry:
    """An item first gets in at a budget above `not_at` and no more than `budget`."""

    name: ItemName
    kind: KindOfItem
    budget: Annotated[
        float | None,
        ResultColumn(
            "Gets in by", Measure.MONEY, "The smallest budget found that funds it. Blank if none does."
        ),
    ]
    not_at: Annotated[
        float | None,
        ResultColumn("Still out at", Measure.MONEY, "The largest smaller budget that was tried."),
    ]
    stays: Annotated[
        bool, ResultColumn("Stays in", Measure.FLAG, "Whether every larger budget funds it too.")
    ]


@dataclass(frozen=True, eq=False)
class Frontier:
    """Value against budget."""

    objective: str
    threshold: float | None
    value_unit: str
    value_before: float
    points: tuple[FrontierPoint, ...]
    entries: tuple[Entry, ...]
    nested: bool = False
    budget: float | None = None  # the present one, which is among the points
    target: float | None = None
    target_budget: float | None = None  # the smallest that meets the target; None if none does
    settings: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    @property
    def table(self) -> pd.DataFrame:
        table = table_of(self.points, FrontierPoint).drop(columns="spending")
        lists = ("species", "actions", "entering", "leaving")
        return table.assign(**{name: table[name].map("; ".join) for name in lists})

    @property
    def entry_table(self) -> pd.DataFrame:
        return table_of(self.entries, Entry)

    def to_dict(self) -> dict[str, Any]:
        """What `triage frontier --json` prints."""
        return plain(vars(self) | {"points": dicts_of(self.points), "entries": dicts_of(self.entries)})
