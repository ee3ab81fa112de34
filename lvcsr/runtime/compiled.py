"""How the recognizer's kernels are compiled."""

import logging
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

from lvcsr.jit import cached_njit

# Stands for log(0). It is finite so that sums and differences never give NaN.
FLOOR = -1e30


# Kernels allocate nothing, so reference counting (_nrt) is off: it would cost more than the work.
_njit: Any = numba.njit  # its stubs lack the options used here
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}


class _Announcer(event.Listener):
    """Says once why the first run is slow. Loading compiled code from the disk is no event."""

    said = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""  # others' may have none
        if not self.said and module.startswith("lvcsr."):
            self.said = True
            logging.getLogger(__name__).info("compiling for this processor; this is done once")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


def kernel(function: Callable) -> Any:
    """Compile a function that Python calls. The machine code is kept on disk."""
    return cached_njit(function, no_cfunc_wrapper=True, **_OPTIONS)


def vector_kernel(function: Callable) -> Any:
    """A kernel whose sums may be reordered, so that its loops use vector instructions."""
    return cached_njit(function, fastmath=True, no_cfunc_wrapper=True, **_OPTIONS)


def step(function: Callable) -> Any:
    """Compile a function that only kernels call."""
    return _njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function)


def vector_step(function: Callable) -> Any:
    """A step whose sums may be reordered."""
    options = {"fastmath": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return _njit(**options, **_OPTIONS)(function)


def inlined(function: Callable) -> Any:
    """A step of an inner loop, where passing its tuples of arrays would cost more than its work."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return _njit(**options, **_OPTIONS)(function)
