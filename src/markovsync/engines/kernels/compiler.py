"""Numba's compiler, with a cache wherever one can be written. No fault in the cache ends a job."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core.caching import FunctionCache


class _ForgivingCache(FunctionCache):
    failed = False

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # Unpickling a damaged file can raise anything.
            with suppress(OSError):
                self.flush()  # an empty index, so that the kernel is stored anew
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception:  # a full quota, or an index that could not be mended
            _ForgivingCache.failed = True


def kernel(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    def compile_lazily(function: Callable[..., Any]) -> Any:
        compiled = numba.njit(**options)(function)
        with suppress(RuntimeError, OSError):  # A read-only installation, and no home to write to.
            compiled._cache = _ForgivingCache(function)  # noqa: SLF001  (as Dispatcher.enable_caching does)
        return compiled

    return compile_lazily


def cache_folder() -> str | None:
    """Where kernels are stored, or None if they cannot be."""
    with suppress(RuntimeError, OSError):
        return None if _ForgivingCache.failed else FunctionCache(kernel).cache_path
    return None
