"""The arguments and options that commands share, each declared once."""

import re
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Option

_READING, _SOLVING, _RUNNING = "Reading the study", "Solving", "Running"


class MethodChoice(StrEnum):
    AUTO = "auto"
    LEVINS = "levins"
    EXACT = "exact"
    SIMULATE = "simulate"


def money(text: str | float) -> float:
    """An option's amount, written as in a cell: 60000, 60,000, 60k or $1.5m. For `Option(parser=...)`."""
    if not isinstance(text, str) or re.fullmatch(r"-?\d+|-?inf|nan", text):  # the planner checks the range
        return float(text)
    from app.cli import output
    from triage.sheets.layout.cells import BadCell, read_money

    try:
        amount, guess = read_money(text)
    except BadCell as bad:
        raise BadParameter(f"{bad.message} Write it like 60000, 60,000 or 60k.") from None
    output.warn(
        [f'"{text}" was read as {amount:,.15g}. If that is wrong, write it with no separator.'] * guess
    )
    return amount


def amounts(text: str) -> list[float]:
    """Several, as in 50k,100k. Where they hold commas themselves, semicolons part them."""
    parts = [part.strip() for part in text.split(";" if ";" in text else ",")]
    if any(re.fullmatch(r"0\d\d", part) for part in parts):
        raise BadParameter(
            f'"{text}" has commas inside its amounts. Write it like 50k,100k or "50,000;100,000".'
        )
    return list(map(money, parts))


StudyFiles = Annotated[
    list[Path], Argument(metavar="STUDY...", help="A workbook, several files, or a folder of them.")
]
Maps = Annotated[
    list[str] | None,
    Option(
        "--map",
        metavar="TABLE.COLUMN=HEADER",
        help="Which of your columns to use, such as patches.area=Ha. May be repeated.",
        rich_help_panel=_READING,
    ),
]
SkipIncomplete = Annotated[
    bool,
    Option("--skip-incomplete", help="Drop and list rows that cannot be used.", rich_help_panel=_READING),
]

OnlySpecies = Annotated[
    list[str] | None, Option("--species", metavar="NAME", help="Only this species. May be repeated.")
]

Json = Annotated[bool, Option("--json", help="Print the result alone, as JSON.")]
Out = Annotated[Path | None, Option(metavar="FILE", help="Write the result to a .xlsx, .html or .csv file.")]
NoLocations = Annotated[
    bool, Option("--no-locations", help="Leave coordinates and maps out of the file or JSON.")
]

Details = Annotated[bool, Option("--details", help="Print every column, and not just the main ones.")]
NoMeeting = Annotated[
    bool,
    Option("--no-meeting", help="Take only the study from a saved meeting.", rich_help_panel=_READING),
]

Method = Annotated[
    MethodChoice | None,
    Option(
        help="How to get times to extinction. Default: auto, the cheapest sound way.",
        rich_help_panel=_SOLVING,
    ),
]
Precision = Annotated[
    float | None,
    Option(
        help="Half-width of a simulated time's 95% interval, over that time. Default: 0.05.",
        rich_help_panel=_SOLVING,
    ),
]
Horizon = Annotated[
    float | None,
    Option(
        metavar="YEARS", help="Years to look ahead. Default: the study's, or 100.", rich_help_panel=_SOLVING
    ),
]
Seed = Annotated[
    int | None,
    Option(help="Seed of the random numbers. Default: the study's, or 0.", rich_help_panel=_SOLVING),
]
Draws = Annotated[
    int | None,
    Option(
        help="How many times to draw the uncertain inputs, for ranges. Default: 0.", rich_help_panel=_SOLVING
    ),
]

Jobs = Annotated[int | None, Option(help="Cores to use. Default: all.", rich_help_panel=_RUNNING)]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.", rich_help_panel=_RUNNING)
]
NoCache = Annotated[
    bool, Option("--no-cache", help="Neither reuse nor keep earlier results.", rich_help_panel=_RUNNING)
]
