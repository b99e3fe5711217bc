import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]


@pytest.mark.skipif(sys.platform != "linux", reason="needs a device that is always full")
@pytest.mark.parametrize("options", [[], ["--json"]])
def test_output_sent_to_a_full_disk_gets_one_line(options):
    command = [sys.executable, "-c", "from app.cli import main; main()", "check", "tests/studies/six-patch"]
    with Path("/dev/full").open("w") as full:
        done = subprocess.run([*command, *options], cwd=ROOT, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2
    assert "Traceback" not in done.stderr
    assert done.stderr.endswith("Free some space.\n")
