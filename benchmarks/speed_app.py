"""From a change of budget to the redrawn plan, in Chromium, with 1,000 species."""

import statistics
import tempfile
import time
from pathlib import Path

from tests import browser as drive
from tests.national_studies import national_study
from triage.sheets import write_study

N_SPECIES = 1000
MOST_PATCHES = 10  # planning reads curves, so the size of a landscape only lengthens the wait before it
SHARES = (0.8, 1.1, 0.5, 0.9, 1.3, 0.7, 1.2)

# The figures name the new budget, and the chart of who gains has been drawn anew.
_REDRAWN = """([budget, before]) => {
    const chart = document.querySelector('[data-testid="stVegaLiteChart"] svg');
    return document.querySelector('.t-figures')?.textContent.includes(budget) && chart?.innerHTML !== before
        && chart?.querySelector('.mark-symbol path');
}"""


def main() -> None:
    if not drive.find_chromium():
        print("Skipped: Chromium is not on PATH, and TRIAGE_CHROMIUM does not name it.")
        return
    study = national_study(N_SPECIES, most_patches=MOST_PATCHES)
    plans, frontiers = [], []
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        write_study(study, Path(folder) / "study")
        with drive.served(Path(folder), "study") as address, drive.chromium() as browser:
            page = drive.new_visitor(browser)
            page.goto(f"{address}/plan")
            page.get_by_text("Present budget").first.wait_for(
                timeout=1_800_000
            )  # every species is solved first
            for share in SHARES:
                drive.settle(page)
                budget = share * (study.settings.budget or 0)
                before = page.locator('[data-testid="stVegaLiteChart"] svg').first.inner_html()
                began = time.perf_counter()
                drive.type_budget(page, budget)
                page.wait_for_function(_REDRAWN, arg=[f"of {budget:,.0f}", before], polling=20)
                plans.append(time.perf_counter() - began)
                page.get_by_text(f"Present budget: {budget:,.0f}").wait_for()
                frontiers.append(time.perf_counter() - began)
    print(f"| From a new budget, with {N_SPECIES:,} species | Median | Slowest of {len(SHARES)} | Target |")
    print("| --- | --- | --- | --- |")
    for label, times, target in (
        ("to the plan's figures and chart", plans, "about 1 s"),
        ("to the frontier, with the new budget marked", frontiers, ""),
    ):
        print(f"| {label} | {statistics.median(times):.2f} s | {max(times):.2f} s | {target} |")


if __name__ == "__main__":
    main()
