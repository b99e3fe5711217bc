"""Scenarios: a study against a changed copy of it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from triage.errors import TriageError
from triage.loading import with_settings
from triage.phrasing import listed
from triage.ranking import rank
from triage.scenarios.changes import Alteration, Changes, carried_over, with_reference_area
from triage.scenarios.result import Comparison
from triage.study import Species, Study
from triage.uncertainty import spread_of

__all__ = ["Comparison", "compare"]

_KEPT_FIT = (
    "It keeps the first study's fitted parameters, since fitting the changed copy would hide the change."
)
_NEW_FIT = "It was fitted again for the second study, so part of the difference may come from the fit."


def compare(
    study: Study | Any,
    other: Study | Any = None,
    *,
    habitat_lost: float = 0.0,
    remove_patches: Iterable[str] = (),
    colonisation: float = 1.0,
    extinction: float = 1.0,
    landscape: str | None = None,
    **options: Any,
) -> Comparison:
    """Rank a study and a changed copy, side by side.

    Args:
        study: A `Study`, or anything that `read` takes.
        other: The changed copy. Without it, the next five arguments make one.
        habitat_lost: A fraction of every patch's area.
        remove_patches: The names of patches that go, with their populations.
        colonisation, extinction: Factors on every such rate.
        landscape: Change only this one's species.
        options: Those of `rank`.
    """
    patches = (remove_patches,) if isinstance(remove_patches, str) else tuple(remove_patches)
    changes = Changes(habitat_lost, tuple(str(patch).strip() for patch in patches), colonisation, extinction)
    study = with_settings(study)
    if other is None:
        chosen = _check(changes, study, landscape)
    elif changes or landscape is not None:
        raise TriageError("Give either a second study or changes to the first, not both.")
    else:
        other = with_settings(other)
    before = rank(study, **options)
    fitted, settings = {one.name: one for one in before.study.species}, before.study.settings

    alterations: dict[str, Alteration] = {}
    notes = {}
    if other is None:
        scenario = f"{changes} in {landscape}" if landscape else str(changes)
        other = replace(before.study, warnings=(), tables={})
        for name in chosen:
            alterations[name], notes[name] = changes.for_species(fitted[name], settings)
    else:
        scenario = ", ".join(path.name for path in other.sources) or "a second study"
        typed = {one.name: one for one in study.species}
        second = {one.name: one for one in other.species}
        for name in [name for name in second if name in typed]:
            second[name], note = with_reference_area(typed[name], second[name])
            if alteration := carried_over(typed[name], second[name]):
                alterations[name] = alteration
            if second[name].to_fit:
                note = f"{note} {_KEPT_FIT if alteration else _NEW_FIT}".strip()
            if note:
                notes[name] = note
        other = replace(other, species=tuple(second.values()))

    def changed(species: Species) -> Species:
        return alterations[species.name](fitted[species.name]) if species.name in alterations else species

    copy = replace(other, species=tuple(map(changed, other.species)))
    options.update(horizon=settings.horizon, seed=settings.seed, draws=0)
    after = rank(copy, **options)
    if before.draws:
        origins = {name: (fitted[name], alteration) for name, alteration in alterations.items()}
        after = replace(after, draws=before.draws, uncertainty=spread_of(after, before.draws, origins))
    return Comparison(before, after, scenario, notes)


def _check(changes: Changes, study: Study, landscape: str | None) -> list[str]:
    """The names of the species that the changes reach."""
    if not changes:
        raise TriageError(
            "There is nothing to compare. Give a second study, or a change: habitat lost, patches to remove, "
            "or a factor on colonisation or extinction."
        )
    if not 0 <= changes.habitat_lost < 1:
        raise TriageError("The habitat lost must be a fraction from 0 to below 1, such as 0.2 for 20%.")
    if not (0 <= changes.colonisation < math.inf and 0 < changes.extinction < math.inf):
        raise TriageError("A factor on rates must be above 0, such as 1.2 for a rise of 20%.")
    chosen = [
        one for one in study.species if landscape is None or one.landscape.casefold() == landscape.casefold()
    ]
    if not chosen:
        names = sorted({one.landscape for one in study.species} - {""})
        remedy = f"Choose from {listed(names)}." if names else "The study names none, so leave it out."
        raise TriageError(f'No species lives in a landscape "{landscape}". {remedy}')
    for patch in changes.remove_patches:
        homes = sorted({one.landscape for one in chosen if one.habitat and patch in one.habitat.patches})
        if not homes:
            raise TriageError(f'No species uses a patch "{patch}". Use a name from the patches table.')
        if len(homes) > 1:
            raise TriageError(f'{listed(homes)} each have a patch "{patch}". Say which landscape you mean.')
    return [one.name for one in chosen]
