"""Each species under its model, behind one interface."""

from importlib import import_module

from triage.populations.base import Population
from triage.study import Settings, Species
from triage.traits import TRAITS, traits_of


def is_uneven_levins(species: Species) -> bool:
    """Whether its patches, though all equally connected, differ in their rates, and so make a network."""
    habitat = species.habitat
    return (
        traits_of(species).is_levins and habitat is not None and bool(habitat.factors or species.covariates)
    )


def population(species: Species, settings: Settings) -> Population:
    """The species under its model, whose solvers are imported only now."""
    module, name = TRAITS["rates" if is_uneven_levins(species) else species.model].population
    found: Population = getattr(import_module(f"{__name__}.{module}"), name)(species, settings)
    return found
