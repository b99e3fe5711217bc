"""`triage template`."""

from pathlib import Path
from typing import Annotated

import typer

from app.cli import output
from templates import EXAMPLES, write_template
from templates.routes import ROUTES
from triage.errors import TriageError


def template(
    file: Annotated[Path, typer.Argument(metavar="FILE.xlsx", help="The workbook to write.")],
    example: Annotated[
        str | None, typer.Option(metavar="NAME", help=f"Fill it with an example: {', '.join(EXAMPLES)}.")
    ] = None,
    route: Annotated[
        str | None,
        typer.Option(metavar="NAME", help=f"Only the columns for what you have: {', '.join(ROUTES)}."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it is there.")] = False,
) -> None:
    """Write a workbook to fill in, with help and drop-downs."""
    if file.is_file() and not force:
        raise TriageError(
            f"{file} is already there, and may hold your work. Choose another name, or add --force."
        )
    write_template(file, example, route=route)
    output.tell(f"Wrote {file}")
    if not (example or route):
        output.tell("It has every sheet and column. For a slim one, say what you have:")
        for name, way in ROUTES.items():
            output.tell(f"  --route {name:<10}  {way.has}")
