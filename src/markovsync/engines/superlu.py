"""The LU of a matrix that one process holds whole."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from ..arrays import Array
from ..errors import SolverError
from .compressed import csr
from .matrix import SparseRows
from .operators import LinearSolver


class SerialLU(LinearSolver):
    """SuperLU of a whole matrix. Without pivoting, it must be diagonally dominant or positive definite.

    Attributes:
        factors: SuperLU's, of the matrix with its rows and columns in the order `order`.
    """

    name = "LU (SuperLU)"

    def __init__(self, matrix: sparse.sparray) -> None:
        rows = matrix.tocsr()
        matrix = csr((rows.data, rows.indices, rows.indptr), rows.shape)  # SuperLU takes no wider indices.
        self._real = not np.iscomplexobj(matrix.data)
        # Minimum degree breaks its ties far better on a banded matrix.
        self.order = csgraph.reverse_cuthill_mckee(matrix)
        try:
            self.factors: Any = linalg.splu(
                matrix[self.order].tocsc()[:, self.order],
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=0.0,
                relax=1,
                options={"SymmetricMode": True},
            )
        except RuntimeError as error:
            raise SolverError(f"the LU factorisation failed ({error})") from None

    def solve(self, rhs: Array, transpose: bool = False, tolerance: float = 0, iterations: int = 0) -> Array:
        rhs, side = rhs[self.order], "T" if transpose else "N"
        if self._real and np.iscomplexobj(rhs):
            ordered = self.factors.solve(rhs.real.copy(), side) + 1j * self.factors.solve(
                rhs.imag.copy(), side
            )
        else:
            ordered = self.factors.solve(rhs, side)
        solution = np.empty_like(ordered)
        solution[self.order] = ordered
        return solution


class RepeatedLU(SerialLU):
    """Of a small matrix with this diagonal. Every rank repeats the work. Collective."""

    def __init__(self, matrix: SparseRows, diagonal: Array) -> None:
        self._blocks = blocks = matrix.blocks
        rows = blocks.ranks.allgather(matrix.with_diagonal(diagonal))
        with blocks.ranks.together():
            super().__init__(sparse.vstack(rows) if len(rows) > 1 else rows[0])

    def solve(self, rhs: Array, transpose: bool = False, tolerance: float = 0, iterations: int = 0) -> Array:
        return super().solve(self._blocks.ranks.concatenate(rhs), transpose)[self._blocks.mine]
