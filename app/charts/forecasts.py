"""The surveys so far with the band ahead, and the map of each patch's chance."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import altair as alt
import numpy as np

from app import words
from app.charts import style
from app.charts.landscape import Frame
from app.charts.style import Drawing, Row
from app.palette import BLUE, FAINT, GREY, INK

if TYPE_CHECKING:
    from triage.study import Species

_FOUND, _EXPECTED = "Found by the survey", "Forecast"


def forecast(one: Mapping[str, Any], *, height: int = 240) -> Drawing:
    """`one` is a species of a forecast."""
    surveyed = [survey["surveyed"] for survey in one["surveys"]]
    note = f"The forecast is for a survey of all {one['n_patches']:,} patches."
    if surveyed and min(surveyed) < one["n_patches"]:
        note += f" Past ones covered {' to '.join(f'{n:,}' for n in sorted({min(surveyed), max(surveyed)}))}."
    return _counts(
        one["surveys"], one["years"], f"{words.shorten(one['species'], 40)}: the years ahead", note, height
    )


def backtest(one: Mapping[str, Any], test: Mapping[str, Any], *, height: int = 240) -> Drawing:
    """One of the `tests` of a species of a back-test."""
    title = f"{words.shorten(one['species'], 40)}: forecast from {test['from']:g}"
    note = "It was made without the later surveys, for the patches and visits that they had."
    return _counts(one["surveys"], test["years"], title, note, height)


def _counts(surveys: Sequence[Row], years: Sequence[Row], title: str, note: str, height: int) -> Drawing:
    axis = alt.Axis(tickCount=6, format="d", tickMinStep=1)
    x = alt.X("year:Q", title="Year", scale=alt.Scale(zero=False, nice=False, padding=10), axis=axis)
    y = alt.Y("seen:Q", title="Patches where it is found", axis=alt.Axis(tickCount=5, tickMinStep=1))
    points = [{**row, "series": _FOUND} for row in surveys] + [{**row, "series": _EXPECTED} for row in years]
    marks = style.source(points).encode(x, y)
    band = style.source({**row, "seen": row["seen_low"]} for row in years).encode(x, y, y2="seen_high:Q")
    tips = [*style.tips(series="Series", year="Year"), alt.Tooltip("seen:Q", title="Patches", format=",.0f")]
    key = style.keyed("series", (_FOUND, _EXPECTED), (INK, BLUE))
    layers = [
        band.mark_area(opacity=0.2, color=BLUE)
        if len(years) > 1
        else band.mark_rule(opacity=0.2, color=BLUE, size=14),
        marks.mark_line(strokeWidth=1.2).encode(color=key["color"]),
        marks.mark_point(filled=True, size=45, opacity=1).encode(tooltip=tips, **key),
    ]
    return style.finish(layers, title, ["Shading: 90% band.", note], height=height)


def chance_map(
    one: Mapping[str, Any], species: Species, at: int = -1, *, width: int = 420, height: int = 280
) -> Drawing | None:
    """Each patch's chance of being occupied in year number `at` of the forecast."""
    habitat = species.habitat
    if habitat is None or habitat.geometry is None or habitat.geometry.points is None:
        return None
    kept, in_degrees = habitat.area > 0, habitat.geometry.metres_per_unit is not None
    east, north = habitat.geometry.points[kept].T
    frame = Frame.around(east, north, "" if in_degrees else species.distance_unit, width, height)
    patches = [patch for patch, has_area in zip(one["patches"], kept, strict=True) if has_area]
    rows = [
        {"patch": patch["patch"], "chance": patch["chance"][at], "x": x, "y": y}
        for patch, x, y in zip(patches, frame.east, north, strict=True)
    ]
    legend = alt.Legend(orient="right", format=".0%", gradientLength=110)
    ramp = alt.Scale(domain=[0, 1], range=[FAINT, BLUE], interpolate="rgb")
    size = float(np.clip(9000 / len(rows), 9, 220))
    marks = (
        style.source(sorted(rows, key=lambda row: row["chance"]))
        .mark_point(size=size, opacity=1, stroke=GREY, strokeWidth=0.6 * (size > 20))
        .encode(
            frame.x,
            frame.y,
            fill=alt.Fill("chance:Q", title="Chance", scale=ramp, legend=legend),
            tooltip=[*style.tips(patch="Patch"), alt.Tooltip("chance:Q", title="Chance", format=".0%")],
        )
    )
    year = "year " * (one["last_survey"] is None) + f"{one['years'][at]['year']:g}"
    title = f"{words.shorten(one['species'], 30)}: occupied in {year}"
    return style.finish([marks], title, width=width, height=height)
