"""A species' surveys, from its rows of the occupancy table."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from triage.phrasing import count_of, listed
from triage.sheets.build.visits import pool_visits
from triage.sheets.files import limits
from triage.sheets.layout.names import Names, locate_patches, loosely
from triage.sheets.layout.rows import Rows
from triage.study import NOT_SURVEYED, Habitat, Settings, Species, Surveys
from triage.traits import traits_of

if TYPE_CHECKING:
    from calibration.arrays import Ints


def surveys_of(
    rows: Rows, indices: Ints, name: str, patches: Names, landscape: Names | None, landscape_name: str
) -> Surveys | None:
    """`patches` are those of the species' habitat, and `landscape` those of all its landscape."""
    if landscape_name and rows.filled("landscape", indices).any():
        elsewhere = np.array(
            [loosely(each) not in ("", loosely(landscape_name)) for each in rows["landscape"][indices]]
        )
        if rows["occupied"][indices[elsewhere]].any():
            rows.warn(
                indices[elsewhere][0],
                "landscape",
                f'Left out {count_of(elsewhere.sum(), "survey")} of "{name}" outside "{landscape_name}".',
            )
        rows.keep[indices[elsewhere]] = False
        indices = indices[~elsewhere]
    positions = locate_patches(rows, indices, "patch", patches)
    _drop_unlisted(
        rows, indices[positions < 0], name, landscape or patches, is_all=bool((positions < 0).all())
    )
    years = rows["year"][indices]
    if not np.isnan(years).all():
        for index in indices[np.isnan(years) & rows.keep[indices]].tolist():
            rows.reject(
                index,
                "year",
                "The year is blank, though other surveys of this species have one.",
                "Give it in every row.",
            )
    kept = rows.keep[indices]
    indices, positions = indices[kept], positions[kept]
    if not indices.size:
        return None
    return pool_visits(rows, indices, positions, len(patches.listed), name)


def _drop_unlisted(rows: Rows, indices: Ints, name: str, landscape: Names, *, is_all: bool) -> None:
    rows.keep[indices] = False
    typed = rows["patch"][indices]
    fates = {
        patch: "outside" if landscape.find(patch) else "lost" if landscape.is_lost(patch) else "unknown"
        for patch in dict.fromkeys(typed)
    }
    fate = np.array([fates[patch] for patch in typed], dtype=object)

    def counted(mine: Ints) -> str:
        patches = count_of(len(set(rows["patch"][mine])), "patch", "patches")
        return f'{count_of(len(mine), "survey")} of "{name}" in {patches}'

    if (unknown := indices[fate == "unknown"]).size:
        strangers = [patch for patch, each in fates.items() if each == "unknown"]
        padded = {patch.lstrip("0"): patch for patch in landscape.listed}.get(strangers[0].lstrip("0"))
        remedy = f'"{padded}" is listed: leading zeros count.' if padded else "Add them there if they belong."
        named = listed(strangers, quoted=True)
        message = f"Left out {counted(unknown)} that the patches table does not list: {named}."
        if is_all and not (fate == "lost").any():
            rows.error(
                unknown[0],
                "patch",
                f'No survey of "{name}" is of a listed patch: {listed(strangers, quoted=True)}.',
                remedy,
            )
        else:
            rows.warn(unknown[0], "patch", message, remedy)
    if (lost := indices[fate == "lost"]).size and rows.findings.skip_incomplete:
        rows.warn(lost[0], "patch", f"Left out {counted(lost)} that were skipped.")
    if (found := indices[(fate == "outside") & (rows["occupied"][indices] == 1)]).size:
        rows.warn(
            found[0],
            "patch",
            f"Left out {counted(found)} outside its habitat, where it was found.",
            "Add them to its habitat if they suit it.",
        )


def question_sightings(rows: Rows, species: Iterable[Species]) -> None:
    """A list of sightings looks like surveys, but cannot show that a patch was ever empty."""
    states = rows["occupied"]
    has_absence = rows.keep & (states == 0)
    surveyed, recorded = set(rows["species"][has_absence]), set(rows.readings[states == 0])
    surveyed |= {each.name for each in species if _is_one_full_survey(each)}
    for reading in [each for each in dict.fromkeys(rows.readings) if each not in recorded]:
        if set(rows["species"][rows.keep & (rows.readings == reading)]) - surveyed:
            message = (
                "No cell records an absence, so no patch counts as found empty, and no loss can be seen."
            )
            rows.findings.warn(reading.problem(message, "Add a 0 wherever a patch was searched in vain."))


def _is_one_full_survey(species: Species) -> bool:
    """One survey may well find it in every patch on the map."""
    surveys, is_mapped = species.surveys, species.habitat and species.habitat.geometry
    return bool(surveys and is_mapped and len(surveys.years) == 1 and (surveys.states == 1).all())


def occupied_now(surveys: Surveys, settings: Settings) -> float:
    states = surveys.states
    if settings.unsurveyed == "empty":
        return float((states[-1] == 1).sum())
    last_seen = len(states) - 1 - np.argmax(states[::-1] != NOT_SURVEYED, axis=0)
    return float((states[last_seen, np.arange(states.shape[1])] == 1).sum())


def with_count_as_survey(rows: Rows, index: int, species: Species) -> Species:
    """A count of the occupied patches is one survey, from which a Levins species' c is, or was, fitted."""
    size, held = (species.parameters.get(name, 0) for name in ("n_patches", "n_occupied"))
    is_fitted = species.to_fit == ("c",) or (not species.to_fit and species.fitted_surveys == 1)
    if not traits_of(species).is_levins or species.habitat or not is_fitted or size > limits.PATCHES:
        return species
    if species.to_fit and not 2 <= round(held) < size:
        rows.reject(
            index,
            "c",
            f"A count of {held:g} occupied out of {size:g} cannot show how readily it colonises.",
            "Type its colonisation rate: the empty patches that one population settles in a year, or 0.",
        )
    places = np.arange(int(size))
    habitat = Habitat(tuple(map(str, places + 1)), np.ones(places.size), np.zeros(places.size, dtype=bool))
    states = (places < round(held)).astype(np.int8)[None]
    return replace(species, habitat=habitat, surveys=Surveys(np.array([np.nan]), states))
