"""From a species' row and habitat to its network of rates."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from calibration.arrays import Floats, Ints
from calibration.models import kernels
from calibration.models.geometry import Geometry
from calibration.models.network import Network
from calibration.models.years import YearEffects
from triage.errors import TriageError
from triage.populations.effects import area_after, corridor_factors, patch_factors
from triage.study import Effect, Habitat, Species

_AREA_EXPONENTS = {"zeta_ex": 1.0, "zeta_em": 1.0, "zeta_im": 0.0}


def habitat_of(species: Species) -> Habitat:
    if species.habitat is None:
        raise TriageError(f'"{species.name}" has no patches. Add them to the patches table.')
    return species.habitat


def model_parameters(species: Species) -> dict[str, float]:
    """The parameters, with those given in field terms turned into the model's own."""
    values = dict(species.parameters)
    if species.model != "ovaskainen-hanski":
        return values
    values = _AREA_EXPONENTS | values
    if "dispersal_distance" in values:
        values.setdefault("alpha", 1 / values.pop("dispersal_distance"))
    if "local_extinction" in values:
        rate = -math.log1p(-values.pop("local_extinction"))
        values.setdefault("e", rate * (species.local_extinction_area or 1.0) ** values["zeta_ex"])
    return values


def year_effects_of(species: Species) -> YearEffects:
    names = ("year_sd_c", "year_sd_e", "year_correlation")
    return YearEffects(*(species.parameters.get(name, 0.0) for name in names))


def living_patches(species: Species, area: Floats | None, effects: Sequence[Effect]) -> tuple[Floats, Ints]:
    """`area` (by default, today's with the effects'), and the patches where it is above 0."""
    area = area_after(habitat_of(species).area, effects) if area is None else area
    kept = np.flatnonzero(area > 0)
    if kept.size == 0:
        raise TriageError("None of its patches has any area left.")
    if species.rates is not None and any(effect.kind in ("area", "corridor") for effect in effects):
        raise TriageError("A rates table has no areas or distances for an action to change.")
    return area, kept


def geometry_of(species: Species, patches: Ints) -> Geometry:
    geometry = habitat_of(species).geometry
    if geometry is None:
        raise TriageError("Its patches have no positions. Add x and y, lat and lon, or distances.")
    return geometry.restricted_to(patches)


def network_of(species: Species, area: Floats | None = None, effects: Sequence[Effect] = ()) -> Network:
    """The network of the `living_patches`."""
    area, kept = living_patches(species, area, effects)
    if species.rates is not None:
        network = Network.from_rates(species.rates, species.rates.diagonal()).restricted_to(kept)
    else:
        values = model_parameters(species)
        geometry, corridors = geometry_of(species, kept), corridor_factors(effects, area)
        if species.model == "ross-pollett":
            chosen = {name: values[name] for name in ("g", "beta", "kappa")}
            network = kernels.ross_pollett(geometry, area[kept], corridors=corridors, **chosen)
        else:
            chosen = {name: values[name] for name in ("c", "e", "alpha", *_AREA_EXPONENTS)}
            network = kernels.ovaskainen_hanski(geometry, area[kept], corridors=corridors, **chosen)
    links, inflow = network.links, patch_factors(effects, "colonisation", area.size)[kept]
    if np.any(inflow != 1):
        links = sparse.csr_array(links @ sparse.diags_array(inflow))
    extinction = network.extinction * patch_factors(effects, "extinction", area.size)[kept]
    return Network(links, np.where(habitat_of(species).mainland[kept], 0.0, extinction), network.dropped)
