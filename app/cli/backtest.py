"""`triage backtest`."""

from __future__ import annotations

from typing import Annotated

import typer

from app.cli import options, output
from app.cli.run import Run


def backtest(
    run: Run,
    from_year: Annotated[
        float | None,
        typer.Option(
            "--from", metavar="YEAR", help="The last year that the fit may see. Default: up to three years."
        ),
    ] = None,
    species: options.OnlySpecies = None,
) -> None:
    """Fit the earlier surveys and forecast the later, to see whether the model has earned trust."""
    import triage
    from app import tables
    from app.reports import render_forecast
    from triage.forecasting.scoring import CUT_OFFS, YEARS_SCORED

    study, tests = run.study, len(CUT_OFFS) if from_year is None else 1
    with run.surveying(only=species, years=YEARS_SCORED, tests=tests) as working:
        result = triage.backtest(study, from_year=from_year, species=species, seed=run.seed, **working)
        if run.out:
            run.save(render_forecast(run.out.suffix, result, not run.no_locations, working))

    def show() -> None:
        run.show(tables.backtest_scores(result))
        for one in result.species:
            output.say(f"{one['species']}: {one['verdict']}\n")

    run.finish(result, show, result.failures)
