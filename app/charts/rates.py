"""One species' plane of colonisation and extinction rates, and what money can reach on it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import TYPE_CHECKING, Any

import altair as alt
import numpy as np

from app import words
from app.charts import style
from app.charts.style import Drawing
from app.palette import BLUE, INK, ORANGE

if TYPE_CHECKING:
    from optimise.findings import Plane

_SHADES = ("#F7F8F9", "#E6E9EC", "#D3D8DD", "#BFC6CD", "#AAB3BC", "#949FAA")
# Open marks of different sizes, since the rule and the optimum often agree.
_MARKS = {
    "Start": (INK, "square", 60),
    "Rule of thumb (R2)": (ORANGE, "diamond", 520),
    "Best split": (BLUE, "circle", 130),
}


def plane(rates: Plane | None, currency: str = "", *, height: int = 280) -> Drawing | None:
    """Time to extinction as shading, with the budget line, rule R2's choice and the optimum."""
    if rates is None:
        return None
    c_edges, e_edges = _edges(rates.c), _edges(rates.e)
    unit = "times today's" if rates.relative else "per year"
    x = alt.X("c:Q", title=f"Colonisation, c ({unit})", scale=_scale(c_edges), axis=_axis())
    y = alt.Y("e:Q", title=f"Local extinction, e ({unit})", scale=_scale(e_edges), axis=_axis())
    marked = dict(zip(_MARKS, (rates.now, rates.r2, rates.optimum), strict=True))
    times = {name: words.years(point.tau, at_least=rates.has_lower_bounds) for name, point in marked.items()}
    points = [
        {"c": point.c, "e": point.e, "choice": name, "size": _MARKS[name][2]}
        | {"time": times[name], "risk": words.percent(point.risk)}
        for name, point in marked.items()
    ]
    colours, shapes, _ = zip(*_MARKS.values(), strict=True)
    cells, bands = _bands(rates, c_edges, e_edges)
    shades = alt.Scale(domain=list(bands)[::-1], range=list(bands.values())[::-1])
    line = ({"c": point.c, "e": point.e, "step": step} for step, point in enumerate(rates.budget_line))
    layers = [
        style.source(cells)
        .mark_rect(strokeWidth=0.8)
        .encode(
            x,
            y,
            x2="c2:Q",
            y2="e2:Q",
            fill=alt.Fill("band:N", title="Years left", scale=shades, legend=alt.Legend(orient="right")),
            stroke=alt.Stroke("shade:N", scale=None),
        ),
        style.source(line)
        .mark_line(color=INK, strokeDash=[6, 3], strokeWidth=2)
        .encode(x, y, order="step:Q"),
        style.source(points)
        .mark_point(filled=False, strokeWidth=2.5, opacity=1)
        .encode(
            x,
            y,
            size=alt.Size("size:Q", scale=None),
            tooltip=style.tips(choice="Choice", time="Time left", risk="Risk"),
            **style.keyed("choice", list(marked), colours, shapes),
        ),
    ]
    outcomes, doubt = list(times.values()), ""
    if rates.has_lower_bounds:  # a higher bound need not be the better split
        risks = [words.percent(point.risk) for point in marked.values()]
        if risks[1] != risks[2]:
            outcomes = [f"a risk of {risk}" for risk in risks]
        doubt = " Some years are only lower bounds, which cannot tell the splits apart."
    start, rule, best = outcomes
    note = (
        f"Dashed: every way to split {words.money(rates.spend, currency)}. From {start} at the start (with "
        f"any funded project), R2 reaches {rule}, and the best split {best}.{doubt}"
    )
    return style.finish(layers, "More colonisation, or less local extinction?", [note], height=height)


def _bands(
    rates: Plane, c_edges: Sequence[float], e_edges: Sequence[float]
) -> tuple[list[dict[str, Any]], dict[str, str]]:
    """Runs of cells with like times, and the shade of each band of time."""
    years = 10 ** np.clip(np.nan_to_num(np.array(rates.log10_tau), nan=0), -1, math.log10(words.MILLION))
    steps = np.geomspace(years.min(), years.max(), len(_SHADES) + 1)[1:-1]
    starts = sorted(
        {float(f"{step:.2g}") for step in steps if years.min() < float(f"{step:.2g}") <= years.max()}
    )
    names = [f"{words.number(start)} or more" for start in starts]
    names.insert(0, f"under {words.number(starts[0])}" if starts else words.years(float(years.min())))
    bands = dict(zip(names, _SHADES, strict=False))
    cells = []
    for (e, e2), row in zip(pairwise(e_edges), np.searchsorted(starts, years, side="right"), strict=True):
        first = 0
        for level, run in groupby(row):
            last = first + len(list(run))
            place = {"c": c_edges[first], "c2": c_edges[last], "e": e, "e2": e2}
            cells.append(place | {"band": names[level], "shade": _SHADES[level]})
            first = last
    return cells, bands


def _edges(centres: Sequence[float]) -> list[float]:
    if min(centres) == max(centres):
        half = 0.05 * centres[0] or 0.05
        return [centres[0] - half * (1 - 2 * at / len(centres)) for at in range(len(centres) + 1)]
    middles = [(low + high) / 2 for low, high in pairwise(centres)]
    return [2 * centres[0] - middles[0], *middles, 2 * centres[-1] - middles[-1]]


def _scale(edges: Sequence[float]) -> alt.Scale:
    return alt.Scale(domain=[min(edges), max(edges)], nice=False, zero=False, padding=10)


def _axis() -> alt.Axis:
    return alt.Axis(tickCount=4, grid=False, format=style.ANY_NUMBER, labelSeparation=6)
