"""The tables of pairs of patches: distances and rates."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from triage.phrasing import listed
from triage.schema.units import DISTANCE_UNITS
from triage.sheets.files import limits, shapes
from triage.sheets.layout.names import Names, fill_from_titles, locate_patches, reject_unlisted
from triage.sheets.layout.rows import Rows
from triage.study import Settings

if TYPE_CHECKING:
    from calibration.arrays import Flags, Floats, Ints


def locate_pairs(rows: Rows, indices: Ints, names: Names, column: str) -> tuple[Ints, Ints, Ints]:
    """The rows that can be used, and the positions of their two patches."""
    sources, targets = (locate_patches(rows, indices, end, names) for end in ("from", "to"))
    reject_unlisted(rows, indices, "from", sources, names)
    reject_unlisted(rows, indices, "to", targets, names)
    kept = rows.keep[indices]
    _refuse_repeats(rows, indices[kept], sources[kept] * len(names.listed) + targets[kept], column)
    kept = rows.keep[indices]
    return indices[kept], sources[kept], targets[kept]


def _refuse_repeats(rows: Rows, indices: Ints, pairs: Ints, column: str) -> None:
    order = np.argsort(pairs, kind="stable")
    values, ordered = rows[column][indices[order]], indices[order]
    for at in np.flatnonzero(np.diff(pairs[order]) == 0).tolist():
        earlier, later = ordered[at], ordered[at + 1]
        rows.keep[later] = False
        if values[at] != values[at + 1]:
            rows.error(
                later, column, f"This pair has another {column} in {rows.place(earlier, later)}.", "Keep one."
            )


def distances_by_landscape(distances: Rows, landscapes: Names) -> dict[str, Ints]:
    if len(landscapes.listed) > 1:
        fill_from_titles(distances, "landscape", landscapes)
    for name, rows in distances.grouped("landscape").items():
        found = landscapes.find(name)
        if found is None and len(landscapes.listed) == 1 and "" in (name, landscapes.listed[0]):
            found = landscapes.listed[0]
        if found is None:
            message = (
                f'The patches table has no landscape "{name}".'
                if name
                else "The landscape of these distances is not known."
            )
            distances.error(
                rows[0],
                "landscape",
                message,
                landscapes.suggest(name, "Name a landscape of the patches table."),
            )
            distances.keep[rows] = False
        else:
            distances["landscape"][rows] = found
    return dict(distances.grouped("landscape"))


def given_distances(distances: Rows, indices: Ints, names: Names) -> Floats | None:
    size = len(names.listed)
    if size > limits.PATCHES_WITH_DISTANCES:
        message = (
            f"A distances table can serve up to {limits.PATCHES_WITH_DISTANCES:,} patches, not {size:,}."
        )
        distances.error(indices[0], None, message, "Use positions, or split the landscape.")
        return None
    indices, sources, targets = locate_pairs(distances, indices, names, "distance")
    if not indices.size:
        return None
    given = np.full((size, size), np.nan)
    given[sources, targets] = distances["distance"][indices]
    upper, lower = ~np.tri(size, dtype=bool), np.tri(size, k=-1, dtype=bool)
    for filled, empty in ((upper, lower), (lower, upper)):
        if size > 2 and (given[empty] == 0).all() and (given[filled] > 0).any():
            given[empty] = np.nan
            distances.warn(
                indices[0], None, "One triangle of the distances is all 0, so the other holds both ways."
            )
    given = np.where(np.isnan(given), given.T, given)
    np.fill_diagonal(given, 0.0)
    return given


def with_edge_distances(
    patches: Rows, rows: Ints, distances: Rows, given: Floats | None, settings: Settings
) -> Floats | None:
    """Pairs with no given distance get the gap between their outlines, which joins the distances table."""
    if len(rows) < 2 or (given is not None and not np.isnan(given).any()):
        return given
    reading, outlines = patches.readings[rows[0]], patches["shape"][rows]
    remedy = "For distances between centres, add --map distance_between=centres."
    if not all(outlines) or not shapes.is_polygon(outlines).any():
        message = "Distances were to run between edges, but some patches have no polygon. Centres were used."
        patches.findings.warn(
            reading.problem(message, f"Give the patches as a GIS layer or as WKT. {remedy}")
        )
        return given
    if len(rows) > limits.PATCHES_WITH_EDGES:
        message = f"Edges can be used for up to {limits.PATCHES_WITH_EDGES:,} patches, not {len(rows):,}."
        patches.findings.error(reading.problem(message, remedy))
        return given
    gaps = shapes.metres_between_edges(outlines) / DISTANCE_UNITS[settings.distance_unit]
    is_open = np.full(gaps.shape, True) if given is None else np.isnan(given)
    sources, targets = np.nonzero(np.triu(is_open, 1))
    added = Rows(distances.table, distances.findings, reading, patches.numbers[rows[sources]].tolist())
    added["landscape"][:], added["distance"][:] = patches["landscape"][rows[0]], gaps[sources, targets]
    added["from"][:], added["to"][:] = patches["patch"][rows[sources]], patches["patch"][rows[targets]]
    distances.extend(added)
    if (note := "Distances run from edge to edge.") not in reading.notes:
        reading.notes.append(note)
    return gaps if given is None else np.where(is_open, gaps, given)


def rate_matrix(
    rows: Rows, indices: Ints, names: Names, mainland: Flags, species: str, *, are_chances: bool
) -> tuple[sparse.csr_array, Ints]:
    """One species' rates, and the positions in `names` of the patches that they involve."""
    for index in indices[(rows["rate"][indices] > 1) & are_chances].tolist():
        rows.error(index, "rate", "A yearly chance cannot be above 1.", "Check it, or use the rates model.")
    kept, sources, targets = locate_pairs(rows, indices, names, "rate")
    used = np.unique([sources, targets])
    places = np.searchsorted(used, sources), np.searchsorted(used, targets)
    rates = sparse.csr_array((rows["rate"][kept], places), shape=(len(used), len(used)))
    rates.eliminate_zeros()
    endless = used[(rates.diagonal() == 0) & ~mainland[used]]
    unstated = np.setdiff1d(endless, sources[sources == targets])
    patches = listed(
        (names.listed[position] for position in (unstated if unstated.size else endless)), quoted=True
    )
    if unstated.size and not (rows.findings.has_errors and len(kept) < len(indices)):
        message = f'"{species}" has no local extinction in patch {patches}.'
        rows.error(indices[0], "rate", message, "Add a row with from equal to to.")
    elif endless.size and not unstated.size:
        rows.warn(
            indices[0], "rate", f'Local extinction is 0 in patch {patches}, so "{species}" never dies out.'
        )
    return rates, used
