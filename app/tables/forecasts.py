"""Forecasts of the coming surveys, and their tests on the surveys already made."""

from __future__ import annotations

from typing import TYPE_CHECKING

from app.tables.table import SPECIES, Column, Kind, Table, detail

if TYPE_CHECKING:
    from triage.forecasting import Backtest, Forecast

TRUST = {"earned": "Earned", "partly": "In part", "not-earned": "Not earned", "too-few": "Too few to judge"}
_BAND = "With the mean, the band that holds 90% of the simulated futures."
_LOSS = "Log loss: how badly it foretold which patches would be found occupied. Lower is better."


def forecast(ahead: Forecast) -> Table:
    columns = (
        SPECIES,
        Column("when", "Year", help="With no dated survey, years are counted from now."),
        Column("occupied", "Patches occupied", Kind.NUMBER, "The mean over the simulated futures."),
        Column("occupied_band", "Occupied, 90% band", help=_BAND),
        Column("seen", "A survey would find", Kind.NUMBER, "If it covered every patch. Visits can miss it."),
        Column("seen_band", "Found, 90% band", help=_BAND),
        Column("gone", "Gone by then", help="The share of the futures in which it has died out."),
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
    return Table.of("Forecast", note, columns, rows)


def regions(ahead: Forecast) -> Table:
    columns = (
        SPECIES,
        Column("region", "Region", help="The region in the patches table."),
        Column("by", "By", help="The last year of the forecast."),
        Column("emptied", "Empty at some time", help="The chance that it has had no occupied patch."),
        Column("unseen", "A survey finds nothing", help="The chance that this has happened in some year."),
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
    return Table.of("Forecast by region", note, columns, rows)


def trust(tested: Backtest) -> Table:
    columns = (
        SPECIES,
        Column("trust", "Trust", help="Earned: it beat both rules, and its bands held.", names=TRUST),
        Column("verdict", "What the test showed", help="Over all the years that it was tested from."),
    )
    note = "The model was given only the earlier surveys, and its forecast was scored on the later ones."
    return Table.of("Back-test", note, columns, tested.species)


def backtest_scores(tested: Backtest) -> Table:
    columns = (
        SPECIES,
        Column("surveys", "Surveys used", help="Those that the forecast was made from."),
        Column("scored", "Scored up to", help="The last year that was forecast."),
        Column("model", "Model", help=_LOSS),
        Column("own_record", "Own record", help="The same for each patch's past share of years occupied."),
        Column("constant", "One chance for all", help="The same for the past share over all patches."),
        Column("held", "Years inside the band", help="A 90% band for the patches found should hold 9 in 10."),
        detail("records", "Records scored", Kind.COUNT, "One for each patch and year that was surveyed."),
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
    return Table.of("Back-test scores", note, columns, rows)


def simulated_chance(share: float, runs: int) -> str:
    """No finer than the runs can show."""
    if share < 0.01:
        return "under 1%" if runs >= 300 else "under 2%"
    return f"{share:.0%}" if share <= 0.99 else "over 99%" if runs >= 300 else "over 98%"
