"""Compiling with numba, with machine code on disk that is made again when it is damaged."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core.caching import FunctionCache


class _HealingCache(FunctionCache):
    """numba's own cache raises an error, in every run, for a file that was cut short."""

    def load_overload(self, sig: object, target_context: object) -> object:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling damaged bytes can raise almost any error
            try:
                self.flush()
            except OSError:
                self.disable()
            return None

    def save_overload(self, sig: object, data: object) -> None:
        with suppress(OSError):  # a full disk costs time, not the result
            super().save_overload(sig, data)


def cached_njit(function: Callable, **options: Any) -> Any:
    """Compile `function` on first use, without the GIL. `options` are those of `numba.njit`."""
    dispatcher: Any = numba.njit(**{"nogil": True, **options})(function)
    dispatcher._cache = _HealingCache(function)  # what `cache=True` does, with our class
    return dispatcher
