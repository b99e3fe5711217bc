"""What lies behind the results: fits, patches, a changed copy of the study, and the settings.

Fitting and scenarios are slow to import, so their columns are imported only for their own tables.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from app import sentences, words
from app.tables.declared import SPECIES, in_order, shown
from app.tables.table import ResultTable, Row, TableColumn, detail
from optimise.request import OBJECTIVES
from triage.columns import Measure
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


def fit(fitted: Fit) -> ResultTable:
    from triage.fitting.result import PARAMETER

    parameter = TableColumn(
        "parameter", "Parameter", help="The model's own parameter, in the species' units."
    )
    columns = in_order(shown(PARAMETER), SPECIES, parameter)
    note = "Parameters estimated from the surveys. With no detection, fitted or typed, visits miss nothing."
    return ResultTable.of("Fits", note, columns, fitted.table.to_dict("records"))


def turnover(fitted: Fit) -> ResultTable:
    from triage.fitting.result import TURNOVER

    own = shown(TURNOVER)
    for key in ("factor_c", "factor_e"):
        if key not in fitted.turnover or (fitted.turnover[key] == 1).all():
            del own[key]
    columns = in_order(own, SPECIES, TableColumn("surveys", "Surveys", help="The years of the two surveys."))
    rows = (
        row | {"surveys": f"{row['from_year']:g} to {row['to_year']:g}"}
        for row in fitted.turnover.to_dict("records")
    )
    note = "Changes between surveys beside the fitted model's. Many outside their bands mean a poor fit."
    return ResultTable.of("Turnover", note, columns, rows)


def patches(inspection: Inspection, *, locations: bool = True) -> ResultTable:
    incidence = "The share of the time that it is occupied in the long run"
    distance = inspection.distance_unit
    columns = (
        TableColumn("patch", "Patch", help="The name in the patches table."),
        TableColumn(
            "area", words.with_unit("Area", inspection.area_unit), Measure.NUMBER, "Of suitable habitat."
        ),
        TableColumn("occupied", "Occupied now", Measure.SHARE, "Its chance of being occupied at the start."),
        TableColumn(
            "equilibrium", "Occupied at equilibrium", Measure.SHARE, "Where that chance settles, luck aside."
        ),
        TableColumn(
            "value", "Value", Measure.SHARE, "Its share of the landscape's capacity to sustain the species."
        ),
        TableColumn(
            "gain", "Gain (%)", Measure.NUMBER, "Added to the time to extinction by a 1% cut in its risk."
        ),
        TableColumn("mainland", "Mainland", Measure.FLAG, "A patch that is always occupied."),
        TableColumn("incidence", "Incidence", Measure.SHARE, f"{incidence}."),
        TableColumn("incidence_low", "Incidence, low", Measure.SHARE, f"{incidence}: the low end."),
        TableColumn("incidence_high", "Incidence, high", Measure.SHARE, f"{incidence}: the high end."),
        detail(
            "release_failure", "A release here fails", Measure.CHANCE, "The chance that it dies out early."
        ),
        detail("cluster", "Cluster", Measure.COUNT, "The nearly separate cluster that it belongs to."),
        detail("x", f"x ({distance})", Measure.COORDINATE, "Its position to the east."),
        detail("y", f"y ({distance})", Measure.COORDINATE, "Its position to the north."),
        detail("lon", "Longitude", Measure.COORDINATE, "In degrees."),
        detail("lat", "Latitude", Measure.COORDINATE, "In degrees."),
    )
    rows = (row | {"mainland": row["mainland"] or None} for row in inspection.patches.to_dict("records"))
    kept = (column for column in columns if locations or column.key not in _PRIVATE)
    return ResultTable.of("Patch by patch", f"Each habitat patch of {inspection.species}.", kept, rows)


def comparison(compared: Comparison) -> ResultTable:
    from triage.scenarios.result import COMPARISON

    columns = in_order(
        shown(COMPARISON),
        *("species", "rank_before", "rank_after", "tau_before", "tau_after"),
        TableColumn(
            "rests_on", "Rests on", help="The evidence behind the figures. One survey cannot show debt."
        ),
        "tau_ratio",
        TableColumn("ratio_interval", "Multiplier, 95% interval", help="From the calculation alone."),
        TableColumn("ratio_range", "Multiplier, 90% range", help="Over the draws of the uncertain inputs."),
        *("tau_ratio_low", "tau_ratio_high", "tau_ratio_range_low", "tau_ratio_range_high"),
    )
    note = f"The study beside a scenario: {compared.scenario.rstrip('.')}."
    return ResultTable.of("Comparison", note, columns, _compared_rows(compared))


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


def settings(ranking: Ranking, plan: Plan | None = None) -> ResultTable:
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
    columns = (
        TableColumn("setting", "Setting"),
        TableColumn("value", "Value"),
        TableColumn("meaning", "Meaning"),
    )
    records = (
        {"setting": name, "value": _whole(value), "meaning": help}
        for name, value, help in rows
        if value not in (None, "")
    )
    return ResultTable.of(
        "Settings",
        "The version, seed and settings. With the same inputs, they give the same numbers.",
        columns,
        records,
    )


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value
