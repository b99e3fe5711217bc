"""Numba kernels, compiled once and kept on disk."""

import logging
from collections.abc import Callable
from functools import partial
from typing import Any

from numba import njit
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

from calibration.kernel_store import KernelStore


class _Announcer(event.Listener):
    """Says once why the first run is slow. Loading a cached kernel raises no event."""

    announced = False

    def on_start(self, _: Any) -> None:
        if not self.announced:
            self.announced = True
            logging.getLogger(__name__).info("Preparing the solvers for this computer. This happens once.")

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


def kernel(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """`njit` that releases the GIL, and is kept beside the source or else in the user's cache folder."""
    if function is None:
        return partial(kernel, **options)
    dispatcher = njit(**{"nogil": True, "no_cfunc_wrapper": True} | options)(function)
    if dispatcher is function:  # NUMBA_DISABLE_JIT is set
        return function
    try:
        store = KernelStore(function)
    except (RuntimeError, OSError):  # nowhere to write: compile on each run rather than fail
        return dispatcher
    load_or_compile = dispatcher.compile

    def in_turn(signature: Any) -> Any:
        with global_compiler_lock, store.turn():
            return load_or_compile(signature)

    dispatcher._cache, dispatcher.compile = store, in_turn
    return dispatcher


def helper(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """For what only kernels call. It is stored within them, and compiles sooner with no Python wrapper."""
    if function is None:
        return partial(helper, **options)
    return njit(no_cfunc_wrapper=True, no_cpython_wrapper=True, **options)(function)


def is_awaited(dispatcher: Any) -> bool:
    """Whether this kernel has a place on disk, and is not yet there."""
    store = getattr(dispatcher, "_cache", None)
    return isinstance(store, KernelStore) and not store.holds_any(dispatcher.targetctx.codegen())
