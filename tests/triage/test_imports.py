import subprocess
import sys
from pathlib import Path


def loaded_by(code):
    script = f"import sys\n{code}\nprint(*sys.modules)"
    root = Path(__file__).parents[2]
    return set(subprocess.check_output([sys.executable, "-c", script], cwd=root, text=True).split())


def test_importing_the_packages_loads_no_library():
    assert not loaded_by("import optimise, triage") & {"numpy", "pandas", "numba", "scipy", "highspy"}


def test_a_small_ranking_loads_only_what_it_needs():
    loaded = loaded_by(
        "import triage\nfrom tests.national_studies import landscape_tables\n"
        "triage.rank(landscape_tables(6), cache=False)"
    )
    assert "calibration.solvers.exact" in loaded
    assert not loaded & {"scipy.stats", "pyproj", "shapely", "pyogrio", "highspy", "optimise"}


def test_the_rank_command_does_without_pandas():
    loaded = loaded_by(
        "from app.cli import cli\ncli(['rank', 'tests/studies/twelve-uniform'], standalone_mode=False)"
    )
    assert "app.tables.ranks" in loaded
    assert not loaded & {"pandas", "openpyxl", "altair"}
