import subprocess
import sys
from pathlib import Path

import pytest

from triage import warming

REAL_WORK = """
import templates, triage
from triage import warming

kernels = [kernel for part in warming.PARTS for kernel in part.kernels]
for part in warming.PARTS:
    part.solve()
    assert all(kernel.signatures for kernel in part.kernels), part
before = [list(kernel.signatures) for kernel in kernels]
triage.rank(templates.example("regional"), method="simulate", precision=0.3, jobs=1, cache=False)
triage.rank(templates.example("malleefowl"), jobs=1, cache=False)
assert [kernel.signatures for kernel in kernels] == before
warming.warm(print)
"""


def test_the_parts_compile_what_a_ranking_runs_and_then_nothing_is_left():
    root = Path(__file__).parents[2]
    assert subprocess.check_output([sys.executable, "-c", REAL_WORK], cwd=root) == b""


def fail():
    raise ValueError("The work that needs this kernel reports it.")


@pytest.mark.parametrize("jobs", [1, 2])
def test_only_awaited_parts_run_and_a_failure_stops_none(tmp_path, monkeypatch, jobs):
    monkeypatch.setattr(warming, "is_awaited", lambda kernel: kernel == "awaited")
    more = [
        warming.Part(fail, ("awaited",)),
        warming.Part((tmp_path / "needed").touch, ("stored", "awaited")),
        warming.Part((tmp_path / "needless").touch, ("stored",)),
    ]
    heard = []
    warming.warm(lambda *report: heard.append(report), jobs, more)
    assert heard == [(warming.LABEL, done, 2) for done in range(3)]
    assert [path.name for path in tmp_path.iterdir()] == ["needed"]
