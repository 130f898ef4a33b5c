"""Eigenpairs of W from SLEPc's own solvers, a few at a time, each run deflating those before it."""

import numpy as np
from scipy import linalg

from ... import guards
from ...arrays import Array
from ...engines import Aim, Converged, stock_engine
from ...krylov import orthonormal
from ...progress import Progress
from ...solve import Policy
from ...steady import zero_mode
from ..eigenpair import Eigenpair, measure
from ..similarity import Similarity


class StockSpace:
    """An invariant space of W or Wᵀ, or of their balanced forms. It begins as the zero mode. Collective.

    Attributes:
        method: of the latest run.
    """

    def __init__(
        self, policy: Policy, prefix: str, progress: Progress, similarity: Similarity, transpose: bool
    ) -> None:
        self._generator = generator = policy.generator
        self._prefix, self._progress, self._similarity, self._transpose = (
            prefix,
            progress,
            similarity,
            transpose,
        )
        matrix = similarity.matrix
        self._matrix, self.method = matrix.side(transpose), ""
        if similarity:
            null = similarity.weights
        else:
            null = np.ones(generator.blocks.size) if transpose else zero_mode(policy).p
        self._rows = np.array([null / generator.ranks.norm(null)], dtype=complex)

    @property
    def room(self) -> int:
        """How many eigenvalues it lacks."""
        return self._generator.states - len(self._rows)

    def forget(self) -> None:
        self._rows = self._rows[:1]

    def extend(self, aim: Aim, count: int, tolerance: float = guards.STOCK_RESIDUAL) -> Array:
        """Add at least `count` eigenvalues, and return their distances from the target."""
        generator = self._generator
        if self.room <= count + 2:  # A Krylov space would be all that is left.
            found = self._rest()
        else:
            found = stock_engine(generator.engine).invariant_space(
                self._matrix, aim, count, tolerance, self._prefix, self._rows, self._progress.update
            )
        self._rows, self.method = orthonormal(generator.ranks, found.rows, self._rows), found.method
        return found.distances

    def _rest(self) -> Converged:
        ranks, mine = self._generator.ranks, self._generator.blocks.mine
        rest = ranks.broadcast(linalg.null_space(ranks.concatenate(self._rows.T).conj().T))
        return Converged(rest[mine].T, np.array([np.inf]), "dense LAPACK, as SLEPc has no room")

    def eigenvectors(self) -> tuple[Array, Array]:
        """Its nonzero eigenvalues, and unit eigenvectors of its own matrix as rows, by Rayleigh–Ritz."""
        ranks, rows = self._generator.ranks, self._rows
        projected = ranks.sum(rows.conj() @ np.array([self._matrix.dot(row) for row in rows[1:]]).T)
        values, weights = ranks.broadcast(np.linalg.eig(projected[1:]))
        weights = np.vstack([projected[0] @ weights / np.where(values == 0, 1, values), weights])
        return values, (weights / np.linalg.norm(weights, axis=0)).T @ rows

    def eigenpair(self, vector: Array) -> Eigenpair:
        """One of `eigenvectors`, measured against W or Wᵀ. A balanced left vector cannot be restored."""
        return measure(self._generator, self._similarity.restore(vector), self._transpose)
