"""PETSc's own linear solvers, on the assembled matrix."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import numpy as np
from petsc4py import PETSc

from ...arrays import Array
from ...parallel import Ranks
from ..matrix import SparseRows
from ..operators import LinearSolver
from .aij import assemble, is_complex, needs_real_form
from .objects import REAL_SCALARS, blaming_options, default_options, own
from .real_form import interleaved

_HAS_MUMPS = PETSc.Sys.hasExternalPackage("mumps")
_DAMPING, _RESTART = 1e-3, 40  # of the last resort's diagonal, and of its GMRES
# A step of an ILU does far less than the cycles in which a strategy counts its limit.
_STEPS_PER_CYCLE, _MOST_STEPS = 20, 2000
_NAMES = {
    "bcgs": "BiCGStab",
    "gmres": "GMRES",
    "mumps": "MUMPS",
    "superlu_dist": "SuperLU_DIST",
    "superlu": "SuperLU",
    "umfpack": "UMFPACK",
    "klu": "KLU",
    "petsc": "PETSc",
}


def lu_options(ranks: Ranks, pivoting: bool) -> dict[str, str]:
    # Complex KLU and SuperLU_DIST return wrong vectors in PETSc 3.18, so neither is a default.
    options = {"ksp_type": "preonly", "pc_type": "lu"}
    if _HAS_MUMPS:
        return options | {
            "pc_factor_mat_solver_type": "mumps",
            "mat_mumps_cntl_1": "0.01" if pivoting else "0",
        }
    return options | ({"pc_type": "redundant", "redundant_pc_type": "lu"} if ranks.size > 1 else {})


def ilu_options(real_form: bool) -> dict[str, str]:
    shift = "inblocks" if real_form else "nonzero"
    return {"ksp_type": "bcgs", "pc_type": "bjacobi", "sub_pc_factor_shift_type": shift}


def describe(ksp: Any) -> str:
    """What a KSP that is set up really runs."""
    kind, pc = ksp.getType(), ksp.getPC()
    inner = pc.getType()
    if inner == "lu":
        package = pc.getFactorSolverType() or "petsc"
        inner = f"LU ({_NAMES.get(package, package)})"
    elif inner == "bjacobi" and not PETSc.Options(ksp.getOptionsPrefix()).hasName("sub_pc_type"):
        inner = "block ILU (PETSc)"
    else:
        inner = f"{'redundant LU' if inner == 'redundant' else inner} (PETSc)"
    return inner if kind == "preonly" else f"{_NAMES.get(kind, kind)} with {inner}"


def factorize(comm: Any, matrix: SparseRows, diagonal: Array, prefix: str) -> LinearSolver:
    # Dominance makes pivoting needless, except within the blocks of a real form.
    options = lu_options(matrix.ranks, needs_real_form(matrix, diagonal))
    return _Assembled(comm, matrix, diagonal, f"{prefix}lu_", options)


def iterate(comm: Any, matrix: SparseRows, diagonal: Array, prefix: str, damped: bool) -> LinearSolver:
    options = ilu_options(needs_real_form(matrix, diagonal))
    # The block that holds nearly all probability is nearly singular, and a cycle of blocks can break BiCGStab
    # down. So the last resort is GMRES, with a damped preconditioner.
    options |= {"ksp_type": "gmres", "ksp_gmres_restart": str(_RESTART)} if damped else {}
    return _TwoSided(
        matrix, lambda side: _Assembled(comm, side, diagonal, prefix, options, _DAMPING * damped)
    )


class Ksp:
    """A KSP with its vectors, for the operators that `build` makes. It owns them all."""

    def __init__(
        self,
        prefix: str,
        options: dict[str, str],
        real_form: bool,
        build: Callable[[ExitStack], tuple[Any, Any]],
    ) -> None:
        self._prefix, self._real_form = prefix, real_form
        with ExitStack() as owned:
            exact, approximate = build(owned)
            self._solution, self._rhs = (own(owned, vector) for vector in exact.createVecs())
            self._ksp = own(owned, PETSc.KSP().create(exact.getComm()))
            self._ksp.setOptionsPrefix(prefix)
            self._ksp.setOperators(exact, approximate)
            with default_options(prefix, options), blaming_options(prefix):
                self._ksp.setFromOptions()
                self._ksp.setUp()
                self._ksp.setUpOnBlocks()
            self._owned = owned.pop_all()
        given = PETSc.Options(prefix)
        self._user_tolerance, self._user_iterations = given.hasName("ksp_rtol"), given.hasName("ksp_max_it")
        self.name = describe(self._ksp)

    def solve(self, rhs: Array, transpose: bool, tolerance: float, iterations: int) -> Array:
        """The solution in PETSc's scalars, or complex if the problem is. It may change at the next solve."""
        self._ksp.setTolerances(
            rtol=None if self._user_tolerance else tolerance,
            max_it=None if self._user_iterations else iterations,
        )
        if self._real_form:
            # The transpose of the real form is that of A†.
            flip = np.conj if transpose else np.asarray
            return flip(self._run(interleaved(flip(rhs)), transpose).view(complex))
        if REAL_SCALARS and np.iscomplexobj(rhs):
            return self._run(rhs.real, transpose).copy() + 1j * self._run(rhs.imag, transpose)
        return self._run(rhs, transpose)

    def _run(self, rhs: Array, transpose: bool) -> Array:
        self._rhs.array[:] = rhs
        with blaming_options(self._prefix):
            (self._ksp.solveTranspose if transpose else self._ksp.solve)(self._rhs, self._solution)
        return self._solution.array_r

    def close(self) -> None:
        self._owned.close()


