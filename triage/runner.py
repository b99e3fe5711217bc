"""Running pure functions over many inputs: from the cache, on this computer's cores or on a cluster."""

from __future__ import annotations

import math
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import BrokenExecutor
from contextlib import closing
from dataclasses import dataclass
from typing import Any, TypeVar

import joblib

from triage.cache import MISSING, Cache
from triage.errors import TriageError
from triage.work import Failure, Task, attempt

__all__ = ["Failure", "Progress", "Runner"]

Progress = Callable[[str, int, int], None]  # label, done, total; raising from it cancels the work
Result = TypeVar("Result")
Finished = Generator[tuple[int, Any], None, None]

_TRIAL_SECONDS = 1.0
_WORTH_WORKERS_SECONDS = 5.0  # a worker takes a second or two to start
_WORTH_HANDING_OUT_SECONDS = 0.15  # to workers that are still up
_IDLE_SECONDS = 240  # joblib stops them at 300
_TRIM_EVERY = 2000

_failed = threading.local()  # its `count` is of the tasks that have failed
_last_in_workers: dict[int, float] = {}  # when, by their number


@dataclass(frozen=True)
class Runner:
    """How work is to be done. None of these choices changes a number."""

    jobs: int | None = None  # None: every core
    scheduler: str | None = None
    cache: bool = True
    progress: Progress | None = None

    def __post_init__(self) -> None:
        if self.jobs is not None and self.jobs < 1:
            raise TriageError("jobs must be 1 or more. Leave it out to use every core.")

    @property
    def cores(self) -> int:
        return min(self.jobs or joblib.cpu_count(), 60)  # Windows cannot wait on more processes

    def map(
        self, function: Callable[..., Result], tasks: Iterable[Task], label: str = ""
    ) -> list[Result | Failure]:
        """`function(*task)` for each task, in order. Each result is stored as soon as it is known."""
        listed = list(tasks)
        store = Cache.default() if self.cache else None
        keys = [store.key(function, task) for task in listed] if store else []
        results: list[Any] = [store.get(key) for key in keys] if store else [MISSING] * len(listed)
        pending = {index: listed[index] for index, result in enumerate(results) if result is MISSING}
        if not pending:
            return results
        report = self.progress or (lambda *_: None)
        already = len(listed) - len(pending)
        report(label, already, len(listed))
        with closing(self._run(function, dict(pending))) as finished:
            for count, (index, result) in enumerate(finished, 1):
                results[index] = result
                if isinstance(result, Failure):
                    _failed.count = getattr(_failed, "count", 0) + 1
                elif store:
                    store.put(keys[index], result)
                if store and (count == len(pending) or count % _TRIM_EVERY == 0):
                    store.trim()
                report(label, already + count, len(listed))
        return results

    def remembered(self, owner: Callable[..., Any], inputs: Task, work: Callable[[], Result]) -> Result:
        """`work()`, done here or found in the cache. `inputs` must be all that `owner` makes it depend on."""
        if not self.cache:
            return work()
        store = Cache.default()
        key = store.key(owner, inputs)
        if (result := store.get(key)) is MISSING:
            before = getattr(_failed, "count", 0)
            result = work()
            if getattr(_failed, "count", 0) == before:  # a failure may pass, so nothing built on one is kept
                store.put(key, result)
        return result

    def _run(self, function: Callable[..., Any], pending: dict[int, Task]) -> Finished:
        if self.scheduler:
            from triage.cluster import on_cluster

            yield from on_cluster(self.scheduler, function, pending)
            return
        # Start here: a small job never pays for workers, and kernels compile once, not in each of them.
        began = time.perf_counter()
        are_up = began - _last_in_workers.get(self.cores, -math.inf) < _IDLE_SECONDS
        for done, index in enumerate(list(pending), 1):
            yield index, attempt(function, pending.pop(index))
            spent = time.perf_counter() - began
            left = spent / done * len(pending)
            slow = (spent > _TRIAL_SECONDS and left > _WORTH_WORKERS_SECONDS) or (
                are_up and left > _WORTH_HANDING_OUT_SECONDS
            )
            if slow and self.cores > 1 and len(pending) > 1:
                yield from in_workers(self.cores, function, pending)
                return


def in_workers(cores: int, function: Callable[..., Any], pending: dict[int, Task]) -> Finished:
    """Results as they finish. If a worker dies, halving what is left finds the task that kills it."""
    left = dict(pending)
    parallel = joblib.Parallel(cores, return_as="generator_unordered", max_nbytes=None)
    outputs = parallel(joblib.delayed(_numbered)(index, function, task) for index, task in pending.items())
    try:
        for index, result in outputs:
            del left[index]
            _last_in_workers[cores] = time.perf_counter()
            yield index, result
    except BrokenExecutor:
        if len(pending) == 1:
            yield next(iter(pending)), Failure("Its process was stopped, perhaps for want of memory.")
            return
        items = list(left.items())
        for half in (items[: len(items) // 2], items[len(items) // 2 :]):
            if half:
                yield from in_workers(cores, function, dict(half))
    finally:
        with warnings.catch_warnings(action="ignore"):  # joblib warns of the tasks that a cancel drops
            outputs.close()


def _numbered(index: int, function: Callable[..., Any], task: Task) -> tuple[int, Any]:
    return index, attempt(function, task)
