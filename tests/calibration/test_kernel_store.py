import errno
import importlib
import subprocess
import sys
from pathlib import Path

import numba
import pytest

from calibration import kernel_store
from calibration.compiled import is_awaited

ROOT = Path(__file__).parents[2]
CALLEE = "from calibration.compiled import helper\n\n@helper\ndef step(x):\n    return x + {}\n"
CALLER = """from calibration.compiled import kernel
from toy.callee import step

@kernel
def twice(x):
    return step(step(x))
"""


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Gives the kernel as a new process would find it."""
    (tmp_path / "toy").mkdir()
    for name, source in {"__init__": "", "callee": CALLEE.format(1), "caller": CALLER}.items():
        (tmp_path / "toy" / f"{name}.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "kernels"))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "kernels"))

    def forget():
        for name in ("toy", "toy.callee", "toy.caller"):
            sys.modules.pop(name, None)
        kernel_store._sources.cache_clear()
        kernel_store._read_module.cache_clear()

    def load():
        forget()
        return importlib.import_module("toy.caller").twice

    yield load
    forget()


def answer_and_compiles(kernel, argument=40):
    return kernel(argument), sum(kernel.stats.cache_misses.values())


def test_a_kernel_is_compiled_once_for_each_signature(fresh):
    assert is_awaited(fresh())
    assert [answer_and_compiles(fresh(), x) for x in (40, 0.5, 40, 0.5)] == [
        (42, 1),
        (2.5, 1),
        (42, 0),
        (2.5, 0),
    ]
    assert not is_awaited(fresh())


def flip_one_bit(stored):
    middle = len(stored) // 2
    return stored[:middle] + bytes([stored[middle] ^ 1]) + stored[middle + 1 :]


@pytest.mark.parametrize(
    "damage", [lambda _: b"", lambda stored: stored[:-100], lambda stored: bytes(len(stored)), flip_one_bit]
)
def test_a_damaged_file_is_rebuilt(fresh, tmp_path, damage):
    fresh()(40)
    (path,) = tmp_path.rglob("*.nbc")
    path.write_bytes(damage(path.read_bytes()))
    assert is_awaited(fresh())
    assert [answer_and_compiles(fresh()) for _ in range(2)] == [(42, 1), (42, 0)]


def test_one_signature_never_runs_the_code_of_another(fresh, tmp_path):
    fresh()(40), fresh()(0.5)
    one, other = tmp_path.rglob("*.nbc")
    stored = one.read_bytes()
    one.write_bytes(other.read_bytes())
    other.write_bytes(stored)
    assert [answer_and_compiles(fresh(), x) for x in (40, 0.5)] == [(42, 1), (2.5, 1)]


def test_an_edit_to_a_callee_in_another_file_is_noticed(fresh, tmp_path):
    assert fresh()(40) == 42
    (tmp_path / "toy" / "callee.py").write_text(CALLEE.format(5))
    assert fresh()(40) == 50


def test_a_full_disk_only_costs_time(fresh, tmp_path, monkeypatch):
    def fill(path, content):
        with path.open("wb") as file:
            file.write(content[:10])
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill)
    assert [answer_and_compiles(fresh()) for _ in range(2)] == [(42, 1), (42, 1)]
    assert [path.suffix for path in (tmp_path / "kernels").rglob("*.*")] == [".lock"]


def test_a_folder_that_is_lost_during_a_run_only_costs_time(fresh):
    kernel = fresh()
    folder = Path(kernel.stats.cache_path)
    folder.rmdir()
    folder.touch()  # a file in its place stops even an administrator from writing there
    assert answer_and_compiles(kernel) == (42, 1)


def test_no_writable_folder_at_all_only_costs_time(fresh, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr("tempfile.TemporaryFile", refuse)
    kernel = fresh()
    assert (answer_and_compiles(kernel), is_awaited(kernel)) == ((42, 1), False)


def test_two_processes_do_not_both_compile(fresh, tmp_path):
    script = (
        f"import sys; sys.path += {[str(ROOT), str(tmp_path)]!a}; from toy.caller import twice; "
        "print(flush=True); input(); print(twice(40), sum(twice.stats.cache_misses.values()))"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": ROOT}
    both = [subprocess.Popen([sys.executable, "-c", script], **pipes) for _ in range(2)]
    for process in both:
        process.stdout.readline()
    for process in both:
        print(file=process.stdin, flush=True)
    assert sorted(process.communicate()[0].split() for process in both) == [["42", "0"], ["42", "1"]]