class _Assembled(LinearSolver):
    """Any of PETSc's solvers, on the distributed AIJ matrix."""

    def __init__(
        self,
        comm: Any,
        matrix: SparseRows,
        diagonal: Array,
        prefix: str,
        options: dict[str, str],
        damping: float = 0.0,
    ) -> None:
        self._real = not is_complex(matrix, diagonal)
        # PETSc's thresholds for a zero pivot are absolute, so the matrix is brought to order one.
        self._scale = scale = 2.0 ** -np.frexp(matrix.ranks.largest(abs(diagonal)))[1]

        def build(owned: ExitStack) -> tuple[Any, Any]:
            exact = own(owned, assemble(comm, matrix, diagonal, scale))
            if not damping:
                return exact, exact
            return exact, own(owned, assemble(comm, matrix, diagonal * (1 + damping), scale))

        self._ksp = Ksp(prefix, options, needs_real_form(matrix, diagonal), build)
        self.name = self._ksp.name

    def solve(self, rhs: Array, transpose: bool, tolerance: float = 0, iterations: int = 0) -> Array:
        with np.errstate(invalid="ignore"):
            solution = self._ksp.solve(rhs, transpose, tolerance, iterations)
            return (solution.real if self._real and not np.iscomplexobj(rhs) else solution) * self._scale

    def close(self) -> None:
        self._ksp.close()


class _TwoSided(LinearSolver):
    """A KSP for each side: not every preconditioner has a transpose, and ILU's is slow."""

    def __init__(self, matrix: SparseRows, build: Callable[[SparseRows], LinearSolver]) -> None:
        self._matrix, self._build = matrix, build
        self._sides = {False: build(matrix)}
        self.name = self._sides[False].name

    def solve(self, rhs: Array, transpose: bool, tolerance: float = 0, iterations: int = 0) -> Array:
        if transpose not in self._sides:
            self._sides[transpose] = self._build(self._matrix.transposed)
        steps = min(_STEPS_PER_CYCLE * iterations, _MOST_STEPS)
        return self._sides[transpose].solve(rhs, False, tolerance, steps)

    def close(self) -> None:
        for side in self._sides.values():
            side.close()
