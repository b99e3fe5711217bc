"""What lies behind the results: fits, patches, a changed copy of the study, and the settings."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from app import sentences, words
from app.tables.table import SPECIES, Column, Kind, Row, Table, detail, field
from optimise.request import OBJECTIVES
from triage.schema import SETTINGS

if TYPE_CHECKING:
    from optimise.results import Plan
    from triage.fitting.result import Fit
    from triage.inspection.result import Inspection
    from triage.ranking import Ranking
    from triage.scenarios import Comparison

_PRIVATE = ("x", "y", "lon", "lat", "area")
_RUN = {
    "version": "The version of species-triage that made these results.",
    "method": "How times to extinction were asked for. auto picks the cheapest sound way for each species.",
    "precision": "The half-width asked of a simulated time's 95% interval, over that time.",
    "draws": "How many times the uncertain inputs were drawn.",
}
_NEW_DEBT = 0.05  # of the occupancy


def fit(fitted: Fit) -> Table:
    columns = (
        SPECIES,
        Column("parameter", "Parameter", help="The model's own parameter, in the species' units."),
        Column("estimate", "Estimate", Kind.NUMBER, "The value that best explains the surveys."),
        Column("low", "95% interval, from", Kind.NUMBER, "The low end of its 95% interval."),
        Column(
            "high", "95% interval, to", Kind.NUMBER, "The high end of its 95% interval.", may_be_open=True
        ),
        Column("settled", "Settled by the surveys", Kind.FLAG, "No: the surveys say little about it."),
        detail(
            "uncorrected", "Before correction", Kind.NUMBER, "Without allowing for changes between surveys."
        ),
        Column("note", "Note", help="Anything to bear in mind about this estimate."),
    )
    note = "Parameters estimated from the surveys. With no detection, fitted or typed, visits miss nothing."
    return Table.of("Fits", note, columns, fitted.table.to_dict("records"))


def turnover(fitted: Fit) -> Table:
    def counts(key: str, label: str) -> list[Column]:
        return [
            Column(key, label, Kind.COUNT, "The number of patches, as surveyed."),
            Column(f"{key}_predicted", f"{label}, predicted", Kind.NUMBER, "The fitted model's mean."),
            Column(f"{key}_low", f"{label}, from", Kind.COUNT, "The low end of the model's 90% band."),
            Column(f"{key}_high", f"{label}, to", Kind.COUNT, "The high end of the model's 90% band."),
        ]

    columns = (
        SPECIES,
        Column("surveys", "Surveys", help="The years of the two surveys."),
        Column("patches", "Patches", Kind.COUNT, "The number surveyed both times."),
        *counts("colonised", "Colonised"),
        *counts("lost", "Lost"),
        *(
            Column(key, label, Kind.NUMBER, "That interval's own fitted factor, which the predictions use.")
            for key, label in (("factor_c", "Factor on c"), ("factor_e", "Factor on e"))
            if (fitted.turnover.get(key, pd.Series([1])) != 1).any()
        ),
    )
    rows = (
        row | {"surveys": f"{row['from_year']:g} to {row['to_year']:g}"}
        for row in fitted.turnover.to_dict("records")
    )
    note = "Changes between surveys beside the fitted model's. Many outside their bands mean a poor fit."
    return Table.of("Turnover", note, columns, rows)


def patches(inspection: Inspection, *, locations: bool = True) -> Table:
    incidence = "The share of the time that it is occupied in the long run"
    distance = inspection.distance_unit
    columns = (
        Column("patch", "Patch", help="The name in the patches table."),
        Column("area", words.with_unit("Area", inspection.area_unit), Kind.NUMBER, "Of suitable habitat."),
        Column("occupied", "Occupied now", Kind.SHARE, "Its chance of being occupied at the start."),
        Column(
            "equilibrium", "Occupied at equilibrium", Kind.SHARE, "Where that chance settles, luck aside."
        ),
        Column("value", "Value", Kind.SHARE, "Its share of the landscape's capacity to sustain the species."),
        Column("gain", "Gain (%)", Kind.NUMBER, "Added to the time to extinction by a 1% cut in its risk."),
        Column("mainland", "Mainland", Kind.FLAG, "A patch that is always occupied."),
        Column("incidence", "Incidence", Kind.SHARE, f"{incidence}."),
        Column("incidence_low", "Incidence, low", Kind.SHARE, f"{incidence}: the low end."),
        Column("incidence_high", "Incidence, high", Kind.SHARE, f"{incidence}: the high end."),
        detail("release_failure", "A release here fails", Kind.CHANCE, "The chance that it dies out early."),
        detail("cluster", "Cluster", Kind.COUNT, "The nearly separate cluster that it belongs to."),
        detail("x", f"x ({distance})", Kind.COORDINATE, "Its position to the east."),
        detail("y", f"y ({distance})", Kind.COORDINATE, "Its position to the north."),
        detail("lon", "Longitude", Kind.COORDINATE, "In degrees."),
        detail("lat", "Latitude", Kind.COORDINATE, "In degrees."),
    )
    rows = (row | {"mainland": row["mainland"] or None} for row in inspection.patches.to_dict("records"))
    kept = (column for column in columns if locations or column.key not in _PRIVATE)
    return Table.of("Patch by patch", f"Each habitat patch of {inspection.species}.", kept, rows)


def comparison(compared: Comparison) -> Table:
    def pair(key: str, label: str, kind: Kind, *, main: bool = True) -> list[Column]:
        return [
            Column(f"{key}_{when}", f"{label}, {when}", kind, help, main, f"method_{when}" * (key == "tau"))
            for when, help in (("before", "In the study as it is."), ("after", "In the scenario."))
        ]

    columns = (
        SPECIES,
        *pair("rank", "Rank", Kind.COUNT),
        *pair("tau", "Years left", Kind.YEARS),
        Column("rests_on", "Rests on", help="The evidence behind the figures. One survey cannot show debt."),
        Column(
            "tau_ratio", "Time multiplied by", Kind.NUMBER, "After over before. Blank if it is not known."
        ),
        Column("ratio_interval", "Multiplier, 95% interval", help="From the calculation alone."),
        Column("ratio_range", "Multiplier, 90% range", help="Over the draws of the uncertain inputs."),
        detail("tau_ratio_low", "Multiplier, low", Kind.NUMBER, "The low end of its 95% numerical interval."),
        detail(
            "tau_ratio_high", "Multiplier, high", Kind.NUMBER, "The high end of its 95% numerical interval."
        ),
        detail("tau_ratio_range_low", "Multiplier, from", Kind.NUMBER, "The 5th centile over the draws."),
        detail("tau_ratio_range_high", "Multiplier, to", Kind.NUMBER, "The 95th centile over the draws."),
        *pair("risk", "Risk", Kind.CHANCE),
        *pair("debt_share", "Debt", Kind.SHARE),
        *pair("capacity_ratio", "Capacity ratio", Kind.NUMBER, main=False),
        detail("method_before", "Method, before", help="How the time was got.", names=words.METHODS),
        detail("method_after", "Method, after", help="How the time was got.", names=words.METHODS),
        Column("note", "Note", help="Anything to bear in mind about this row."),
        field("log10_tau_before", "It holds times that are too long for a float."),
        field("log10_tau_after", "The same, in the scenario."),
        field("risk_change", "risk_after less risk_before."),
    )
    note = f"The study beside a scenario: {compared.scenario.rstrip('.')}."
    return Table.of("Comparison", note, columns, _compared_rows(compared))


def _compared_rows(compared: Comparison) -> list[Row]:
    """With what each rests on, and without a debt that a fit only assumed. What the change adds does show."""
    before, after = ({row["species"]: row for row in side.rows} for side in (compared.before, compared.after))
    rows: list[Row] = []
    for row in map(dict, compared.rows):
        first, second = before.get(row["species"]), after.get(row["species"])
        row["rests_on"] = "; ".join(dict.fromkeys(words.evidence(one) for one in (first, second) if one))
        added = (row["debt_share_after"] or 0) - (row["debt_share_before"] or 0)
        if first and not words.shows(first, "debt"):
            row["debt_share_before"] = None
        if second and not words.shows(second, "debt") and added < _NEW_DEBT:
            row["debt_share_after"] = None
        for key, stem in (("ratio_interval", "tau_ratio"), ("ratio_range", "tau_ratio_range")):
            low, high = row.get(f"{stem}_low"), row.get(f"{stem}_high")
            row[key] = None if low == high else f"{words.number(low, 2)} to {words.number(high, 2)}"
        rows.append(row)
    return rows


def settings(ranking: Ranking, plan: Plan | None = None) -> Table:
    """All that is needed, beside the inputs, to get the same numbers again."""
    rows: list[tuple[str, Any, str]] = [
        (name, value, _RUN.get(name) or SETTINGS.column(name).help)
        for name, value in ranking.settings.items()
    ]
    if plan:
        request = plan.request
        rows = [(name, plan.budget if name == "budget" else value, help) for name, value, help in rows]
        rows += [
            ("objective", plan.objective, f"What the plan aims for: {OBJECTIVES[plan.objective].lower()}."),
            ("threshold", request.threshold, "The chance of surviving that a species must reach."),
            ("solver", request.solver, f"How the plan was found. {sentences.plan_measures(plan)}"),
            (
                "locks and weights",
                sentences.demands(plan, most=200),
                "What the plan was told, beyond the inputs.",
            ),
        ]
    if ranking.study.sources:
        files = words.listed([source.name for source in ranking.study.sources], 12)
        rows.append(("files", files, "The files that the study was read from."))
    columns = (Column("setting", "Setting"), Column("value", "Value"), Column("meaning", "Meaning"))
    records = (
        {"setting": name, "value": _whole(value), "meaning": help}
        for name, value, help in rows
        if value not in (None, "")
    )
    return Table.of(
        "Settings",
        "The version, seed and settings. With the same inputs, they give the same numbers.",
        columns,
        records,
    )


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value
