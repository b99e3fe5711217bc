"""Each species, with its share of every other table."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from triage.phrasing import listed
from triage.schema import MODELS
from triage.schema.places import POSITIONS
from triage.sheets.build import plausibility
from triage.sheets.build.differences import (
    check_differences,
    limits_species,
    with_covariates,
    with_own_factors,
    without_mainlands,
)
from triage.sheets.build.landscapes import ListedLandscape, part_of, suited_part
from triage.sheets.build.pairs import rate_matrix
from triage.sheets.build.parameters import model_of, parameters_of, settle_reference_area, spread_of
from triage.sheets.build.surveys import occupied_now, question_sightings, surveys_of, with_count_as_survey
from triage.sheets.files import limits
from triage.sheets.layout.names import Names, by_species, loosely, patch_names, spell_alike
from triage.sheets.layout.rows import Rows
from triage.study import Habitat, Settings, Species
from triage.traits import TRAITS, traits_of

if TYPE_CHECKING:
    from calibration.arrays import Ints

_CONTINUOUS = tuple(name for name, one in TRAITS.items() if one.is_levins or one.is_network)
_SPATIAL = tuple(name for name, one in TRAITS.items() if one.is_network or one.is_yearly)


def listed_species(rows: Rows) -> Names:
    return Names(rows["species"][rows.keep], rows["species"][~rows.keep])


class SpeciesBuilder:
    def __init__(
        self, tables: dict[str, Rows], landscapes: dict[str, ListedLandscape], settings: Settings
    ) -> None:
        self.tables, self.landscapes, self.settings = tables, landscapes, settings
        self.rows = tables["species"]
        self.landscape_names = Names(landscapes)
        self.shares: dict[str, dict[str, Ints]] = {}

    def build(self) -> list[Species]:
        rows = self.rows
        if len(rows) > limits.SPECIES:
            rows.error(
                limits.SPECIES,
                None,
                f"There are more than {limits.SPECIES:,} species, which is the limit.",
                "Split the study.",
            )
            return []
        named = [(index, loosely(name)) for index, name in enumerate(rows["species"]) if name]
        rows.refuse_repeats(
            named, "species", "Species", "Give each species one row. Name separate populations apart."
        )
        spell_alike(rows, "group")
        names, records = listed_species(rows), list(rows.records())
        self._share(
            "rates",
            names,
            [c["species"] for _, c in records if c.get("model") in ("rates", "discrete") and "a" not in c]
            or list(names.listed),
        )
        for index, cells in records:
            has_rates, suited = cells["species"] in self.shares["rates"], self._model_for_surveys()
            rows["model"][index] = model_of(rows, index, cells, has_rates=has_rates, for_surveys=suited) or ""
        models = dict(zip(rows["species"], rows["model"], strict=True))
        spatial = [name for name, model in models.items() if model in _SPATIAL or not model]
        self._share(
            "occupancy", names, spatial or [name for name, model in models.items() if TRAITS[model].is_levins]
        )
        self._share("habitat", names)
        self._share("covariates", names, spatial or list(names.listed))
        self._share("covariance", names)
        built = [(index, self._species(index, cells)) for index, cells in rows.records()]
        question_sightings(self.tables["occupancy"], (species for _, species in built))
        names = listed_species(rows)
        for table, shares in self.shares.items():
            for name in set(shares) - set(names.listed):
                self.tables[table].keep[shares[name]] = False
        return [species for index, species in built if rows.keep[index]]

    def _model_for_surveys(self) -> str | None:
        """Distances and areas are used if the study has them."""
        if not len(self.tables["occupancy"]):
            return None
        is_mapped = len(self.tables["distances"]) or any(
            self.tables["patches"].filled(axis).any() for axis in POSITIONS
        )
        return "ovaskainen-hanski" if is_mapped else "levins"

    def _share(self, table: str, names: Names, takers: list[str] | None = None) -> None:
        rows = self.tables[table]
        if table == "occupancy":
            rows.keep &= rows.filled("occupied")
        self.shares[table] = dict(by_species(rows, names, takers or ()))

    def _take(self, table: str, species: Species, users: tuple[str, ...]) -> Ints | None:
        """The species' rows of a table, if its model has a use for them."""
        indices = self.shares[table].get(species.name)
        if indices is not None and species.model not in users:
            self.tables[table].keep[indices] = False
            self.tables[table].warn(
                indices[0],
                "species",
                f'The {species.model} model of "{species.name}" makes no use of this table.',
            )
            return None
        return indices

    def _species(self, index: int, cells: dict[str, Any]) -> Species:
        name, model = cells["species"], cells["model"]
        parameters = parameters_of(self.rows, index, cells, model, has_rates=name in self.shares["rates"])
        species = Species(
            name,
            model,
            parameters.values,
            parameters.ranges,
            tuple(parameters.to_fit),
            **{
                key: cells[key]
                for key in ("landscape", "group", "weight", "generation_time", "note")
                if key in cells
            },
            area_unit=cells.get("area_unit", self.settings.area_unit),
            distance_unit=cells.get("distance_unit", self.settings.distance_unit),
            reference_area=cells.get("reference_area"),
            fitted_surveys=int(cells["fitted_surveys"]) if "fitted_surveys" in cells else None,
            persistence_years=cells.get("persistence_years", self.settings.horizon)
            if TRAITS[model].is_judged
            else None,
        )
        species = self._placed(index, species)
        if self.rows.keep[index]:
            species = self._counted(index, without_mainlands(self.rows, index, species))
            if "n_occupied" in cells:
                species = with_count_as_survey(self.rows, index, species)
            if (named := self._take("covariates", species, _CONTINUOUS)) is not None:
                species = with_covariates(self.tables["covariates"], named, species)
            check_differences(self.rows, index, species)
            self._check_blanks(index, species, cells)
            settle_reference_area(self.rows, index, species)
        if name in self.shares["covariance"]:
            spread = spread_of(
                self.tables["covariance"], self.shares["covariance"][name], dict(species.parameters)
            )
            species = replace(species, spread=spread)
        return species

    def _placed(self, index: int, species: Species) -> Species:
        """With its habitat, rates and surveys."""
        rates = self._take("rates", species, ("rates", "discrete"))
        suited = self._take("habitat", species, (*_SPATIAL, "levins"))
        surveyed = self._take("occupancy", species, (*_SPATIAL, "levins"))
        is_needed = MODELS[species.model].needs_landscape and rates is None
        if species.model == "rates" and rates is None:
            self.rows.reject(
                index,
                "model",
                f'The rates table has no rows for "{species.name}".',
                "Add them, or change the model.",
            )
            return species
        own: tuple[str, ...] = ()
        if rates is not None:
            own = tuple(
                dict.fromkeys([*self.tables["rates"]["from"][rates], *self.tables["rates"]["to"][rates]])
            )
        elif traits_of(species).is_levins and surveyed is not None:
            own = tuple(dict.fromkeys(self.tables["occupancy"]["patch"][surveyed]))
        # Rows that only give factors to the patches of its own surveys call for no map.
        rows = self.tables["habitat"]
        limits_map = (
            suited is not None and limits_species(rows, suited) and set(rows["patch"][suited]) != set(own)
        )
        landscape = self._landscape(index, species, own, is_needed=is_needed or limits_map)
        if not self.rows.keep[index]:
            return species
        habitat = None
        if landscape:
            species = replace(species, landscape=landscape.name)
            self.rows["landscape"][index] = landscape.name
            is_counted = traits_of(species).is_levins and "n_patches" in species.parameters
            if species.model in _SPATIAL or (
                traits_of(species).is_levins and (own or suited is not None or not is_counted)
            ):
                habitat = landscape.habitat(species.area_unit, species.distance_unit)
            if habitat and is_needed:
                plausibility.check_dispersal(self.rows, index, species, habitat)
            if habitat and suited is not None:
                habitat = suited_part(self.tables["habitat"], suited, landscape, species)
        elif own:
            habitat = Habitat(own, np.ones(len(own)), np.zeros(len(own), dtype=bool))
            if suited is not None:
                habitat = with_own_factors(self.tables["habitat"], suited, habitat)
        if habitat is None:
            return species
        species = replace(species, habitat=self._complete(index, species, habitat, is_needed=is_needed))
        if rates is not None:
            species = self._with_rates(species, rates, landscape)
        if surveyed is not None and species.habitat and self.rows.keep[index]:
            whole = landscape.patches if landscape else None
            names = (
                whole
                if whole and species.habitat.patches is whole.listed
                else patch_names(species.habitat.patches)
            )
            surveys = surveys_of(
                self.tables["occupancy"], surveyed, species.name, names, whole, species.landscape
            )
            species = replace(species, surveys=surveys)
        return species

    def _landscape(
        self, index: int, species: Species, own: tuple[str, ...], *, is_needed: bool
    ) -> ListedLandscape | None:
        """`own` are the patches that its rates or surveys name, which can do without a landscape."""
        names, typed = self.landscape_names, species.landscape
        found = names.find(typed or species.name)
        if found is not None:
            return self.landscapes[found]
        only = next(iter(self.landscapes.values())) if len(self.landscapes) == 1 else None
        is_spatial = species.model in _SPATIAL
        if only and (not typed or (not only.name and is_spatial and self._all_name_one_landscape())):
            size = species.parameters.get("n_patches", len(only.patches.listed))
            shares_patches = own and all(
                only.patches.find(p) is not None or only.patches.is_lost(p) for p in own
            )
            return only if is_needed or (shares_patches and size == len(only.patches.listed)) else None
        if typed and self.landscapes and (is_needed or own):
            remedy = "Add a landscape column there." if only and not only.name else "Use one of its names."
            self.rows.reject(
                index,
                "landscape",
                f'The patches table has no landscape "{typed}".',
                names.suggest(typed, remedy),
            )
        elif is_needed and self.landscapes:
            self.rows.reject(
                index,
                "landscape",
                "The landscape is blank, and there are several.",
                f"Type one of {listed(names.listed, quoted=True)}.",
            )
        elif is_needed:
            self.rows.error(
                index,
                "model",
                f"The {species.model} model needs a patches table, and there is none.",
                "Add one, with patch, area, x and y.",
            )
        return None

    def _all_name_one_landscape(self) -> bool:
        spatial = np.isin(self.rows["model"], _SPATIAL)
        return len(set(map(loosely, self.rows["landscape"][spatial])) - {""}) == 1

    def _complete(self, index: int, species: Species, habitat: Habitat, *, is_needed: bool) -> Habitat:
        def lacks(what: str, remedy: str) -> None:
            self.rows.error(index, "model", f'The patches of "{species.name}" have no {what}.', remedy)

        if not habitat.patches:
            if self.rows.findings.has_errors:
                self.rows.keep[index] = False
            else:
                self.rows.reject(
                    index, "species", f'"{species.name}" has no patch that can be used.', "Give it one."
                )
        elif np.isnan(habitat.area).any():
            habitat = replace(habitat, area=np.ones(len(habitat.patches)))
            if is_needed:
                message = (
                    f'The patches of "{species.name}" have no area, so each counts as 1 {species.area_unit}.'
                )
                self.rows.warn(
                    index, "model", message, 'If they have one, name it: --map "patches.area=HEADER".'
                )
        if habitat.patches and is_needed and habitat.geometry is None:
            lacks(
                "positions",
                'Add x and y, lat and lon, or a distances table; or name yours: --map "patches.x=HEADER".',
            )
        return habitat

    def _with_rates(self, species: Species, indices: Ints, landscape: ListedLandscape | None) -> Species:
        rows, habitat = self.tables["rates"], species.habitat
        assert habitat is not None
        named = {*rows["from"][indices], *rows["to"][indices]}
        lost = tuple(patch for patch in named if landscape and landscape.patches.is_lost(patch))
        names, is_discrete = patch_names(habitat.patches, lost), traits_of(species).is_yearly
        rates, used = rate_matrix(
            rows, indices, names, habitat.mainland, species.name, are_chances=is_discrete
        )
        return replace(
            species,
            habitat=habitat if len(used) == len(names.listed) else part_of(habitat, used),
            rates=rates,
        )

    def _counted(self, index: int, species: Species) -> Species:
        """With `n_patches` and `n_occupied`, for the models that count patches."""
        if not traits_of(species).is_levins and "n_patches" not in species.parameters:
            return species
        values = dict(species.parameters)
        if species.habitat:
            size = float((species.habitat.area > 0).sum())
            if values.setdefault("n_patches", size) != size and "n_occupied" not in values:
                message = f"n_patches is {values['n_patches']:g}, but its other tables hold {size:g} patches."
                self.rows.reject(index, "n_patches", message, "Clear it, or type n_occupied as well.")
            if species.surveys:
                surveyed = min(size, occupied_now(species.surveys, self.settings))
                if values.setdefault("n_occupied", surveyed) != surveyed:
                    message = (
                        f"The surveys give {surveyed:g} occupied patches, but the typed figure was used."
                    )
                    self.rows.warn(index, "n_occupied", message, "Clear it to use the surveys.")
        if "n_patches" not in values:
            self.rows.reject(index, "n_patches", f"The {species.model} model needs n_patches.", "Type it.")
        elif values.setdefault("n_occupied", values["n_patches"]) > values["n_patches"]:
            self.rows.reject(
                index,
                "n_occupied",
                "More patches are occupied than there are.",
                "Check n_occupied and n_patches.",
            )
        return replace(
            species, parameters=values, to_fit=tuple(name for name in species.to_fit if name != "n_patches")
        )

    def _check_blanks(self, index: int, species: Species, cells: dict[str, Any]) -> None:
        if not species.to_fit:
            return
        names, first = " and ".join(species.to_fit), species.to_fit[0]
        can_fit = MODELS[species.model].fittable
        if not can_fit:
            self.rows.reject(
                index,
                first,
                f"The {species.model} model needs a figure for {names}.",
                "Type it: this model is not fitted.",
            )
        elif species.surveys is None and not any(
            p.is_error and p.table == "occupancy" for p in self.rows.findings.problems
        ):
            # Where a fit was meant, it fails by name like any other, and the rest are still ranked.
            is_meant = first in cells or len(self.tables["occupancy"]) > 0
            if is_meant and len(self.rows) > 1 and not self.rows.findings.skip_incomplete:
                return
            state = "is to be fitted" if first in cells else "is blank"
            self.rows.reject(
                index,
                first,
                f'{first} {state}, and "{species.name}" has no surveys to fit it from.',
                f"Type {names}, or add surveys to the occupancy table.",
            )
