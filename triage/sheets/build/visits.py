"""Repeat visits. A patch was found occupied in a year if any visit found the species there."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from triage.phrasing import count_of
from triage.study import NOT_SURVEYED, Surveys

if TYPE_CHECKING:
    from calibration.arrays import Ints
    from triage.sheets.layout.rows import Rows

_POOLED = "These are repeat visits: a patch was occupied in a year if any visit found the species."


def pool_visits(rows: Rows, indices: Ints, positions: Ints, n_patches: int, name: str) -> Surveys:
    """One species' surveys. Repeat visits are numbered in its rows."""
    years, survey = np.unique(rows["year"][indices], return_inverse=True)
    states = np.full((len(years), n_patches), NOT_SURVEYED, dtype=np.int8)
    np.maximum.at(states, (survey, positions), rows["occupied"][indices].astype(np.int8))
    if np.count_nonzero(states != NOT_SURVEYED) == len(indices):
        if "visit" in rows.values:
            rows["visit"][indices] = ""
        return Surveys(years, states)
    patch_years, found = survey * n_patches + positions, rows["occupied"][indices]
    if (is_overruled := found != states[survey, positions]).any():
        _account_for_misses(rows, indices, patch_years, np.flatnonzero(is_overruled), name)
    order = np.argsort(patch_years, kind="stable")
    earlier = np.arange(order.size) - np.searchsorted(patch_years[order], patch_years[order])
    rows["visit"][indices[order]] = list(map(str, (earlier + 1).tolist()))
    visits, finds = (np.bincount(patch_years, weights, states.size) for weights in (None, found))
    return Surveys(years, states, *(one.reshape(states.shape).astype(np.int32) for one in (visits, finds)))


def _account_for_misses(rows: Rows, indices: Ints, patch_years: Ints, misses: Ints, name: str) -> None:
    """A miss beside a find is another visit if something tells them apart, and otherwise may be a slip."""
    visits = list(zip(patch_years.tolist(), rows["visit"][indices], strict=True))
    finds = {visit for visit, state in zip(visits, rows["occupied"][indices], strict=True) if state}
    clashes = [at for at in misses.tolist() if visits[at] in finds]
    if clashes:
        first = indices[clashes[0]]
        message = f'"{name}" was both found and missed in patch "{rows["patch"][first]}"'
        if np.isnan(rows["year"][first]):
            remedy = 'Add a year or visit column, or name yours: --map "occupancy.year=HEADER".'
            rows.error(first, "occupied", f"{message}, and no year tells the surveys apart.", remedy)
        else:
            cases = count_of(len(set(patch_years[clashes].tolist())), "case")
            message = f"{message} in one year ({cases} in all). They were read as repeat visits."
            rows.warn(first, "occupied", message, "If they are repeat visits, number them in a visit column.")
        return
    for reading in dict.fromkeys(rows.readings[indices[misses]]):
        if _POOLED not in reading.notes:
            reading.notes.append(_POOLED)
            is_declared = {"visit", "year"} <= set(reading.columns)
            if not is_declared:
                rows.findings.warn(reading.problem(_POOLED))
