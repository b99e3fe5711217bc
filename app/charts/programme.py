"""Charts of a plan over the years."""

from __future__ import annotations

from typing import TYPE_CHECKING

import altair as alt

from app import sentences, words
from app.charts import style
from app.charts.style import Drawing
from app.palette import BLUE, INK, ORANGE, PALE

if TYPE_CHECKING:
    from optimise.results import Plan

_MOST_LABELLED_YEARS = 6
_KINDS = ("Projects", "Species' own money")


def timeline(plan: Plan, most: int = 20) -> Drawing | None:
    """A row for each funded item, with a block in each year in which it is paid for."""
    items = sentences.timeline(plan)
    drawn, currency = items[:most], plan.settings.get("currency", "")
    if not drawn:
        return None
    labels = style.short_names(name for name, _, _ in drawn)
    own = {row.species for row in plan.species}
    base = style.source(
        {
            "label": label,
            "item": name,
            "year": sentences.year_name(plan, year),
            "kind": _KINDS[name in own],
            "spend": words.money(cost, currency),
        }
        for label, (name, start, paid) in zip(labels, drawn, strict=True)
        for year, cost in enumerate(paid, 1)
        if cost or year == start
    ).encode(
        _year_axis(plan, "top"),
        style.name_axis(labels, grid=False),
        tooltip=style.tips(item="Item", year="Year", spend="Spend"),
    )
    layers = [base.mark_rect(stroke="white", strokeWidth=3).encode(_colour())]
    if len(plan.years) <= _MOST_LABELLED_YEARS:
        ink = alt.condition(
            alt.FieldEqualPredicate(field="kind", equal=_KINDS[0]), alt.value("white"), alt.value(INK)
        )
        layers.append(base.mark_text(fontSize=10).encode(text="spend:N", color=ink))
    notes = [style.shown_of(len(drawn), len(items), "first items")]
    return style.finish(layers, "Timeline", notes, height=style.ROW_HEIGHT * len(drawn))


def spend_by_year(plan: Plan) -> Drawing | None:
    """Each year's spend, against its cap."""
    if not plan.years:
        return None
    currency, own = (
        plan.settings.get("currency", ""),
        sum(row.spend for row in plan.species) / len(plan.years),
    )
    years = [
        {"year": sentences.year_name(plan, one.year), "cap": one.budget, "spent": one.spent}
        for one in plan.years
    ]
    y = alt.Y("value:Q", title=words.with_unit("Spend", currency), axis=style.money_axis())
    bars = style.source(
        year | {"kind": kind, "value": value, "text": words.money(value, currency)}
        for year, one in zip(years, plan.years, strict=True)
        for kind, value in zip(_KINDS, (max(one.spent - own, 0.0), own), strict=True)
    ).encode(
        _year_axis(plan, "bottom"), y, _colour(), tooltip=style.tips(year="Year", kind="On", text="Spend")
    )
    caps = style.source(
        year | {"value": one.budget, "text": words.money(one.budget, currency)}
        for year, one in zip(years, plan.years, strict=True)
    ).encode(_year_axis(plan, "bottom"), y, tooltip=style.tips(year="Year", text="Cap"))
    layers = [
        bars.mark_bar(width={"band": 0.7}),
        caps.mark_tick(color=ORANGE, thickness=3, opacity=1, width={"band": 0.95}),
    ]
    is_carried = any(one.carried_in for one in plan.years)
    note = (
        "The line is each year's cap." + " Money that is carried over can take a year above it." * is_carried
    )
    return style.finish(layers, "Spend against the cap", [note], height=220)


def _year_axis(plan: Plan, side: str) -> alt.X:
    names = [sentences.year_name(plan, one.year) for one in plan.years]
    axis = alt.Axis(orient=side, labelAngle=0, labelOverlap=True, ticks=False)  # type: ignore[arg-type]
    return alt.X("year:O", title=None, scale=alt.Scale(domain=names), axis=axis)


def _colour() -> alt.Color:
    return alt.Color("kind:N", title=None, scale=style.scale_of(_KINDS, (BLUE, PALE)))
