"""The actions table: named projects, and their effects on each species."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from triage.schema.money import EFFECTS
from triage.sheets.build.action_warnings import EffectCheck
from triage.sheets.build.costs import priced
from triage.sheets.build.landscapes import area_factor
from triage.sheets.build.parameters import ranges_of
from triage.sheets.build.programme import Timing
from triage.sheets.layout.cells import name_of
from triage.sheets.layout.names import Names, patch_names, spell_alike
from triage.sheets.layout.rows import AMOUNT_UNIT, Rows
from triage.study import Action, Effect, Settings, Species
from triage.traits import traits_of

_OF_THE_EFFECT = {
    "action",
    "species",
    "landscape",
    "patch",
    "to_patch",
    "effect",
    "amount",
    "amount_low",
    "amount_high",
    "requires",
    "includes",
    "excludes",
    "note",
    AMOUNT_UNIT,
}


class Misfit(Exception):
    """Why an effect cannot apply to a species: the column, the message and the remedy."""


class ActionBuilder:
    def __init__(
        self,
        tables: Mapping[str, Rows],
        species: Sequence[Species],
        names: Names,
        settings: Settings,
        n_years: int,
    ) -> None:
        rows, patches = tables["actions"], tables["patches"]
        self.rows, self.names, self.settings = rows, names, settings
        self._listed = spell_alike(rows, "action")
        self._timing = Timing(rows, tables["action_costs"], settings, n_years)
        self.species = {each.name: each for each in species}
        self.landscapes = Names(dict.fromkeys(each.landscape for each in species if each.landscape))
        self._patches: dict[int, Names] = {}
        units = {reading.units["area"] for reading in set(patches.readings) if "area" in reading.units}
        self._check = EffectCheck(rows, self.species, settings.area_unit, units)

    def build(self) -> tuple[Action, ...]:
        rows = self.rows
        records: dict[str, list[tuple[int, dict[str, Any]]]] = {}
        for index, cells in rows.records():
            records.setdefault(cells["action"], []).append((index, cells))
        drafts = {name: self._draft(own) for name, own in records.items()}
        # An action that has lost one of its rows would be bought at full price for part of its effect.
        for name, indices in rows.grouped("action", kept_only=False).items():
            if not rows.keep[indices].all():
                for index in indices[rows.keep[indices] & rows.findings.skip_incomplete].tolist():
                    rows.reject(index, "action", f'Another row of "{name}" cannot be used.', "Mend that row.")
                drafts.pop(name, None)
        while rows.findings.skip_incomplete and (orphans := self._orphans(drafts, records)):
            for name in orphans:
                for index, _ in records[name]:
                    rows.reject(
                        index, "requires", "An action that it needs cannot be used.", "Mend that one."
                    )
                del drafts[name]
        self._timing.forget(set(drafts))
        names = Names(drafts, self._listed)
        actions = []
        for name, draft in drafts.items():
            links: dict[str, Any] = {
                column: self._linked(records[name], column, names)
                for column in ("includes", "excludes", "requires")
            }
            for column in ("includes", "requires"):
                if clash := [other for other in links[column] if other in links["excludes"]]:
                    message = f'"{name}" both {column} and excludes "{clash[0]}".'
                    rows.error(records[name][0][0], "excludes", message, "Take out one.")
            actions.append(Action(name, **draft | links))
        parts = {name for action in actions for name in action.includes}
        needed = {name for action in actions for name in action.requires}
        for action in actions:
            first = records[action.name][0][0]
            if self._is_whole(records[action.name]):
                self._check.question_action(
                    first, action, is_part=action.name in parts, is_needed=action.name in needed
                )
            self._timing.question(action, first, is_part=action.name in parts)
        return tuple(actions)

    def _is_whole(self, records: list[tuple[int, dict[str, Any]]]) -> bool:
        """Otherwise an error has cost it an effect, and what is left says nothing of its worth."""
        return all(
            self.rows.keep[index] and not self._is_lost(cells.get("species")) for index, cells in records
        )

    def _is_lost(self, species: str | None) -> bool:
        return species is not None and not self.names.find_taxon(species) and self.names.is_lost(species)

    def _orphans(
        self, drafts: Collection[str], records: dict[str, list[tuple[int, dict[str, Any]]]]
    ) -> list[str]:
        """The actions that require one that was skipped, and so would be funded without it."""
        names = Names(drafts, self._listed)
        needs = {name: ";".join(cells.get("requires", "") for _, cells in records[name]) for name in drafts}
        return [
            name
            for name, text in needs.items()
            if any(
                part and not names.find(part) and names.is_lost(part)
                for part in map(name_of, text.split(";"))
            )
        ]

    def _draft(self, records: list[tuple[int, dict[str, Any]]]) -> dict[str, Any]:
        rows, (first, head) = self.rows, records[0]
        shared: dict[str, Any] = {}
        source: dict[str, int] = {}
        for index, cells in records:
            for column in [name for name in cells if name not in _OF_THE_EFFECT]:
                earlier = source.setdefault(column, index)
                if shared.setdefault(column, cells[column]) != cells[column]:
                    message = f'"{head["action"]}" has another {column} in {rows.place(earlier, index)}.'
                    rows.error(
                        index,
                        column,
                        message,
                        "It holds for the whole action: give it once, or the same in each row.",
                    )
        self._timing.settle(head["action"], first, shared)
        if (
            "cost" not in shared
            and not self._timing.is_priced(head["action"])
            and shared.get("status") != "done"
            and "annual_cost" not in shared
            and (rows.keep | (rows["action"] != head["action"])).all()
        ):
            rows.reject(first, "cost", f'"{head["action"]}" has no cost.', "Type it, or 0 if it is free.")
        shared.setdefault("cost", 0.0)
        values = {
            name: value for name, value in shared.items() if not rows.table.column_or_own(name).range_of
        }
        effects: list[Effect] = []
        for index, cells in records:
            found = self._effects(index, cells)
            self._check.question_row(index, cells, found)
            effects += found
        return {**values, "ranges": priced(rows, first, shared), "effects": tuple(effects)}

    def _linked(
        self, records: list[tuple[int, dict[str, Any]]], column: str, names: Names
    ) -> tuple[str, ...]:
        linked = []
        for index, cells in [record for record in records if column in record[1]]:
            text, mine = cells[column], []
            for part in [text] if names.find(text) else text.split(";"):
                name = name_of(part)
                if found := names.find(name):
                    mine.append(found)
                elif name and not names.is_lost(name):
                    remedy = names.suggest(name, "Name actions of this table, separated by semicolons.")
                    self.rows.error(index, column, f'There is no action "{name}".', remedy)
            self.rows[column][index] = "; ".join(mine)
            linked += [name for name in mine if name != cells["action"]]
        return tuple(dict.fromkeys(linked))

    def _effects(self, index: int, cells: dict[str, Any]) -> list[Effect]:
        try:
            if "effect" not in cells:
                if {"amount", "patch", "to_patch"} & set(cells):
                    raise Misfit("effect", "The effect is blank.", f"Type one of: {', '.join(EFFECTS)}.")
                return []
            self._check_amount(cells)
            self._check_range(index, cells)
            if "species" not in cells:
                return self._blanket(cells)
            name = self.names.find_taxon(cells["species"])
            if name is None:
                if self._is_lost(cells["species"]) and not self.rows.findings.skip_incomplete:
                    return []
                remedy = self.names.suggest(cells["species"], "Use a name from it.")
                raise Misfit("species", f'"{cells["species"]}" is not in the species table.', remedy)
            self.rows["species"][index] = name
            return [self._effect(self.species[name], cells)]
        except Misfit as misfit:
            self.rows.reject(index, *misfit.args)
            return []

    def _check_amount(self, cells: dict[str, Any]) -> None:
        kind, amount = cells["effect"], cells.get("amount")
        if kind != "reintroduce" and amount is None:
            raise Misfit("amount", "The amount is blank.", f"For {kind} it is {EFFECTS[kind]}.")
        if kind == "corridor" and not {"patch", "to_patch"} <= set(cells):
            raise Misfit("to_patch", "A corridor needs both patch and to_patch.", "Name its two ends.")
        if kind != "corridor" and "to_patch" in cells:
            raise Misfit("to_patch", "Only a corridor has a to_patch.", "Clear it, or change the effect.")
        if kind == "area" and cells.get(AMOUNT_UNIT) == "%":
            raise Misfit(
                "amount",
                "The amount is the area added, and a percentage is not an area.",
                'Type it as in "2 ha".',
            )
        if kind == "persistence" and cells["amount"] > 1:
            raise Misfit("amount", "A chance cannot be above 1.", "For a percentage, add % to it.")
        if kind == "extinction" and amount == 0:
            raise Misfit(
                "amount", "A factor of 0 would end local extinction for ever.", "Type a factor above 0."
            )

    def _check_range(self, index: int, cells: dict[str, Any]) -> None:
        if not {"amount_low", "amount_high"} & set(cells):
            return
        if cells["effect"] == "reintroduce":
            raise Misfit(
                "amount_low", "A reintroduction has no amount.", "Clear the range. Use success for doubt."
            )
        for end in {"amount_low", "amount_high"} & set(cells):
            try:
                self._check_amount(cells | {"amount": cells[end]})
            except Misfit as misfit:
                raise Misfit(end, *misfit.args[1:]) from None
        if ranges := ranges_of(self.rows, index, cells, {"amount": cells["amount"]}):
            cells["amount_range"] = ranges["amount"]

    def _blanket(self, cells: dict[str, Any]) -> list[Effect]:
        """The effect on every species of the landscape that it can apply to."""
        names = self.landscapes
        everyone = list(self.species.values())
        if "landscape" in cells and names.listed:
            found = names.find(cells["landscape"])
            if found is None:
                remedy = names.suggest(cells["landscape"], "Use a landscape of the species table.")
                raise Misfit(
                    "landscape", f'No species lives in the landscape "{cells["landscape"]}".', remedy
                )
            residents = [each for each in everyone if each.landscape == found]
        elif len(names.listed) > 1:
            raise Misfit(
                "species",
                "Both species and landscape are blank, and there are several landscapes.",
                "Name one.",
            )
        else:
            residents = [each for each in everyone if each.habitat or each.landscape] or everyone
        effects, misfits = [], []
        for species in residents:
            try:
                effects.append(self._effect(species, cells))
            except Misfit as misfit:
                misfits.append(misfit)
        if misfits and not effects:
            raise misfits[0]
        return effects

    def _effect(self, species: Species, cells: dict[str, Any]) -> Effect:
        kind, amount = cells["effect"], cells.get("amount")
        if kind not in (allowed := _effects_on(species)):
            raise Misfit(
                "effect",
                f'The {species.model} model of "{species.name}" has no {kind} effect.',
                f"Use {' or '.join(allowed)}.",
            )
        ends = cells.get("amount_range")
        if kind == "area":
            factor = area_factor(self.settings, species.area_unit)
            amount, ends = cells["amount"] * factor, ends and (ends[0] * factor, ends[1] * factor)
        patch, to_patch = (self._position(species, cells, column) for column in ("patch", "to_patch"))
        if kind == "corridor" and patch == to_patch:
            raise Misfit("to_patch", "Both ends of the corridor are one patch.", "Name two patches.")
        return Effect(species.name, kind, None if kind == "reintroduce" else amount, patch, to_patch, ends)

    def _position(self, species: Species, cells: dict[str, Any], column: str) -> int | None:
        if column not in cells:
            return None
        if species.habitat is None or traits_of(species).is_levins:
            raise Misfit(
                column,
                f'The {species.model} model of "{species.name}" does not tell patches apart.',
                "Leave the patch blank.",
            )
        patches = species.habitat.patches
        if id(patches) not in self._patches:
            self._patches[id(patches)] = patch_names(patches)
        names = self._patches[id(patches)]
        found = names.find(cells[column])
        if found is None:
            raise Misfit(
                column,
                f'"{cells[column]}" is not a usable patch of "{species.name}".',
                "Use a patch of its habitat.",
            )
        return names.positions[found]


def _effects_on(species: Species) -> tuple[str, ...]:
    if traits_of(species).is_judged:
        return ("persistence",)
    everywhere = ("extinction", "colonisation", "reintroduce")
    is_mapped = not traits_of(species).counts_patches and species.rates is None
    return (*everywhere, "corridor", "area") if is_mapped else everywhere
