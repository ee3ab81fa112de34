"""Compiling with numba, with machine code on disk that is made again when it is damaged."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys


class _HealingCache(FunctionCache):
    """numba's own cache raises an error, in every run, for a file that was cut short."""

    def load_overload(self, sig: object, target_context: object) -> object:
        try:
            return self._load(sig, target_context)
        except Exception:  # unpickling damaged bytes can raise almost any error
            try:
                self.flush()
            except OSError:
                self.disable()
            return None

    def _load(self, sig: object, target_context: object) -> object:
        return super().load_overload(sig, target_context)

    def save_overload(self, sig: object, data: object) -> None:
        with suppress(OSError):  # a full disk costs time, not the result
            super().save_overload(sig, data)


class _KernelCache(_HealingCache):
    """For code that allocates nothing, and so calls none of numba's library of functions.

    numba would import all of that before loading any code, and SciPy's linear algebra with it.
    """

    def _load(self, sig: object, target_context: object) -> object:
        rtsys.initialize(target_context)
        return self._load_overload(sig, target_context)  # type: ignore[attr-defined]


def cached_njit(function: Callable, **options: Any) -> Any:
    """Compile `function` on first use, without the GIL. `options` are those of `numba.njit`."""
    dispatcher: Any = numba.njit(**{"nogil": True, **options})(function)
    cache = _HealingCache if options.get("_nrt", True) else _KernelCache
    dispatcher._cache = cache(function)  # what `cache=True` does, with our class
    return dispatcher
