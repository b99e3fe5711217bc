from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import triage
from tests.national_studies import national_study
from tests.tasks import square, square_or_die
from triage import runner
from triage.cache import MISSING, Cache
from triage.fingerprint import content_digest
from triage.populations.base import Effort
from triage.runner import Failure, Runner

SIX = [(number,) for number in range(6)]
SQUARES = [0, 1, 4, 9, 16, 25]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("TRIAGE_CACHE_DIR", str(tmp_path))
    return tmp_path / "results"


def run_counting(tasks):
    """The results, and how many were not in the cache."""
    reports = []
    results = Runner(progress=lambda *report: reports.append(report)).map(square, tasks)
    return results, max(0, len(reports) - 1)


def test_one_failure_does_not_stop_the_rest_and_is_not_kept():
    tasks = [(2,), (13,), (7,), (3,)]
    results, _ = run_counting(tasks)
    assert results[:2] + results[3:] == [4, Failure("Unlucky."), 9]
    assert "ZeroDivisionError" in results[2].cause
    assert run_counting(tasks)[1] == 2


def test_an_interrupted_run_carries_on():
    def interrupt(label, done, total):
        if done == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Runner(progress=interrupt).map(square, SIX)
    assert run_counting(SIX) == (SQUARES, 2)


def test_damaged_entries_are_rebuilt(folder):
    run_counting(SIX)
    files = sorted(folder.iterdir())
    files[0].write_bytes(b"")
    files[1].write_bytes(files[1].read_bytes()[:-2] + b"c.")
    files[2].write_bytes(files[3].read_bytes())
    assert run_counting(SIX) == (SQUARES, 3)


def test_a_cache_that_cannot_be_written_only_costs_time(folder):
    folder.write_text("in the way")
    assert run_counting(SIX) == run_counting(SIX) == (SQUARES, 6)


def test_runs_may_share_a_small_cache(monkeypatch):
    monkeypatch.setenv("TRIAGE_CACHE_MB", "0.0001")
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda _: Runner().map(square, SIX), range(40))) == [SQUARES] * 40


def test_the_cache_keeps_to_its_size(folder):
    cache = Cache(folder, most_bytes=3500)
    for key in "abcde":
        cache.put(key, bytes(1000))
    cache.trim()
    assert sum(cache.get(key) is not MISSING for key in "abcde") == 3


def test_digests_follow_content():
    matrix = sparse.csr_array(np.eye(2))
    values = [1, "1", (1,), ((1,), 2), (1, (2,)), ("a", "b"), ("a;b",), np.ones(2), np.ones((1, 2)), matrix]
    assert len({content_digest(value) for value in [*values, matrix * 2]}) == len(values) + 1
    assert content_digest({"a": 1, "b": Effort()}) == content_digest(
        {"b": replace(Effort(), threads=8), "a": 1}
    )


def test_worker_processes_give_the_numbers_of_one_process(monkeypatch):
    study = national_study(5, most_patches=60)
    alone = triage.rank(study, jobs=1, cache=False).to_dict()
    monkeypatch.setattr(runner, "_TRIAL_SECONDS", -1)
    monkeypatch.setattr(runner, "_WORTH_WORKERS_SECONDS", -1)
    assert triage.rank(study, jobs=2, cache=False).to_dict() == alone


def test_a_task_that_kills_its_worker_is_singled_out():
    results = dict(runner.in_workers(2, square_or_die, {2: (2,), 3: (3,)}))
    assert results[2] == 4
    assert "stopped" in results[3].cause
