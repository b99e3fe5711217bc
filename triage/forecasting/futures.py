"""One species' coming years, over the uncertainty of its parameters, patches and present state."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from calibration.arrays import Flags, Floats, Ints
from calibration.solvers.simulation.outlook import Outlook
from triage.errors import TriageError
from triage.populations import population
from triage.populations.factors import drawn_factors, factors_in, uncertain_factors
from triage.populations.networks import habitat_of, network_of, year_effects_of
from triage.populations.spatial import SpatialPopulation
from triage.populations.start import counts_by_chance, history_of, is_inferred, starting_state, with_count
from triage.seeds import seed_for
from triage.study import NOT_SURVEYED, Habitat, Settings, Species, Surveys
from triage.traits import TRAITS, traits_of
from triage.uncertainty.draws import draw_parameters, is_uncertain

MODELS = tuple(name for name, traits in TRAITS.items() if traits.can_forecast)
_MOST_PATCHES = 50_000
_RUNS, _FEWEST_RUNS = 3000, 200
_DRAWS, _FEWEST_DRAWS = 100, 16
_MOST_ATTEMPTS = 1e9  # about fifteen seconds
_MOST_LINKS = 3e7  # built for all the draws together


@dataclass(frozen=True, eq=False)
class Futures:
    """Rows are the times asked for. Patches are the habitat's, and regions are in `regions_of` order."""

    occupied: Ints  # the count, by run
    seen: Ints
    chance: Floats  # by patch
    chance_seen: Floats
    emptied: Floats  # by region: the chance that it has been empty at some time
    unseen: Floats  # the chance that some full survey has found nothing in it
    draws: int

    @property
    def runs(self) -> int:
        return self.occupied.shape[1]


def regions_of(habitat: Habitat | None) -> tuple[list[str], Ints]:
    """Their names, and the number of each patch's. Patches in none have the number after the last."""
    regions = habitat.regions or ("",) * habitat.area.size if habitat else ()
    names = [name for name in dict.fromkeys(regions) if name]
    places = {name: at for at, name in enumerate(names)}
    return names, np.array([places.get(name, len(names)) for name in regions], np.int64)


def futures(species: Species, settings: Settings, times: Floats, visits: Ints, is_full: Flags) -> Futures:
    """A pure function. `visits` are by time and patch. `is_full` marks the regions' surveys that count."""
    listed = species.habitat.area.size if species.habitat else 0
    species, start = _with_every_patch(species, settings)
    habitat = habitat_of(species)
    kept, regions = np.flatnonzero(habitat.area > 0), regions_of(habitat)[1]
    visits = np.pad(visits, ((0, 0), (0, habitat.area.size - visits.shape[1])))[:, kept]
    central = Outlook(network_of(species), regions[kept])
    runs = int(
        np.clip(_MOST_ATTEMPTS / (times[-1] * (central.attempts + 3 * kept.size)), _FEWEST_RUNS, _RUNS)
    )
    draws = int(np.clip(_MOST_LINKS / (1 + central.network.links.nnz), _FEWEST_DRAWS, _DRAWS))
    draws = draws if is_uncertain(species) else 1
    each, n_regions = math.ceil(runs / draws), is_full.shape[1]
    members = sparse.csr_array(
        (np.ones(kept.size), (range(kept.size), regions[kept])), (kept.size, n_regions + 1)
    )

    generator = np.random.default_rng(seed_for(settings.seed, species.name, "forecast"))
    chances, regional = np.zeros((2, times.size, habitat.area.size)), np.zeros((2, times.size, n_regions))
    counts = []
    for draw in draw_parameters(species, draws, settings.seed):
        outlook = (
            central if draw.parameters == species.parameters else Outlook(network_of(draw), regions[kept])
        )
        finding, held = 1 - (1 - draw.parameters.get("detection", 1.0)) ** visits, np.zeros(visits.shape)
        for state, factors, yearly in zip(
            *_beginnings(draw, outlook, start, each, times, generator), strict=True
        ):
            states, emptied = outlook.run(state, factors, yearly, times, generator)
            found = (
                states
                if finding.min() == 1
                else states & (generator.random(states.shape, np.float32) < finding)
            )
            held += states
            counts.append((states.sum(axis=1), found.sum(axis=1)))
            if n_regions:
                regional[0] += np.pad(emptied, (0, n_regions))[:n_regions] <= np.arange(times.size)[:, None]
                regional[1] += np.logical_or.accumulate(((found @ members)[:, :-1] == 0) & is_full)
        chances[0][:, kept] += held
        chances[1][:, kept] += held * finding
    occupied, seen = np.moveaxis(np.array(counts), 0, -1)
    chances, regional = chances[:, :, :listed] / len(counts), regional / len(counts)
    return Futures(occupied, seen, chances[0], chances[1], regional[0], regional[1], draws)


