"""One piece of work, done the same way in this process, in a worker or on a cluster."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from calibration.errors import NotApplicable, NotConverged
from triage.errors import TriageError
from triage.stack import with_room

Task = tuple[Any, ...]


@dataclass(frozen=True)
class Failure:
    """Stands in for the result of a task that could not be done."""

    cause: str


def attempt(function: Callable[..., Any], arguments: Task) -> Any:
    """The function's result, or a Failure, so that one species cannot stop the rest."""
    try:
        # Threaded linear algebra sums in an order that depends on the machine.
        with _thread_pools().limit(limits=1, user_api="blas"):
            return with_room(function, *arguments)
    except (TriageError, NotApplicable, NotConverged) as error:
        return Failure(str(error))
    except MemoryError:
        return Failure("The computer ran out of memory. Try --jobs 1.")
    except Exception as error:
        return Failure(f"An unexpected fault, worth reporting: {type(error).__name__}: {error}")


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, which must be there to be found)

    return ThreadpoolController()
