"""run.py, with pip replaced by a stand-in."""

import importlib.util
import site
import subprocess
import sys
from pathlib import Path

import pytest

NO_WHEEL = "ERROR: No matching distribution found for llvmlite>=0.45"


@pytest.fixture
def run(tmp_path):
    spec = importlib.util.spec_from_file_location("run", Path(__file__).parents[1] / "run.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.ROOT, module.ENVIRONMENT = tmp_path / "Álvaro's żaby", tmp_path / "environment"
    module.PYTHON = Path(sys.executable)
    module.ROOT.mkdir()
    (module.ROOT / "pyproject.toml").touch()
    (module.ENVIRONMENT / "Lib" / "site-packages").mkdir(parents=True)
    return module


def use_pip(monkeypatch, code):
    calls, start = [], subprocess.Popen

    def stand_in(command, **options):
        calls.append(command)
        return start([sys.executable, "-c", code], **options)

    monkeypatch.setattr(subprocess, "Popen", stand_in)
    return calls


def test_a_folder_with_accents_is_found_in_any_code_page(run, monkeypatch):
    note = run.ENVIRONMENT / "Lib" / "site-packages" / "_editable_impl_species_triage.pth"
    use_pip(monkeypatch, f"open({str(note)!a}, 'wb').write({str(run.ROOT).encode()})")
    run.install("")
    monkeypatch.setattr(sys, "path", list(sys.path))
    site.addsitedir(str(note.parent))
    assert note.read_bytes().isascii()
    assert str(run.ROOT) in sys.path


def test_wheels_are_preferred_and_a_second_run_installs_nothing(run, monkeypatch):
    calls = use_pip(monkeypatch, "pass")
    run.install("")
    run.install("")
    assert ["--prefer-binary" in call for call in calls] == [True]


@pytest.mark.parametrize(
    ("said", "advice"),
    [
        (NO_WHEEL, "platforms that work"),
        ("ERROR: Failed building wheel for llvmlite", "platforms that work"),
        (f"Retrying after connection broken by 'NewConnectionError' {NO_WHEEL}", "Check the network"),
        ("OSError: [Errno 28] No space left on device", "The disk is full"),
        ("OSError: [WinError 5] Access is denied", "where you may write"),
        ("ERROR: something new", "Mend what it names"),
    ],
)
def test_a_failure_is_blamed_on_its_own_cause(run, monkeypatch, capfd, said, advice):
    use_pip(monkeypatch, f"raise SystemExit({said!r})")
    with pytest.raises(SystemExit, match=advice) as stop:
        run.install("")
    assert ("network" in str(stop.value)) == ("network" in advice)
    assert said in capfd.readouterr().err
    assert not list(run.ENVIRONMENT.glob("installed*"))
