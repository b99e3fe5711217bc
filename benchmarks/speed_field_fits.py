"""Fits to published surveys, the crossbill's beside unmarked's colext. Give an Rscript that has it."""

import math
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import triage
from tests import field_data
from triage.study import Study

_COLEXT = """
suppressMessages(library(unmarked))
visits <- read.csv(commandArgs(TRUE)[1], header = FALSE, na.strings = "nan")
frame <- unmarkedMultFrame(as.matrix(visits), numPrimary = 9)
seconds <- c()
for (run in 1:3) seconds[run] <- system.time(fit <- colext(~1, ~1, ~1, ~1, frame))[["elapsed"]]
cat(median(seconds), plogis(coef(fit)[c(4, 3)]))
"""
ALIKE = dict.fromkeys(("patch_sd_c", "patch_sd_e", "year_sd_c", "year_sd_e"), 0)


def timed(study: Study, repeats: int) -> tuple[float, dict[str, float]]:
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        fitted = triage.fit(study, cache=False).study.species[0]
        seconds.append(time.perf_counter() - began)
    return statistics.median(seconds), dict(fitted.parameters)


def colext(rscript: str, study: Study) -> list[float]:
    """Seconds, detection and yearly loss, from the same visits."""
    visits, finds = (part.T[:, :, None] for part in study.species[0].surveys.counts)
    history = np.where(np.arange(3) < visits, np.arange(3) < finds, np.nan).reshape(len(visits), -1)
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(table := Path(folder, "visits.csv"), history, "%g", ",")
        (script := Path(folder, "fit.R")).write_text(_COLEXT, encoding="utf-8")
        printed = subprocess.run([rscript, script, table], capture_output=True, text=True, check=True).stdout
    return [float(word) for word in printed.split()]


def main(rscript: str | None = None) -> None:
    if not (root := field_data.folder()):
        return
    print("| Fit | Seconds | Detection | Yearly loss |\n| --- | --- | --- | --- |")
    plain = field_data.crossbill(root, **ALIKE)
    seconds, values = timed(plain, 5)
    visits, finds = plain.species[0].surveys.counts
    occupancy = (finds > 0).sum() / (1 - (1 - values["detection"]) ** visits).sum()
    both = values["c"] * occupancy + values["e"]
    loss = values["e"] / both * -math.expm1(-both)
    print(f"| Crossbill, sites and years alike | {seconds:.2f} | {values['detection']:.3f} | {loss:.3f} |")
    if rscript:
        print("| The same by `colext` | {:.2f} | {:.3f} | {:.3f} |".format(*colext(rscript, plain)))
    for label, study, repeats in (
        ("Crossbill, default", field_data.crossbill(root), 3),
        ("Leopard frog, default", field_data.leopard_frog(root), 3),
        ("Åland, 19 years, default", field_data.aland(root), 1),
    ):
        seconds, values = timed(study, repeats)
        print(f"| {label} | {seconds:.2f} | {values.get('detection', 1):.3f} | |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
