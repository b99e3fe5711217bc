"""One species' fit, by the simplest likelihood that holds all the effects in use."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from calibration.fitting.estimate import Estimates, fit_surveys
from calibration.fitting.hidden.parameters import MORE
from calibration.fitting.hidden.selection import TRENDS, fit_records
from calibration.fitting.hidden.summary import estimates_of
from calibration.fitting.landscape import Landscape
from triage.fitting.effects import candidates, is_hidden, records_of
from triage.fitting.inputs import general_name, general_values, question
from triage.seeds import seed_for
from triage.study import Species


@dataclass(frozen=True, eq=False)
class _Referred(Landscape):
    """A landscape whose typical patch is the one that `local_extinction` refers to."""

    reference_area: float = 1.0

    @property
    def log_median_area(self) -> float:
        return math.log(self.reference_area)


def estimate(species: Species, likelihood: str, seed: int) -> Estimates:
    """A pure function, for `Runner.map`. The species must have no `shortfall`."""
    free, fixed = [general_name(species, name) for name in species.to_fit], general_values(species)
    optional, stream = (
        candidates(species) if likelihood == "auto" else [],
        seed_for(seed, species.name, "fit"),
    )
    follows_zeta = "zeta_ex" in free and "local_extinction" in species.parameters
    if follows_zeta:
        fixed["e"] = -math.log1p(-species.parameters["local_extinction"])

    def referred(landscape: Landscape) -> Landscape:
        area = species.local_extinction_area or 1.0
        return _Referred(**vars(replace(landscape)), reference_area=area) if follows_zeta else landscape

    unsupported: tuple[str, ...] = ()
    if optional or is_hidden(species):
        landscape, records = records_of(species)
        found = fit_records(
            referred(landscape), records, fixed, free, optional, e_at_median_area=follows_zeta
        )
        free = [name for name in found.search.layout.fitted if name not in TRENDS]
        unsupported = tuple(name for name in optional if name not in free)
        if is_hidden(species) or set(free) & set(MORE):
            return replace(estimates_of(found, stream), unsupported=unsupported)
    corrected = likelihood != "plain"
    landscape, data = question(species, corrected)
    simple = fit_surveys(
        referred(landscape),
        data,
        fixed,
        free,
        corrected=corrected,
        e_at_median_area=follows_zeta,
        seed=stream,
    )
    return replace(simple, unsupported=unsupported)
