"""What all charts share. Users' text only ever enters a chart as data, never as a field or an expression."""

from __future__ import annotations

import json
import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, partial
from importlib.metadata import version
from typing import Any

import altair as alt

from app import words
from app.palette import FAINT, GREY, INK, SERIES
from triage.results import plain
from triage.runner import Runner

Drawing = alt.LayerChart
Row = Mapping[str, Any]

WIDTH = 680
ROW_HEIGHT = 22
ANY_NUMBER = ",.7~g"
SHAPES = ("circle", "diamond", "square", "triangle-up", "cross", "triangle-down")
_FONT = "Arial, Liberation Sans, Helvetica, sans-serif"
_LETTERS_IN_A_NOTE = 74  # fits half a projector screen
_LETTERS_IN_A_NAME, _LAST_LETTERS = 34, 12


def source(rows: Iterable[Row]) -> alt.Chart:
    # Not a DataFrame: Altair passes those through a process-wide hook that Streamlit's sessions also set.
    return alt.Chart({"values": plain(list(rows))})


def finish(
    layers: Sequence[Any], title: str, notes: Iterable[str] = (), *, height: float = 280, width: float = 0
) -> Drawing:
    """`height` is the plot's own. So is a `width`; without one, the whole chart fits the space given."""
    subtitle = textwrap.wrap(" ".join(note for note in notes if note), _LETTERS_IN_A_NOTE)
    return alt.LayerChart(
        layer=list(layers),
        title={"text": title, "subtitle": subtitle},
        width=width or WIDTH,
        height=height,
        autosize={"type": "pad" if width else "fit-x", "contains": "padding"},
        background="white",
        padding=dict.fromkeys(("left", "top", "right", "bottom"), 10),  # Streamlit cannot take a number
        config=_config(),
    )


def svg(chart: Drawing, width: int | None = None, runner: Runner | None = None) -> str:
    """A static picture, drawn with no browser and no request. `width` is for a chart that has none fixed."""
    spec = chart.to_dict(validate=False)
    spec["config"]["aria"] = False  # a description of each mark would double the size
    if width and spec["autosize"]["type"] != "pad":
        spec["width"] = width
    if runner is None:
        return _drawn(spec)
    return runner.remembered(_drawn, (json.dumps(spec), versions()), partial(_drawn, spec))


@cache
def versions() -> tuple[str, ...]:
    """Of the libraries that a picture depends on."""
    return tuple(map(version, ("altair", "vl-convert-python")))


def _drawn(spec: dict[str, Any]) -> str:
    import vl_convert

    return vl_convert.vegalite_to_svg(spec, allowed_base_urls=[])


def keyed(
    field: str, names: Sequence[str], colours: Sequence[str] = SERIES, shapes: Sequence[str] = SHAPES
) -> dict[str, Any]:
    """Colour and shape together, so that neither carries a meaning alone."""
    legend = alt.Legend(columns=3)
    return {
        "color": alt.Color(f"{field}:N", title=None, scale=scale_of(names, colours), legend=legend),
        "shape": alt.Shape(f"{field}:N", title=None, scale=scale_of(names, shapes), legend=legend),
    }


def scale_of(names: Sequence[str], looks: Sequence[Any]) -> alt.Scale:
    return alt.Scale(domain=list(names), range=[looks[at % len(looks)] for at in range(len(names))])


def tips(**titles: str) -> list[alt.Tooltip]:
    return [alt.Tooltip(f"{field}:N", title=title) for field, title in titles.items()]


def short_names(names: Iterable[str]) -> list[str]:
    """Names that fit an axis and still differ, since equal labels would share a row."""
    seen: dict[str, int] = {}
    labels = []
    for name in names:
        label = words.shorten(name, len(name))
        if len(label) > _LETTERS_IN_A_NAME:  # long names often differ only at the end
            label = f"{words.shorten(label, _LETTERS_IN_A_NAME - _LAST_LETTERS)}{label[-_LAST_LETTERS:]}"
        seen[label] = seen.get(label, 0) + 1
        labels.append(label if seen[label] == 1 else f"{label} ({seen[label]})")
    return labels


