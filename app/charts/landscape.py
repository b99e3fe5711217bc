"""The patch map. It has no background tiles, so drawing it tells nobody where the species lives."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import altair as alt
import numpy as np
import pandas as pd

from app import words
from app.charts import labels, style
from app.charts.style import Drawing
from app.palette import BLUE, FAINT, GREEN, GREY, INK, ORANGE, PALE

if TYPE_CHECKING:
    from triage.inspection.result import Inspection

_MARGIN = 26
_CROWD = 500  # patches
_MOST_NAMED, _MOST_PICKED_BY_NAME = 5, 30
_MOST_CORRIDORS = 5
_OCCUPIED, _EMPTY, _MAINLAND = "Occupied", "Empty", "Mainland"

SHADES = {"occupied": "Occupied now", "value": "Share of value", "equilibrium": "Occupied at equilibrium"}


@dataclass(frozen=True)
class Frame:
    """A map's axes."""

    east: Any  # of the patches, as drawn
    x: alt.X
    y: alt.Y
    corner: tuple[float, float]
    squeeze: float
    per_pixel: float

    @classmethod
    def around(cls, east: Any, north: Any, unit: str, width: int, height: int) -> Frame:
        """With no `unit`, positions are in degrees."""
        in_degrees = not unit
        if in_degrees and np.ptp(east) > 180:  # a landscape astride the date line
            east = east % 360
        squeeze = max(math.cos(math.radians(north.mean())), 0.01) if in_degrees else 1.0
        # One scale for both axes, so that distances look as they are.
        per_pixel = max(
            np.ptp(east) * squeeze / (width - 2 * _MARGIN), np.ptp(north) / (height - 2 * _MARGIN)
        )
        per_pixel = per_pixel or 1 / width
        across, up = _span(east, width * per_pixel / squeeze), _span(north, height * per_pixel)
        titles = (
            ("Longitude (degrees)", "Latitude (degrees)")
            if in_degrees
            else (f"East ({unit})", f"North ({unit})")
        )
        axis = alt.Axis(tickCount=5, grid=False)
        x = alt.X("x:Q", title=titles[0], scale=alt.Scale(domain=across, nice=False, zero=False), axis=axis)
        y = alt.Y("y:Q", title=titles[1], scale=alt.Scale(domain=up, nice=False, zero=False), axis=axis)
        return cls(east, x, y, (across[0], up[0]), squeeze, per_pixel)


def patch_map(
    inspection: Inspection, shade: str = "occupied", *, width: int = 480, height: int = 320
) -> Drawing | None:
    """Patches by area and state, with the most valuable named and the best corridors drawn.

    `shade` is one of `SHADES`. Under any but "occupied", shape gives the state and darkness the figure.
    """
    patches = inspection.patches
    in_degrees = "lat" in patches
    if not in_degrees and "x" not in patches:
        return None
    east, north = (patches[key].to_numpy(float) for key in (("lon", "lat") if in_degrees else ("x", "y")))
    frame = Frame.around(east, north, "" if in_degrees else inspection.distance_unit, width, height)
    east, x, y, per_pixel = frame.east, frame.x, frame.y, frame.per_pixel
    placed = patches.assign(x=east, y=north)

    layers = [_patches(placed, inspection.area_unit, shade).encode(x, y)]
    notes = []
    corridors = _corridors(placed, inspection.corridors)
    if corridors:
        lines = style.source(corridors).mark_rule(color=ORANGE, strokeWidth=2.5, strokeCap="round")
        above = len(placed) > _CROWD  # or the crowd would hide them
        layers.insert(
            above, lines.encode(x, y, x2="x2:Q", y2="y2:Q", tooltip=style.tips(corridor="Corridor"))
        )
        notes.append("Lines: the best corridors.")
    best = placed[placed["value"] > 0].nlargest(_MOST_NAMED, "value")
    if len(best):
        pixels = [
            ((at_x - frame.corner[0]) * frame.squeeze / per_pixel, (at_y - frame.corner[1]) / per_pixel)
            for at_x, at_y in zip(best["x"], best["y"], strict=True)
        ]
        layers += _names(best, pixels, per_pixel, (width, height, math.sqrt(_largest(placed)) / 2), x, y)
        notes.append("Named: the most valuable patches, with their share of the landscape's value.")
    if not patches["occupied"].isin((0, 1)).all():
        notes.append("Occupied here means more likely than not.")
    return style.finish(layers, "The patches", notes, width=width, height=height)


def patch_picker(patches: pd.DataFrame, unit: str, lost: Collection[str]) -> Drawing:
    """A map whose clicked patch is the selection "picked". With no `unit`, x and y are degrees."""
    width, height, states = 430, 270, ("Kept", "Lost")
    frame = Frame.around(patches["x"].to_numpy(float), patches["y"].to_numpy(float), unit, width, height)
    table = patches.assign(x=frame.east, state=[states[name in lost] for name in patches["patch"]])
    table = table.sort_values(["state", "area"], ascending=[True, False])
    sizes = alt.Scale(range=[max(25, _largest(table) / 6), _largest(table)], zero=True)
    marks = (
        style.source(table.to_dict("records"))
        .mark_point(filled=True, opacity=0.8, cursor="pointer")
        .encode(
            frame.x,
            frame.y,
            size=alt.when(alt.datum.state == states[1])
            .then(alt.value(320))
            .otherwise(alt.Size("area:Q", scale=sizes, legend=None)),
            tooltip=style.tips(patch="Patch"),
            **style.keyed("state", states, (BLUE, ORANGE), ("circle", "cross")),
        )
        .add_params(alt.selection_point("picked", fields=["patch"], toggle=False))
    )
    named = style.source(table.to_dict("records") if len(table) <= _MOST_PICKED_BY_NAME else [])
    names = named.mark_text(dy=-15, limit=90).encode(frame.x, frame.y, text="patch:N")
    return style.finish(
        [names, marks], "Click a patch to lose it, or to keep it again", width=width, height=height
    )


