"""The embedded engine: a sparse LU, SciPy's Krylov solvers and ARPACK, in one process."""

import numpy as np
from scipy.sparse import linalg

from ...arrays import Array
from ...errors import SolverError
from ...parallel import Ranks
from ..base import GMRES_RESTART, MAX_RESTARTS, Engine, krylov_dimension
from ..matrix import SparseRows
from ..operators import LinearSolver, Operator


class ScipyEngine(Engine):
    name = "scipy"
    eigensolver = "ARPACK"
    ranks = Ranks()

    def alone(self) -> Engine:
        return self

    def iterate(self, matrix: SparseRows, diagonal: Array, prefix: str, gmres: bool) -> LinearSolver:
        return _Krylov(matrix, diagonal, gmres)

    def eigenpairs(
        self,
        operator: Operator,
        start: Array,
        count: int,
        tolerance: float,
        hermitian: bool,
        prefix: str,
        dimension: int = 0,
    ) -> tuple[Array, Array]:
        size = operator.blocks.total
        try:
            values, vectors = linalg.eigs(
                linalg.LinearOperator((size, size), operator.apply, dtype=complex),
                k=count,
                which="LR" if hermitian else "LM",
                v0=start,
                ncv=min(dimension or krylov_dimension(count, hermitian), size),
                tol=tolerance,
                maxiter=MAX_RESTARTS,
            )
        except linalg.ArpackError as error:
            raise SolverError(f"{error}; ask for fewer eigenpairs") from None
        return values, np.ascontiguousarray(vectors.T)


class _Krylov(LinearSolver):
    def __init__(self, matrix: SparseRows, diagonal: Array, gmres: bool) -> None:
        from ..incomplete_lu import IncompleteLU

        self.name = f"{'GMRES' if gmres else 'BiCGStab'} with ILU (SciPy)"
        self._gmres = gmres
        self._ilu = IncompleteLU(matrix, diagonal)

    def solve(self, rhs: Array, transpose: bool, tolerance: float = 0, iterations: int = 0) -> Array:
        reduced = self._ilu.reduce(rhs, transpose)
        # SciPy's tests for a breakdown are absolute.
        norm = np.linalg.norm(reduced) or 1.0

        def apply(vector: Array) -> Array:
            self.products += 1
            return self._ilu.apply(vector, transpose)

        operator = linalg.LinearOperator((len(rhs), len(rhs)), apply, dtype=reduced.dtype)
        with np.errstate(all="ignore"):
            if self._gmres:
                cycles = -(-iterations // GMRES_RESTART)
                result = linalg.gmres(
                    operator, reduced / norm, rtol=tolerance, restart=GMRES_RESTART, maxiter=cycles
                )
            else:
                result = linalg.bicgstab(operator, reduced / norm, rtol=tolerance, maxiter=iterations)
            return self._ilu.recover(result[0] * norm, transpose)
