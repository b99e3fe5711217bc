"""A study as next year's meeting finds it: one year of its plan is spent, and the rest is open again."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import date
from typing import Any

import pandas as pd

from optimise import Plan
from optimise.problem.costs import DEFAULT_E_REDUCTION
from optimise.results import SpeciesPlan
from triage.sheets.build.programme import CALENDAR_FROM
from triage.sheets.editing import tables_of
from triage.study import Costs, Study


def first_year_of(study: Study) -> int:
    return study.settings.first_year or date.today().year


def statuses_after(plan: Plan) -> dict[str, str]:
    """The projects that the plan has begun by the end of its first year."""
    return {
        row.action: "started" if any(row.by_year[1:]) or row.commitment else "done"
        for row in plan.action_rows
        if row.start is not None and row.start <= 1
    }


def a_year_on(study: Study, plan: Plan, statuses: Mapping[str, str]) -> dict[str, pd.DataFrame]:
    """Its tables. `statuses` are "started" or "done", for each project that has really begun.

    Money for c and e works at once and is paid in parts, so each species' becomes a project under way.
    """
    tables, year = tables_of(study), first_year_of(study)
    first, *rest = plan.years
    caps = [one.budget for one in rest] or [first.budget]
    if study.settings.carry_over:
        skipped = sum(
            row.by_year[0] for row in plan.action_rows if row.by_year and row.action not in statuses
        )
        caps[0] += first.budget - first.spent + skipped
    tables["budgets"] = pd.DataFrame({"year": range(year + 1, year + 1 + len(caps)), "budget": caps})
    settings = tables["settings"].set_index("setting")
    settings.loc["first_year", "value"] = year + 1
    tables["settings"] = settings.reset_index()
    actions = [_marked(row, statuses, study, year) for row in _records(tables, "actions")]
    lines, costs = _records(tables, "action_costs"), _records(tables, "costs")
    for planned in (row for row in plan.species if row.spend):
        name = f"Work for {planned.species} from {year}"
        actions += _as_project(name, planned, study, year)
        lines.append(
            {"action": name, "year": 1, "cost": planned.spend / len(plan.years), "repeats": len(plan.years)}
        )
        if upkeep := study.costs[planned.species].annual_cost:
            repeats = round(study.settings.horizon) - len(plan.years)
            lines += [{"action": name, "year": len(plan.years) + 1, "cost": upkeep, "repeats": repeats}] * (
                repeats > 0
            )
        if all(row["species"] != planned.species for row in costs):  # it has cost curves alone
            costs.append({"species": planned.species})
        row = next(row for row in costs if row["species"] == planned.species)
        row |= _costs_left(study.costs[planned.species], planned, name)
    if "groups" in tables:
        tables["groups"] = _less_spent(tables["groups"], plan)
    changed = {"actions": actions, "action_costs": lines, "costs": costs}
    return tables | {name: pd.DataFrame(rows) for name, rows in changed.items() if rows}


def _records(tables: Mapping[str, pd.DataFrame], name: str) -> list[dict[Any, Any]]:
    return tables[name].to_dict("records") if name in tables else []


def _marked(row: dict[str, Any], statuses: Mapping[str, str], study: Study, year: int) -> dict[str, Any]:
    """With its limits on the start as calendar years, which do not move."""
    action = next(one for one in study.actions if one.name == row["action"])
    row |= {
        key: row[key] + year - 1
        for key in ("earliest", "latest")
        if row.get(key, CALENDAR_FROM) < CALENDAR_FROM
    }
    if action.name in statuses:
        return row | {
            "status": statuses[action.name],
            "started": year + (action.started - 1) * action.has_begun,
        }
    return row | {"status": "", "started": None} if action.has_begun else row


def _as_project(name: str, planned: SpeciesPlan, study: Study, year: int) -> list[dict[str, Any]]:
    shared = {
        "action": name,
        "status": "started",
        "started": year,
        "success": study.costs[planned.species].success,
    }
    factors = {"colonisation": 1 + planned.c_increase, "extinction": 1 - planned.e_reduction}
    effects = [
        {"species": planned.species, "effect": kind, "amount": by} for kind, by in factors.items() if by != 1
    ]
    return [shared | effect for effect in effects] or [shared]


def _costs_left(costs: Costs, planned: SpeciesPlan, name: str) -> dict[str, Any]:
    """What more can be bought, on top of the project. Only a flat price for each 10% can be carried on."""
    in_rates = (costs.cost_c, costs.cost_e, costs.c_max, costs.e_min) != (None,) * 4
    if (
        in_rates
        or costs.curve_c
        or costs.curve_e
        or costs.cost_exponent != 1
        or "cost_exponent" in costs.ranges
    ):
        return {
            "min_spend": None,
            "max_spend": 0.0,
            "note": f"See the action {name}. Reprice this to allow more.",
        }
    c, e = 1 + planned.c_increase, 1 - planned.e_reduction
    most_e = DEFAULT_E_REDUCTION if costs.max_e_reduction is None else costs.max_e_reduction
    left: dict[str, Any] = {
        f"{paid}{end}": None for paid in ("fixed_cost", "annual_cost") for end in ("", "_low", "_high")
    }
    left["max_e_reduction"] = max(1 - (1 - most_e) / e, 0.0)
    if costs.max_c_increase is not None:
        left["max_c_increase"] = max((1 + costs.max_c_increase) / c - 1, 0.0)
    for column, factor in (("cost_c_10pct", c), ("cost_e_10pct", e)):
        prices = (getattr(costs, column), *costs.ranges.get(column, (None, None)))
        left |= {
            column + end: price and price * factor
            for end, price in zip(("", "_low", "_high"), prices, strict=True)
        }
    limits = {"min_spend": costs.min_spend, "max_spend": costs.max_spend}
    return left | {column: limit and max(limit - planned.spend, 0.0) for column, limit in limits.items()}


def _less_spent(groups: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    """Floors and caps are for the whole programme, so what each group has had comes off them."""
    spent = {one.group: one.first_year for one in plan.groups}
    limits = [name for name in ("min_spend", "max_spend") if name in groups]
    return groups.assign(
        **{name: (groups[name] - groups["group"].map(spent)).clip(lower=0) for name in limits}
    )
