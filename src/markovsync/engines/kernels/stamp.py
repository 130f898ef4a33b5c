"""A digest of all that goes into a kernel's machine code.

A compiled kernel holds copies of the kernels and intrinsics that it calls, and the values of the globals that
they read, from whatever file. The digest follows those references through the loaded code, not the files: so
it is true even if the package is replaced while a job runs, and no edit elsewhere changes it.
"""

import hashlib
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import types
from numba.core.dispatcher import Dispatcher

from ...version import VERSION


def stamp(kernel: Dispatcher, signature: Any) -> str:
    package, seen = kernel.py_func.__module__.partition(".")[0], dict[Any, int]()

    def is_ours(module: str) -> bool:
        return module.partition(".")[0] == package

    def named(namespace: dict[str, Any], names: list[str]) -> Iterator[Any]:
        """The globals that code with these names can read, also as `module.name`."""
        for name in filter(namespace.__contains__, names):
            value = namespace[name]
            if isinstance(value, ModuleType) and is_ours(value.__name__):
                yield name, list(named(vars(value), [other for other in names if other != name]))
            else:
                yield name, value

    def parts(value: Any) -> Any:
        """What a value consists of, as far as a compiler can tell."""
        match value:
            case Dispatcher():
                return value.py_func, value.targetoptions, value.locals
            case _ if hasattr(value, "__wrapped__") and is_ours(value.__module__):  # such as an intrinsic
                return value.__wrapped__
            case FunctionType() if is_ours(value.__module__):
                cells = [cell.cell_contents for cell in value.__closure__ or ()]
                read = list(named(value.__globals__, _names(value.__code__)))
                return value.__code__, value.__defaults__, value.__kwdefaults__, cells, read
            case CodeType():
                return value.co_code, value.co_consts, value.co_names, value.co_varnames
            case type() if is_ours(value.__module__):
                members = {
                    name: each for name, each in vars(value).items() if callable(each) or name[0] != "_"
                }
                return value.__name__, getattr(value, "_fields", None) or members
            case types.BaseTuple():  # Numba tells named tuples apart by their class, not by their fields.
                return getattr(value, "fields", ()), value.types  # type: ignore[attr-defined]
            case types.ExternalFunction():
                return value.symbol, value.sig.return_type, value.sig.args
            case np.ndarray() | np.generic():
                return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()
            case dict():
                return list(value.items())
            case set() | frozenset():
                return sorted(map(repr, value))
        # What a library offers is known by its name.
        return getattr(value, "__qualname__", None) or getattr(value, "__name__", None) or repr(value)

    def text(value: Any) -> str:
        if isinstance(value, str | bytes):
            return repr(value)
        if isinstance(value, tuple | list):
            return f"{getattr(value, '_fields', '')}({', '.join(map(text, value))})"
        if isinstance(value, FunctionType | type):
            if value in seen:
                return f"#{seen[value]}"
            seen[value] = len(seen)
        return f"<{text(parts(value))}>"

    return hashlib.sha256(text((VERSION, kernel, signature)).encode()).hexdigest()


def _names(code: CodeType) -> list[str]:
    nested = (_names(inner) for inner in code.co_consts if isinstance(inner, CodeType))
    return sorted(set(code.co_names).union(*nested))
