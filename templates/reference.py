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
[Reading your own files](reading.md) gives the forms that a table may take.

```sh
triage template blank.xlsx
triage template study.xlsx --example regional
triage check study.xlsx
```

`triage template` does not replace a file unless you add `--force`.

- Time is in years.
- Areas, distances and parameters are in the study's units: km² and km, unless `settings` says otherwise.
  A unit in a header, such as `area (ha)`, converts that column. A species may state its own `area_unit` and
  `distance_unit`, and its landscape is then converted to suit its parameters.
- A column marked ± may have `NAME_low` and `NAME_high` beside it: a 90% range round the value.
- A blank takes the default. A parameter with no default is fitted from the surveys, as is one that says
  `fit`. The models that can be fitted are {fittable}.
- A column in **bold** is needed in every row. Unknown columns and sheets are left alone.
"""
_AFTER = {
    "occupancy": "A patch that was missed in the latest year follows the setting `unsurveyed`, and one never "
    "surveyed starts empty. With no survey, a species starts at the equilibrium of `area_before` if that is "
    "given, and otherwise fully occupied. A `levins` species takes blank counts from its surveys.",
    "actions": "If A includes B, then A's cost covers B, and B's effects apply once. A row with no species "
    "applies to each species of the landscape that has the patch and whose model has the effect. `levins` "
    "and `structured` species take no patch, area or corridor, and "
    "a `rates` table has no areas or corridors.",
}


def _table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (headers, ["---"] * len(headers), *rows))


def _code(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _row(column: Column) -> list[str]:
    name = f"**`{column.name}`**" if column.required else f"`{column.name}`"
    return [
        f"{name} ±" if column.ranged else name,
        column.help + f" Blank: {column.default_text}." * bool(column.default_text),
        "; ".join(filter(None, [column.unit_text, column.limits])),
        ", ".join(column.aliases[:2]),
    ]


def _section(table: Table) -> list[str]:
    is_settings = table.name == "settings"
    headers = [
        "Setting" if is_settings else "Column",
        "Meaning",
        "Unit; allowed",
        "Also read, among others",
    ]
    columns = (SETTINGS if is_settings else table).columns
    parts = [f"## {table.name}", table.help + " Its columns are `setting` and `value`." * is_settings]
    if table.name == "species":
        models = [(f"`{n}`", m.help, _code(m.parameters), _code(m.optional)) for n, m in MODELS.items()]
        parts.append(_table(["Model", "What it is", "Parameters", "Optional"], models))
    parts.append(_table(headers, [_row(column) for column in columns if not column.range_of]))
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
