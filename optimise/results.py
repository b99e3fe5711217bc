"""Plans and frontiers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

from optimise.findings import (
    Alternative,
    Delay,
    FreshCheck,
    Funding,
    ItemKind,
    Reason,
    RuleResult,
    Shift,
    Sureness,
    Wait,
    Work,
    dicts_of,
    table_of,
)
from optimise.request import Request
from triage.results import plain

if TYPE_CHECKING:
    import pandas as pd

    from optimise.response.correction import Corrections
    from optimise.siting.places import Targeting

_SMALLEST_SHIFT = 0.005  # of the larger of an item's two spends


@dataclass(frozen=True)
class SpeciesPlan:
    """One species under a plan. The `after` times and risks assume that all the work succeeds.

    A figure that does not apply is None, as are all those of a species that could not be assessed.
    """

    species: str
    rank: int | None = None
    group: str = ""
    weight: float = 1.0
    funded: bool = False  # by money for c and e, or helped by an action
    spend: float = 0.0  # spend_c + spend_e + spend_fixed
    spend_c: float = 0.0
    spend_e: float = 0.0
    spend_fixed: float = 0.0  # the fixed cost, and the present value of the yearly cost
    spend_actions: float = 0.0  # its even share of the actions that help it
    actions: tuple[str, ...] = ()
    c: float | None = None
    e: float | None = None
    c_new: float | None = None  # from spend_c alone: actions come on top
    e_new: float | None = None
    c_increase: float = 0.0  # fractions of today's rates
    e_reduction: float = 0.0
    tau_before: float | None = None
    tau_after: float | None = None
    log10_tau_before: float | None = None
    log10_tau_after: float | None = None
    risk_before: float | None = None
    risk_after: float | None = None
    chance_before: float | None = None  # of surviving the horizon, over any draws
    chance_after: float | None = None  # the same, allowing for work that fails
    gain: float | None = None  # its part of the objective's gain; in ln years for `worst-case`
    method: str = "not-assessed"  # of tau_before
    method_after: str = "not-assessed"  # "lower-bound" means that tau_after is "at least"
    gain_known: bool = True  # False if its time is a lower bound, or its gain is within the noise
    meets_threshold: bool | None = None
    r2: str | None = None
    lock: str | float | None = None
    note: str = ""
    harmed: bool = False  # left worse off by the plan's actions
    chance_error: float | None = None  # half the 95% sampling interval of chance_after; None if unchecked


@dataclass(frozen=True)
class ActionPlan:
    action: str
    cost: float  # with the present value of its yearly cost
    funded: bool
    spend: float
    included_in: str | None  # the funded action that covers it
    species: tuple[str, ...]
    success: float
    lock: str | None
    start: int | None = None  # the programme year, if it is funded. 1 is now, and less is the past
    by_year: tuple[float, ...] = ()  # its spend in each year of a programme
    commitment: float = 0.0  # what it goes on costing after those years
    status: str | None = None  # "started" or "done", if it began before this plan


@dataclass(frozen=True)
class YearPlan:
    """One year of a programme. Money is not discounted."""

    year: int  # 1 is now
    budget: float
    spent: float
    carried_in: float  # unspent in earlier years, with the setting carry_over
    calendar_year: int | None


@dataclass(frozen=True)
class GroupPlan:
    group: str
    spend: float
    min_spend: float | None
    max_spend: float | None
    first_year: float = 0.0  # the part of `spend` that falls in a programme's first year, or all of it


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

    budget: float
    spent: float
    value: float
    status: str
    gap: float | None
    species: tuple[str, ...]  # funded, or helped by an action
    actions: tuple[str, ...]
    entering: tuple[str, ...]
    leaving: tuple[str, ...]
    spending: Mapping[str, float]  # on each species' c and e
    proven: bool = False  # as `Plan.proven`


@dataclass(frozen=True)
class Entry:
    """An item first gets in at a budget above `not_at` and no more than `budget`."""

    name: str
    kind: ItemKind
    budget: float | None  # None if it is in none of the plans
    not_at: float | None
    stays: bool  # whether it is in every plan from then on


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
