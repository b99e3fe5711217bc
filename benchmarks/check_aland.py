"""The plain and corrected fits, on 19 surveys of the Glanville fritillary in Åland.

TRIAGE_FIELD_DATA names a folder that holds aland/patch_data.csv and aland/TotalPatchDat.csv, from
github.com/oysteiop/AlandInteractions.
"""

import time
from dataclasses import replace

import numpy as np

import triage
from calibration.fitting.estimate import log_loss
from tests import field_data
from triage.fitting.inputs import general_values, question
from triage.study import Species, Surveys

NAMES = ("c", "e", "alpha", "zeta_ex", "zeta_em", "zeta_im")
# From a separate implementation of the plain likelihood, in ha and km, by the last year used.
REFERENCE = {
    2018: (0.132, 0.558, 0.994, 0.179, 0.120, 0.401),
    2013: (0.162, 0.470, 0.998, 0.205, 0.181, 0.385),
}


def held_out_log_loss(fitted: Species, whole: Species, since: int) -> float:
    later = whole.surveys.years >= since
    surveys = Surveys(whole.surveys.years[later], whole.surveys.states[later])
    return log_loss(*question(replace(whole, surveys=surveys), corrected=False), general_values(fitted))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def main() -> None:
    if not (root := field_data.folder()):
        return
    studies = {year: field_data.aland(root, year, **dict.fromkeys(NAMES, "fit")) for year in REFERENCE}
    whole = studies[2018].species[0]
    fits = {}
    header("Fit", *NAMES, "year_sd_c, year_sd_e, year_correlation", "From the reference", "CPU seconds")
    for year, likelihood, years in [
        (2018, "plain", False),
        (2013, "plain", False),
        (2018, "corrected", False),
        (2013, "corrected", False),
        (2018, "corrected", True),
        (2013, "corrected", True),
    ]:
        began = time.process_time()
        fit = triage.fit(studies[year], likelihood=likelihood, year_effects=years, cache=False)
        seconds = time.process_time() - began
        label = f"to {year}, {likelihood}{', year effects' * years}"
        fits[label] = fit.study.species[0]
        values = fit.table.estimate.to_numpy()
        apart = np.abs(values[:6] / REFERENCE[year] - 1).max()
        match = f"{apart:.1%}" if likelihood == "plain" else ""
        shown = [f"{value:.3f}" for value in values]
        row(label, *shown[:6], ", ".join(shown[6:]), match, f"{seconds:.0f}")

    header("Fit", "Log loss on 2013 to 2018, plain likelihood")
    for label in ("to 2013, plain", "to 2013, corrected"):
        row(label, f"{held_out_log_loss(fits[label], whole, 2013):.4f}")


if __name__ == "__main__":
    main()
