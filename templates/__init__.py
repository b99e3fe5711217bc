"""The blank workbook and the example studies."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from templates.routes import ROUTES
from triage.errors import TriageError
from triage.files import write_bytes

if TYPE_CHECKING:
    from triage.study import Study

EXAMPLES = {
    "regional": "Twelve species on one budget: the malleefowl, the Glanville fritillary and ten invented.",
    "programme": "The same twelve species with a budget for each of five years, and invented costs by year.",
    "malleefowl": "The eight patches of Ross and Pollett, with invented costs.",
    "surveys": "An invented newt whose parameters are fitted from ten yearly surveys of 60 ponds.",
    "models": "Four invented species: discrete, mainland, structured, and one with a table of rates.",
    "cinxia": "The 50 Melitaea cinxia patches of Ulfberg (1993): the discrete model, with a mainland.",
    "six-patch": "The six hypothetical patches of Ulfberg (1993): the discrete model, with a mainland.",
}
_BUILT_ON = {"programme": "regional"}  # which gives it the tables that it lacks

__all__ = ["EXAMPLES", "example", "template_bytes", "write_template"]


def example(name: str) -> Study:
    """Give an example as a `Study`.

    Args:
        name: One of `EXAMPLES`.
    """
    return _read_example(name)


def template_bytes(example: str | None = None, *, route: str | None = None) -> bytes:
    """Give a workbook to fill in, with help and drop-downs.

    Args:
        example: Fill it with this one of `EXAMPLES`.
        route: Give it only the columns for "surveys", "one-survey", "counts" or "expert".
    """
    from templates.workbook import route_workbook, template_workbook
    from triage.sheets.writing import workbook_bytes
    from triage.study import Settings

    if route is not None:
        if example is not None or route not in ROUTES:
            raise TriageError(f"Give an example, or else one of these routes: {', '.join(ROUTES)}.")
        return workbook_bytes(route_workbook(ROUTES[route], ROUTES[route].tables(Settings(area_unit="ha"))))
    if example is None:
        return workbook_bytes(template_workbook())
    return workbook_bytes(template_workbook(_read_example(example), EXAMPLES[example]))


def write_template(
    path: str | os.PathLike[str], example: str | None = None, *, route: str | None = None
) -> Path:
    """Write that workbook, and give its path.

    Args:
        path: It must end in .xlsx.
        example, route: As in `template_bytes`.
    """
    if Path(path).suffix.lower() != ".xlsx":
        raise TriageError(f'A template is a workbook, so "{Path(path).name}" must end in .xlsx.')
    return write_bytes(path, template_bytes(example, route=route))


def _read_example(name: str) -> Study:
    from triage.sheets import read

    if name not in EXAMPLES:
        raise TriageError(f'There is no example "{name}". Choose one of: {", ".join(EXAMPLES)}.')
    folders = (Path(__file__).parent / "examples" / one for one in (_BUILT_ON.get(name, name), name))
    files = {path.name: path for folder in folders for path in folder.glob("*.csv")}
    return replace(read([files[title] for title in sorted(files)]), sources=())
