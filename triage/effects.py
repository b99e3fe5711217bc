"""What an action does, in words that its author can check against what they meant."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import lru_cache

from triage.phrasing import listed
from triage.study import Effect, Species

_MOST_SAID = 4
_RATES = {"extinction": "local extinction", "colonisation": "colonisation", "corridor": "the distance"}


def effect_in_words(effect: Effect, species: Species) -> str:
    """Such as "adds 200 ha to patch C3, which has 4 ha", or "cuts local extinction by 80%"."""
    habitat, amount = species.habitat, effect.amount or 0.0
    ends = [habitat.patches[at] for at in (effect.patch, effect.to_patch) if habitat and at is not None]
    place = f"patch {ends[0]}" if ends else "every patch"
    if effect.kind == "reintroduce":
        return f"reintroduces it to {place}"
    if effect.kind == "persistence":
        before = species.parameters.get("persistence", 0.0)
        verb = "raises" if amount > before else "lowers"
        change = (
            f"{verb} persistence from {_percent(before)} to" if amount != before else "leaves persistence at"
        )
        span = f" over {species.persistence_years:g} years" if species.persistence_years else ""
        return f"{change} {_percent(amount)}{span}"
    if effect.kind == "area":
        assert habitat is not None
        unit = species.area_unit
        now = habitat.area.mean() if effect.patch is None else habitat.area[effect.patch]
        average = "" if ends else " on average"
        return f"adds {_figure(amount)} {unit} to {place}, which has {_figure(now)} {unit}{average}"
    where = f" between {ends[0]} and {ends[1]}" if len(ends) == 2 else f" in {place}" * bool(ends)
    rate = _RATES[effect.kind] + where
    if amount == 1:
        return f"leaves {rate} as it is"
    return f"{'raises' if amount > 1 else 'cuts'} {rate} by {_percent(abs(amount - 1))}"


def effects_in_words(effects: Iterable[Effect], species: Mapping[str, Species]) -> str:
    """All that one action does, with the species that it treats alike named together."""
    alike: dict[str, list[str]] = {}
    for effect in effects:
        alike.setdefault(effect_in_words(effect, species[effect.species]), []).append(effect.species)
    said = [f"{words} ({listed(names)})" for words, names in alike.items()]
    if len(said) > _MOST_SAID + 1:
        said[_MOST_SAID:] = [f"and has {len(said) - _MOST_SAID:,} other effects"]
    return "; ".join(said)


def _percent(share: float) -> str:
    return f"{_figure(100 * share)}%"


@lru_cache(maxsize=4096)
def _figure(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.15g}"
