"""Serial factors of a user's cost and constraint matrices."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from .. import guards
from ..arrays import Array
from ..errors import InputError, SolverError
from .superlu import SerialLU

_WIDEST_LU = 3000


class Cholesky:
    """S = G G† for a sparse positive-definite S, from an LU without pivoting."""

    def __init__(self, matrix: sparse.sparray) -> None:
        try:
            self._lu = SerialLU(matrix.astype(complex))
        except SolverError:
            raise InputError("the cost matrix must be positive definite, but is singular") from None
        factors = self._lu.factors
        pivots = factors.U.diagonal().real
        if (factors.perm_r != factors.perm_c).any() or pivots.min() <= guards.LEAST_PIVOT * pivots.max():
            raise InputError("the cost matrix must be positive definite, but is not")
        self._lower = (factors.L @ sparse.diags_array(np.sqrt(pivots))).tocsr()[
            factors.perm_r[np.argsort(self._lu.order)]
        ]
        self._upper = self._lower.conj().T

    def solve(self, vector: Array) -> Array:
        """G⁻¹ vector."""
        return self._upper @ self._lu.solve(vector)

    def solve_adjoint(self, vector: Array) -> Array:
        """G⁻† vector."""
        return self._lu.solve(self._lower @ vector)


class NullSpace:
    """The orthogonal projector onto B x = 0, where B = C G⁻†. The rows of C may be dependent.

    It solves the normal equations by conjugate gradients (Barrett and others, Templates for Linear Systems).
    """

    def __init__(self, rows: sparse.sparray, factor: Cholesky | None) -> None:
        rows = rows.tocsr()
        norms = linalg.norm(rows, axis=1) if rows.shape[0] else np.empty(0)
        self._rows = rows[norms > 0]
        self._rows.data = self._rows.data / np.repeat(norms[norms > 0], np.diff(self._rows.indptr))
        self._adjoint, self._factor = self._rows.conj().T.tocsr(), factor
        size = self._rows.shape[0]
        self._normal = linalg.LinearOperator(
            (size, size), lambda y: self._apply(self._lift(y)), dtype=complex
        )
        self._preconditioner = None
        if size and (np.diff(self._adjoint.indptr).astype(float) ** 2).sum() < 20 * self._rows.nnz + 1e6:
            gram = (self._rows @ self._adjoint).tocsr()
            if size <= _WIDEST_LU or _bandwidth(gram) <= _WIDEST_LU:
                # Close to the pseudoinverse: what dependent rows leave undetermined is not amplified.
                solve = SerialLU(gram + 1e-9 * sparse.eye_array(size)).solve
                self._preconditioner = linalg.LinearOperator(
                    (size, size), lambda y: solve(gram @ solve(y)), dtype=complex
                )

    def _apply(self, vector: Array) -> Array:
        return self._rows @ (self._factor.solve_adjoint(vector) if self._factor else vector)

    def _lift(self, multipliers: Array) -> Array:
        lifted = self._adjoint @ multipliers
        return self._factor.solve(lifted) if self._factor else lifted

    def project(self, vector: Array) -> Array:
        if not self._rows.shape[0]:
            return vector
        goal = guards.CONSTRAINT_RESIDUAL * np.linalg.norm(
            self._factor.solve_adjoint(vector) if self._factor else vector
        )
        # With dependent rows, one long run of conjugate gradients would diverge on rounding errors.
        for _ in range(6):
            violation = self._apply(vector)
            if np.linalg.norm(violation) <= goal:
                return vector
            solved = linalg.cg(
                self._normal, violation, rtol=1e-5, atol=goal / 3, maxiter=5000, M=self._preconditioner
            )
            vector = vector - self._lift(solved[0])
        raise SolverError("the constraints are too ill-conditioned; remove nearly dependent rows of C")


def _bandwidth(matrix: sparse.csr_array) -> int:
    position = np.argsort(csgraph.reverse_cuthill_mckee(matrix, symmetric_mode=True))
    entries = matrix.tocoo()
    return int(abs(position[entries.row] - position[entries.col]).max())
