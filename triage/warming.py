"""Compiling the common kernels ahead of need, on several cores. Not part of the public interface."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np

from calibration import effective, effective_groups
from calibration.compiled import is_awaited
from calibration.models.levins import Levins
from calibration.models.network import Network
from calibration.solvers import birth_death, exact
from calibration.solvers.coupled import Scenarios, Variant
from calibration.solvers.coupled import kernels as coupled_kernels
from calibration.solvers.exact import anderson, vectors
from calibration.solvers.exact import kernels as exact_kernels
from calibration.solvers.simulation import ensemble, outlook, process, runs
from calibration.solvers.simulation.chance import Streams
from calibration.solvers.simulation.guide import guide_to
from triage.runner import Progress, Runner, in_workers
from triage.work import attempt

LABEL = "Preparing the solvers for this computer, once"

_SIZE = 8
_FULL, _TIMES = np.ones(_SIZE), np.array([0.5, 1.0])


@dataclass(frozen=True)
class Part:
    """A tiny problem, and the kernels that solving it compiles. `solve` must be a module's function."""

    solve: Callable[[], object]
    kernels: tuple[Any, ...]


def warm(progress: Progress | None = None, jobs: int | None = None, more: Sequence[Part] = ()) -> None:
    """Compile what is not yet stored, and with `more` the kernels of a higher layer.

    Other work may run beside it, and waits only for a kernel that is being compiled. A part that fails is
    passed over, since the work that needs it will say why.
    """
    first, *rest = PARTS
    parts = [part for part in (first, *more, *rest) if any(map(is_awaited, part.kernels))]
    if not parts:
        return
    report, cores = progress or (lambda *_: None), min(Runner(jobs).cores, len(parts))
    tasks = {index: (part.solve,) for index, part in enumerate(parts)}
    report(LABEL, 0, len(parts))
    alone = ((index, attempt(_solve, task)) for index, task in tasks.items())
    with closing(in_workers(cores, _solve, tasks) if cores > 1 else alone) as finished:
        for done, _ in enumerate(finished, 1):
            report(LABEL, done, len(parts))


def _solve(solve: Callable[[], object]) -> None:
    solve()


def _network() -> Network:
    return Network.from_rates(np.full((_SIZE, _SIZE), 0.05), np.linspace(0.1, 0.3, _SIZE))


def _simulation() -> None:
    model, streams = process.Process(_network()), Streams((0,))
    runs.states_at(model, _FULL, streams, 1, _TIMES)
    crowd = ensemble.Ensemble(model, guide_to(model))
    crowd.run(_FULL[None], _TIMES, crowd.design(3, 0.01), streams, 0)


def _calibration() -> None:
    effective.log_tau_effective(_network(), _FULL)


def _exact() -> None:
    exact.solve(_network(), _FULL, 100.0)


def _futures() -> None:
    network, streams = _network(), Streams((0,))
    Scenarios([Variant.of_network(network, _FULL)]).endings(_TIMES, 1, streams)
    ahead = outlook.Outlook(network, np.zeros(_SIZE, np.int64))
    ahead.run(_FULL > 0, np.ones((_SIZE, 2)), np.ones((1, 2)), _TIMES, streams.generator())


def _levins() -> None:
    birth_death.solve(Levins(_SIZE, 0.4, 0.2), _SIZE, 100.0)


PARTS = (  # the slowest first, so that the cores finish together
    Part(_simulation, (process._lay_out, process.fill_aliases, runs._run, ensemble._evolve)),
    Part(_calibration, (effective_groups._share, effective._lives)),
    Part(_exact, (exact_kernels.sweep, anderson._record, vectors.dots)),
    Part(_futures, (coupled_kernels.run, outlook._run)),
    Part(_levins, (birth_death._transform,)),
)
