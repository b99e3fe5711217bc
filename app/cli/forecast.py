"""`triage forecast`."""

from __future__ import annotations

from typing import Annotated

import typer

from app.cli import options, output
from app.cli.run import Run


def forecast(
    run: Run,
    years: Annotated[int, typer.Option(help="How many years after the last survey.")] = 10,
    visits: Annotated[
        int | None, typer.Option(help="Visits to each patch in a year. Default: the study's usual number.")
    ] = None,
    species: options.OnlySpecies = None,
) -> None:
    """Forecast the patches occupied, and those that surveys will find, year by year."""
    import triage
    from app import tables
    from app.reports import render_forecast
    from triage.forecasting import check_counts

    study = run.study
    check_counts(years, visits)  # before the wait is foretold
    with run.surveying(only=species, years=years) as working:
        result = triage.forecast(study, years=years, visits=visits, species=species, seed=run.seed, **working)
        if run.out:
            run.save(render_forecast(run.out.suffix, result, not run.no_locations, working))

    def show() -> None:
        run.show(tables.forecast(result))
        run.show(tables.regions(result))
        output.say("To see how far such forecasts have held for these species, run: triage backtest")

    run.finish(result, show, result.failures)
