"""The interface that the mathematics is written against."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

import numpy as np

from ..arrays import Array
from ..parallel import Blocks, Ranks
from .basis import Basis, array_basis
from .matrix import SparseRows
from .operators import Krylov, LargestPairs, LinearSolver, Operator

_MULTIFRONTAL_FROM = 4000  # states; below that, SuperLU is done before the kernels have loaded


class Engine(ABC):
    """Linear and eigenvalue solvers. `prefix` names the solver for PETSc's options. All collective."""

    name: str
    ranks: Ranks

    @abstractmethod
    def alone(self) -> Engine:
        """The same engine for this process only."""

    def has_options(self, prefix: str) -> bool:
        """Whether the user has set options for the solver of this name."""
        return False

    def factorize(self, matrix: SparseRows, diagonal: Array, prefix: str) -> LinearSolver:
        """The LU of `matrix` with its diagonal replaced, which must be diagonally dominant."""
        if matrix.blocks.total < _MULTIFRONTAL_FROM:
            from .superlu import RepeatedLU

            return RepeatedLU(matrix, diagonal)
        from .multifrontal import MultifrontalLU

        return MultifrontalLU(matrix.analysis, matrix.offdiagonal.data, diagonal)

    @abstractmethod
    def krylov(self, blocks: Blocks, prefix: str) -> Krylov:
        """Flexible BiCGStab."""

    def chosen_iteration(
        self, matrix: SparseRows, diagonal: Array, prefix: str, damped: bool
    ) -> LinearSolver | None:
        """PETSc's own method and preconditioner for the same matrix, if the user has asked for those."""
        return None

    def chosen_eigensolver(self, prefix: str) -> LargestPairs | None:
        """SLEPc's own for a Hermitian map, if the user has asked for it."""
        return None

    def converge(self, operator: Operator, close: Array, prefix: str) -> Array | None:
        """The eigenvector whose eigenvalue is nearest 1, from one that is `close`. None: keep that one."""
        return None

    def basis(self, blocks: Blocks, count: int, dtype: np.dtype) -> Basis:
        return array_basis(blocks, count, dtype)

    def assembled(self, matrix: SparseRows) -> AbstractContextManager[Callable[[Array, bool], Array]]:
        """The product with a real matrix, or with its transpose, in the engine's own form."""
        return nullcontext(lambda vector, transpose: matrix.side(transpose).dot(vector))

    def partition(self, links: SparseRows) -> Array:
        """A rank for each local row of a symmetric matrix, so that little weight is cut. Rank 0 decides.

        The diagonal holds the rows' own weights.
        """
        from .metis import divide

        whole, sizes = links.links_on_root(), self.ranks.collect(links.diagonal)
        with self.ranks.together():
            parts = None if whole is None else divide(whole, sizes, self.ranks.size)
        return self.ranks.scatter(parts, links.blocks.counts)