def _largest(patches: pd.DataFrame) -> float:
    """The area of the largest mark, in square pixels."""
    return min(500, max(70, 16_000 / len(patches)))


def _span(values: Any, length: float) -> list[float]:
    middle = (values.min() + values.max()) / 2
    return [float(middle - length / 2), float(middle + length / 2)]


def _patches(placed: pd.DataFrame, area_unit: str, shade: str) -> alt.Chart:
    states = np.where(placed["mainland"], _MAINLAND, np.where(placed["occupied"] >= 0.5, _OCCUPIED, _EMPTY))
    table = placed.filter(["patch", "x", "y", "area"]).assign(
        state=states, value=placed["value"].map(words.share)
    )
    # Empty patches and large ones first, so that they hide nothing.
    table = table.assign(top=states != _EMPTY).sort_values(["top", "area"], ascending=[True, False])
    looks = {
        _OCCUPIED: (BLUE, BLUE, "circle"),
        _EMPTY: ("transparent", PALE if len(table) > _CROWD else GREY, "circle"),
    }
    if shade != "occupied":
        table = table.assign(shade=placed[shade].fillna(0))
        looks = {_OCCUPIED: ("", INK, "circle"), _EMPTY: ("", GREY, "triangle-up")}
    if (states == _MAINLAND).any():
        looks[_MAINLAND] = (GREEN, GREEN, "square")
    fills, strokes, shapes = (style.scale_of(list(looks), part) for part in zip(*looks.values(), strict=True))
    largest = _largest(table)
    sizes = sorted({float(f"{table['area'].max() * part:.1g}") for part in (0.05, 0.25, 0.7)})
    area_title = words.with_unit("Area", area_unit)
    key = alt.Legend(orient="right", symbolSize=110)
    fill = alt.Fill("state:N", title=None, scale=fills, legend=key)
    if shade != "occupied":
        ramp = alt.Scale(range=[FAINT, BLUE], interpolate="rgb", zero=True)
        legend = alt.Legend(orient="right", format=".2~p", gradientLength=90)
        fill = alt.Fill("shade:Q", title=SHADES[shade], scale=ramp, legend=legend)
    return (
        style.source(table.drop(columns="top").to_dict("records"))
        .mark_point(opacity=0.75, strokeWidth=1 if len(table) <= _CROWD else 0.5 * (shade == "occupied"))
        .encode(
            fill=fill,
            stroke=alt.Stroke("state:N", title=None, scale=strokes, legend=key),
            shape=alt.Shape("state:N", title=None, scale=shapes, legend=key),
            size=alt.Size(
                "area:Q",
                title=area_title,
                scale=alt.Scale(range=[max(8, largest / 20), largest], zero=True),
                legend=alt.Legend(
                    orient="right", values=sizes, symbolFillColor=GREY, format=style.ANY_NUMBER
                ),
            ),
            tooltip=[
                *style.tips(patch="Patch", state="State", value="Share of value"),
                alt.Tooltip("area:Q", title=area_title, format=",.3~r"),
            ],
        )
    )


def _corridors(placed: pd.DataFrame, corridors: pd.DataFrame) -> list[dict[str, Any]]:
    if corridors.empty:
        return []
    at = placed.set_index("patch")
    best = corridors.head(_MOST_CORRIDORS)
    return [
        {
            "corridor": f"{start} to {end}",
            "x": at.at[start, "x"],
            "y": at.at[start, "y"],
            "x2": at.at[end, "x"],
            "y2": at.at[end, "y"],
        }
        for start, end in zip(best["from"], best["to"], strict=True)
    ]


def _names(
    best: pd.DataFrame,
    pixels: list[tuple[float, float]],
    per_pixel: float,
    room: tuple[float, float, float],
    x: alt.X,
    y: alt.Y,
) -> list[alt.Chart]:
    rows = best.to_dict("records")
    texts = [f"{words.shorten(str(row['patch']), 18)} ({words.share(row['value'])})" for row in rows]
    names = style.source(
        {
            "x": rows[label.point]["x"],
            "y": rows[label.point]["y"],
            "height": rows[label.point]["y"] + label.rise * per_pixel,
            "text": label.text,
            "align": label.align,
            "dx": label.dx,
        }
        for label in labels.place(pixels, list(enumerate(texts)), *room)
    )
    look: dict[str, Any] = {
        "align": alt.expr("datum.align"),
        "dx": alt.expr("datum.dx"),
        "fontWeight": "bold",
    }
    halo = names.mark_text(**look, stroke="white", strokeWidth=3, strokeJoin="round")
    return [
        names.mark_rule(strokeWidth=0.8).encode(x, y, y2="height:Q"),
        *(text.encode(x, y="height:Q", text="text:N") for text in (halo, names.mark_text(**look))),
    ]
