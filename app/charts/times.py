"""Charts of times to extinction."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import altair as alt

from app import words
from app.charts import labels, style
from app.charts.style import Drawing, Row, YearScale
from app.palette import BLUE, GREY, INK, ORANGE, SKY
from triage.rows import IN_DEBT_FROM, LOOKS_SAFE_BELOW

if TYPE_CHECKING:
    from triage.scenarios import Comparison

_MOST_NAMED = 16
_DEBT_AXIS = (-0.1, 1.14)  # room for names above and below
_PLOT = (style.WIDTH - 90, 300)
_ESTIMATE, _BOUND, _EXPERT = "Best estimate", "At least this long", "Expert estimate"


def time_against_debt(rows: Sequence[Row], horizon: float) -> Drawing | None:
    """Each species' time to extinction against the share of its occupancy that is owed."""
    drawn = sorted((row for row in rows if words.has_debt_figure(row)), key=lambda row: row["rank"])
    if not drawn:
        return None
    scale = YearScale(row["tau"] for row in drawn)
    points = [_described(row) | {"debt": row["debt_share"], "standing": words.outlook(row)} for row in drawn]
    x = scale.x("years")
    y = alt.Y(
        "debt:Q",
        title="Debt (share of today's occupancy that is owed)",
        scale=alt.Scale(domain=list(_DEBT_AXIS), nice=False),
        axis=style.percent_axis(),
    )
    names = style.source(_names(drawn, scale))
    layers = [
        names.mark_rule(color=GREY, strokeWidth=0.6).encode(x, y, y2="height:Q"),
        style.source(points)
        .mark_point(filled=True, size=110 if len(points) <= 100 else 36, opacity=0.85)
        .encode(
            x,
            y,
            tooltip=style.tips(**_TIPS, owed="Debt", standing="Standing"),
            **style.keyed("standing", words.OUTLOOKS, (BLUE, ORANGE, GREY)),
        ),
        names.mark_text(align=alt.expr("datum.align"), dx=alt.expr("datum.dx")).encode(
            x, y="height:Q", text="text:N"
        ),
    ]
    notes = [
        f"Top left is the most urgent. Looks safe, but is in debt: under {LOOKS_SAFE_BELOW:.0%} risk in "
        f"{horizon:g} years, yet {IN_DEBT_FROM:.0%} or more of its occupancy is owed.",
        "A time that is only a lower bound has ≥." if _has_bound(drawn) else "",
        f"Not shown: {len(rows) - len(drawn):,} with no debt figure." if len(drawn) < len(rows) else "",
    ]
    return style.finish(layers, "Time to extinction against debt", notes, height=_PLOT[1])


def time_intervals(rows: Sequence[Row], horizon: float, most: int = 25) -> Drawing | None:
    """The first rows' times, each with its numerical interval and any range from uncertain inputs."""
    mortal = [row for row in rows if row["method"] != "mainland"]
    drawn = mortal[:most]
    if not drawn:
        return None
    ends = ("tau_low", "tau_high", "tau_range_low", "tau_range_high")
    scale = YearScale([horizon, *(row.get(end) for row in drawn for end in ends if not _open(row, end))])
    names = style.short_names(row["species"] for row in drawn)
    kinds = {"lower-bound": _BOUND, "expert": _EXPERT}
    points: list[Row] = [
        _described(row)
        | {"label": name, "kind": kinds.get(row["method"], _ESTIMATE)}
        | {end: scale.clip(row[end]) for end in ends if row.get(end) is not None and not _open(row, end)}
        | ({"tau_range_high": 10.0**scale.last} if _runs_on(row) else {})
        for row, name in zip(drawn, names, strict=True)
    ]
    y = style.name_axis(names)
    layers = [
        style.source([{"years": scale.clip(horizon)}])
        .mark_rule(color=GREY, strokeDash=[4, 3])
        .encode(scale.x("years"))
    ]
    notes = [f"Dashed line: the {horizon:g}-year horizon."]
    for low, high, colour, width, note in (
        (*ends[2:], SKY, 9, "Wide bar: 90% range from uncertain inputs."),
        (*ends[:2], INK, 2, "Thin line: 95% numerical interval, often narrower than its point."),
    ):
        spans = [point for point in points if point.get(high, 0) > point.get(low, 0)]
        if spans:
            bar = style.source(spans).mark_rule(color=colour, strokeWidth=width)
            layers.append(bar.encode(scale.x(low), y, x2=f"{high}:Q"))
            notes.append(note)
    notes.append("A wide bar that meets the right edge may run on." * any(map(_runs_on, drawn)))
    looks = {_ESTIMATE: (BLUE, "circle"), _BOUND: (ORANGE, "triangle-right"), _EXPERT: (GREY, "square")}
    used = [kind for kind in looks if any(point["kind"] == kind for point in points)]
    key = style.keyed("kind", used, [looks[kind][0] for kind in used], [looks[kind][1] for kind in used])
    marks = style.source(points).mark_point(filled=True, size=70, opacity=1)
    layers.append(marks.encode(scale.x("years"), y, tooltip=style.tips(**_TIPS), **key))
    notes.append(style.shown_of(len(drawn), len(mortal), "listed first"))
    if len(mortal) < len(rows):
        notes.append(f"Not shown: {len(rows) - len(mortal):,} with a mainland, which never die out.")
    return style.finish(layers, "How long each species has", notes, height=style.ROW_HEIGHT * len(drawn))


