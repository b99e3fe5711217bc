"""What a scenario does to one species."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from calibration.arrays import Ints
from triage.evidence import evidence_of
from triage.populations import is_uneven_levins
from triage.populations.base import SCENARIO_FACTORS
from triage.populations.networks import habitat_of, lasting_factors, model_parameters
from triage.populations.start import as_count, chances_now, counts_by_chance, is_inferred, starting_state
from triage.schema.units import AREA_UNITS
from triage.study import Habitat, PatchFactors, Settings, Species, Surveys
from triage.traits import traits_of

_MEANING = ("model", "area_unit", "distance_unit", "local_extinction_area", "persistence_years")


@dataclass(frozen=True, eq=False)
class Alteration:
    """Turns a species, or any draw of it, into its changed copy.

    Parameters keep the meaning that they had in the unchanged habitat: a fit is not made again, and
    `local_extinction` is not restated for a new median patch, since either would hide the change.
    """

    habitat: Habitat | None
    surveys: Surveys | None
    rates: sparse.csr_array | None
    values: Mapping[str, float] = field(default_factory=dict)
    factors: Mapping[str, float] = field(default_factory=dict)
    is_emptied: bool = False

    def __call__(self, species: Species) -> Species:
        values = model_parameters(replace(species, parameters={**species.parameters, **self.values}))
        values = {name: value * self.factors.get(name, 1.0) for name, value in values.items()}
        if self.habitat and species.habitat:
            # These are shared among the patches listed, and each link must keep its rate.
            before, after = species.habitat.area.size, self.habitat.area.size
            if "far_dispersal" in values:
                values["far_dispersal"] *= (after - 1) / max(before - 1, 1)
            if is_uneven_levins(species):
                values["c"] *= values["n_patches"] / species.parameters["n_patches"]
        start = None
        if is_inferred(species) and self._has_same_surveys(species):  # a change to come cannot alter the past
            chances = chances_now(species)
            start = dict(zip(habitat_of(species).patches, chances.tolist(), strict=True))
            if "n_occupied" in values and counts_by_chance(species):
                count = float(chances.sum()) if is_uneven_levins(species) else as_count(chances, species)
                values["n_occupied"] = count * self.factors.get("n_occupied", 1.0)
        if self.is_emptied:
            start = dict.fromkeys(habitat_of(species).patches, 0.0)
            values.pop("detection", None)  # or an empty survey would leave it a chance
        bare = replace(species, parameters=values, ranges={}, spread=None, evidence=evidence_of(species))
        habitat = self._habitat_for(species)
        return replace(bare, habitat=habitat, surveys=self.surveys, rates=self.rates, start=start)

    def _shared_patches(self, species: Species) -> tuple[Ints, Ints]:
        """Their places in the changed habitat, and in the species' own."""
        theirs = self.habitat.patches if self.habitat else ()
        return np.intersect1d(theirs, habitat_of(species).patches, return_indices=True)[1:]

    def _has_same_surveys(self, species: Species) -> bool:
        new, old = self._shared_patches(species)
        if (
            self.surveys is None
            or species.surveys is None
            or (self.surveys.states == 1).sum() > (self.surveys.states[:, new] == 1).sum()
        ):
            return False
        pairs = zip(self.surveys.counts, species.surveys.counts, strict=True)
        return all(np.array_equal(after[:, new], before[:, old]) for after, before in pairs)

    def _habitat_for(self, species: Species) -> Habitat | None:
        """A patch keeps its fitted or drawn factors, unless the changed habitat gives it exact ones."""
        habitat, known = self.habitat, species.habitat and species.habitat.factors
        if habitat is None or not known:
            return habitat
        own = habitat.factors or PatchFactors.exactly(np.full((habitat.area.size, 2), np.nan))
        (new, old), values = self._shared_patches(species), own.values.copy()
        is_open = np.isnan(own.values) | (own.low < own.high) | own.is_fitted
        values[new] = np.where(is_open[new] & ~np.isnan(known.values[old]), known.values[old], values[new])
        return replace(habitat, factors=PatchFactors.exactly(values))


