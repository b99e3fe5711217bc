"""`triage fit`."""

from __future__ import annotations

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli import output
from app.cli.run import Run

if TYPE_CHECKING:
    from triage.fitting import Fit


class Likelihood(StrEnum):
    AUTO = "auto"
    CORRECTED = "corrected"
    PLAIN = "plain"


def fit(
    run: Run,
    year_effects: Annotated[
        bool, typer.Option("--year-effects", help="Insist on good and bad years. Needs four surveys or more.")
    ] = False,
    likelihood: Annotated[
        Likelihood,
        typer.Option(
            help="auto fits every effect that the surveys support. corrected adds none unasked. "
            "plain is quicker still, but biased when turnover is fast or surveys have gaps."
        ),
    ] = Likelihood.AUTO,
) -> None:
    """Estimate missing parameters from presence surveys. --out FILE.xlsx writes the study with them in."""
    import triage

    suffix = run.out.suffix.lower() if run.out else ""
    if run.no_locations and suffix == ".xlsx":
        raise triage.TriageError(
            "A fitted study needs its coordinates. Write .html or .csv to leave them out."
        )
    study = run.study
    with run.surveying() as working:
        result = triage.fit(
            study, likelihood=likelihood.value, year_effects=year_effects, seed=run.seed, **working
        )
        if suffix:
            run.save(_content(result, suffix, not run.no_locations, working))
    run.finish(result, lambda: _show(run, result), result.failures)


def _content(result: Fit, suffix: str, locations: bool, running: dict[str, Any]) -> bytes:
    import triage
    from app.reports import render
    from triage.sheets.writing import csv_bytes, study_bytes

    if suffix == ".xlsx":
        return study_bytes(result.study)
    if suffix == ".csv":
        return csv_bytes(result.table)
    return render(suffix, triage.rank(result.study, **running), locations=locations)


def _show(run: Run, result: Fit) -> None:
    from app import tables

    for species in result.to_dict()["species"]:
        name = species["species"]
        units = f", in {species['area_unit']} and {species['distance_unit']}" * (species["model"] != "levins")
        output.say(f"{name} ({species['model']}{units}): {species['method']}\n")
        run.show(tables.fit(result).about(name), titled=False)
        run.show(tables.turnover(result).about(name))
