"""`triage check`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli import options, output
from triage.errors import StudyError

if TYPE_CHECKING:
    from triage.sheets import Check
    from triage.study import Study


def check(
    files: options.StudyFiles,
    as_json: options.Json = False,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Write the study in the standard format: .xlsx, or a folder for CSV."
        ),
    ] = None,
    maps: options.Maps = None,
    skip_incomplete: options.SkipIncomplete = False,
) -> None:
    """Say how each table was read, and list every problem with its place and remedy."""
    from triage import sheets

    result = sheets.check(*files, mapping=maps, skip_incomplete=skip_incomplete)
    warnings = [*result.warnings, *_foreseen(result.study)]
    if as_json:
        output.print_json(result.to_dict() | {"warnings": warnings})
    else:
        _show_readings(result)
    output.warn(warnings)
    if result.study is None:
        raise StudyError(result.errors)
    if not as_json:
        output.say(f"The study can be used: {_contents(result.study)}.")
    if out:
        output.tell(f"Wrote {sheets.write_study(result.study, out)}")


def _foreseen(study: Study | None) -> list[str]:
    if study is None or not any(species.to_fit for species in study.species):
        return []
    from triage.fitting import foreseen_failures

    return foreseen_failures(study)


def _show_readings(result: Check) -> None:
    from app import tables, words

    for row in tables.readings(result).rows:
        if "rows" not in row:
            output.say(f"{row['name']}: left alone. {row['said']}\n")
            continue
        output.say(f"{row['name']}: read as {row['table']}; {words.count_of(row['rows'], 'row')}")
        output.say("".join(f"  {line}\n" for line in row["said"].splitlines()))


def _contents(study: Study) -> str:
    counts = {
        "species": len(study.species),
        "patches": len(study.tables.get("patches", ())),
        "survey records": len(study.tables.get("occupancy", ())),
        "species with costs": len(study.costs),
        "actions": len(study.actions),
    }
    return ", ".join(f"{what} {count:,}" for what, count in counts.items() if count)
