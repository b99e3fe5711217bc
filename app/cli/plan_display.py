"""A plan, as the terminal shows it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from app import words
from app.cli import output

if TYPE_CHECKING:
    from app.tables.table import Column, Row
    from optimise import Plan
    from optimise.results import SpeciesPlan


def show_value(objective: str, value: float | None, currency: str = "") -> str:
    if value is None or objective == "min-cost":
        return words.money(value and -value, currency)
    return f"{value:,.2f}" if objective in ("survivors", "log-time") and value >= 1 else words.number(value)


def show_plan(plan: Plan) -> None:
    currency = plan.settings.get("currency", "")

    def money(amount: float | None) -> str:
        return words.money(amount, currency) if amount else ""

    def value(figure: float | None) -> str:
        return show_value(plan.objective, figure, currency)

    headers = [
        "Species",
        "Lower e",
        "Raise c",
        "Fixed",
        "Actions",
        "Years left",
        "With plan",
        "Risk",
        "Risk after",
    ]
    cells = [
        [
            row.species,
            f"{money(row.spend_e)} (-{words.share(row.e_reduction)})" if row.e_reduction else "",
            f"{money(row.spend_c)} (+{_rise(row.c_increase)})" if row.c_increase else "",
            money(row.spend_fixed),
            "harmed" if row.harmed and not row.spend_actions else money(row.spend_actions),
            _time(row.method, row.tau_before),
            _time(row.method_after, row.tau_after) + _doubt(row) if row.funded or row.harmed else "",
            words.percent(row.risk_before),
            words.percent(row.risk_after) if row.funded or row.harmed else "",
            row.r2,
        ]
        for row in plan.species
    ]
    output.print_table([*headers, "R2"], cells, left=("Species", "R2"))
    output.say(
        f"\nRisk: of extinction within {plan.settings['horizon']:g} years. With the plan: if it succeeds."
    )
    output.say("R2: the rate that Ross and Pollett's rule would change first, given the whole budget.")
    if any(_doubt(row) for row in plan.species if row.funded or row.harmed):
        output.say("?: the gain in time is not certain.")
    if plan.actions:
        output.say()
        rows = [
            [one.action, money(one.cost) or "free", ", ".join(one.species)]
            for one in plan.action_rows
            if one.funded
        ]
        output.print_table(["Funded action", "Cost", "Affects"], rows, left=("Funded action", "Affects"))
    limit = "" if plan.budget is None else f" of {words.money(plan.budget, currency)}"
    output.say(f"\nSpent: {words.money(plan.spent, currency)}{limit}. {plan.leftover_text}".rstrip())
    if plan.objective != "min-cost":
        mean = f", as a mean over {plan.draws} draws" if plan.draws else ""
        output.say(
            f"Value: {value(plan.value_before)} before, {value(plan.value_after)} after "
            f"({plan.value_unit}{mean})."
        )
    output.say(f"{plan.status_text} {plan.combine_text}".rstrip())
    if plan.shadow_price and plan.budget:
        step = float(f"{plan.budget / 100:.1g}")
        output.say(
            f"Shadow price: {money(step)} more would add about {words.number(plan.shadow_price * step, 2)}."
        )
    _show_comparisons(plan, money, value)
    _show_checks(plan, money)
    _show_years(plan)


def _show_years(plan: Plan) -> None:
    from app import tables

    for table in (tables.delay(plan), tables.waits(plan), tables.years(plan), tables.work(plan)):
        if table.rows:
            output.say(f"\n{table.title}. {table.note}\n")
            show_columns(table.brief().columns, table.rows)


def show_columns(columns: Sequence[Column], rows: Sequence[Row]) -> None:
    output.print_table(
        [column.label for column in columns],
        ([column.text(row) for column in columns] for row in rows),
        left=[column.label for column in columns if not column.is_numeric],
    )


def _show_comparisons(plan: Plan, money: Any, value: Any) -> None:
    if plan.rules:
        output.say()
        rows = [
            [r.label, value(r.value), words.share(r.share_of_gain), money(r.spent), r.note]
            for r in plan.rules
        ]
        headers = ["Way of sharing", "Value", "Of the best gain", "Spent", "Note"]
        output.print_table(headers, rows, left=("Way of sharing", "Note"))
    if plan.reasons:
        output.say("\nWhy:")
        for reason in sorted(plan.reasons, key=lambda reason: not reason.funded):
            side = "Harmed" if reason.cause == "harmed" else "In" if reason.funded else "Out"
            output.say(f"  {side}: {reason.name}. {reason.text}")
    if plan.alternatives:
        output.say("\nOther good plans:")
        for other in plan.alternatives:
            adds = f", and adds {', '.join(other.added)}" if other.added else ""
            output.say(
                f"  Value {value(other.value)}: drops {', '.join(other.dropped)}{adds}. "
                f"{words.share(other.moved)} of the money moves."
            )
    if plan.funding:
        output.say(f"\nHow often each is in the best plan, over {plan.draws} draws of uncertain inputs:\n")
        rows = [
            [f.name, "yes" if f.funded else "no", words.share(f.frequency), f.verdict] for f in plan.funding
        ]
        output.print_table(["Item", "In this plan", "How often", "Verdict"], rows, left=("Item", "Verdict"))


def _show_checks(plan: Plan, money: Any) -> None:
    if plan.fresh:
        output.say("\nThe plan solved afresh, as a second opinion:\n")
        methods = {row.species: row.method_after for row in plan.species}
        rows = [
            [
                check.species,
                _time(methods[check.species], check.tau_curve),
                _time(check.method, check.tau_fresh),
                words.percent(check.risk_curve),
                words.percent(check.risk_fresh),
                {True: "yes", False: "NO", None: "not solved"}[check.agrees],
            ]
            for check in plan.fresh
        ]
        output.print_table(
            ["Species", "Years, plan", "Afresh", "Risk, plan", "Afresh ", "Agree"], rows, left=("Species",)
        )
    for name, places in (plan.where or {}).items():
        gain = (
            "Its gain over even spending is not known: the times are too long to simulate."
            if math.isnan(places.gain)
            else f"This gives {words.number(places.gain)} times the time of even spending ({places.method})."
        )
        output.say(f"\nWhere to spend for {name}. {gain}")
        if places.note:
            output.say(f"  {places.note}")
        for patch in places.patches[:5]:
            output.say(f"  Patch {patch['patch']}: {money(patch['spend'])}")
        for link in places.corridors[:5]:
            output.say(f"  Corridor {link['from']} to {link['to']}: {money(link['spend'])}")
        rest = places.spend_elsewhere + sum(one["spend"] for one in places.patches[5:] + places.corridors[5:])
        for label, amount in (
            ("Other places", rest),
            ("Not needed, with every place at its limit", places.unspent),
        ):
            if amount:
                output.say(f"  {label}: {money(amount)}")
    for assumption in dict.fromkeys(places.assumption for places in (plan.where or {}).values()):
        output.say(f"\n{assumption}")


def _time(method: str, tau: float | None) -> str:
    return "not assessed" if tau is None else words.short_time({"method": method, "tau": tau})


def _doubt(row: SpeciesPlan) -> str:
    return "" if row.gain_known or row.method_after == "lower-bound" != row.method else "?"


def _rise(fraction: float) -> str:
    return words.share(fraction) if fraction < 0.99 else f"{fraction:,.0%}"
