"""The manual's page on the study format. `python -m templates.reference FILE` writes it."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from templates import EXAMPLES
from triage.schema import MODELS, SETTINGS, TABLES, Column, Table
from triage.schema.money import EFFECTS

_INTRODUCTION = """\
# The study format

<!-- Written by `python -m templates.reference docs/reference/study.md`. Edit triage/schema. -->

A study is one workbook, several files, or a folder of them. Only the `species` table is always needed.
[Reading your own files](reading.md) gives the other headers and layouts that a table may have. In a
template, the sheet Columns gives the values that each column allows.

```sh
triage template blank.xlsx
triage template study.xlsx --example regional
triage check study.xlsx
```

- Time is in years. Areas, distances and parameters are in the units of `settings`. A unit in a header,
  such as `area (ha)`, converts that column. A species with units of its own has its landscape converted.
- A column in **bold** is needed in every row. Unknown columns and sheets are left alone.
- A column marked ± may have `NAME_low` and `NAME_high` beside it: a 90% range round the value.
- A blank takes the default. A parameter with no default is fitted from the surveys, as is one that says
  `fit`. The models that can be fitted are {fittable}.
"""
_AFTER = {
    "occupancy": "A `levins` species takes blank counts from its surveys. See also "
    "[the starting state](ranking.md#the-starting-state).",
    "actions": "A row with no species applies to each species of the landscape that has the patch and whose "
    "model has the effect. `levins` and `structured` species take no patch, area or corridor, and "
    "a `rates` table has no areas or corridors.",
}
_LISTED = ("model", "effect")  # their choices have tables of their own
_PLAIN_UNITS = ("money", "count", "years", "degrees", "factor, chance or area")  # the help says as much


def _table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (headers, ["---"] * len(headers), *rows))


def _code(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _row(column: Column) -> list[str]:
    name = f"**`{column.name}`**" if column.required else f"`{column.name}`"
    unit = "" if column.unit_text in _PLAIN_UNITS else column.unit_text
    choices = f" One of {_code(column.choices)}." if column.choices and column.name not in _LISTED else ""
    blank = f" Blank: {column.default_text}." if column.default_text else ""
    return [name + " ±" * column.ranged + f" ({unit})" * bool(unit), column.help + choices + blank]


def _models() -> list[str]:
    """An optional parameter is named once, with the models that take it."""
    users: dict[tuple[str, ...], list[str]] = {}
    for parameter in dict.fromkeys(name for model in MODELS.values() for name in model.optional):
        takers = tuple(name for name, model in MODELS.items() if parameter in model.optional)
        users.setdefault(takers, []).append(parameter)
    models = [(f"`{name}`", model.help, _code(model.parameters)) for name, model in MODELS.items()]
    return [
        _table(["Model", "What it is", "Parameters"], models),
        _table(["Models", "May also have"], [(_code(names), _code(more)) for names, more in users.items()]),
    ]


def _section(table: Table) -> list[str]:
    is_settings = table.name == "settings"
    columns = (SETTINGS if is_settings else table).columns
    parts = [f"## {table.name}", table.help + " Its columns are `setting` and `value`." * is_settings]
    if table.name == "species":
        parts += _models()
    rows = [_row(column) for column in columns if not column.range_of]
    parts.append(_table(["Setting" if is_settings else "Column", "Meaning"], rows))
    if table.name == "actions":
        parts.append(_table(["Effect", "Amount"], [(f"`{name}`", text) for name, text in EFFECTS.items()]))
    return [*parts, _AFTER[table.name]] if table.name in _AFTER else parts


def page() -> str:
    introduction = _INTRODUCTION.format(
        fittable=_code(name for name, model in MODELS.items() if model.fittable)
    )
    sections = [part for table in TABLES.values() for part in _section(table)]
    examples = _table(
        ["`--example`", "What it holds"], [(f"`{name}`", text) for name, text in EXAMPLES.items()]
    )
    sources = "The `note` column of each says where its figures came from, or that they are invented."
    return "\n\n".join([introduction.strip(), *sections, "## Examples", examples, sources]) + "\n"


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(page(), encoding="utf-8", newline="\n")
