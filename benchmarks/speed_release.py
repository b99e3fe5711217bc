"""The waits that a user feels, in this checkout and at an earlier commit, side by side in one run."""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from benchmarks.speed_scale import TRIAGE, write
from tests.national_studies import Tables, landscape_tables, national_tables

ROOT = Path(__file__).resolve().parents[1]
FIRST_RELEASE = "46b9a60"
ROWS = {
    "first-demo": "First `triage demo`, compiling",
    "cached-demo": "`demo` with every result cached",
    "six-patches": "`rank` of one six-patch species",
    "national": "`rank` of 1,000 species",
    "suite": "The test suite, first run",
}
REPEATS = {"cached-demo": 3, "six-patches": 5}

# pip leaves the libraries compiled to bytecode, so that must not count in a first run.
_LIBRARIES = (
    "import altair, highspy, jinja2, joblib, numba, openpyxl, pandas, rich.progress, scipy.stats, typer; "
    "import app.cli, app.reports, optimise.planner, templates; numba.njit(lambda: 1)()"
)


@dataclass(frozen=True)
class Side:
    """One version's source, and a folder for its kernels, results and output."""

    source: Path
    work: Path

    def run(self, command: list[object], *, kernels: str = "kernels") -> tuple[float, float]:
        """Elapsed seconds, and processor seconds with the workers'. Windows gives none of the latter."""
        environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
        environment.setdefault("TRIAGE_FIELD_DATA", str(self.work / "none"))  # both sides skip the same tests
        environment |= {
            "PYTHONPATH": str(self.source),
            "PYTHONPYCACHEPREFIX": str(self.work.parent / "bytecode"),
            "NUMBA_CACHE_DIR": str(self.work / kernels),
            "TRIAGE_CACHE_DIR": str(self.work / "results"),
        }
        began, used = time.perf_counter(), _children_seconds()
        done = subprocess.run(list(map(str, command)), cwd=self.source, env=environment, capture_output=True)
        if done.returncode:
            said = (done.stdout + done.stderr).decode(errors="replace")[-3000:]
            raise RuntimeError(f"{command} failed in {self.source}:\n{said}")
        return time.perf_counter() - began, _children_seconds() - used


def _children_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


def commands(row: str, side: Side, studies: Path) -> tuple[list[object] | None, list[object]]:
    """What must have run before, if anything, and what is timed."""

    def rank(name: str, tables_of_size: Callable[[int], Tables], size: int) -> list[object]:
        if not (studies / name).exists():
            write(tables_of_size(size), studies / name)
        return [*TRIAGE, "rank", studies / name, "--no-cache"]

    demo = [*TRIAGE, "demo", side.work / "demo"]
    if row == "six-patches":
        return (rank("six", landscape_tables, 6),) * 2
    if row == "national":
        return rank("few", national_tables, 100), [*rank("many", national_tables, 1000), "--json"]
    if row == "suite":
        return None, [sys.executable, "-m", "pytest", "-q", "-n", "auto", "-p", "no:cacheprovider"]
    return (demo if row == "cached-demo" else None), demo


def measure(row: str, sides: list[Side], studies: Path) -> list[list[float]]:
    """Each side's median times. The sides take turns, so that a busy spell falls on both."""
    steps = [(side, *commands(row, side, studies)) for side in sides]
    for side, before, _ in steps:
        if before:
            side.run(before)
    kernels = "suite kernels" if row == "suite" else "kernels"
    rounds = [
        [side.run(timed, kernels=kernels) for side, _, timed in steps] for _ in range(REPEATS.get(row, 1))
    ]
    return [[statistics.median(kind) for kind in zip(*own, strict=True)] for own in zip(*rounds, strict=True)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "rows", nargs="*", help=f"of {', '.join(ROWS)}, or all. By default, all but the suite"
    )
    parser.add_argument("--against", default=FIRST_RELEASE, help="a git commit. By default, release 0.1.0")
    options = parser.parse_args()
    asked = set(ROWS) if options.rows == ["all"] else set(options.rows) or set(ROWS) - {"suite"}
    if unknown := asked - set(ROWS):
        parser.error(f"there is no row {', '.join(sorted(unknown))}")
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        earlier = work / "source"
        commit = subprocess.check_output(["git", "rev-parse", options.against], cwd=ROOT, text=True).strip()
        subprocess.run(["git", "clone", "--quiet", "--shared", "--no-checkout", ROOT, earlier], check=True)
        subprocess.run(["git", "checkout", "--quiet", "--detach", commit], cwd=earlier, check=True)
        sides = [Side(earlier, work / "earlier"), Side(ROOT, work / "now")]
        for side in sides:
            side.run([sys.executable, "-c", _LIBRARIES])
        print(f"| Seconds (processor seconds) | {options.against} | Now | Times as fast |")
        print("| --- | ---: | ---: | ---: |")
        for row in (row for row in ROWS if row in asked):  # the first demo must come before any compiling
            then, now = measure(row, sides, work)
            cells = " | ".join(f"{elapsed:.1f} ({used:.1f})" for elapsed, used in (then, now))
            print(f"| {ROWS[row]} | {cells} | {then[0] / now[0]:.1f} |", flush=True)


if __name__ == "__main__":
    main()
