"""`triage backtest`."""

from __future__ import annotations

from typing import Annotated, Any

import typer

from app.cli import options, output


def backtest(
    files: options.StudyFiles,
    from_year: Annotated[
        float | None,
        typer.Option(
            "--from", metavar="YEAR", help="The last year that the fit may see. Default: up to three years."
        ),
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
    """Fit the earlier surveys and forecast the later, to see whether the model has earned trust."""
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
        result = triage.backtest(study, from_year=from_year, species=species, seed=seed, **running)
        if out:
            from app.reports import render_forecast

            output.save(out, render_forecast(out.suffix, result, not no_locations, running), study)
    if as_json:
        output.print_json(result.to_dict())
    else:
        output.show(tables.backtest_scores(result).brief())
        for one in result.species:
            output.say(f"{one['species']}: {one['verdict']}\n")
    output.finish(result.warnings, result.failures)
