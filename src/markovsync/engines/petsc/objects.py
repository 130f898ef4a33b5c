"""PETSc's objects and options. Each object is destroyed, collectively, by the call or solver that made it."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
from petsc4py import PETSc

from ...arrays import Array
from ...errors import ConvergenceError, InputError, MarkovSyncError
from ...parallel import Blocks

REAL_SCALARS = np.dtype(PETSc.ScalarType).kind == "f"
_MOST_INDEXED = np.iinfo(PETSc.IntType).max
# PETSc's codes. A failure: a zero pivot (twice), floating point, another library, no convergence (twice).
_OUT_OF_MEMORY, _FAILURES = 55, (71, 81, 72, 76, 82, 91)


def require_indices(count: int, what: str) -> None:
    if count > _MOST_INDEXED:
        raise InputError(
            f"this PETSc has 32-bit indices, which cannot count {count:.3g} {what}; "
            "use one that is configured --with-64-bit-indices"
        )


class Shell:
    """A matrix known by its action. An error cannot cross PETSc's C frames, so it is kept for afterwards."""

    def __init__(self, blocks: Blocks) -> None:
        require_indices(blocks.total, "rows")
        self._sizes = (blocks.size, blocks.total)
        self._apply: Callable[[Array], Array] = np.asarray
        self._failure: BaseException | None = None

    def matrix(self, comm: Any) -> Any:
        return PETSc.Mat().createPython((self._sizes, self._sizes), self, comm=comm).setUp()

    def mult(self, _matrix: Any, x: Any, y: Any) -> None:
        if self._failure is None:
            try:
                y.array[:] = self._apply(x.array_r)
                return
            except (MarkovSyncError, KeyboardInterrupt) as error:
                self._failure = error
        # As the identity, the matrix lets the solver converge soon.
        x.copy(y)

    @contextmanager
    def acting(self, apply: Callable[[Array], Array]) -> Iterator[None]:
        """In this block the matrix is `apply`. At its end, an error from `apply` is raised."""
        self._apply, self._failure = apply, None
        try:
            yield
        finally:
            if self._failure is not None:
                raise self._failure from None


@contextmanager
def blaming_options(prefix: str) -> Iterator[None]:
    """PETSc's errors, which all ranks get alike, as ours. No other method is tried after one."""
    try:
        yield
    except (PETSc.Error, SystemError) as raised:
        # slepc4py 3.26 raises a SystemError whose cause is PETSc's.
        error = raised.__cause__ if isinstance(raised, SystemError) else raised
        if not isinstance(error, PETSc.Error) or error.ierr <= 0:  # a negative code is Python's own error
            raise
        if error.ierr == _OUT_OF_MEMORY:
            raise MemoryError from None
        lines = [line.partition("] ")[2] for line in str(error).strip().splitlines()[1:]]
        reason = ": ".join(line for line in lines if "() at " not in line) or f"error code {error.ierr}"
        if error.ierr in _FAILURES:
            raise ConvergenceError(
                f"PETSc stopped ({reason}); see the options -{prefix}… in PETSC_OPTIONS"
            ) from None
        raise InputError(f"PETSc cannot use the options -{prefix}… in PETSC_OPTIONS: {reason}") from None


def own(owned: ExitStack, petsc_object: Any) -> Any:
    owned.callback(petsc_object.destroy)
    return petsc_object


@contextmanager
def default_options(prefix: str, options: dict[str, str]) -> Iterator[None]:
    """Set the options that the user left open, and remove them again."""
    database = PETSc.Options(prefix)
    ours = [name for name in options if not database.hasName(name)]
    for name in ours:
        database.setValue(name, options[name])
    try:
        yield
    finally:
        for name in ours:
            database.delValue(name)