def name_axis(labels: Sequence[str], *, grouped: bool = False, grid: bool = True) -> alt.Y:
    axis = alt.Axis(labelLimit=260, ticks=False, domain=False, grid=grid, labelPadding=10)
    gaps: dict[str, Any] = {"paddingInner": 0.45, "paddingOuter": 0.2} if grouped else {}
    return alt.Y("label:N", title=None, scale=alt.Scale(domain=list(labels), **gaps), axis=axis)


def dumbbells(
    points: Sequence[Row], x: alt.X, labels: Sequence[str], cases: Sequence[str], **titles: str
) -> list[alt.Chart]:
    """A row for each label and a mark for each case. The first case, the present, is grey."""
    base = source(points).encode(x, name_axis(labels, grouped=len(cases) > 2))
    if len(cases) > 2:  # plans often agree on a species, and their marks would hide each other
        base = base.encode(yOffset=alt.YOffset("case:N", scale=alt.Scale(domain=list(cases), padding=0.5)))
    marks = base.mark_point(filled=True, size=110 if len(cases) == 2 else 70, opacity=0.9).encode(
        tooltip=tips(species="Species", case="Case", **titles), **keyed("case", cases, (GREY, *SERIES))
    )
    joins = base.mark_line(color=GREY, strokeWidth=1.5).encode(detail="label:N")
    return [joins, marks] if len(cases) == 2 else [marks]


def percent_axis() -> alt.Axis:
    return alt.Axis(format=".0%", values=[0, 0.25, 0.5, 0.75, 1])


def money_axis() -> alt.Axis:
    return alt.Axis(
        tickCount=5,
        labelExpr="datum.value >= 1e6 ? format(datum.value / 1e6, ',~f') + ' million' "
        ": format(datum.value, ',~f')",
    )


def shown_of(shown: int, total: int, which: str) -> str:
    return f"Shown: the {shown} {which}, of {total:,}." if shown < total else ""


class YearScale:
    """Whole decades that hold some times. Those under a year or over a million sit at the ends."""

    def __init__(self, times: Iterable[float | None]) -> None:
        known = [time for time in times if time is not None and not math.isnan(time)] or [1.0]
        self.first = min(5, math.floor(math.log10(self.clip(min(known)))))
        self.last = max(self.first + 1, math.ceil(math.log10(self.clip(max(known)))))

    @staticmethod
    def clip(years: float) -> float:
        return min(max(years, 1.0), words.MILLION)

    def fraction(self, years: float) -> float:
        return (math.log10(self.clip(years)) - self.first) / (self.last - self.first)

    def x(self, field: str, title: str = "Expected time to extinction (years)") -> alt.X:
        decades = [10**power for power in range(self.first, self.last + 1)]
        label = "datum.value == 1 ? '1 or less' : datum.value == 1e6 ? '1 million+' : datum.label"
        return alt.X(
            f"{field}:Q",
            title=title,
            scale=alt.Scale(type="log", domain=[decades[0], decades[-1]], padding=14, nice=False),
            axis=alt.Axis(values=decades, format=",d", labelExpr=label, labelFlush=True),
        )


def _config() -> dict[str, Any]:
    text = {"labelFontSize": 12, "titleFontSize": 12, "labelColor": INK, "titleColor": INK}
    return {
        "font": _FONT,
        "view": {"stroke": None},
        "title": {
            "anchor": "start",
            "frame": "bounds",
            "fontSize": 15,
            "color": INK,
            "subtitleColor": GREY,
            "subtitleFontSize": 12,
            "offset": 10,
        },
        "axis": text | {"titleFontWeight": "normal", "gridColor": FAINT, "titlePadding": 8},
        "legend": text | {"orient": "bottom", "labelLimit": 300, "titleFontWeight": "normal"},
        "text": {"fontSize": 11, "color": INK},
    }
