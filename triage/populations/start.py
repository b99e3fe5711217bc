"""A species' starting state, from its surveys."""

from __future__ import annotations

import math

import numpy as np

from calibration.arrays import Floats
from calibration.models.network import Network
from calibration.solvers.presence import History, history
from triage.populations import is_uneven_levins
from triage.populations.networks import habitat_of, network_of, year_effects_of
from triage.study import NOT_SURVEYED, Settings, Species
from triage.traits import traits_of
from triage.warning_kinds import Flattery

_WORTH_SAYING = 0.01
FULLY_OCCUPIED = "every patch occupied (assumed)"
FULL_START_WARNING = (
    f"There is no survey, so every patch starts occupied. {Flattery.FULL_START} Add an occupancy table."
)


def starting_state(species: Species, settings: Settings) -> tuple[Floats | None, str, tuple[str, ...]]:
    """The state of each habitat patch (None with no survey), where it came from, and any caveats."""
    habitat = species.habitat
    if habitat and is_uneven_levins(species) and not counts_by_chance(species):
        surveyed = _from_surveys(species, settings)[0]
        state = with_count((habitat.area > 0).astype(np.float64) if surveyed is None else surveyed, species)
        return state, "n_occupied in the species table, or as last surveyed", ()
    return _from_surveys(species, settings)


def with_count(state: Floats, species: Species) -> Floats:
    """The chances, thinned or topped up evenly to the species' n_occupied."""
    room, total = (habitat_of(species).area > 0) - state, state.sum()
    wanted = species.parameters.get("n_occupied", total)
    more = min((wanted - total) / max(room.sum(), 1e-300), 1.0)
    chances = state * wanted / total if wanted < total else state + room * more
    if wanted % 1 or np.any(state % 1):
        return chances
    return np.diff(np.floor(np.cumsum(chances) + 0.5), prepend=0.0)  # a count that is known stays whole


def _from_surveys(species: Species, settings: Settings) -> tuple[Floats | None, str, tuple[str, ...]]:
    surveys, habitat = species.surveys, species.habitat
    if surveys is None or habitat is None or not (surveys.states != NOT_SURVEYED).any():
        return None, FULLY_OCCUPIED, (FULL_START_WARNING,)
    seen = surveys.states != NOT_SURVEYED
    latest = int(np.flatnonzero(seen.any(axis=1))[-1])
    last_seen = len(seen) - 1 - np.argmax(seen[::-1], axis=0)
    last_known = surveys.states[last_seen, np.arange(seen.shape[1])]
    keep = settings.unsurveyed == "last-known"
    state = ((last_known if keep else surveys.states[latest]) == 1).astype(np.float64)

    year = surveys.years[latest]
    words = "the survey" if math.isnan(year) else f"the {year:g} survey"
    present = (habitat.area > 0) & ~habitat.mainland
    missed = present & ~seen[latest] & seen.any(axis=0)
    never = present & ~seen.any(axis=0)
    gone = (habitat.area == 0) & (state > 0)
    if is_inferred(species):
        state = np.where(seen[latest] | keep, chances_now(species), 0.0)
        words, missed, never = (
            f"each patch's chance after {words}",
            missed & ~np.array(keep),
            never & ~np.array(keep),
        )
    warnings = []
    if is_inferred(species) and not (surveys.states[latest] == 1).any():
        chance = history_of(species, network_of(species)).gone or 0.0
        if chance >= _WORTH_SAYING:
            warnings.append(
                f"Its last survey found it nowhere. By the model, the chance that it is already gone is "
                f"about {min(chance, 0.99):.0%}. {Flattery.PERHAPS_GONE}"
            )
    if missed.any():
        fate = f"Each keeps its last known state ({int(state[missed].sum()):,} occupied)."
        warnings.append(f"{_patches(missed.sum())} not in {words}. {fate if keep else 'Each starts empty.'}")
    if never.any():
        warnings.append(f"{_patches(never.sum())} never surveyed. Each starts empty.")
    if gone.any():
        warnings.append(
            f"{_patches(gone.sum())} occupied when last seen, with no area now. Each is left out."
        )
    state[gone] = 0.0
    state[habitat.mainland] = 1.0
    return state, words, tuple(warnings)


def is_inferred(species: Species) -> bool:
    """Whether the model, and not the last record alone, says which patches are occupied."""
    if species.surveys is None or species.habitat is None or species.to_fit or traits_of(species).is_yearly:
        return False
    values = species.parameters
    return values.get("detection", 1.0) < 1 or any(values.get(name) for name in ("patch_sd_c", "patch_sd_e"))


def counts_by_chance(species: Species) -> bool:
    """Whether its n_occupied only counts the patches where it was found, which the chances improve on."""
    if not is_inferred(species) or species.surveys is None:
        return False
    states = species.surveys.states
    last_known = states[
        len(states) - 1 - np.argmax(states[::-1] != NOT_SURVEYED, axis=0), range(states.shape[1])
    ]
    is_whole = species.parameters.get("n_patches") == (habitat_of(species).area > 0).sum()
    return is_whole and species.parameters["n_occupied"] in ((states[-1] == 1).sum(), (last_known == 1).sum())


def as_count(chances: Floats, species: Species) -> float:
    """For levins. If it may be gone, the count that is as likely to take hold as these chances are."""
    founding = 1 - species.parameters["e"] / max(species.parameters["c"], 1e-300)
    if not 0 < founding < 1 or chances.max() == 1:
        return float(chances.sum())
    fails, each = float(np.log1p(-founding * chances).sum()), math.log1p(-founding)
    whole = math.floor(fails / each)
    return whole - math.expm1(fails - whole * each) / founding


def history_of(species: Species, network: Network) -> History:
    """Of the patches that have any area, which are those of the network."""
    surveys, kept = species.surveys, habitat_of(species).area > 0
    assert surveys is not None
    visits, finds = (part[:, kept] for part in surveys.counts)
    years, detection = year_effects_of(species), species.parameters.get("detection", 1.0)
    return history(network, years, surveys.years, visits, finds, detection)


def chances_now(species: Species) -> Floats:
    """Each patch's chance of being occupied at the last survey."""
    habitat = habitat_of(species)
    if species.start is not None:
        return np.array([species.start.get(patch, 0.0) for patch in habitat.patches])
    chances = np.zeros(habitat.area.size)
    chances[habitat.area > 0] = history_of(species, network_of(species)).chance[-1]
    return chances


def _patches(count: int) -> str:
    return "1 patch was" if count == 1 else f"{count:,} patches were"
