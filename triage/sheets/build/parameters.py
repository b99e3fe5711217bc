"""A species' model and parameters, from its row."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from triage.schema import MODELS, TABLES
from triage.schema.species import FIELD_EFFECTS, FIELD_TERMS, PARAMETERS
from triage.sheets.layout.cells import FIT
from triage.sheets.layout.rows import Rows
from triage.study import Species, Spread

if TYPE_CHECKING:
    from calibration.arrays import Ints

_NAMES = tuple(column.name for column in PARAMETERS)
_COUNTS = {"n_patches", "n_occupied"}
_BEYOND_THE_PATCHES = 3  # times the largest, or a like part of the smallest


@dataclass
class Parameters:
    values: dict[str, float]
    ranges: dict[str, tuple[float, float]]
    to_fit: list[str]


def model_of(
    rows: Rows, index: int, cells: dict[str, Any], *, has_rates: bool, for_surveys: str | None
) -> str | None:
    """`for_surveys` is the model that suits the study's surveys, if it has any."""
    if "model" in cells:
        return str(cells["model"])
    filled = {name for name in _NAMES if name in cells}
    for telling in (filled, filled - _COUNTS):
        fitting = [name for name, model in MODELS.items() if telling <= {*model.parameters, *model.optional}]
        if has_rates and "rates" in fitting:
            rows.warn(
                index,
                "model",
                "The model is blank, so the rates table was read as rates.",
                "For yearly chances, type discrete.",
            )
            return "rates"
        if len(fitting) == 1:
            return fitting[0]
        if fitting:
            break
    # A typed c or e means something else in each model, so only a row with neither can be given one.
    if filled <= {*_COUNTS, *FIELD_EFFECTS} and (model := "levins" if filled & _COUNTS else for_surveys):
        rows.readings[index].notes.append(
            f"{cells['species']}: the model is blank, so {model} was chosen. {MODELS[model].help}"
        )
        return model
    if not filled:
        message = f'Nothing says how "{cells["species"]}" is doing.'
        rows.reject(index, "species", message, "Add its surveys, or fill in the rest of its row.")
        return None
    options = [name for name in fitting if name != "rates"] or MODELS
    rows.reject(
        index,
        "model",
        "The model is blank, and the filled columns do not settle it.",
        f"Fill in the rest of the row, or name its model: {', '.join(options)}.",
    )
    return None


def parameters_of(
    rows: Rows, index: int, cells: dict[str, Any], model_name: str, *, has_rates: bool
) -> Parameters:
    model = MODELS[model_name]
    needed = () if model_name == "discrete" and has_rates else model.parameters
    for name in _NAMES:
        if name in cells and name not in (*needed, *model.optional):
            user = (
                "A species with a rates table"
                if has_rates and name in model.parameters
                else f"The {model_name} model"
            )
            rows.warn(index, name, f"{user} does not use {name}.", "Clear the cell, or change the model.")
    values = {name: cells[name] for name in (*needed, *model.optional) if name in cells}
    stood_for = set()
    for name, term in FIELD_TERMS.items():
        if term in values and name in values:
            rows.reject(
                index, term, f"Both {name} and {term} are given, and they say the same thing.", "Keep one."
            )
        elif values.get(term) == FIT:
            values[name] = values.pop(term)
        elif term in values:
            stood_for.add(name)
    for name in needed:
        default = TABLES["species"].column(name).default
        if name not in values and name not in stood_for:
            values[name] = FIT if default is None else float(default)
    to_fit = [name for name in _NAMES if values.get(name) == FIT]
    values = {name: values[name] for name in _NAMES if name in values and name not in to_fit}
    for name in to_fit:
        if f"{name}_low" in cells or f"{name}_high" in cells:
            rows.reject(
                index,
                name,
                f"{name} has a range but no value.",
                "Type your best estimate, or clear the range.",
            )
    return Parameters(values, ranges_of(rows, index, cells, values), to_fit)


def settle_reference_area(rows: Rows, index: int, species: Species) -> None:
    """A blank is filled in, so that no edit to a study written from these tables can move it."""
    area, unit = species.local_extinction_area, species.area_unit
    if area is None or species.habitat is None:
        if species.reference_area is not None and not species.to_fit:
            rows.warn(index, "reference_area", "It is used only with local_extinction.", "Clear the cell.")
        return
    living = species.habitat.area[species.habitat.area > 0]
    if species.reference_area is None:
        rows["reference_area"][index] = area
        rows.readings[index].notes.append(
            f"{species.name}: local_extinction refers to the median patch, of {area:.6g} {unit}."
        )
    elif living.size and not living.min() / _BEYOND_THE_PATCHES <= area <= living.max() * _BEYOND_THE_PATCHES:
        message = f"It is {area:.3g} {unit}, but the patches have {living.min():.3g} to {living.max():.3g}."
        rows.warn(index, "reference_area", message, "Check its unit, or clear it to use the median patch.")


def ranges_of(
    rows: Rows, index: int, cells: dict[str, Any], values: dict[str, float]
) -> dict[str, tuple[float, float]]:
    ranges = {}
    for name, value in values.items():
        low, high = cells.get(f"{name}_low"), cells.get(f"{name}_high")
        if low is None and high is None:
            continue
        if low is None or high is None:
            missing = f"{name}_{'low' if low is None else 'high'}"
            rows.reject(
                index, missing, f"The range of {name} has only one end.", "Give both ends, or neither."
            )
        elif not low <= value <= high:
            message = f"{name} is {value:.6g}, which is outside its range of {low:.6g} to {high:.6g}."
            rows.reject(
                index,
                f"{name}_low",
                message,
                "The low end, the value and the high end must rise in that order.",
            )
        elif low < high:
            ranges[name] = (low, high)
    return ranges


def spread_of(rows: Rows, indices: Ints, parameters: dict[str, float]) -> Spread | None:
    firsts, seconds = (rows[column][indices].tolist() for column in ("parameter", "with_parameter"))
    names = tuple(dict.fromkeys([*firsts, *seconds]))
    if strangers := [name for name in names if name not in parameters]:
        rows.keep[indices] = False
        rows.warn(
            indices[0],
            "parameter",
            f"The species has no value for {strangers[0]}, so its covariances were left out.",
        )
        return None
    matrix = np.full((len(names), len(names)), np.nan)
    for index, first, second in zip(indices.tolist(), firsts, seconds, strict=True):
        at, value = (names.index(first), names.index(second)), rows["covariance"][index]
        if not (math.isnan(matrix[at]) or math.isclose(matrix[at], value, rel_tol=1e-6, abs_tol=1e-12)):
            rows.error(
                index, "covariance", f"{first} and {second} already have another covariance.", "Keep one."
            )
        matrix[at] = matrix[at[::-1]] = value
    matrix = np.nan_to_num(matrix)
    if np.linalg.eigvalsh(matrix)[0] < -1e-6 * np.abs(matrix).max():
        remedy = "Delete this species' rows here, or run triage fit again."
        rows.error(indices[0], "covariance", "These covariances are impossible together.", remedy)
    return Spread(names, matrix)
