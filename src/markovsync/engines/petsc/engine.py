"""The distributed engine: PETSc's KSP and SLEPc's EPS.

Where PETSc's scalars are real, complex matrices and operators go to it in their real form.
"""

import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from typing import Any

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc
from slepc4py import SLEPc

from ... import guards
from ...arrays import Array
from ...errors import SolverError
from ...parallel import Blocks, MPIRanks, Ranks, log_events, share_cores
from ..base import Engine
from ..basis import Basis
from ..matrix import SparseRows
from ..operators import Krylov, LargestPairs, LinearSolver, Operator
from . import aij, linear
from .basis import SlepcBasis
from .krylov import ShellKrylov
from .objects import REAL_SCALARS, Shell, blaming_options, own
from .real_form import complex_eigenpairs, interleaved, real_operator

_SPARE, _MOST_RESTARTS = 22, 300  # vectors of a Lanczos basis
_FINAL_BASIS, _FINAL_RESTARTS = 3, 4  # for a vector that is already close
_MOST_FOR_METIS = 100_000  # rows. PETSc's partitioners are parallel, but get no weights and cut far more.


class PetscEngine(Engine):
    name = "petsc"

    def __init__(self, comm: Any = None) -> None:
        if isinstance(comm, PETSc.Comm):
            comm = comm.tompi4py()
        self.comm = MPI.COMM_WORLD if comm is None else comm
        self.ranks = MPIRanks(self.comm) if self.comm.Get_size() > 1 else Ranks()
        share_cores(self.ranks)
        if PETSc.Options().hasName("log_view"):
            log_events(PETSc.Log.Event)

    def alone(self) -> Engine:
        return PetscEngine(MPI.COMM_SELF)

    def has_options(self, prefix: str) -> bool:
        return bool(PETSc.Options(prefix).getAll())

    def factorize(self, matrix: SparseRows, diagonal: Array, prefix: str) -> LinearSolver:
        if self.has_options(f"{prefix}lu_"):
            return linear.factorize(self.comm, matrix, diagonal, prefix)
        return super().factorize(matrix, diagonal, prefix)

    def krylov(self, blocks: Blocks, prefix: str) -> Krylov:
        return ShellKrylov(self.comm, blocks, prefix)

    def chosen_iteration(
        self, matrix: SparseRows, diagonal: Array, prefix: str, damped: bool
    ) -> LinearSolver | None:
        if any(self.has_options(prefix + name) for name in ("ksp_type", "pc_", "sub_")):
            return linear.iterate(self.comm, matrix, diagonal, prefix, damped)
        return None

    def chosen_eigensolver(self, prefix: str) -> LargestPairs | None:
        return partial(self.largest_pairs, prefix) if self.has_options(f"{prefix}eps_") else None

    def assembled(self, matrix: SparseRows) -> AbstractContextManager[Callable[[Array, bool], Array]]:
        return aij.product(self.comm, matrix)

    def basis(self, blocks: Blocks, count: int, dtype: np.dtype) -> Basis:
        if dtype != PETSc.ScalarType:
            return super().basis(blocks, count, dtype)
        return SlepcBasis(self.comm, blocks, count)

    def partition(self, links: SparseRows) -> Array:
        parallel = links.blocks.total > _MOST_FOR_METIS or self.has_options("mat_partitioning_")
        parts = aij.partition(self.comm, links) if parallel else None
        return super().partition(links) if parts is None else parts

    def converge(self, operator: Operator, close: Array, prefix: str) -> Array | None:
        """For the eigenvalue 1, a complex eigenvector is also one of the real form."""
        if REAL_SCALARS:
            operator, close = real_operator(operator), interleaved(close)

        def configure(eps: Any) -> None:
            eps.setTarget(1)
            eps.setWhichEigenpairs(SLEPc.EPS.Which.TARGET_MAGNITUDE)
            eps.setDimensions(1, min(_FINAL_BASIS + REAL_SCALARS, operator.blocks.total))
            eps.setTolerances(guards.KRYLOV_RESIDUAL, _FINAL_RESTARTS)

        with self._run(operator, close, prefix, configure) as eps:
            return invariant_space(eps)[0].view(complex) if eps.getConverged() else None

    def largest_pairs(self, prefix: str, operator: Operator, start: Array, count: int) -> tuple[Array, Array]:
        """Thick-restart Lanczos, as `LargestPairs`. An error raised by the operator passes through."""

        def leading(own_form: Operator, first: Array, wanted: int) -> Array:
            def configure(eps: Any) -> None:
                eps.setProblemType(SLEPc.EPS.ProblemType.HEP)
                eps.setWhichEigenpairs(SLEPc.EPS.Which.LARGEST_REAL)
                eps.setDimensions(wanted, min((2 * count + _SPARE) * wanted // count, own_form.blocks.total))
                eps.setTolerances(guards.KRYLOV_RESIDUAL, _MOST_RESTARTS)

            with self._run(own_form, first, prefix, configure) as eps:
                require_converged(eps, wanted)
                values[:] = eigenvalues(eps).real
                return invariant_space(eps)

        values: list[float] = []
        if REAL_SCALARS:
            return complex_eigenpairs(leading, operator, start, count)
        vectors = leading(operator, start, count)
        return np.array(values[:count]), vectors[:count]

    @contextmanager
    def _run(
        self, operator: Operator, start: Array, prefix: str, configure: Callable[[Any], None]
    ) -> Iterator[Any]:
        action = Shell(operator.blocks)
        with ExitStack() as owned:
            shell = own(owned, action.matrix(self.comm))
            vector = own(owned, shell.createVecRight())
            vector.array[:] = start
            eps = own(owned, SLEPc.EPS().create(self.comm))
            eps.setOptionsPrefix(prefix)
            eps.setOperators(shell)
            eps.setProblemType(SLEPc.EPS.ProblemType.NHEP)
            configure(eps)
            eps.setInitialSpace(vector)
            with action.acting(operator.apply), blaming_options(prefix):
                eps.setFromOptions()
                eps.solve()
            yield eps


def require_converged(eps: Any, count: int) -> None:
    if eps.getConverged() < count:
        prefix = eps.getOptionsPrefix()
        raise SolverError(
            f"SLEPc found {eps.getConverged()} of {count} eigenpairs in {eps.getIterationNumber()} "
            f"restarts; raise -{prefix}eps_max_it or -{prefix}eps_ncv in PETSC_OPTIONS"
        )


def eigenvalues(eps: Any) -> Array:
    with warnings.catch_warnings():  # slepc4py 3.24 builds them in a way that Python 3.14 deprecates.
        warnings.simplefilter("ignore", DeprecationWarning)
        return np.array([eps.getEigenvalue(k) for k in range(eps.getConverged())], dtype=complex)


def invariant_space(eps: Any) -> Array:
    """Schur vectors as rows. Unlike eigenvectors they are orthonormal, however far from normal the map."""
    with ExitStack() as owned:
        vectors = [own(owned, vector) for vector in eps.getInvariantSubspace()]
        return np.array([vector.array_r for vector in vectors])
