"""Forecasts of the coming surveys, and their tests on the surveys already made."""

from __future__ import annotations

from typing import TYPE_CHECKING

from app.tables.declared import SPECIES
from app.tables.table import ResultTable, TableColumn, detail
from triage.columns import Measure

if TYPE_CHECKING:
    from triage.forecasting import Backtest, Forecast

TRUST = {"earned": "Earned", "partly": "In part", "not-earned": "Not earned", "too-few": "Too few to judge"}
_BAND = "With the mean, the band that holds 90% of the simulated futures."
_LOSS = "Log loss: how badly it foretold which patches would be found occupied. Lower is better."


def forecast(ahead: Forecast) -> ResultTable:
    columns = (
        SPECIES,
        TableColumn("when", "Year", help="With no dated survey, years are counted from now."),
        TableColumn("occupied", "Patches occupied", Measure.NUMBER, "The mean over the simulated futures."),
        TableColumn("occupied_band", "Occupied, 90% band", help=_BAND),
        TableColumn(
            "seen", "A survey would find", Measure.NUMBER, "If it covered every patch. Visits can miss it."
        ),
        TableColumn("seen_band", "Found, 90% band", help=_BAND),
        TableColumn("gone", "Gone by then", help="The share of the futures in which it has died out."),
    )
    rows = (
        {
            **year,
            "species": one["species"],
            "when": f"{year['year']:g}",
            "gone": simulated_chance(year["risk"], one["runs"]),
            **{
                f"{key}_band": f"{year[f'{key}_low']:,} to {year[f'{key}_high']:,}"
                for key in ("occupied", "seen")
            },
        }
        for one in ahead.species
        for year in one["years"]
    )
    note = (
        "The years after the last survey, allowing for chance and for doubt in the fit and the typed ranges."
    )
    return ResultTable.of("Forecast", note, columns, rows)


def regions(ahead: Forecast) -> ResultTable:
    columns = (
        SPECIES,
        TableColumn("region", "Region", help="The region in the patches table."),
        TableColumn("by", "By", help="The last year of the forecast."),
        TableColumn("emptied", "Empty at some time", help="The chance that it has had no occupied patch."),
        TableColumn(
            "unseen", "A survey finds nothing", help="The chance that this has happened in some year."
        ),
    )
    rows = (
        {
            "species": one["species"],
            "region": region["region"],
            "by": f"{one['years'][-1]['year']:g}",
            "emptied": simulated_chance(region["risk"][-1], one["runs"]),
            "unseen": simulated_chance(region["risk_seen"][-1], one["runs"]),
        }
        for one in ahead.species
        for region in sorted(one["regions"], key=lambda region: -region["risk"][-1])
    )
    note = (
        "Each region's chance of losing the species. One that is empty now counts as lost. It may come back."
    )
    return ResultTable.of("Forecast by region", note, columns, rows)


def trust(tested: Backtest) -> ResultTable:
    columns = (
        SPECIES,
        TableColumn("trust", "Trust", help="Earned: it beat both rules, and its bands held.", names=TRUST),
        TableColumn("verdict", "What the test showed", help="Over all the years that it was tested from."),
    )
    note = "The model was given only the earlier surveys, and its forecast was scored on the later ones."
    return ResultTable.of("Back-test", note, columns, tested.species)


def backtest_scores(tested: Backtest) -> ResultTable:
    columns = (
        SPECIES,
        TableColumn("surveys", "Surveys used", help="Those that the forecast was made from."),
        TableColumn("scored", "Scored up to", help="The last year that was forecast."),
        TableColumn("model", "Model", help=_LOSS),
        TableColumn(
            "own_record", "Own record", help="The same for each patch's past share of years occupied."
        ),
        TableColumn("constant", "One chance for all", help="The same for the past share over all patches."),
        TableColumn(
            "held", "Years inside the band", help="A 90% band for the patches found should hold 9 in 10."
        ),
        detail("records", "Records scored", Measure.COUNT, "One for each patch and year that was surveyed."),
    )
    rows = (
        {
            "species": one["species"],
            "surveys": f"up to {test['from']:g}",
            "scored": f"{test['to']:g}",
            "held": f"{test['years_in_band']} of {test['years_scored']}",
            "records": test["records"],
            **{rule: f"{test[f'log_loss_{rule}']:.3f}" for rule in ("model", "own_record", "constant")},
        }
        for one in tested.species
        for test in one["tests"]
    )
    note = "The model beside two rules that need no model. Lower scores are better."
    return ResultTable.of("Back-test scores", note, columns, rows)


def simulated_chance(share: float, runs: int) -> str:
    """No finer than the runs can show."""
    if share < 0.01:
        return "under 1%" if runs >= 300 else "under 2%"
    return f"{share:.0%}" if share <= 0.99 else "over 99%" if runs >= 300 else "over 98%"
