"""From the columns that a result declares to those of its table."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from app import sentences, words
from app.tables.table import TableColumn
from triage.columns import Columns, Measure, columns_of
from triage.rows import RANKING

if TYPE_CHECKING:
    from optimise.results import Frontier, Plan

_OF_OBJECTIVE = {"worst-case": Measure.YEARS, "min-cost": Measure.MONEY}


def shown(
    declared: Columns[Any], *, currency: str = "", objective: str = "", **facts: Any
) -> dict[str, TableColumn]:
    """Those that people see, with their units and the `facts` that their words name."""
    return {
        key: TableColumn(
            key,
            words.with_unit(one.label.format(**facts), currency * (one.kind is Measure.MONEY)),
            _OF_OBJECTIVE.get(objective, Measure.SCORE) if one.kind is Measure.OBJECTIVE else one.kind,
            one.help.format(**facts),
            one.main,
            one.method,
            one.may_be_open,
            one.names,
        )
        for key, one in declared.items()
        if one.is_shown
    }


def shown_for(result: Plan | Frontier, row_class: type) -> dict[str, TableColumn]:
    """The same, for one sort of row in a plan or a frontier."""
    measure = sentences.value_label(result)
    return shown(
        columns_of(row_class),
        currency=result.settings.get("currency", ""),
        objective=result.objective,
        horizon=result.settings["horizon"],
        measure=measure,
        measured_in=f"Measure: {measure.lower()}.",
    )


def in_order(columns: Mapping[str, TableColumn], *first: str | TableColumn) -> list[TableColumn]:
    """`first` holds their keys, and columns to add or to put in their place. Those it leaves out follow."""
    placed = [columns[one] if isinstance(one, str) else one for one in first]
    keys = {one.key for one in placed}
    return placed + [one for one in columns.values() if one.key not in keys]


def money(result: Plan | Frontier, key: str, label: str, help: str) -> TableColumn:
    """For a sum that a table works out."""
    return TableColumn(key, words.with_unit(label, result.settings.get("currency", "")), Measure.MONEY, help)


SPECIES = shown({"species": RANKING["species"]})["species"]
