"""The decline that is already owed, how long it takes, and where it falls."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from calibration import to_levins
from calibration.arrays import Floats
from calibration.models.discrete import Interactions
from calibration.models.levins import Levins
from calibration.solvers import mean_field, transient
from calibration.solvers.debt import Debt
from calibration.solvers.discrete import mean_field as yearly_mean_field
from triage.inspection.result import SHARE, YEARS, Chart, Fact, Section, percentage
from triage.inspection.subject import ROWS_SHOWN, Subject, series
from triage.phrasing import listed
from triage.traits import traits_of

_POINTS = 101
_PHASES = "A rough guide. Each phase lasts the product of four factors (Ovaskainen and Hanski, eq. 13)."
_APPROXIMATION = "Levins approximation"
_ASSUMED = (
    "Its debt is not known. It was fitted to one survey by assuming that it is in balance with its habitat, "
    "so these figures only give that assumption back."
)


def debt(subject: Subject) -> Section | None:
    owed = subject.assessment.debt
    if owed is None or not owed.n_occupied:
        return None
    tolerance = percentage(subject.population.settings.tolerance)
    weighted = "Weighted by patch value." if subject.is_spatial else ""
    settling = f"Until it is within {tolerance} of equilibrium."
    facts = [
        Fact("occupancy", "Occupancy now", owed.occupancy, SHARE, weighted),
        Fact("equilibrium", "Occupancy at equilibrium", owed.equilibrium, SHARE),
        Fact("debt_share", "Part of today's occupancy that is owed", owed.debt_share, SHARE),
        Fact("debt_patches", "Patches owed", owed.debt_patches),
        Fact(
            "transient_time",
            "Time to settle",
            owed.transient_time,
            YEARS,
            "Too far off to follow." if owed.transient_time is None else settling,
        ),
    ]
    text = _verdict(owed) if subject.shows_debt else _ASSUMED
    if owed.n_out_of_reach:
        text += f" It is unlikely to reach {owed.n_out_of_reach:,} of its patches, which are left out."
    if subject.is_yearly:
        text += (
            " The path includes the rescue effect, so the four factors of the continuous model do not apply."
        )
    else:
        estimate, response = owed.transient_estimate, _response_time(subject)
        facts += [
            Fact("transient_estimate", "Estimate from the four factors", estimate, YEARS, _PHASES),
            Fact(
                "response_time",
                "Response time",
                response if math.isfinite(response) else None,
                YEARS,
                "A small gap to equilibrium shrinks by 63% in this time. At the threshold there is none.",
            ),
        ]
    if traits_of(subject.population.species).has_densities:
        text += " Occupancy here is mean density, and the path is the Levins calibration's."
    subject.tables["debt_path"] = path = _path(subject, owed)
    lines = {"Expected occupancy": path.occupancy, "Equilibrium": path.equilibrium}
    if subject.is_spatial:
        lines[_APPROXIMATION] = path.levins
    dashed = ("Equilibrium", _APPROXIMATION)
    chart = Chart(
        "Path to equilibrium", "Years from now", "Occupancy", series(path.year, lines), dashed=dashed
    )
    return Section("debt", "Debt", text, tuple(facts), _factors(owed), (chart,))


def clusters(subject: Subject) -> Section | None:
    owed = subject.assessment.debt
    if owed is None or not owed.clusters:
        return None
    labels = subject.columns["cluster"] = np.zeros(subject.names.size)
    for number, cluster in enumerate(owed.clusters, 1):
        labels[list(cluster.patches)] = number
    rows = [
        {
            "Cluster": number,
            "Patches": len(cluster.patches),
            "Occupied": cluster.n_occupied,
            "At equilibrium": cluster.n_at_equilibrium,
            "R0 alone": cluster.capacity_ratio,
            "Owed (%)": 100 * cluster.debt_share,
            "Names": listed(list(subject.names[list(cluster.patches)])),
        }
        for number, cluster in enumerate(owed.clusters[: 2 * ROWS_SHOWN], 1)
    ]
    text = (
        "The landscape falls into nearly separate clusters. Patch value sits on the strongest within reach, "
        "so the debt above describes that one. Here each is weighted by the values that it has on its own."
    )
    if len(rows) < len(owed.clusters):
        text += f" The table has the {len(rows)} largest."
    facts = (
        Fact("n_clusters", "Clusters", len(owed.clusters)),
        Fact(
            "n_below", "Below the threshold on their own", sum(c.capacity_ratio <= 1 for c in owed.clusters)
        ),
    )
    return Section("clusters", "Debt by cluster", text, facts, pd.DataFrame(rows))


def _verdict(owed: Debt) -> str:
    if owed.n_at_equilibrium == 0:
        verdict = "It is committed to extinction: the patches that it can reach cannot sustain it."
    elif owed.debt:
        verdict = f"With no further harm, {percentage(owed.debt_share)} of today's occupancy will go."
    elif owed.credit:
        verdict = "It owes nothing. It is below its equilibrium, and is expected to spread."
    else:
        verdict = "It owes nothing, and is at its equilibrium."
    return f"{verdict} These figures leave out chance, which can end a small population sooner."


def _factors(owed: Debt) -> pd.DataFrame | None:
    rows = [
        {
            "Phase": phase.name,
            "Perturbation": phase.perturbation,
            "Species turnover": phase.species_turnover,
            "Landscape turnover": phase.landscape_turnover,
            "Closeness to threshold": phase.threshold_closeness,
            "Years": phase.years,
        }
        for phase in owed.phases or ()
    ]
    return pd.DataFrame(rows) if rows else None


def _one_dimensional(subject: Subject) -> Levins:
    if subject.is_spatial:
        return to_levins.eigenvector(subject.spatial.network, subject.spatial.reach.capacity)
    assert subject.assessment.levins
    return subject.assessment.levins


def _response_time(subject: Subject) -> float:
    if subject.is_spatial:
        kept = subject.spatial.reach.patches
        return mean_field.response_time(
            subject.spatial.network.restricted_to(kept), subject.equilibrium[kept]
        )
    levins = _one_dimensional(subject)
    return 1 / abs(levins.c - levins.e) if levins.c != levins.e else math.inf


def _path(subject: Subject, owed: Debt) -> pd.DataFrame:
    horizon = subject.population.settings.horizon
    years: Floats = np.linspace(0, 1.5 * owed.transient_time if owed.transient_time else horizon, _POINTS)
    if subject.is_yearly:
        years = np.unique(np.round(years * max(1.0, 10 / years[-1])))
    occupancy = levins = transient.levins_path(_one_dimensional(subject), owed.occupancy, years)
    if subject.is_spatial:
        reach = subject.spatial.reach
        model, start = subject.model.restricted_to(reach.patches), subject.spatial.state[reach.patches]
        if isinstance(model, Interactions):
            states = yearly_mean_field.path(model, start, years.astype(np.int64))
        else:
            states = mean_field.path(model, start, years)
        occupancy = states @ reach.capacity.values[reach.patches]
    return pd.DataFrame(
        {"year": years, "occupancy": occupancy, "levins": levins, "equilibrium": owed.equilibrium}
    )