def comparison(compared: Comparison, most: int = 25) -> Drawing | None:
    """Times to extinction in a study and in its changed copy."""
    both = [row for row in compared.rows if None not in (row["tau_before"], row["tau_after"])]
    drawn = sorted(both, key=lambda row: row["tau_after"])[:most]
    if not drawn:
        return None
    scale = YearScale(row[key] for row in drawn for key in ("tau_before", "tau_after"))
    names = style.short_names(row["species"] for row in drawn)
    cases = {"before": "As it is", "after": "In the scenario"}
    points = [
        {
            "label": name,
            "species": row["species"],
            "case": case,
            "years": scale.clip(row[f"tau_{when}"]),
            "time": words.time_left({"tau": row[f"tau_{when}"], "method": row[f"method_{when}"]}),
        }
        for row, name in zip(drawn, names, strict=True)
        for when, case in cases.items()
    ]
    layers = style.dumbbells(points, scale.x("years"), names, list(cases.values()), time="Time left")
    bounded = [
        row["species"] for row in drawn if "lower-bound" in (row["method_before"], row["method_after"])
    ]
    notes = [
        f"Only a lower bound, before or after: {words.listed(bounded, 4)}." if bounded else "",
        style.shown_of(len(drawn), len(both), "most urgent in the scenario"),
    ]
    return style.finish(layers, "What the scenario changes", notes, height=style.ROW_HEIGHT * len(drawn))


_TIPS = {"species": "Species", "rank": "Rank", "time": "Time left", "method": "Method", "risk": "Risk"}


def _described(row: Row) -> dict[str, Any]:
    return {
        "species": row["species"],
        "rank": row["rank"],
        "years": YearScale.clip(row["tau"]),
        "time": words.time_left(row),
        "method": words.METHODS[row["method"]],
        "risk": words.risk(row),
        "owed": words.debt(row),
    }


def _has_bound(rows: Sequence[Row]) -> bool:
    return any(row["method"] == "lower-bound" for row in rows)


def _open(row: Row, end: str) -> bool:
    """Whether this end of an interval is not known."""
    return row.get(end) == math.inf and row["tau"] < words.MILLION


def _names(rows: Sequence[Row], scale: YearScale) -> list[dict[str, Any]]:
    """Names for the most urgent and for those in hidden debt, where there is room."""
    (width, height), (bottom, top) = _PLOT, _DEBT_AXIS
    per_pixel = (top - bottom) / height
    points = [
        (14 + (width - 28) * scale.fraction(row["tau"]), (row["debt_share"] - bottom) / per_pixel)
        for row in rows
    ]
    hidden = [at for at, row in enumerate(rows) if row["hidden_debt"]][: _MOST_NAMED // 2]
    named = list(dict.fromkeys([*hidden, *range(len(rows))]))[:_MOST_NAMED]
    texts = [(at, words.shorten(rows[at]["species"], 28) + " ≥" * _has_bound([rows[at]])) for at in named]
    return [
        {
            "years": scale.clip(rows[label.point]["tau"]),
            "debt": rows[label.point]["debt_share"],
            "height": rows[label.point]["debt_share"] + label.rise * per_pixel,
            "text": label.text,
            "align": label.align,
            "dx": label.dx,
        }
        for label in labels.place(points, texts, width, height)
    ]


def _runs_on(row: Row) -> bool:
    """Whether its range from the inputs has a low end, but no known top."""
    return row.get("tau_range_low") is not None and row.get("tau_range_high") == math.inf
