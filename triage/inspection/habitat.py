"""The habitat threshold and reintroductions (Gyllenberg, Hanski and Metz, sections 3 and 6)."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from calibration.models.discrete import Interactions
from calibration.solvers import birth_death, exact, reintroduction
from calibration.solvers.chain.states import Chain
from calibration.solvers.discrete import exact as yearly_exact
from triage import viability
from triage.errors import TriageError
from triage.inspection.extinction import QUICK_SECONDS
from triage.inspection.result import SHARE, Chart, Fact, Section, percentage
from triage.inspection.subject import ROWS_SHOWN, Subject, series
from triage.populations.base import Population
from triage.populations.networks import model_parameters, year_effects_of
from triage.traits import traits_of

_USUAL_RELEASE = 3
_QUICK_STATES = 2**11


def habitat(subject: Subject) -> Section | None:
    ratio, owed = viability.r0(subject.population), subject.assessment.debt
    if ratio is None:
        return None
    if traits_of(subject.population.species).has_densities:
        return threshold(subject.population, ratio)
    facts = []
    if owed and owed.n_out_of_reach:
        note = "With the patches that it is unlikely to reach, which the other figures here leave out."
        facts.append(Fact("r0_landscape", "R0 of the whole landscape", ratio, "", note))
        ratio = owed.capacity_ratio
    if owed:
        note = "R0 times the share still empty. Above 1 it spreads, and below 1 it declines."
        if subject.is_yearly:
            note = "R0 times the share still empty. The rescue effect, left out here, adds to it."
        facts.append(Fact("r_i", "R_I at today's occupancy", ratio * (1 - owed.occupancy), "", note))
    power = _area_power(subject.population)
    if ratio > 0 and abs(math.log(ratio)) < 700 * power:  # else the margin is beyond a float
        margin = viability.margin(ratio ** (1 / power))
        facts.append(_margin_fact("area_margin", "Area of every patch", margin))
    section = threshold(subject.population, ratio, *facts)
    if subject.shows_debt:
        return section
    return replace(section, text=f"This rests on one survey, taken to be in balance. {section.text}")


def threshold(population: Population, ratio: float, *extra: Fact) -> Section:
    margin = viability.habitat_margin(population)
    assert margin is not None
    if margin == -math.inf:
        verdict = "No population can found another, so more habitat of this kind would not save it."
    elif margin == 1:
        verdict = "In this model no loss of habitat short of all of it takes it below its threshold."
    elif margin > 0:
        verdict = f"It reaches its threshold when {percentage(margin)} of today's habitat is lost."
    else:
        verdict = f"It is not above its threshold. Habitat must grow by {percentage(-margin)} to reach it."
    text = (
        f"{verdict} Habitat here is whole patches, lost or added evenly (Lande's rule). The threshold is "
        "not a safe level: chance ends a small population well above it, and the best patches count most."
    )
    note = "The populations that one founds in an empty landscape."
    facts = (Fact("r0", "R0", ratio, "", note), _margin_fact("habitat_margin", "Habitat", margin), *extra)
    return Section("habitat", "Habitat threshold", text, facts)


def release(subject: Subject) -> Section | None:
    ratio, size = viability.r0(subject.population), subject.assessment.n_patches
    if ratio is None or size is None:
        return None
    count = subject.options.release or min(_USUAL_RELEASE, size)
    if count > size:
        raise TriageError(f"It has {size:,} patches, too few for a release into {count:,}.")
    numbers = np.arange(1, min(size, max(count, ROWS_SHOWN)) + 1)
    text = f"A release into {count:,} {'patch' if count == 1 else 'patches'} of an empty landscape "
    if ratio <= 1:
        text += "cannot take hold, since R0 is not above 1. It may still linger for many years."
    else:
        text += "may die out before it takes hold. The figures assume that each release can breed."
        if year_effects_of(subject.population.species):
            text += " They are for average years. With good and bad ones, failure can be far likelier."
    note = "(1 / R0)^k, which takes patches as alike and plentiful."
    if traits_of(subject.population.species).has_densities and ratio > 1:
        # Its R0 counts the clans of single migrants, and can be infinite. The rule needs whole patches.
        assert subject.assessment.levins
        ratio, note = subject.assessment.levins.capacity_ratio, "(e / c)^k, of the Levins calibration."
    by_rule = [reintroduction.failure_by_rule(ratio, int(number)) for number in numbers]
    facts = [Fact("failure_by_rule", "Chance of failure, by the rule", by_rule[count - 1], SHARE, note)]
    lines, table, best = {"The rule": by_rule}, None, None
    if subject.is_spatial:
        value = subject.spatial.capacity.values
        failure = subject.columns["release_failure"] = reintroduction.failure_by_patch(subject.model)
        best = reintroduction.best_patches(failure, numbers.size, value)
        together = np.cumprod(failure[best])
        lines = {"The best patches": list(together), **lines}
        note = "By the spatial branching process. The true chance is higher on a small network."
        label = "Chance of failure, in the best patches"
        facts.append(Fact("failure", label, together[count - 1], SHARE, note))
        columns = {"Fails alone (%)": 100 * failure[best], "Fails with those above (%)": 100 * together}
        shown = columns if ratio > 1 else {"Value (%)": 100 * value[best]}
        table = pd.DataFrame({"Patch": subject.names[best], **shown})[: 2 * ROWS_SHOWN]
        text += " The table lists the best patches in order, whether or not they are occupied today."
    risk = _risk_of_release(subject, np.arange(count) if best is None else best[:count])
    if risk is not None:
        label = f"Chance that it is gone within {subject.population.settings.horizon:g} years"
        facts.append(Fact("risk", label, risk, SHARE, "Exact, with early and later failures alike."))
    chart = Chart("Early failure", "Patches stocked", "Chance", series(numbers, lines), dashed=("The rule",))
    return Section("release", "Reintroduction", text, tuple(facts), table, (chart,) if ratio > 1 else ())


def _risk_of_release(subject: Subject, patches: np.ndarray) -> float | None:
    horizon, levins = subject.population.settings.horizon, subject.assessment.levins
    if levins and traits_of(subject.population.species).is_levins:
        return float(birth_death.risk(levins, patches.size, np.array([horizon]))[0])
    if not subject.is_spatial:
        return None
    model = subject.model
    start = np.zeros(model.n_patches)
    start[patches] = 1
    if isinstance(model, Interactions):
        chain = Chain.of(model)
        return (
            yearly_exact.solve(chain, start, horizon).curve.at(horizon)
            if chain.n_states <= _QUICK_STATES
            else None
        )
    if exact.cost_seconds(model) > QUICK_SECONDS:
        return None
    return exact.solve(model, start, horizon).curve.at(horizon)


def _area_power(population: Population) -> float:
    """R0 goes as this power of patch area; 0 where it does not follow one."""
    species = population.species
    if traits_of(species).has_exponents:
        values = model_parameters(species)
        return max(0.0, values["zeta_ex"] + values["zeta_em"] + values["zeta_im"])
    return sum(traits_of(species).fixed_exponents.values(), 0.0)


def _margin_fact(key: str, what: str, margin: float | None) -> Fact:
    """The value keeps its sign, as in the ranking."""
    if margin is None or margin == -math.inf:
        return Fact(key, f"{what} that can still be lost", None, SHARE, "No amount would be enough.")
    note = "" if margin >= 0 else f"None: it must grow by {percentage(-margin)}."
    return Fact(key, f"{what} that can still be lost", margin, SHARE, note)
