"""`triage check`."""

from __future__ import annotations

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli import options, output
from triage.errors import StudyError

if TYPE_CHECKING:
    from triage.sheets import Reading
    from triage.study import Study

_MOST_LISTED = 30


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
        for reading in result.readings:
            _show_reading(reading)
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


def _show_reading(reading: Reading) -> None:
    if reading.table is None:
        output.say(f"{reading.name}: left alone. {' '.join(reading.notes)}\n")
        return
    form = [
        _extent(reading),
        reading.separator and f"{reading.separator}-separated",
        reading.encoding,
        reading.decimal and f"decimal {reading.decimal}",
    ]
    output.say(f"{reading.name}: read as {reading.table}; {', '.join(filter(None, form))}")
    columns = [_column(reading, name) for name in reading.columns]
    for label, items in (("Columns", columns), ("Left alone", reading.unused)):
        if items:
            more = f", and {len(items) - _MOST_LISTED:,} more" if len(items) > _MOST_LISTED else ""
            text = f"{label}: {', '.join(items[:_MOST_LISTED])}{more}"
            output.say(textwrap.fill(text, 110, initial_indent="  ", subsequent_indent="    "))
    for note in reading.notes[:_MOST_LISTED]:
        output.say(f"  {note}")
    if len(reading.notes) > _MOST_LISTED:
        output.say(f"  And {len(reading.notes) - _MOST_LISTED:,} more notes, which --json gives.")
    output.say()


def _extent(reading: Reading) -> str:
    from triage.sheets.findings import count_of

    if reading.header_row == 0:
        return count_of(reading.n_rows, "feature")
    header = f"under the header in row {reading.header_row}" if reading.header_row else "with no header"
    return f"{count_of(reading.n_rows, 'row')} {header}"


def _column(reading: Reading, name: str) -> str:
    header, unit = reading.columns[name], reading.units.get(name)
    return name + ("" if header == name else f' = "{header}"') + (f" in {unit}" if unit else "")


def _contents(study: Study) -> str:
    counts = {
        "species": len(study.species),
        "patches": len(study.tables.get("patches", ())),
        "survey records": len(study.tables.get("occupancy", ())),
        "species with costs": len(study.costs),
        "actions": len(study.actions),
    }
    return ", ".join(f"{what} {count:,}" for what, count in counts.items() if count)
