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

_CUTS_TRIED, _UNEVEN = 8, 10  # for each halving; and thousandths by which a rank may exceed its share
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
        """A rank for each local row of a symmetric matrix, so that little weight is cut. METIS, on rank 0.

        The diagonal holds the rows' own weights. Each cut halves a run of ranks, as the tree of an LU does.
        """
        import pymetis

        whole, sizes, parts = links.links_on_root(), self.ranks.collect(links.diagonal), None
        with self.ranks.together():
            if whole is not None:
                found = pymetis.part_graph(
                    self.ranks.size,
                    pymetis.CSRAdjacency(whole.indptr, whole.indices),
                    vweights=sizes,
                    eweights=whole.data.astype(np.int64) if whole.nnz else None,
                    recursive=True,
                    options=pymetis.Options(ncuts=_CUTS_TRIED, ufactor=_UNEVEN),
                )
                parts = np.asarray(found[1], np.int64)
        return self.ranks.scatter(parts, links.blocks.counts)
