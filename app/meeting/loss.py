"""Losing patches: which can be lost, and the ranking to plan on once they are."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import pandas as pd

from triage import Ranking
from triage.study import Effect, Species, Study
from triage.traits import traits_of


def landscapes_of(study: Study) -> dict[str, list[Species]]:
    """The species that have patches, by landscape. Those with none are under ""."""
    found: dict[str, list[Species]] = {}
    for species in study.species:
        if species.habitat and not traits_of(species).is_judged:
            found.setdefault(species.landscape, []).append(species)
    return found


def patches_of(dwellers: list[Species]) -> list[str]:
    """Those that any of them can live in."""
    habitats = [species.habitat for species in dwellers if species.habitat]
    return list(
        dict.fromkeys(
            name for one in habitats for name, area in zip(one.patches, one.area, strict=True) if area
        )
    )


def positions_of(study: Study, landscape: str, names: Collection[str]) -> tuple[pd.DataFrame, str] | None:
    """Each patch's patch, x, y and area, and their unit of distance, which is blank for degrees."""
    table = study.tables.get("patches", pd.DataFrame({"patch": []}))
    if "landscape" in table:
        table = table[table["landscape"].fillna("") == landscape]
    table = table[table["patch"].isin(names)]
    for east, north, unit in (("x", "y", study.settings.distance_unit), ("lon", "lat", "")):
        if {east, north} <= set(table) and len(placed := table.dropna(subset=[east, north])):
            area = placed["area"].fillna(1.0) if "area" in placed else 1.0
            columns = {"patch": placed["patch"], "x": placed[east], "y": placed[north], "area": area}
            return pd.DataFrame(columns), unit
    return None


def without_work_on(after: Ranking, landscape: str, lost: Collection[str]) -> tuple[Ranking, list[str]]:
    """A lost patch is beyond work, or replanting it would bring it back. Also gives the projects affected."""
    dwellers = {one.name: one.habitat for one in landscapes_of(after.study).get(landscape, ())}

    def is_lost(effect: Effect) -> bool:
        habitat = dwellers.get(effect.species)
        places = (at for at in (effect.patch, effect.to_patch) if at is not None)
        return habitat is not None and any(habitat.patches[at] in lost for at in places)

    actions = after.study.actions
    kept = tuple(replace(one, effects=tuple(e for e in one.effects if not is_lost(e))) for one in actions)
    affected = [one.name for one in actions if any(map(is_lost, one.effects))]
    return replace(after, study=replace(after.study, actions=kept)), affected
