"""The costs, cost_curves and groups tables."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from triage.sheets.build.parameters import ranges_of
from triage.sheets.layout.names import Names, by_species
from triage.sheets.layout.rows import Rows
from triage.study import Costs, GroupLimit

if TYPE_CHECKING:
    from calibration.arrays import Ints

_SAME_THING = (
    ("cost_c", "cost_c_10pct"),
    ("cost_e", "cost_e_10pct"),
    ("e_min", "max_e_reduction"),
    ("c_max", "max_c_increase"),
)
_LIKELY_PERCENT = 10.0


def build_costs(rows: Rows, curves: Rows, species: Names) -> dict[str, Costs]:
    by_species(rows, species)
    kept = [(index, cells["species"]) for index, cells in rows.records()]
    rows.refuse_repeats(kept, "species", "Species", "Give each species one row of costs.")
    built = {index: (cells["species"], _costs(rows, index, cells)) for index, cells in rows.records()}
    costs = dict(entry for index, entry in built.items() if rows.keep[index])
    for name, indices in by_species(curves, species).items():
        for lever in ("c", "e"):
            mine = indices[curves["lever"][indices] == lever]
            if not mine.size:
                continue
            own = costs.get(name, Costs())
            if getattr(own, f"cost_{lever}") is not None or getattr(own, f"cost_{lever}_10pct") is not None:
                curves.error(
                    mine[0],
                    "lever",
                    f'"{name}" also has a price for {lever} in the costs table.',
                    "Keep the price or the curve.",
                )
            curve = _curve(curves, mine)
            costs[name] = replace(own, curve_c=curve) if lever == "c" else replace(own, curve_e=curve)
    prices = ("cost_c_10pct", "cost_e_10pct", "cost_c", "cost_e")
    if costs and not curves.keep.any() and not any(rows.filled(name).any() for name in prices):
        remedy = f'Use the columns {", ".join(prices)}; or name yours: --map "costs.cost_e_10pct=HEADER".'
        rows.findings.warn(rows.readings[0].problem("No species has a price.", remedy))
    return costs


def priced(rows: Rows, index: int, cells: dict[str, Any]) -> dict[str, tuple[float, float]]:
    """The ranges of a row of costs or actions. A blank with a default counts as that default."""
    values = {}
    for column in rows.table.columns:
        if column.ranged and (value := cells.get(column.name, column.default)) is not None:
            values[column.name] = float(value)
        elif column.ranged and (f"{column.name}_low" in cells or f"{column.name}_high" in cells):
            rows.reject(
                index,
                column.name,
                f"{column.name} has a range but no value.",
                "Type your best estimate, or clear the range.",
            )
    return ranges_of(rows, index, cells, values)


def _costs(rows: Rows, index: int, cells: dict[str, Any]) -> Costs:
    for first, second in _SAME_THING:
        if first in cells and second in cells:
            rows.reject(
                index,
                second,
                f"Both {first} and {second} are given, and they say the same thing.",
                "Keep one.",
            )
    _check_spend(rows, index, cells)
    if (rise := cells.get("max_c_increase", 0)) >= _LIKELY_PERCENT:
        rows.warn(
            index,
            "max_c_increase",
            f"{rise:g} lets colonisation rise by {rise:,.0%}.",
            f"If you meant {rise:g}%, type the % sign.",
        )
    values = {
        name: value
        for name, value in cells.items()
        if name not in ("species", "note") and not rows.table.column(name).range_of
    }
    return Costs(**values, ranges=priced(rows, index, cells), row=int(rows.numbers[index]))


def _check_spend(rows: Rows, index: int, cells: dict[str, Any]) -> None:
    if cells.get("min_spend", 0) > cells.get("max_spend", float("inf")):
        rows.reject(index, "min_spend", "min_spend is above max_spend.", "Lower the one or raise the other.")


def _curve(rows: Rows, indices: Ints) -> tuple[tuple[float, float], ...]:
    points = sorted((float(rows["change"][i]), float(rows["cost"][i]), i) for i in indices.tolist())
    for (change, cost, earlier), (next_change, next_cost, index) in pairwise(points):
        if next_change == change or next_cost < cost:
            fault = "the same change as" if next_change == change else "a larger change for less money than"
            rows.error(
                index,
                "change",
                f"This point has {fault} {rows.place(earlier, index)}.",
                "Change and cost must rise together.",
            )
    return tuple((change, cost) for change, cost, _ in points)


def build_groups(rows: Rows, species: Rows) -> dict[str, GroupLimit]:
    names = Names(filter(None, species.grouped("group")))
    for index, cells in rows.records():
        _check_spend(rows, index, cells)
        if found := names.find(cells["group"]):
            rows["group"][index] = found
        else:
            rows.reject(
                index,
                "group",
                f'No species is in the group "{cells["group"]}".',
                names.suggest(cells["group"], "Use a group of the species table."),
            )
    rows.refuse_repeats(
        [(i, cells["group"]) for i, cells in rows.records()], "group", "Group", "Give each group one row."
    )
    return {
        cells["group"]: GroupLimit(cells.get("min_spend"), cells.get("max_spend"))
        for _, cells in rows.records()
    }
