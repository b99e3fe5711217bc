"""Landscapes from the patches and distances tables, and each species' share of one."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from calibration.models.geometry import Geometry
from triage.phrasing import count_of, listed
from triage.schema.units import AREA_UNITS, DISTANCE_UNITS
from triage.sheets.build import plausibility
from triage.sheets.build.differences import factors_of, limits_species, placed_factors
from triage.sheets.build.pairs import distances_by_landscape, given_distances, with_edge_distances
from triage.sheets.files import limits
from triage.sheets.layout.names import (
    Names,
    fill_from_titles,
    locate_patches,
    patch_names,
    reject_unlisted,
    spell_alike,
)
from triage.sheets.layout.rows import OWN, Rows
from triage.study import Habitat, Settings, Species

if TYPE_CHECKING:
    from calibration.arrays import Floats, Ints


@dataclass(eq=False)
class ListedLandscape:
    """`whole` is in the study's units. Its area is NaN if the table gives none."""

    name: str
    patches: Names
    whole: Habitat
    settings: Settings
    rows: Ints  # in the patches table
    _converted: dict[tuple[str, str], Habitat] = field(default_factory=dict)

    def habitat(self, area_unit: str, distance_unit: str) -> Habitat:
        """One object for all the species that use these units."""
        units = (area_unit, distance_unit)
        if units not in self._converted:
            whole, geometry = self.whole, self.whole.geometry
            factor = area_factor(self.settings, area_unit)
            if geometry and distance_unit != self.settings.distance_unit:
                stretch = DISTANCE_UNITS[self.settings.distance_unit] / DISTANCE_UNITS[distance_unit]
                given = None if geometry.given is None else geometry.given * stretch
                if geometry.metres_per_unit:
                    geometry = Geometry(geometry.points, DISTANCE_UNITS[distance_unit], given)
                else:
                    geometry = Geometry(
                        None if geometry.points is None else geometry.points * stretch, None, given
                    )
            before = None if whole.area_before is None else whole.area_before * factor
            self._converted[units] = replace(
                whole, area=whole.area * factor, area_before=before, geometry=geometry
            )
        return self._converted[units]


def area_factor(settings: Settings, area_unit: str) -> float:
    """From the study's area unit to a species' own."""
    return AREA_UNITS[settings.area_unit] / AREA_UNITS[area_unit]


def part_of(habitat: Habitat, positions: Ints) -> Habitat:
    def part(values: Floats | None) -> Floats | None:
        return None if values is None else values[positions]

    return Habitat(
        tuple(habitat.patches[position] for position in positions.tolist()),
        habitat.area[positions],
        habitat.mainland[positions],
        habitat.geometry and habitat.geometry.restricted_to(positions),
        part(habitat.area_before),
        part(habitat.relative_cost),
        habitat.factors and habitat.factors.of(positions),
        habitat.regions and tuple(habitat.regions[position] for position in positions.tolist()),
        {name: values[positions] for name, values in habitat.columns.items()},
    )


