"""`triage fit`."""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app import words
from app.cli import options, output

if TYPE_CHECKING:
    from triage.fitting import Fit


class Likelihood(StrEnum):
    AUTO = "auto"
    CORRECTED = "corrected"
    PLAIN = "plain"


def fit(
    files: options.StudyFiles,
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
    as_json: options.Json = False,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Write the study with its estimates (.xlsx), a report (.html) or the table (.csv).",
        ),
    ] = None,
    no_locations: options.NoLocations = False,
    maps: options.Maps = None,
    skip_incomplete: options.SkipIncomplete = False,
    seed: options.Seed = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    no_cache: options.NoCache = False,
) -> None:
    """Estimate missing parameters from presence surveys."""
    import triage

    if no_locations and out and out.suffix.lower() == ".xlsx":
        raise triage.TriageError(
            "A fitted study needs its coordinates. Write .html or .csv to leave them out."
        )
    study = output.read_study(files, maps, skip_incomplete, out)
    with output.progress() as progress:
        running: dict[str, Any] = {
            "jobs": jobs,
            "scheduler": scheduler,
            "cache": not no_cache,
            "progress": progress,
        }
        result = triage.fit(
            study, likelihood=likelihood.value, year_effects=year_effects, seed=seed, **running
        )
        if out:
            output.save(out, _content(result, out.suffix.lower(), not no_locations, running), study)
    if as_json:
        output.print_json(result.to_dict())
    else:
        _show(result)
    output.finish(result.warnings, result.failures)


def _content(result: Fit, suffix: str, locations: bool, running: dict[str, Any]) -> bytes:
    import triage
    from app.reports import render
    from triage.sheets.writing import csv_bytes, study_bytes

    if suffix == ".xlsx":
        return study_bytes(result.study)
    if suffix == ".csv":
        return csv_bytes(result.table)
    return render(suffix, triage.rank(result.study, **running), locations=locations)


def _show(result: Fit) -> None:
    for species in result.to_dict()["species"]:
        units = (
            ""
            if species["model"] == "levins"
            else f", in {species['area_unit']} and {species['distance_unit']}"
        )
        output.say(f"{species['species']} ({species['model']}{units}): {species['method']}\n")
        output.print_table(
            ["Parameter", "Estimate", "95% interval", "Settled", "Note"],
            [
                [
                    name,
                    words.number(found["estimate"]),
                    f"{words.number(found['low'])} to {words.number(found['high'])}",
                    "yes" if found["settled"] else "no",
                    found["note"],
                ]
                for name, found in species["parameters"].items()
            ],
            left=("Parameter", "Settled", "Note"),
        )
        if species["turnover"]:
            output.say()
            _show_turnover(species["turnover"])
        output.say()


def _show_turnover(rows: list[dict[str, Any]]) -> None:
    def predicted(row: dict[str, Any], kind: str) -> str:
        return f"{row[f'{kind}_predicted']:.1f} ({row[f'{kind}_low']} to {row[f'{kind}_high']})"

    has_years = any((row["factor_c"], row["factor_e"]) != (1, 1) for row in rows)
    headers = ["Surveys", "Patches", "Colonised", "Predicted (90%)", "Lost", "Predicted (90%)"]
    output.print_table(
        headers + ["Factor on c", "Factor on e"] * has_years,
        [
            [
                f"{row['from_year']:g} to {row['to_year']:g}",
                row["patches"],
                *(cell for kind in ("colonised", "lost") for cell in (row[kind], predicted(row, kind))),
                *[f"{row['factor_c']:.2f}", f"{row['factor_e']:.2f}"] * has_years,
            ]
            for row in rows
        ],
        left=("Surveys",),
    )
    if has_years:
        output.say("Predictions use each interval's own fitted factors, so they follow the counts closely.")
