"""Draws of uncertain inputs, from typed 90% ranges and from fits.

Each parameter has its own stream, named after it and its owner, so a draw is the same whatever else the
study holds. Streams are stratified: every slice of equal chance gets one draw.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
import scipy  # loads scipy.stats, which is slow, only on first use
from scipy.special import expit, ndtri

from calibration.arrays import Floats
from triage.fitting.joint import Joint, spread_in_use
from triage.populations.factors import drawn_factors, uncertain_factors
from triage.populations.networks import habitat_of
from triage.schema.column import Column, Kind, Table
from triage.schema.money import ACTIONS, COSTS
from triage.schema.species import SPECIES
from triage.seeds import seed_for
from triage.study import Action, Costs, Effect, PatchFactors, Species

Priced = TypeVar("Priced", Costs, Action)

PATCH_FACTORS = "patch factors"
_Z = float(ndtri(0.95))


def is_uncertain(species: Species) -> bool:
    return bool(_ranges(species) or spread_in_use(species) or uncertain_factors(species).any())


def draw_species(species: Species, draws: int, seed: int) -> list[Species]:
    """Copies with every uncertain parameter and patch factor drawn. They have no ranges of their own."""
    copies = draw_parameters(species, draws, seed)
    if not uncertain_factors(species).any():
        return copies
    return [
        replace(
            copy, habitat=replace(habitat_of(copy), factors=PatchFactors.exactly(drawn_factors(copy, scores)))
        )
        for copy, scores in zip(copies, _factor_scores(species, draws, seed), strict=True)
    ]


def draw_parameters(species: Species, draws: int, seed: int) -> list[Species]:
    """As `draw_species`, but leaving the patches' factors as they are."""
    if not is_uncertain(species):
        return [species] * draws
    scores, spread = normal_scores(species, draws, seed), spread_in_use(species)
    typed = {
        name: from_range(SPECIES.column(name), species.parameters[name], ends, scores[name])
        for name, ends in _ranges(species).items()
    }
    rows = [{**species.parameters, **row} for row in _rows(typed, draws)]
    if spread:
        joint, errors = Joint(species, spread), np.sqrt(np.abs(np.diag(spread.covariance)))
        shifts = np.column_stack([scores[name] for name in spread.names]) * errors
        rows = [row | joint.moved(row, shift) for row, shift in zip(rows, shifts, strict=True)]
    return [replace(species, parameters=row, ranges={}, spread=None) for row in rows]


def draw_costs(name: str, costs: Costs, draws: int, seed: int) -> list[Costs]:
    return _draw_priced(costs, COSTS, name, draws, seed)


def draw_actions(actions: Sequence[Action], draws: int, seed: int) -> list[tuple[Action, ...]]:
    drawn = [_draw_priced(action, ACTIONS, action.name, draws, seed) for action in actions]
    return [tuple(copies[draw] for copies in drawn) for draw in range(draws)]


def draw_amounts(action: str, effect: Effect, draws: int, seed: int) -> Floats:
    """The same work is equally lucky for every species and patch on which it has this kind of effect."""
    assert effect.amount is not None
    assert effect.amount_range
    column = replace(ACTIONS.column("amount"), at_most=1 if effect.kind == "persistence" else None)
    scores = _stream(draws, seed, ACTIONS.name, action, effect.kind)
    return from_range(column, effect.amount, effect.amount_range, scores)


def normal_scores(species: Species, draws: int, seed: int) -> dict[str, Floats]:
    """Where each draw of each uncertain parameter lies, in standard deviations from its best estimate."""
    scores = {name: _stream(draws, seed, "species", species.name, name) for name in _ranges(species)}
    if spread := spread_in_use(species):
        errors = np.maximum(np.sqrt(np.abs(np.diag(spread.covariance))), 1e-150)
        values, axes = np.linalg.eigh(spread.covariance / np.outer(errors, errors))
        root = axes * np.sqrt(np.maximum(values, 0)) @ axes.T
        apart = np.array([_stream(draws, seed, "species", species.name, name) for name in spread.names])
        scores |= dict(zip(spread.names, root @ apart, strict=True))
    if (uncertain := uncertain_factors(species)).any():
        # How far each draw favours the patches as a whole.
        logs = np.log([drawn_factors(species, one) for one in _factor_scores(species, draws, seed)])
        scores[PATCH_FACTORS] = ndtri(
            scipy.stats.rankdata((logs * uncertain).sum(axis=1) @ [1, -1]) / (draws + 1)
        )
    return scores


def _factor_scores(species: Species, draws: int, seed: int) -> Iterator[Floats]:
    generator = np.random.default_rng(seed_for(seed, "species", species.name, PATCH_FACTORS))
    return (generator.standard_normal((habitat_of(species).area.size, 2)) for _ in range(draws))


def from_range(column: Column, value: float, ends: tuple[float, float], scores: Floats) -> Floats:
    """Values with `value` as their median and `ends` as their 5th and 95th centiles.

    Each half is normal, on a scale that stretches away any limit of the column which the range does not
    touch: logarithms for a rate, logits for a chance. A limit that it touches cuts the draws off.
    """
    points = np.array([min(ends[0], value), value, max(ends[1], value)], float)
    floor = column.above if column.at_least is None else column.at_least
    ceiling = column.below if column.at_most is None else column.at_most

    def spread_out(stretched: Floats) -> Floats:
        low, middle, high = stretched
        return middle + scores / _Z * np.where(scores < 0, middle - low, high - middle)

    has_floor, has_ceiling = (
        floor is not None and points[0] > floor,
        ceiling is not None and points[2] < ceiling,
    )
    bottom, top = -np.inf if floor is None else floor, np.inf if ceiling is None else ceiling
    if has_floor and has_ceiling:
        share = expit(spread_out(np.log((points - bottom) / (top - points))))
        values = np.minimum(bottom + (top - bottom) * share, np.nextafter(top, bottom))
    elif has_floor:
        values = bottom + np.exp(spread_out(np.log(points - bottom)))
    elif has_ceiling:
        values = top - np.exp(spread_out(np.log(top - points)))
    else:
        values = spread_out(points)
    values = np.clip(values, bottom, top)
    return np.round(values) if column.kind is Kind.WHOLE else values


def _draw_priced(item: Priced, table: Table, owner: str, draws: int, seed: int) -> list[Priced]:
    values = {
        name: from_range(table.column(name), value, ends, _stream(draws, seed, table.name, owner, name))
        for name, ends in item.ranges.items()
        if (value := getattr(item, name)) is not None
    }
    if not values:
        return [item] * draws
    return [replace(item, ranges={}, **row) for row in _rows(values, draws)]  # type: ignore[arg-type]


def _ranges(species: Species) -> dict[str, tuple[float, float]]:
    ranges = sorted(species.ranges.items())
    return {name: ends for name, ends in ranges if name in species.parameters and ends[0] < ends[1]}


def _stream(draws: int, seed: int, *names: str) -> Floats:
    generator = np.random.default_rng(seed_for(seed, *names))
    return ndtri((generator.permutation(draws) + generator.uniform(1e-9, 1, draws)) / draws)


def _rows(columns: Mapping[str, Floats], draws: int) -> list[dict[str, float]]:
    return [{name: float(values[draw]) for name, values in columns.items()} for draw in range(draws)]
