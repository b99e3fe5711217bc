"""Effects that can be used but may not be what was meant. Each is said back in words."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from triage.effects import effect_in_words, effects_in_words
from triage.phrasing import listed
from triage.sheets.layout.rows import AMOUNT_UNIT, Rows
from triage.study import Action, Effect, Species

_FACTORS = ("extinction", "colonisation", "corridor")
_GREATEST_FACTOR = 10  # from here on, a percentage typed as a bare number is likelier
_AREA_SHARES = (0.001, 10)  # of its patch: a slip of unit is 100-fold or more
_ROUNDING = 0.011  # chances are often given to a whole per cent


@dataclass
class EffectCheck:
    rows: Rows
    species: Mapping[str, Species]
    area_unit: str  # the study's
    patch_units: Collection[str]  # those in which the patches table gave its areas
    _rows_of: dict[tuple[str, Effect], int] = field(default_factory=dict)
    _priced_in: dict[str, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._naming_species = set(self.rows.readings[self.rows.filled("species")])

    def question_row(self, index: int, cells: dict[str, Any], effects: Sequence[Effect]) -> None:
        for effect in effects:
            if doubt := self._doubt(effect, cells.get(AMOUNT_UNIT, "")):
                words = effect_in_words(effect, self.species[effect.species])
                said = f'For "{effect.species}", "{cells["action"]}" {words}. {doubt[0]}'
                self.rows.warn(index, "amount", said.strip(), doubt[1])
                break
        self._question_repeat(index, cells, effects[0] if effects else None)
        if len(effects) > 1 and self._may_mean_ditto(index, cells):
            names = listed((effect.species for effect in effects), quoted=True)
            message = f'"{cells["action"]}" applies to {names}, since the species is blank.'
            self.rows.warn(index, "species", message, "Give each species that it helps a row, by name.")

    def question_action(self, index: int, action: Action, *, is_part: bool, is_needed: bool) -> None:
        """Its effects go into the account. One with none is money for nothing, unless that is settled."""
        if action.effects:
            words = effects_in_words(action.effects, self.species)
            self.rows.readings[index].notes.append(f'"{action.name}" {words}.')
        if is_needed and action.success < 1 and not action.effects:
            message = (
                f'"{action.name}" has no effect of its own, so its chance of success counts for nothing.'
            )
            self.rows.warn(index, "success", message, "Allow for it in the actions that require it.")
        is_settled = action.includes or action.status or is_part or is_needed
        if not is_settled and all(map(self._is_idle, action.effects)):
            message = f'"{action.name}" has no effect, so no plan will choose it.'
            remedy = "Give it an effect and an amount that change something, or the status out."
            self.rows.warn(index, "action", message, remedy)

    def _question_repeat(self, index: int, cells: dict[str, Any], effect: Effect | None) -> None:
        """A row that brings no new effect is most often one more line of costs."""
        rows, name = self.rows, cells["action"]
        earlier = self._rows_of.setdefault((name, effect), index) if effect else index
        is_priced = "cost" in cells or "annual_cost" in cells
        first_priced = self._priced_in.setdefault(name, index) if is_priced else index
        is_bare = not {"effect", "includes", "excludes", "requires"} & set(cells)
        said = []
        if effect and earlier != index and effect.kind not in ("persistence", "reintroduce"):
            said.append(f"has this effect in {rows.place(earlier, index)} too, so it applies more than once")
        is_line = first_priced != index and rows.readings[first_priced] is rows.readings[index]
        if is_line and (is_bare or earlier != index) and rows.keep[index]:
            said.append(f"has a cost in {rows.place(first_priced, index)} too, but is paid for only once")
        if said:
            remedy = "Give each effect one row, and the action its total cost."
            rows.warn(index, None, f'"{name}" {". It ".join(said)}.', remedy)

    def _doubt(self, effect: Effect, unit: str) -> tuple[str, str] | None:
        """What to add to the effect's own words, and the remedy."""
        species, amount = self.species[effect.species], effect.amount
        if amount is None or self._is_idle(effect):
            return None
        if effect.kind in _FACTORS:
            return _factor_doubt(effect.kind, amount, is_percent=unit == "%")
        if effect.kind == "persistence":
            is_lower = amount < species.parameters["persistence"] - _ROUNDING
            return ("", "Give the chance of persistence with the action, not the gain.") if is_lower else None
        is_absurd = not _AREA_SHARES[0] <= amount / _area_of(effect, species) <= _AREA_SHARES[1]
        if not unit and (is_absurd or set(self.patch_units) - {self.area_unit}):
            return f"The amount was taken to be in {self.area_unit}.", 'Give its unit, as in "2 ha".'
        return ("", "Check the amount and its unit.") if is_absurd else None

    def _is_idle(self, effect: Effect) -> bool:
        before = self.species[effect.species].parameters.get("persistence")
        idle = {"persistence": before, "area": 0} | dict.fromkeys(_FACTORS, 1)
        return effect.kind in idle and effect.amount == idle[effect.kind]

    def _may_mean_ditto(self, index: int, cells: dict[str, Any]) -> bool:
        """A blank species means all. But people also name a species once, for the rows below it."""
        rows, reading = self.rows, self.rows.readings[index]
        if reading not in self._naming_species or "landscape" in cells:
            return False
        is_by_species = next(iter(reading.columns)) == "species"
        goes_on = index > 0 and rows["action"][index - 1] == cells["action"] and rows["species"][index - 1]
        return bool(cells["effect"] == "persistence" or is_by_species or goes_on)


def _factor_doubt(kind: str, factor: float, *, is_percent: bool) -> tuple[str, str] | None:
    example = "1.2 raises the rate by 20%" if kind == "colonisation" else "0.8 is a cut of 20%"
    remedy = f"The amount multiplies: {example}."
    if (factor < 1) == (kind == "colonisation"):
        return f"A factor of {factor:g} on {kind} does harm.", remedy
    if is_percent:
        return f"{100 * factor:g}% was read as the factor {factor:g}.", f"{remedy} Type the factor itself."
    is_extreme = factor >= _GREATEST_FACTOR or (kind == "extinction" and factor < 1 / _GREATEST_FACTOR)
    return ("", remedy) if is_extreme else None


def _area_of(effect: Effect, species: Species) -> float:
    """A patch that is being restored is judged by its former size."""
    habitat = species.habitat
    assert habitat is not None
    areas = habitat.area if habitat.area_before is None else np.fmax(habitat.area, habitat.area_before)
    return float(areas.mean() if effect.patch is None else areas[effect.patch]) or np.inf
