"""The default fit on invented surveys: the cover of its intervals and ranges, and the order that it gives.

Give a number of studies for each case.
"""

import sys
from dataclasses import replace

import numpy as np
from joblib import Parallel, delayed
from scipy.stats import spearmanr

import triage
from tests.event_simulator import extinction_times
from tests.invented_surveys import Design, invent

BASE = Design(n_patches=60, e=0.3, years=tuple(range(8)), gaps=0.1)
YEARS = {"year_sd_c": 0.4, "year_sd_e": 0.4, "year_correlation": 0.0}
MISSED = replace(BASE, detection=0.7, visits=2)
CASES = {
    "Uneven patches, missed detections": replace(MISSED, patch_sd=0.8),
    "The same, with good and bad years": replace(MISSED, patch_sd=0.8, year_effects=YEARS),
    "Patches alike, nothing missed": BASE,
}
RUNS = 1000


def measure(design: Design, seed: int) -> dict[str, float]:
    """The capacity ratio varies, so that true risks run from near 0 to near 1."""
    ratio = np.random.default_rng(seed).uniform(1.2, 2.2) * (1 + 0.4 * design.patch_sd)
    invented = invent(replace(design, ratio=ratio), seed)
    years = tuple(design.year_effects.values()) or (0.0, 0.0, 0.0)
    truth = np.isfinite(extinction_times(*invented.rates, RUNS, years=years)).mean()
    study = triage.read(
        invented.tables(**{name: value for name, value in invented.truth.items() if "zeta" in name})
    )
    fit, old = (triage.fit(study, likelihood=way, cache=False, jobs=1) for way in ("auto", "corrected"))
    row, old_row = (triage.rank(one.study, cache=False, jobs=1, precision=0.1).rows[0] for one in (fit, old))
    figures = {
        "truth": truth,
        "risk": row["risk"],
        "tau": row["tau"],
        "old_risk": old_row["risk"],
        "old_tau": old_row["tau"],
    }
    for key, one in (("range", row), ("old_range", old_row)):
        figures[key] = one["risk_range_low"] <= truth <= one["risk_range_high"]
    found = fit.table.set_index("parameter")
    for name in set(found.index) & set(invented.truth):
        figures[f"cover {name}"] = found.low[name] <= invented.truth[name] <= found.high[name]
    return figures


def main(repeats: int = 60) -> None:
    print(
        "| Case | Cover of intervals | Range holds risk | Error in risk | Order | Those three, `corrected` |"
    )
    print("| --- " * 6 + "|")
    for number, (label, design) in enumerate(CASES.items()):
        rows = Parallel(-1)(delayed(measure)(design, 10_000 * number + at) for at in range(repeats))
        column = {key: np.array([row[key] for row in rows if key in row]) for row in rows for key in row}
        covers = {key[6:]: values for key, values in sorted(column.items()) if key.startswith("cover")}
        each = ", ".join(f"{name} {values.mean():.0%}" for name, values in covers.items())
        new, old = (
            (
                f"{column[f'{way}range'].mean():.0%}",
                f"{np.abs(column[f'{way}risk'] - column['truth']).mean():.3f}",
                f"{spearmanr(-column[f'{way}tau'], column['truth']).statistic:.2f}",
            )
            for way in ("", "old_")
        )
        whole = np.concatenate(list(covers.values())).mean()
        print(f"| {label} | {whole:.0%} ({each}) | {' | '.join(new)} | {', '.join(old)} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
