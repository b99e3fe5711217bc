"""Charts of plans and budgets."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import altair as alt

from app import sentences, words
from app.charts import style
from app.charts.style import Drawing
from app.palette import BLUE, GREY, ORANGE

if TYPE_CHECKING:
    from optimise.results import Frontier, Plan

_NO_SPENDING = "No spending"


def before_after(plan: Plan, most: int = 20) -> Drawing | None:
    """Each species' chance of surviving with no spending and with the plan."""
    return _chances({"With the plan": plan}, "Who gains", most)


def gains(plan: Plan, most: int) -> Drawing | None:
    """For a page with little room: only those that the plan moves, each with its figures."""
    every = sentences.moved(plan)
    drawn = every[:most]
    if not drawn:
        return None
    labels, cases = style.short_names(row.species for row in drawn), (_NO_SPENDING, "With the plan")
    points, ends = [], []
    for label, row in zip(labels, drawn, strict=True):
        chances = (row.chance_before or 0, row.chance_after or 0)
        points += [
            {"label": label, "species": row.species, "case": case, "value": chance}
            for case, chance in zip(cases, chances, strict=True)
        ]
        ends.append({"label": label, "value": 1.08, "text": " to ".join(map(words.percent, chances))})
    scale = alt.Scale(domain=[0, 1.6], padding=8, nice=False)
    x = alt.X("value:Q", title=None, scale=scale, axis=alt.Axis(format=".0%", values=[0, 0.5, 1]))
    y = style.name_axis(labels, grid=False)  # lines would strike through the figures
    figures = style.source(ends).mark_text(align="left", fontSize=12)
    layers = [
        *(layer.encode(y) for layer in style.dumbbells(points, x, labels, cases)),
        figures.encode(x, y, text="text:N"),
    ]
    title = f"Who gains: the chance of surviving {plan.settings['horizon']:g} years"
    notes = [style.shown_of(len(drawn), len(every), "largest changes")]
    return style.finish(layers, title, notes, height=18 * len(drawn))


def scenarios(plans: Mapping[str, Plan], most: int = 20) -> Drawing | None:
    """Each species' chance of surviving under each of several plans."""
    return _chances(plans, "The plans side by side", most) if plans else None


def spend(plan: Plan, most: int = 20) -> Drawing | None:
    """The largest items that the plan pays for."""
    items = sentences.spending(plan)
    drawn = items[:most]
    if not drawn:
        return None
    currency = plan.settings.get("currency", "")
    labels = style.short_names(name for name, _ in drawn)
    base = style.source(
        {"label": label, "item": name, "spend": amount, "text": words.money(amount, currency)}
        for label, (name, amount) in zip(labels, drawn, strict=True)
    ).encode(
        alt.X(
            "spend:Q",
            title=words.with_unit("Spend", currency),
            scale=alt.Scale(domain=[0, 1.25 * drawn[0][1] or 1], nice=False),
            axis=style.money_axis(),
        ),
        style.name_axis(labels),
        tooltip=style.tips(item="Item", text="Spend"),
    )
    layers = [
        base.mark_bar(color=BLUE, height=14),
        base.mark_text(align="left", dx=4).encode(text="text:N"),
    ]
    notes = [
        "A species' bar is its own money, apart from any project that helps it." if plan.actions else "",
        style.shown_of(len(drawn), len(items), "largest items"),
    ]
    return style.finish(layers, "Where the money goes", notes, height=style.ROW_HEIGHT * len(drawn))


def frontier(curve: Frontier) -> Drawing | None:
    """What the best plan achieves at each budget, with the present one marked."""
    currency = curve.settings.get("currency", "")
    points = [
        {
            "budget": point.budget,
            "value": point.value,
            "money": words.money(point.budget, currency),
            "result": sentences.value(curve, point.value),
            "entering": words.listed(point.entering, 4),
        }
        for point in curve.points
        if math.isfinite(point.value)
    ]
    if not points:
        return None
    x = alt.X("budget:Q", title=words.with_unit("Budget", currency), axis=style.money_axis())
    values = [point.value for point in curve.points if math.isfinite(point.value)]
    flat = math.isclose(min(values), max(values), rel_tol=1e-4)  # its ticks would differ in the sixth place
    y = alt.Y(
        "value:Q",
        title=sentences.value_axis(curve),
        scale=alt.Scale(zero=flat, padding=22, nice=False),
        axis=alt.Axis(tickCount=6, tickMinStep=1 if curve.threshold else alt.Undefined),
    )
    base = style.source(points).encode(x, y)
    layers = [
        base.mark_line(color=BLUE, interpolate="step-after" if curve.threshold else "linear"),
        base.mark_point(color=BLUE, filled=True, size=40, opacity=1).encode(
            tooltip=style.tips(money="Budget", result="Result", entering="Gets in here")
        ),
    ]
    for point in points:
        if point["budget"] == curve.budget:
            late = (curve.budget or 0) > 0.6 * curve.points[-1].budget
            present = style.source([point | {"text": f"Present budget: {point['money']}"}]).encode(x)
            layers += [
                present.mark_rule(color=GREY, strokeDash=[4, 3]),
                present.mark_point(shape="diamond", color=ORANGE, filled=True, size=220, opacity=1).encode(y),
                present.mark_text(
                    align="right" if late else "left", dx=-6 if late else 6, fontSize=12
                ).encode(y=alt.value(alt.expr("height - 10")), text="text:N"),
            ]
    note = "Each point is the plan for that budget. The line only joins them."
    return style.finish(layers, "What more or less money would buy", [note], height=260)


def _chances(plans: Mapping[str, Plan], title: str, most: int) -> Drawing | None:
    first = next(iter(plans.values()))
    cases = style.short_names([_NO_SPENDING, *plans])
    chances = {
        row.species: {cases[0]: row.chance_before} for row in first.species if row.chance_before is not None
    }
    for case, plan in zip(cases[1:], plans.values(), strict=True):
        for row in plan.species:
            if row.chance_after is not None:
                chances.setdefault(row.species, {})[case] = row.chance_after
    moved = sorted(chances, key=lambda name: min(chances[name].values()) - max(chances[name].values()))
    drawn = sorted(moved[:most], key=list(chances).index)
    if not drawn:
        return None
    labels = style.short_names(drawn)
    points = [
        {"label": label, "species": name, "case": case, "value": chance, "chance": words.percent(chance)}
        for name, label in zip(drawn, labels, strict=True)
        for case, chance in chances[name].items()
    ]
    x = alt.X(
        "value:Q",
        title=f"Chance of surviving {first.settings['horizon']:g} years",
        scale=alt.Scale(domain=[0, 1], padding=10, nice=False),
        axis=style.percent_axis(),
    )
    notes = [
        "Most urgent first. Chances allow for work that may fail.",
        style.shown_of(len(drawn), len(chances), "species that gain most"),
    ]
    layers = style.dumbbells(points, x, labels, cases, chance="Chance of surviving")
    return style.finish(layers, title, notes, height=max(style.ROW_HEIGHT, 11 * len(cases)) * len(drawn))
