"""A species' account as tables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from app.tables.evidence import patches
from app.tables.table import ResultTable, TableColumn
from triage.columns import Measure

if TYPE_CHECKING:
    import pandas as pd

    from triage.inspection.result import Chart, Inspection, Section

_POINTS_SHOWN = 5
_TECHNICAL_SECTIONS = (
    *("calibration", "quasi_stationary", "structured"),
    *("spectrum", "lumping", "bounds", "input_error"),
)
_TECHNICAL_FACTS = ("r0", "r0_landscape", "r_i", "transient_estimate", "failure_by_rule", "dropped")


def account(inspection: Inspection, *, locations: bool = True) -> list[ResultTable]:
    """Its figures, its patches and each section's table."""
    columns = (
        TableColumn("topic", "Topic", help="The part of the account."),
        TableColumn("label", "Figure", help="What is measured."),
        TableColumn("text", "Value", help="Rounded, with its unit."),
        TableColumn("number", "As a number", Measure.NUMBER, "Unrounded. A share is a fraction of 1."),
        TableColumn("note", "Note", help="How it was got, or why it is missing."),
    )
    rows = (
        vars(fact)
        | {
            "topic": part.title,
            "text": fact.text,
            "number": None if isinstance(fact.value, str) else fact.value,
        }
        for part in inspection.sections
        for fact in part.facts
    )
    return [
        ResultTable.of("Figures", f"Every figure in the account of {inspection.species}.", columns, rows),
        patches(inspection, locations=locations),
        *(section(part) for part in inspection.sections),
    ]


def facts(part: Section) -> ResultTable:
    columns = (
        TableColumn("label", "Figure"),
        TableColumn("text", "Value"),
        TableColumn("note", "How to read it"),
    )
    return ResultTable.of(part.title, "", columns, (vars(fact) | {"text": fact.text} for fact in part.facts))


def points(chart: Chart, kind: Measure) -> ResultTable:
    """A few points along a curve, or the tallest bars, to stand in for the picture."""
    lines = chart.data.pivot_table(index="x", columns="series", values="y", sort=False)
    if chart.kind == "bar":
        lines = lines[lines.iloc[:, 0] > 0].nlargest(2 * _POINTS_SHOWN, lines.columns[0]).sort_index()
    else:
        step = max(1, (len(lines) - 1) // _POINTS_SHOWN)
        lines = lines.iloc[step::step]
    columns = [
        TableColumn("x", chart.x_label, _kind(lines.index)),
        *(TableColumn(name, name, kind) for name in lines),
    ]
    return ResultTable.of(chart.title, "", columns, lines.reset_index().to_dict("records"))


def in_plain_words(sections: Sequence[Section]) -> list[Section]:
    """Without what only a reader of the papers can follow."""
    return [
        replace(
            part,
            facts=tuple(fact for fact in part.facts if fact.key not in _TECHNICAL_FACTS),
            table=None if part.key == "debt" else part.table,
        )
        for part in sections
        if part.key not in _TECHNICAL_SECTIONS
    ]


def section(part: Section) -> ResultTable:
    """A section's own table, which may have no rows."""
    if part.table is None:
        return ResultTable(part.title, part.text, (), ())
    columns = (TableColumn(name, name, _kind(values)) for name, values in part.table.items())
    return ResultTable.of(part.title, part.text, columns, part.table.to_dict("records"))


def _kind(values: pd.Series) -> Measure:
    kinds = {"b": Measure.FLAG, "i": Measure.COUNT, "u": Measure.COUNT, "f": Measure.NUMBER}
    return kinds.get(values.dtype.kind, Measure.TEXT)