def build_landscapes(
    patches: Rows, distances: Rows, covariates: Rows, wanted: Names, settings: Settings
) -> dict[str, ListedLandscape]:
    """`wanted` are the landscapes that species name."""
    if len(patches) > limits.PATCHES:
        message = f"There are more than {limits.PATCHES:,} patches, which is the limit."
        patches.error(limits.PATCHES, None, message, "Split the study.")
        return {}
    if len(set(patches.readings)) > 1:
        fill_from_titles(patches, "landscape", wanted)
    groups = _by_landscape(patches)
    links = distances_by_landscape(distances, Names(groups))
    columns = {
        name: name if name in patches.table else OWN + name for name in covariates["column"][covariates.keep]
    }
    spell_alike(patches, "region")
    landscapes = {}
    for name, everyone in groups.items():
        named = [
            (index, patch)
            for index, patch in zip(everyone.tolist(), patches["patch"][everyone], strict=True)
            if patch
        ]
        patches.refuse_repeats(
            named, "patch", "Patch", "Give each patch of a landscape one row and its own name."
        )
        axes = _axes(patches, everyone)
        linked = {*distances["from"][links[name]], *distances["to"][links[name]]} if name in links else set()
        _reject_incomplete(patches, everyone, axes, set(map(str.casefold, linked)))
        rows = everyone[patches.keep[everyone]]
        names = patch_names(
            tuple(patches["patch"][rows]), tuple(patches["patch"][everyone[~patches.keep[everyone]]])
        )
        given = given_distances(distances, links[name], names) if name in links else None
        if settings.distance_between == "edges":
            given = with_edge_distances(patches, rows, distances, given, settings)
        geometry = _geometry(patches, rows, axes, given, settings)
        if (
            given is not None
            and geometry
            and geometry.points is None
            and (n_missing := int(np.isnan(given).sum()) // 2)
        ):
            distances.warn(
                links[name][0],
                None,
                f"With no distance, {count_of(n_missing, 'pair')} of patches counted as not connected.",
            )
        area, before, cost = (patches[column][rows] for column in ("area", "area_before", "relative_cost"))
        whole = Habitat(
            names.listed,
            area,
            patches["mainland"][rows] == 1,
            geometry,
            None if np.isnan(before).all() else np.where(np.isnan(before), area, before),
            None if np.isnan(cost).all() else cost,
            factors_of(patches, rows),
            tuple(patches["region"][rows]) if patches.filled("region", rows).any() else None,
            {name: patches[key][rows] for name, key in columns.items()},
        )
        landscapes[name] = ListedLandscape(name, names, whole, settings, rows)
        if geometry and geometry.points is not None and rows.size:
            plausibility.check_positions(patches, rows, geometry, settings)
    return landscapes


def _by_landscape(patches: Rows) -> dict[str, Ints]:
    named = patches.filled("landscape")
    if named.any():
        for index in np.flatnonzero(patches.keep & ~named).tolist():
            patches.reject(
                index,
                "landscape",
                "The landscape is blank, though other patches have one.",
                "Give it in every row.",
            )
    spell_alike(patches, "landscape")
    groups = patches.grouped("landscape", kept_only=False)
    return {name: rows for name, rows in groups.items() if name or not named.any()}


def _axes(patches: Rows, rows: Ints) -> tuple[str, ...]:
    """The pair of columns that places this landscape's patches. The other pair is dropped."""
    pairs = [
        pair
        for pair in (("x", "y"), ("lon", "lat"))
        if any(patches.filled(axis, rows).any() for axis in pair)
    ]
    if len(pairs) == 2:
        for axis in pairs.pop():
            patches[axis][rows] = np.nan
        patches.readings[rows[0]].notes.append(
            'Positions came from x and y. For lat and lon: --map "patches.x=" --map "patches.y=".'
        )
    for pair in pairs:
        for axis in pair:
            reading = patches.readings[rows[0]]
            if axis not in reading.columns:
                remedy = f'Add it, or name yours: --map "patches.{axis}=HEADER".'
                patches.findings.error(reading.problem(f"The patches table has no {axis} column.", remedy))
                patches.keep[rows] = False
    return pairs[0] if pairs else ()


def _reject_incomplete(patches: Rows, rows: Ints, axes: tuple[str, ...], linked: set[str]) -> None:
    """A patch that is `linked` by the distances table can do without a position."""
    rows = rows[patches.keep[rows]]
    area, before = patches["area"][rows], patches["area_before"][rows]
    for index in rows[np.isnan(area)].tolist() if not np.isnan(area).all() else ():
        patches.reject(index, "area", "The area is blank.", "Type it, or delete the row.")
    for index in rows[(area == 0) & ~(before > 0)].tolist():
        patches.reject(
            index, "area", "The area is 0.", "Type the true area, or an area_before if the patch is gone."
        )
    is_settled = np.array([patch.casefold() in linked for patch in patches["patch"][rows]], dtype=bool)
    for axis in axes:
        blank = np.isnan(patches[axis][rows]) & ~is_settled
        is_settled |= blank
        for index in rows[blank].tolist():
            patches.reject(index, axis, "The position is blank.", "Type it, or delete the row.")


def _geometry(
    patches: Rows, rows: Ints, axes: tuple[str, ...], given: Floats | None, settings: Settings
) -> Geometry | None:
    points = np.column_stack([patches[axis][rows] for axis in axes]) if axes else None
    if points is None or np.isnan(points).any():
        for axis in axes:  # a geometry has every position or none
            patches[axis][rows] = np.nan
        if given is None and len(rows) == 1:
            return Geometry(np.zeros((1, 2)))
        return None if given is None else Geometry(given=given)
    return Geometry(points, DISTANCE_UNITS[settings.distance_unit] if "lat" in axes else None, given)


def suited_part(rows: Rows, indices: Ints, landscape: ListedLandscape, species: Species) -> Habitat:
    """The patches and areas that the habitat table gives a species."""
    habitat = landscape.habitat(species.area_unit, species.distance_unit)
    has_verdicts = rows.filled("suitable", indices).any()
    unsuitable = (rows["suitable"][indices] != 1) & has_verdicts
    rows.keep[indices[unsuitable]] = False
    indices = indices[~unsuitable]
    rows["suitable"][indices] = np.nan
    positions = locate_patches(rows, indices, "patch", landscape.patches)
    if is_limiting := limits_species(rows, indices):
        reject_unlisted(rows, indices, "patch", positions, landscape.patches)
    else:
        rows.keep[indices[positions < 0]] = False
    listed = zip(indices[positions >= 0].tolist(), positions[positions >= 0].tolist(), strict=True)
    rows.refuse_repeats(listed, "patch", "Patch", "Give it once for each species.")
    order = np.argsort(positions)
    order = order[rows.keep[indices[order]]]
    indices, part = indices[order], part_of(habitat, positions[order])
    factor = area_factor(landscape.settings, species.area_unit)
    own_area, own_before = rows["area"][indices] * factor, rows["area_before"][indices] * factor
    for index in indices[
        own_area > 1.01 * np.fmax(part.area, 0 if part.area_before is None else part.area_before)
    ][:1].tolist():
        if np.isfinite(part.area).all():
            rows.warn(index, "area", "This is more than the area of the whole patch.", "Check its unit.")
    area, before = np.where(np.isnan(own_area), part.area, own_area), part.area_before
    if before is not None:
        before = before * np.divide(area, part.area, out=np.ones_like(area), where=part.area > 0)
    if not np.isnan(own_before).all():
        before = np.where(np.isnan(own_before), area if before is None else before, own_before)
    cost = rows["relative_cost"][indices]
    if part.relative_cost is not None:
        cost = np.where(np.isnan(cost), part.relative_cost, cost)
    part = replace(part, factors=factors_of(rows, indices, part.factors))
    part = replace(part, area=area, area_before=before, relative_cost=None if np.isnan(cost).all() else cost)
    return part if is_limiting else _within(habitat, part, positions[order])


def _within(whole: Habitat, part: Habitat, positions: Ints) -> Habitat:
    """The whole, with the part's own figures."""

    def placed(own: Floats | None, others: Floats | None, blank: Floats) -> Floats | None:
        if own is None:
            return others
        values = (blank if others is None else others).copy()
        values[positions] = own
        return values

    return replace(
        whole,
        area=placed(part.area, whole.area, whole.area),  # type: ignore[arg-type]
        area_before=placed(part.area_before, whole.area_before, whole.area),
        relative_cost=placed(part.relative_cost, whole.relative_cost, np.full(whole.area.size, np.nan)),
        factors=placed_factors(part.factors, positions, whole),
    )


def check_vacant(patches: Rows, landscapes: Collection[ListedLandscape], species: Sequence[Species]) -> None:
    """A slip in a landscape's name makes a new landscape, and takes the patch from its species."""
    homes = {each.landscape for each in species}
    vacant = [each for each in landscapes if each.name not in homes and each.rows.size]
    if vacant and len(landscapes) > 1 and not patches.findings.has_errors:
        unused = count_of(sum(each.rows.size for each in vacant), "patch", "patches")
        message = (
            f"No species lives in {listed((each.name for each in vacant), quoted=True)}: {unused} not used."
        )
        patches.warn(vacant[0].rows[0], "landscape", message, "Check the spelling, if that is not meant.")
