"""`triage forecast`."""

from __future__ import annotations

from typing import Annotated, Any

import typer

from app.cli import options, output


def forecast(
    files: options.StudyFiles,
    years: Annotated[int, typer.Option(help="How many years after the last survey.")] = 10,
    visits: Annotated[
        int | None, typer.Option(help="Visits to each patch in a year. Default: the study's usual number.")
    ] = None,
    species: options.OnlySpecies = None,
    as_json: options.Json = False,
    out: options.Out = None,
    no_locations: options.NoLocations = False,
    maps: options.Maps = None,
    skip_incomplete: options.SkipIncomplete = False,
    seed: options.Seed = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    no_cache: options.NoCache = False,
) -> None:
    """Forecast the patches occupied, and those that surveys will find, year by year."""
    import triage
    from app import tables

    study = output.read_study(files, maps, skip_incomplete, out)
    with output.progress() as progress:
        running: dict[str, Any] = {
            "jobs": jobs,
            "scheduler": scheduler,
            "cache": not no_cache,
            "progress": progress,
        }
        result = triage.forecast(study, years=years, visits=visits, species=species, seed=seed, **running)
        if out:
            from app.reports import render_forecast

            output.save(out, render_forecast(out.suffix, result, not no_locations, running), study)
    if as_json:
        output.print_json(result.to_dict())
    else:
        output.show(tables.forecast(result), tables.regions(result))
        output.say("To see how far such forecasts have held for these species, run: triage backtest")
    output.finish(result.warnings, result.failures)