@dataclass(frozen=True)
class Changes:
    habitat_lost: float = 0.0
    remove_patches: tuple[str, ...] = ()
    colonisation: float = 1.0
    extinction: float = 1.0

    def __bool__(self) -> bool:
        return self != Changes()

    def __str__(self) -> str:
        parts = [
            f"{100 * self.habitat_lost:.3g}% of habitat lost" if self.habitat_lost else "",
            f"removal of {', '.join(self.remove_patches)}" if self.remove_patches else "",
            f"colonisation times {self.colonisation:g}" if self.colonisation != 1 else "",
            f"local extinction times {self.extinction:g}" if self.extinction != 1 else "",
        ]
        return "; ".join(part for part in parts if part)

    def for_species(self, species: Species, settings: Settings) -> tuple[Alteration, str]:
        """The alteration, and a note on any part that the species' model cannot take."""
        habitat, rates, traits = species.habitat, species.rates, traits_of(species)
        factors: dict[str, float] = {}
        ignored = []
        scaled = dict(zip(SCENARIO_FACTORS, (self.colonisation, self.extinction), strict=True))
        scaled = {name: factor for name, factor in scaled.items() if factor != 1}
        if traits.is_judged:
            ignored += [
                f"the factor on {kind}" for kind in ("colonisation", "extinction") if getattr(self, kind) != 1
            ]

        left = 1 - self.habitat_lost
        removed = np.isin(habitat.patches if habitat else (), self.remove_patches)
        if habitat and removed.any() and not habitat.area[~removed].any() and _lists_all(species):
            return _emptied(species, habitat), "It has no patch left, so it is gone."
        if habitat and is_uneven_levins(species):
            # Its patches have no sizes to shrink, so a loss takes patches, evenly from the best to the worst.
            order = np.argsort(np.log(lasting_factors(species)) @ [1, -1], kind="stable")
            removed[order] |= np.diff(np.rint(np.arange(order.size + 1) * self.habitat_lost)) > 0
            habitat = replace(habitat, area=np.where(removed, 0.0, habitat.area))
            state = starting_state(species, settings)[0]
            if state is not None and state.any():
                factors = {"n_occupied": state[~removed].sum() / state.sum()}
        elif traits.counts_patches:
            # Patches are all alike, so a loss takes some of them, and migrants that land there die.
            occupied = left
            if habitat and removed.any():
                present = habitat.area > 0
                state = starting_state(species, settings)[0]
                weights = present if state is None or not state.any() else state
                occupied *= 1 - weights[removed].sum() / weights.sum()
                left *= max(
                    0.0, 1 - present[removed].sum() / species.parameters.get("n_patches", present.sum())
                )
            factors = {traits.habitat_parameter: left, "n_patches": left, "n_occupied": occupied}
        elif habitat and not traits.is_judged:
            if rates is not None and self.habitat_lost:
                ignored.append("the loss of area")
            habitat = replace(
                habitat, area=np.where(removed, 0.0, habitat.area * (left if rates is None else 1))
            )
        elif self.habitat_lost:
            ignored.append("the loss of habitat")
        note = f"Its model cannot take {' or '.join(ignored)}, which is left out." if ignored else ""
        return Alteration(habitat, species.surveys, rates, scaled, factors), note


def _lists_all(species: Species) -> bool:
    """Whether its habitat names every patch. A count may take in more."""
    return species.parameters.get("n_patches", 0) <= habitat_of(species).area.size


def _emptied(species: Species, habitat: Habitat) -> Alteration:
    """No model can be made of no patches, so they stay, but empty and out of reach."""
    surveys = Surveys(np.array([np.nan]), np.zeros((1, habitat.area.size), np.int8))
    barren = replace(habitat, mainland=np.zeros_like(habitat.mainland))
    return Alteration(barren, surveys, species.rates, {SCENARIO_FACTORS[0]: 0.0}, {"n_occupied": 0.0}, True)


def with_reference_area(before: Species, after: Species) -> tuple[Species, str]:
    """`after`, with a blank reference_area taken from `before`, and a note if it has another of its own."""
    first, own = before.local_extinction_area, after.local_extinction_area
    if first is None or own is None:
        return after, ""
    first *= AREA_UNITS[before.area_unit] / AREA_UNITS[after.area_unit]
    if after.reference_area is None or math.isclose(own, first, rel_tol=1e-5):  # as a warning rounds it
        return replace(after, reference_area=first), ""
    return after, (
        f"Its reference_area is {first:.6g} {after.area_unit} in the first study and {own:.6g} in the "
        "second, which changes the local extinction of every patch."
    )


def carried_over(before: Species, after: Species) -> Alteration | None:
    """The alteration from one study's species, as typed, to the other's. None if it must stand alone."""
    differing = {
        name: value for name, value in after.parameters.items() if before.parameters.get(name) != value
    }
    uncertain = {*before.ranges, *(before.spread.names if before.spread else ())}
    years = [
        () if one.surveys is None else tuple(np.nan_to_num(one.surveys.years)) for one in (before, after)
    ]
    spreads = [one.spread and (one.spread.names, one.spread.covariance.tolist()) for one in (before, after)]
    alike = (
        all(getattr(before, name) == getattr(after, name) for name in _MEANING)
        and (set(before.parameters), set(before.to_fit)) == (set(after.parameters), set(after.to_fit))
        and dict(before.ranges) == dict(after.ranges)
        and spreads[0] == spreads[1]
        and before.covariates == after.covariates
        and not uncertain & set(differing)
        # New surveys, or a new typed value beside a fitted one, call for a new fit.
        and (not before.to_fit or (years[0] == years[1] and set(differing) <= {"n_patches", "n_occupied"}))
    )
    return Alteration(after.habitat, after.surveys, after.rates, differing) if alike else None
