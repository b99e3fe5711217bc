"""Time and peak memory of reading and ranking, at national scale. Each case is a new process."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from tests.national_studies import Tables, landscape_tables, national_tables

TRIAGE = [sys.executable, "-c", "from app.cli import main; main()"]


class Usage(NamedTuple):
    seconds: float
    megabytes: float  # at the peak
    processor_seconds: float  # as last seen while each process ran


def measure(*arguments: object, cache: Path, beside: Sequence[int] = (), is_quiet: bool = True) -> Usage:
    """Of the command with its workers, and with the processes `beside` it."""
    began, peak, used = time.perf_counter(), 0, {}
    process = psutil.Popen(
        [*TRIAGE, *map(str, arguments)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL if is_quiet else None,
        env=os.environ | {"TRIAGE_CACHE_DIR": str(cache)},
    )
    while process.poll() is None:
        with suppress(psutil.Error):
            processes = [process, *process.children(), *map(psutil.Process, beside)]
            peak = max(peak, sum(one.memory_info().rss for one in processes))
            used |= {one.pid: sum(one.cpu_times()[:2]) for one in processes}
        time.sleep(0.01 if time.perf_counter() - began < 1 else 0.1)
    if process.returncode:
        raise RuntimeError(f"triage {arguments} exited with {process.returncode}")
    return Usage(time.perf_counter() - began, peak / 1e6, sum(used.values()))


def machine_scaling() -> float:
    """What two cores give two processes that share nothing. Virtual cores often fall short of 2."""
    seconds = [0.0, 0.0]
    for copies in (1, 2) * 3:
        began = time.perf_counter()
        loop = [sys.executable, "-c", "for _ in range(40_000_000): pass"]
        for process in [subprocess.Popen(loop) for _ in range(copies)]:
            process.wait()
        seconds[copies - 1] += time.perf_counter() - began
    return 2 * seconds[0] / seconds[1]


def write(tables: Tables, folder: Path) -> Path:
    folder.mkdir()
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    return folder


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        few, many = (write(national_tables(count), work / f"{count} species") for count in (100, 1000))
        small, large = (write(landscape_tables(count), work / f"{count} patches") for count in (4292, 50_000))
        measure("rank", few, "--json", cache=work / "warm-up")  # compiles the kernels
        cases = {
            "`triage --help`": (["--help"], "help"),
            "100 species, 2 cores": (["rank", few, "--json", "--jobs", 2], "few"),
            "1,000 species, 2 cores": (["rank", many, "--json", "--jobs", 2], "many"),
            "1,000 species, unchanged": (["rank", many, "--json", "--jobs", 2], "many"),
            "1,000 species, 1 core": (["rank", many, "--json", "--jobs", 1], "alone"),
            "4,292 patches": (["rank", small, "--json"], "small"),
            "50,000 patches": (["rank", large, "--json"], "large"),
        }
        print("| Case | Seconds | Peak MB |\n| --- | ---: | ---: |")
        results = []
        for label, (arguments, cache) in cases.items():
            results.append(measure(*arguments, cache=work / cache))
            print(f"| {label} | {results[-1][0]:.2f} | {results[-1][1]:,.0f} |", flush=True)
    _, few_run, many_run, again, alone, small_run, large_run = results
    print("\n| Ratio | Measured |\n| --- | ---: |")
    for index, quantity in enumerate(("Time", "Memory")):
        print(f"| {quantity}, 10 times the species | {many_run[index] / few_run[index]:.1f} |")
        print(f"| {quantity}, 11.6 times the patches | {large_run[index] / small_run[index]:.1f} |")
    print(f"| Two cores against one | {alone[0] / many_run[0]:.2f} |")
    print(f"| The same for two bare loops, the machine's own limit | {machine_scaling():.2f} |")
    print(f"| Unchanged study against a first run | {many_run[0] / again[0]:.1f} |")


if __name__ == "__main__":
    main()
