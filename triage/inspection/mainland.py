"""The long-run state of a mainland system, and the thesis' ways of getting at it."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from calibration.errors import NotApplicable
from calibration.models.islands import Islands
from calibration.solvers.capacity import members
from calibration.solvers.chain.lumps import NotInterchangeable
from calibration.solvers.chain.states import Chain
from calibration.solvers.debt import cluster_labels
from calibration.solvers.mainland import auto, bounds, input_error
from calibration.solvers.mainland.spectrum import Spectrum
from calibration.solvers.mainland.stationary import Stationary
from triage.errors import TriageError
from triage.inspection.result import SHARE, YEARS, Chart, Fact, Section, figure, percentage
from triage.inspection.subject import ROWS_SHOWN, Subject, likely_counts, series
from triage.phrasing import listed

_GREEDY_UP_TO = 300
_SLOW_YEARS = 1000
_WIDE = 0.05


def incidence(subject: Subject) -> tuple[Section, ...]:
    """The incidence, its sure bounds, and how far inexact inputs could move it."""
    if not subject.has_mainland:
        return ()
    model, columns = subject.model, subject.columns
    greedy = model.n_patches <= _GREEDY_UP_TO and not subject.options.brief
    thesis = bounds.greedy(model, subject.options.bound_patches) if greedy else None
    sure = bounds.tightened(model, thesis)
    method = "simulate" if subject.effort.method == "simulate" else "auto"
    found = auto.solve(model, method=method, seed=subject.population.settings.seed, sure=sure)
    limits = sure if found.years_simulated else found.incidence
    columns["incidence"] = found.incidence.estimate
    columns["incidence_low"], columns["incidence_high"] = limits.low, limits.high
    if subject.options.brief:
        return (_long_run(subject, found),)
    return _long_run(subject, found), _bounds(subject, thesis, sure), _input_error(subject)


def spectrum(subject: Subject) -> Section | None:
    asked = subject.options.cluster
    if not subject.has_mainland or subject.model.mainland.all():
        return None
    cluster = subject.places(asked) if asked else _outlying_cluster(subject)
    try:
        found = Spectrum(subject.model, cluster)
    except NotApplicable as refusal:
        if asked:
            raise TriageError(str(refusal)) from refusal
        return None
    names = listed(list(subject.names[cluster]))
    text = (
        f"The cluster ({names}) switches between empty and occupied. The spectrum splits the variance of "
        "that signal by how fast it swings. If the power is in slow swings, surveys may never see a switch."
    )
    facts = [
        Fact("occupied", "Time with any of it occupied", found.mean, SHARE),
        Fact("variance", "Total power, its variance", found.variance),
    ]
    if not found.variance or not found.losses_per_year:
        return Section("spectrum", "Switching of a cluster", text, tuple(facts))
    slow = found.power_below(1 / _SLOW_YEARS)
    share = f"{percentage(slow / found.variance)} of the total."
    facts += [
        Fact("slow_power", f"Power in swings longer than {_SLOW_YEARS:,} years", slow, "", share),
        Fact("occupied_spell", "Mean spell occupied", found.mean / found.losses_per_year, YEARS),
        Fact("empty_spell", "Mean spell empty", found.variance / found.mean / found.losses_per_year, YEARS),
    ]
    top = found.highest_frequency
    lowest = np.clip(found.losses_per_year / found.variance / 1000, top * 1e-12, top / 100)
    frequencies = np.geomspace(lowest, top, 80)
    data = series(1 / frequencies, {"Power": 2 * math.log(10) * frequencies * found.density(frequencies)})
    chart = Chart("Power spectrum", "Length of swing (years)", "Power per tenfold step", data, log_x=True)
    return Section("spectrum", "Switching of a cluster", text, tuple(facts), charts=(chart,))


def lumping(subject: Subject) -> Section | None:
    if not (subject.has_mainland or subject.is_yearly):
        return None
    asked = subject.options.lumps
    try:
        chain = Chain.of(subject.model, [subject.places(lump) for lump in asked] if asked else None)
    except NotInterchangeable as refusal:
        first, second = subject.names[list(refusal.patches)]
        message = f'"{first}" and "{second}" cannot be lumped: they differ in {refusal.difference}.'
        raise TriageError(f"{message} Lump only patches that could be swapped.") from refusal
    except NotApplicable as refusal:
        raise TriageError(str(refusal)) from refusal
    lumps = [chain.islands.patches[lump] for lump in chain.lumps if lump.size > 1]
    if not lumps:
        return None
    text = (
        "Some patches are interchangeable, so only the number occupied among them matters. The exact solver "
        "counts them together, which changes no answer."
    )
    states = chain.n_states if chain.n_states < 1e300 else math.inf
    facts = (
        Fact("n_states", "States of the lumped chain", states, "", f"Down from 2^{chain.islands.size}."),
    )
    rows = [{"Patches": lump.size, "Names": listed(list(subject.names[lump]))} for lump in lumps]
    return Section("lumping", "Lumped patches", text, facts, pd.DataFrame(rows[: 2 * ROWS_SHOWN]))


def _long_run(subject: Subject, found: Stationary) -> Section:
    patches, counts = found.incidence, found.number_occupied
    text = "A patch's incidence is the share of years in which it is occupied, in the long run. "
    mean = Fact("mean_occupied", "Mean number occupied", float(patches.estimate.sum()), "", "With mainlands.")
    facts, shown = [mean], {"Incidence": patches.estimate}
    if found.years_simulated:
        subject.columns |= {"simulated_low": patches.low, "simulated_high": patches.high}
        shown |= {"95% from": patches.low, "95% to": patches.high}
        widest = float((patches.high - patches.low).max())
        span = f"Between {figure(patches.low.sum())} and {figure(patches.high.sum())}, with mainlands."
        facts = [
            replace(mean, note=span),
            Fact("years_simulated", "Simulated", found.years_simulated, YEARS),
            Fact("widest_interval", "Widest 95% interval of an incidence", widest),
        ]
        text += "It was simulated from empty and from full with the same luck, and kept within the bounds."
        if widest > _WIDE:
            subject.warnings.append(
                "Part of the landscape changes too seldom for simulation to pin down its incidence. "
                "Read the intervals, not the estimates."
            )
    else:
        text += "It was solved exactly."
    text += " The tables list the emptiest patches first."
    charts = []
    if found.unsettled > _WIDE:
        text += " The runs still depended on their start, so no distribution of the number occupied is given."
    else:
        part = likely_counts(counts.estimate)
        numbers, band = np.arange(counts.estimate.size)[part], (counts.low[part], counts.high[part])
        data = series(numbers, {"Chance": counts.estimate[part]}, band)
        charts.append(Chart("Patches occupied, in the long run", "Patches occupied", "Chance", data, "bar"))
    return Section("incidence", "Incidence", text, tuple(facts), _by_patch(subject, shown), tuple(charts))


def _bounds(subject: Subject, thesis: bounds.Bounds | None, sure: bounds.Bounds) -> Section:
    text = "The model's incidence is sure to lie within these bounds, which have no sampling error. "
    facts, shown = [Fact("mean_width", "Mean width", sure.mean_width)], {"From": sure.low, "To": sure.high}
    if thesis:
        freed = subject.options.bound_patches
        text += (
            f"The greedy bounds free {freed} other patches, and hold the rest empty or occupied (Ulfberg). "
            "The final ones also use each source patch's own bounds."
        )
        facts.append(Fact("greedy_mean_width", "Mean width of the greedy bounds", thesis.mean_width))
        shown |= {"Greedy from": thesis.low, "Greedy to": thesis.high}
        subject.columns["greedy_low"], subject.columns["greedy_high"] = thesis.low, thesis.high
    else:
        text += "Each patch's bounds follow from those of its sources."
    return Section("bounds", "Bounds on the incidence", text, tuple(facts), _by_patch(subject, shown))


def _input_error(subject: Subject) -> Section:
    model, error = subject.model, subject.options.input_error
    limits = input_error.incidence_range(model, error)
    subject.columns["input_error_low"], subject.columns["input_error_high"] = limits.low, limits.high
    text = (
        f"If every colonisation and local extinction may be off by up to {percentage(error)}, in any mix, "
        "each incidence stays within these limits."
    )
    facts = [
        Fact("fewest", "Mean number occupied, at least", float(limits.low.sum())),
        Fact("most", "Mean number occupied, at most", float(limits.high.sum())),
    ]
    if 0 < Islands.of(model).size <= input_error.MOST_ISLANDS:
        norms = [input_error.norm_bound(model, other) for other in input_error.extremes(model, error)]
        norm = max(norms, key=lambda one: one.error)
        note = "Ulfberg's eq. 3.9, for the two extreme models. Above 2 it says nothing."
        if norm.error_from_inputs is not None and math.isfinite(norm.error_from_inputs):
            note += f" With the thesis' delta it is {figure(norm.error_from_inputs)}."
        facts.append(
            Fact("norm_bound", "Bound on the summed error of the distribution", norm.error, "", note)
        )
    table = _by_patch(subject, {"From": limits.low, "To": limits.high})
    return Section("input_error", "Inexact inputs", text, tuple(facts), table)


def _by_patch(subject: Subject, columns: dict[str, np.ndarray]) -> pd.DataFrame:
    order = np.argsort(subject.columns["incidence"], kind="stable")[:ROWS_SHOWN]
    return pd.DataFrame({"Patch": subject.names, **columns}).iloc[order].reset_index(drop=True)


def _outlying_cluster(subject: Subject) -> list[int]:
    """The largest cluster with no mainland; or else the patch that is least predictable."""
    mainland = subject.model.mainland
    apart = [group for group in members(cluster_labels(subject.spatial.network)) if not mainland[group].any()]
    if apart:
        return max(apart, key=len).tolist()
    return [int(np.where(mainland, 1.0, np.abs(subject.columns["incidence"] - 0.5)).argmin())]
