"""The time to extinction, its Levins calibration, and the state in which a population lingers."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
import pandas as pd

from calibration.arrays import Floats
from calibration.matched import matched
from calibration.models.levins import Levins
from calibration.solvers import asymptotics, birth_death, exact
from calibration.solvers.chain.states import Chain
from calibration.solvers.discrete import exact as yearly_exact
from calibration.solvers.estimate import Method, years_from_log
from calibration.solvers.reach import reachable
from triage.inspection.result import SHARE, YEARS, Chart, Fact, Section, figure, percentage
from triage.inspection.subject import Subject, likely_counts, series, time_fact
from triage.traits import traits_of

QUICK_SECONDS = 1.0  # the most that an extra exact solve may cost

_HOW = {
    Method.LEVINS: "The time comes from the exact formula for patches that are all alike.",
    Method.EXACT: "The time was solved exactly, over every pattern of occupied patches.",
    Method.SIMULATE: "The time was simulated.",
    Method.RARE_EVENT: "Extinction is too rare to wait for, so the time comes from a rare-event simulation.",
    Method.LOWER_BOUND: "Only a lower bound could be got: the true time may be far longer.",
    Method.EXPERT: "The time is implied by an expert's chance of persistence, with the same risk each year.",
    Method.MAINLAND: "It has a mainland, which the model never loses. So it never dies out, and ranks last.",
}
_CALIBRATIONS = {
    "levins": "Its c and e are as typed.",
    "ross-pollett": "Its c and e are the rates out of one occupied patch, averaged by area.",
    "discrete": "Its yearly chances are read as rates. Then 1 / e is a patch's life averaged by patch value, "
    "and c is R0 times e. This keeps the threshold, but leaves out the rescue effect.",
    "structured": "Its e is the catastrophe rate that the average individual meets, and 1 - e / c is its "
    "mean density at equilibrium, as a share of carrying capacity. So an occupied patch here means a full "
    "one. Where it cannot last, c / e is its R0.",
}
_EIGENVECTOR = (
    "Here 1 / e is a patch's life averaged by patch value, and c is R0 times e (Ovaskainen and Hanski)."
)


def extinction(subject: Subject) -> Section:
    one, horizon = subject.assessment, subject.population.settings.horizon
    found, curve = one.extinction, one.extinction.curve
    levins = np.full(curve.times.size, np.nan)
    if one.levins and one.n_occupied is not None:
        levins = 1 - birth_death.risk(one.levins, one.n_occupied, curve.times)
    columns = {"survival": 1 - curve.risk, "low": 1 - curve.high, "high": 1 - curve.low, "levins": levins}
    table = pd.DataFrame({"year": curve.times, **columns})
    subject.tables["survival"] = table = table[table.year <= horizon * (1 + 1e-9)]
    if found.method is Method.MAINLAND:
        return Section("extinction", "Time to extinction", _HOW[found.method])

    label, interval = "Expected time to extinction", ""
    if found.method is Method.LOWER_BOUND:
        label += ", at least"
    elif found.log_tau_low < found.log_tau_high:
        low, high = (figure(years_from_log(end)) for end in (found.log_tau_low, found.log_tau_high))
        interval = f"95% interval: {low} to {high}."
    low, high = (percentage(end) for end in curve.interval(horizon))
    risk_interval = "" if low == high else f"95% interval: {low} to {high}."
    facts = [
        time_fact("tau", label, found.log_tau, interval),
        Fact("median_time", "Median time", found.median, YEARS, "It is as likely as not to be gone by then."),
        Fact(
            "risk", f"Chance of extinction within {horizon:g} years", curve.at(horizon), SHARE, risk_interval
        ),
    ]
    if one.n_occupied is not None:
        whole = float(one.n_occupied).is_integer()
        occupied = int(one.n_occupied) if whole else one.n_occupied
        facts.append(Fact("n_occupied", "Occupied at the start", occupied, "", f"From {one.start}."))
        facts.append(Fact("n_patches", "Patches", one.n_patches))
    lines = {"Best estimate": table.survival}
    if found.method is not Method.LEVINS:
        lines["Levins calibration"] = table.levins
    data = series(table.year, lines, (table.low, table.high))
    chart = Chart("Survival", "Years from now", "Chance of surviving", data, dashed=("Levins calibration",))
    how = _HOW[found.method]
    if found.method is Method.LEVINS and not traits_of(subject.population.species).is_levins:
        how = "The time comes from a Levins calibration, which only approximates this model."
    text = f"{how} It takes the model and its parameters as right."
    return Section("extinction", "Time to extinction", text, tuple(facts), charts=(chart,))


def calibration(subject: Subject) -> Section | None:
    one, levins = subject.assessment, subject.assessment.levins
    if levins is None or one.log_tau_levins is None:
        return None
    occupied = max(1, round(one.n_occupied)) if one.n_occupied else 0
    above = levins.c > levins.e
    limit = asymptotics.log_supercritical_limit if above else asymptotics.log_subcritical_limit
    facts = [
        Fact("c", "Colonisation, c", levins.c, "a year"),
        Fact("e", "Local extinction, e", levins.e, "a year"),
        time_fact("r1", "Rule R1", one.log_tau_levins, _against_best(subject, one.log_tau_levins)),
    ]
    for key, label, formula in (
        ("a1", "Approximation A1", asymptotics.log_a1),
        ("a2", "Approximation A2", asymptotics.log_a2),
        ("large_system", "Large-system limit", limit),
    ):
        fact = time_fact(key, label, partial(formula, levins, occupied))
        if fact.value is not None:
            log_years = formula(levins, occupied)
            fact = time_fact(key, label, log_years, _against(log_years, one.log_tau_levins, "R1"))
        facts.append(fact)
    if subject.is_continuous_network:
        facts += _better_calibrations(subject)
    text = (
        f"Costs and rule R2 are stated in a Levins model of {levins.n_patches:,} equal patches. "
        f"{_CALIBRATIONS.get(subject.population.species.model, _EIGENVECTOR)} R1 is that model's exact time. "
        "A1, A2 and the limit are shortcuts to R1 that need many patches."
    )
    return Section("calibration", "Levins calibration", text, tuple(facts))


def quasi_stationary(subject: Subject) -> Section | None:
    levins = subject.assessment.levins
    if levins is None or not subject.assessment.n_occupied:
        return None
    own = _own_quasi_stationary(subject) if subject.is_spatial else None
    log_years, counts = own or _levins_quasi_stationary(levins)
    text = (
        "A population that has lasted a long time forgets its start, and then runs the same risk each year. "
        "This is its quasi-stationary state."
    )
    if own is None and subject.is_spatial:
        text += " The network is too large to solve for it, so these figures are the Levins calibration's."
    elif traits_of(subject.population.species).has_densities:
        text += " These figures are the Levins calibration's."
    numbers, shown = np.arange(counts.size), likely_counts(counts)
    risk = math.exp(-log_years) if own and subject.is_yearly else -math.expm1(-math.exp(-log_years))
    facts = (
        time_fact("tau", "Time to extinction from that state, 1 / q", log_years),
        Fact("yearly_risk", "Yearly chance of extinction", risk, SHARE),
        Fact("mean_occupied", "Mean number occupied", float(numbers @ counts)),
    )
    data = series(numbers[shown], {"Chance": counts[shown]})
    chart = Chart("Patches occupied, while it lasts", "Patches occupied", "Chance", data, "bar")
    return Section("quasi_stationary", "If it lasts", text, facts, charts=(chart,))


def _levins_quasi_stationary(levins: Levins) -> tuple[float, Floats]:
    return birth_death.log_quasi_stationary_time(levins), np.append(0.0, birth_death.quasi_stationary(levins))


def _own_quasi_stationary(subject: Subject) -> tuple[float, Floats] | None:
    network, start = subject.spatial.network, subject.spatial.state
    reached = reachable(network, start)
    if subject.is_yearly:
        chain = Chain.of(subject.model.restricted_to(reached))
        if not chain.is_small:
            return None
        yearly = yearly_exact.quasi_stationary(chain, start[reached])
        subject.columns["quasi_stationary"] = np.zeros(reached.size)
        subject.columns["quasi_stationary"][reached] = yearly.incidence
        return -math.log(yearly.yearly_risk), yearly.number_occupied
    if exact.cost_seconds(network.restricted_to(reached)) > QUICK_SECONDS:
        return None
    found = exact.quasi_stationary(network, start)
    subject.columns["quasi_stationary"] = found.occupancy
    return found.log_tau, found.counts


def _better_calibrations(subject: Subject) -> list[Fact]:
    one, population = subject.assessment, subject.spatial
    effective = one.log_tau_effective
    note = "" if effective is None else _against_best(subject, effective)
    facts = [time_fact("tau_effective", "Effective-size calibration", effective, note)]
    if one.extinction.method in (Method.LOWER_BOUND, Method.LEVINS):
        return facts
    match = matched(population.network, population.state, one.extinction.log_tau)
    if match is None:
        return facts
    note = match.note or "This Levins model has the network's time, occupancy and response time."
    return [
        *facts,
        Fact("matched_n_patches", "Matched calibration, N", match.levins.n_patches, "", note),
        Fact("matched_c", "Matched calibration, c", match.levins.c, "a year"),
        Fact("matched_e", "Matched calibration, e", match.levins.e, "a year"),
    ]


def _against_best(subject: Subject, log_years: float) -> str:
    best = subject.assessment.extinction
    if best.method in (Method.LEVINS, Method.LOWER_BOUND):
        return ""
    return _against(log_years, best.log_tau, "the best estimate")


def _against(log_years: float, log_other: float, other: str) -> str:
    gap = log_years - log_other
    if not math.isfinite(gap):
        return ""
    direction = "longer" if gap > 0 else "shorter"
    if abs(gap) < math.log(1.001):
        return f"Within 0.1% of {other}."
    if abs(gap) < math.log(2):
        return f"{abs(math.expm1(gap)):.1%} {direction} than {other}."
    if abs(gap) > math.log(1e6):
        return f"Over a million times {direction} than {other}."
    return f"{figure(math.exp(abs(gap)))} times {direction} than {other}."
