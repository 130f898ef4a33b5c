"""Numba's compiler, with a cache wherever one can be written. No fault in the cache ends a job."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.sigutils import normalize_signature

LENT = "Array(c16, 1, 'C', readonly=True)"
"""The type of a vector that PETSc hands to a shell."""
_ON_RANKS: list[tuple[Any, str]] = []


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


def kernel(*on_ranks: str, **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`on_ranks` are the signatures that only an MPI job calls, which `compile_for_ranks` needs to know."""

    def compile_lazily(function: Callable[..., Any]) -> Any:
        compiled = numba.njit(**options)(function)
        with suppress(RuntimeError, OSError):  # A read-only installation, and no home to write to.
            compiled._cache = _ForgivingCache(function)  # noqa: SLF001  (as Dispatcher.enable_caching does)
        _ON_RANKS.extend((compiled, signature) for signature in on_ranks)
        return compiled

    return compile_lazily


def compile_for_ranks() -> None:
    """For the modules that have been imported."""
    for compiled, signature in _ON_RANKS:
        compiled.compile(normalize_signature(signature)[0])  # The cache would file it under the text.


def cache_folder() -> str | None:
    """Where kernels are stored, or None if they cannot be."""
    with suppress(RuntimeError, OSError):
        return None if _ForgivingCache.failed else FunctionCache(kernel).cache_path
    return None
