"""From a species' row and habitat to its network of rates."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from calibration.arrays import Floats, Ints
from calibration.models import kernels
from calibration.models.far import even_links
from calibration.models.geometry import Geometry
from calibration.models.network import Network
from calibration.models.years import YearEffects
from triage.errors import TriageError
from triage.populations.effects import area_after, corridor_factors, patch_factors
from triage.study import Effect, Habitat, Species
from triage.traits import traits_of

_AREA_EXPONENTS = {"zeta_ex": 1.0, "zeta_em": 1.0, "zeta_im": 0.0}


def habitat_of(species: Species) -> Habitat:
    if species.habitat is None:
        raise TriageError(f'"{species.name}" has no patches. Add them to the patches table.')
    return species.habitat


def model_parameters(species: Species) -> dict[str, float]:
    """The parameters, with those given in field terms turned into the model's own."""
    values = dict(species.parameters)
    if not traits_of(species).has_exponents:
        return values
    values = _AREA_EXPONENTS | values
    if "dispersal_distance" in values:
        values.setdefault("alpha", 1 / values.pop("dispersal_distance"))
    if "local_extinction" in values:
        rate = -math.log1p(-values.pop("local_extinction"))
        values.setdefault("e", rate * (species.local_extinction_area or 1.0) ** values["zeta_ex"])
    return values


def year_effects_of(species: Species) -> YearEffects:
    names = ("year_sd_c", "year_sd_e", "year_correlation", "year_autocorrelation")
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
    values, own = model_parameters(species), lasting_factors(species)[kept]
    inflow = patch_factors(effects, "colonisation", area.size)[kept]
    # A patch that is gone still counts among the others, so that its loss cannot help them.
    far = values.get("far_dispersal", 0.0) / max(area.size - 1, 1)
    if species.rates is not None:
        network = Network.from_rates(species.rates, species.rates.diagonal()).restricted_to(kept)
        network = Network(_into(network.links, own[:, 0]), network.extinction * own[:, 1])
    elif traits_of(species).is_levins:
        network, far = (
            Network(sparse.csr_array((kept.size,) * 2), values["e"] * own[:, 1]),
            values["c"] / min(values.get("n_patches", kept.size), area.size),
        )
    else:
        geometry, corridors = geometry_of(species, kept), corridor_factors(effects, area)
        if traits_of(species).has_root_distance:
            chosen = {name: values[name] for name in ("g", "beta", "kappa")}
            network = kernels.ross_pollett(geometry, area[kept], corridors=corridors, factors=own, **chosen)
        else:
            chosen = {name: values[name] for name in ("c", "e", "alpha", *_AREA_EXPONENTS)}
            network = kernels.ovaskainen_hanski(
                geometry, area[kept], corridors=corridors, factors=own, **chosen
            )
    links = network.links + _into(even_links(kept.size, far), own[:, 0]) if far else network.links
    extinction = network.extinction * patch_factors(effects, "extinction", area.size)[kept]
    extinction = np.where(habitat_of(species).mainland[kept], 0.0, extinction)
    return Network(_into(links, inflow), extinction, network.dropped)


def lasting_factors(species: Species) -> Floats:
    """On each patch's being colonised and lost: its own factors, and those of the covariates."""
    habitat = habitat_of(species)
    own = 1.0 if habitat.factors is None else np.nan_to_num(habitat.factors.values, nan=1.0)
    return own * _covariate_factors(species)


def plain_extinction(species: Species) -> Floats:
    """Each patch's rate of local extinction without its own factor."""
    values, area = model_parameters(species), habitat_of(species).area
    if species.rates is not None:
        rates = species.rates.diagonal()
    else:
        power = {**traits_of(species).fixed_exponents, **values}.get("zeta_ex", 0.0)
        rates = values.get("kappa", values.get("e", 0.0)) / np.where(area > 0, area, 1.0) ** power
    return rates * _covariate_factors(species)[:, 1]


def _covariate_factors(species: Species) -> Floats:
    habitat = habitat_of(species)
    logs = np.zeros((habitat.area.size, 2))
    for one in species.covariates:
        logs[:, "ce".index(one.acts_on)] += species.parameters[one.name] * habitat.columns[one.column]
    with np.errstate(over="ignore"):  # the network refuses what is too extreme
        return np.exp(logs)


def _into(links: sparse.csr_array, factors: Floats) -> sparse.csr_array:
    return links if np.all(factors == 1) else sparse.csr_array(links @ sparse.diags_array(factors))