def _beginnings(
    species: Species,
    outlook: Outlook,
    start: Floats,
    runs: int,
    times: Floats,
    generator: np.random.Generator,
) -> tuple[Flags, Floats, Floats]:
    """By run: the state now, the patches' factors over those of the network, and the years' factors."""
    kept, years = habitat_of(species).area > 0, year_effects_of(species)
    factors = np.ones((1, kept.sum(), 2))
    if uncertain_factors(species).any():
        drawn = drawn_factors(species, generator.standard_normal((runs, kept.size, 2)))
        factors = (drawn / np.nan_to_num(factors_in(species).values, nan=1.0))[:, kept]
    chances, last = start[kept], None
    if species.surveys and (is_inferred(species) or years.autocorrelation):
        past = history_of(species, outlook.network)
        last = past.scores + generator.standard_normal((runs, 2)) @ past.score_root.T
        if counts_by_chance(species) if traits_of(species).is_levins else is_inferred(species):
            chances = np.where(chances > 0, past.chances_under(factors), 0.0)
    scores = years.in_runs(generator.standard_normal((runs, math.ceil(times[-1]), 2)), last)
    states = generator.random((runs, kept.sum())) < chances
    return states, np.broadcast_to(factors, (runs, *factors.shape[1:])), years.factors(scores)


def _with_every_patch(species: Species, settings: Settings) -> tuple[Species, Floats]:
    """With a name for each patch that a levins species only counts, and each patch's chance at the start."""
    model = population(species, settings)
    if isinstance(model, SpatialPopulation):
        start = np.zeros(habitat_of(species).area.size)
        start[model.kept] = model.state
        return species, start
    habitat, size = species.habitat or Habitat((), np.zeros(0), np.zeros(0, bool)), model.n_patches or 0
    if size > _MOST_PATCHES:
        raise TriageError(f"A forecast takes up to {_MOST_PATCHES:,} patches.")
    more, occupied = size - int((habitat.area > 0).sum()), model.n_occupied or 0.0
    if more < 0:
        raise TriageError("n_patches is less than the number of patches listed. Clear it.")
    known = starting_state(species, settings)[0]
    if known is None:
        start = np.clip(occupied - np.arange(habitat.area.size + more), 0, 1)
    else:
        start = np.append(known, np.zeros(more))
    surveys = species.surveys and Surveys(
        species.surveys.years,
        np.pad(species.surveys.states, ((0, 0), (0, more)), constant_values=NOT_SURVEYED),
        *(np.pad(part, ((0, 0), (0, more))) for part in species.surveys.counts),
    )
    whole = Habitat(
        (*habitat.patches, *(f"unlisted {at}" for at in range(more))),
        np.append(habitat.area, np.ones(more)),
        np.zeros(habitat.area.size + more, bool),
        regions=habitat.regions and (*habitat.regions, *[""] * more),
    )
    if known is not None and more:  # the patches that it only counts hold the rest
        start[-more:] = np.clip((occupied - known.sum()) / more, 0, 1)
    species = replace(species, habitat=whole, surveys=surveys)
    return species, start if counts_by_chance(species) else with_count(start, species)
