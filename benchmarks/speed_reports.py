"""Time and size of the workbook and the HTML report, from results that are already in hand."""

import time

import optimise
import triage
from app.reports import render
from tests.national_studies import landscape_tables, national_study


def main() -> None:
    nation = triage.rank(national_study(1000, most_patches=30), method="levins", cache=False)
    planner = optimise.Planner(nation)
    plan = planner.explain(planner.plan(), search=False, alternatives=False, fresh=False, where=False)
    landscape = triage.rank(landscape_tables(4292), method="levins", cache=False)
    cases = {
        "1,000 species, with a plan": {"ranking": nation, "plan": plan, "planner": planner},
        "One species on 4,292 patches": {"ranking": landscape},
    }
    print("| Study | File | Seconds | MB |\n| --- | --- | --- | --- |")
    for label, results in cases.items():
        for suffix in (".xlsx", ".html"):
            began = time.process_time()
            content = render(suffix, **results)
            print(f"| {label} | {suffix} | {time.process_time() - began:.1f} | {len(content) / 1e6:.1f} |")


if __name__ == "__main__":
    main()
