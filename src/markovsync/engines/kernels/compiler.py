"""Numba's compiler, with a cache wherever one can be written. No fault in the cache ends a job."""

import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import serialize
from numba.core.caching import FunctionCache
from numba.core.sigutils import normalize_signature

from .stamp import stamp

LENT = "Array(c16, 1, 'C', readonly=True)"
"""The type of a vector that PETSc hands to a shell."""
_ON_RANKS: list[tuple[Any, str]] = []


class _Cache(FunctionCache):
    """In Numba's folder, one file for each kernel, signature and processor, which holds its own stamp.

    Numba's own stamp covers only the kernel's file. And it stands in an index, which points to another
    kernel's code if two processes write at once, or if there is room for the index alone.
    """

    failed = False

    def __init__(self, compiled: Any) -> None:
        super().__init__(compiled.py_func)
        self._kernel = compiled

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        # Unpickling a damaged file can raise anything.
        with suppress(Exception), self._path(sig, target_context.codegen()).open("rb") as file:
            if pickle.load(file) == stamp(self._kernel, sig):
                return self._impl.rebuild(target_context, pickle.load(file))
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        if not self._impl.check_cachable(data):
            return
        path = self._path(sig, data.codegen)
        unfinished = path.with_suffix(f".{uuid.uuid4().hex[:16]}")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            code = serialize.dumps(self._impl.reduce(data))
            unfinished.write_bytes(pickle.dumps(stamp(self._kernel, sig)) + code)
            os.replace(unfinished, path)
        except Exception:  # such as a full quota
            _Cache.failed = True
            with suppress(OSError):
                unfinished.unlink()

    def _path(self, sig: Any, codegen: Any) -> Path:
        function = self._kernel.py_func
        variant = repr((sig, codegen.magic_tuple(), sys.implementation.cache_tag, numba.__version__))
        name = f"{Path(function.__code__.co_filename).stem}.{function.__name__}"
        return Path(self.cache_path, f"{name}-{hashlib.sha256(variant.encode()).hexdigest()[:16]}.nbc")


def kernel(*on_ranks: str, **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`on_ranks` are the signatures that only an MPI job calls, which `compile_for_ranks` needs to know."""

    def compile_lazily(function: Callable[..., Any]) -> Any:
        compiled = numba.njit(**options)(function)
        with suppress(RuntimeError, OSError):  # A read-only installation, and no home to write to.
            compiled._cache = _Cache(compiled)  # noqa: SLF001  (as Dispatcher.enable_caching does)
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
        return None if _Cache.failed else FunctionCache(kernel).cache_path
    return None
