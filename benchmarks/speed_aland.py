"""Time and peak memory of ranking and planning the real Åland landscape, from its owners' files."""

import os
import tempfile
from pathlib import Path

from benchmarks.speed_scale import measure

SPECIES = {"species": "Glanville fritillary", "model": "ovaskainen-hanski", "area_unit": "ha"}
FITTED = {"c": 0.132, "e": 0.558, "alpha": 0.994, "zeta_ex": 0.179, "zeta_em": 0.12, "zeta_im": 0.401}
INVENTED_COSTS = {
    "cost_c_10pct": 40_000,
    "cost_e_10pct": 70_000,
    "max_c_increase": 0.6,
    "max_e_reduction": 0.3,
}
YEARS = {"year_sd_c": 0.314, "year_sd_e": 0.527, "year_correlation": -0.267}
READING = ["--map", "patches.area=AREA (m2)", "--map", "occupancy.occupied=MelC", "--skip-incomplete"]


def main() -> None:
    if "TRIAGE_FIELD_DATA" not in os.environ:
        print("Skipped: set TRIAGE_FIELD_DATA to the folder of field data.")
        return
    folder = Path(os.environ["TRIAGE_FIELD_DATA"], "aland")
    print("| Åland, nothing cached | Seconds | Peak MB |\n| --- | ---: | ---: |")
    for label, years in (("steady years", {}), ("good and bad years", YEARS)):
        for command in (["rank"], ["plan", "--budget", 200_000]):
            with tempfile.TemporaryDirectory() as name:
                row, species = SPECIES | FITTED | INVENTED_COSTS | years, Path(name, "species.csv")
                species.write_text(f"{','.join(row)}\n{','.join(map(str, row.values()))}\n", encoding="utf-8")
                files = [species, folder / "patch_data.csv", folder / "TotalPatchDat.csv"]
                seconds, peak, _ = measure(*command, *files, *READING, "--json", cache=Path(name, "cache"))
            print(f"| `{command[0]}`, {label} | {seconds:.1f} | {peak:,.0f} |", flush=True)


if __name__ == "__main__":
    main()
