"""GTH elimination of a sparse generator, by the multifrontal LU."""

import numpy as np

from ..arrays import Array
from ..engines import LinearSolver, SparseRows, csr
from ..engines.multifrontal import Analysis, MultifrontalLU
from ..parallel import Blocks
from .gth import Elimination
from .system import System

_CHEAP_WORK = 1e8  # multiplications


class _Scaled(LinearSolver):
    """Factors of the matrix in a unit of time that leaves the most room for small rates."""

    name = "sparse GTH elimination"

    def _eliminate(self, system: System, analysis: Analysis, rates: Array, states: int) -> None:
        self._unit = 2.0 ** -np.frexp(system.profile.generator.fastest)[1]
        self._lu = MultifrontalLU(analysis, rates * self._unit, np.zeros(states), gth=True)

    def solve(self, rhs: Array, transpose: bool, tolerance: float = 0, iterations: int = 0) -> Array:
        return self._unit * self._lu.solve(rhs, transpose)

    def close(self) -> None:
        self._lu.close()


class LeakyGTH(_Scaled):
    """W − σ, as a generator in which each state leaks into a sink. So no σ drowns in the exit rates."""

    def __init__(self, system: System) -> None:
        matrix, size = system.matrix, system.matrix.blocks.size
        analysis = system.profile.generator.remember("leaky analysis", lambda: _with_sinks(matrix))
        rates = np.append(matrix.offdiagonal.data, np.full(size, -system.shift))
        self._eliminate(system, analysis, rates, size + 1)

    def solve(self, rhs: Array, transpose: bool, tolerance: float = 0, iterations: int = 0) -> Array:
        return super().solve(np.append(rhs, 0), transpose)[:-1]


def _with_sinks(matrix: SparseRows) -> Analysis:
    """Each rank gets a sink of its own, after its states, so that none holds a link from every state."""
    blocks, links, like = matrix.blocks, matrix.offdiagonal, matrix.analysis
    wider, own = Blocks(blocks.ranks, blocks.counts + 1), np.arange(blocks.size + 1)
    columns = np.append(links.indices + blocks.owners(links.indices).astype(np.int64), wider.start + own[:-1])
    pattern = (np.ones(len(columns), bool), columns, np.append(links.indptr, len(columns)))
    leaky = csr(pattern, (wider.size, wider.total))
    # Gathered from several ranks, the sinks would lie between the states that the order is for.
    lends = blocks.ranks.size == 1 or not like.gathered
    return Analysis(wider, leaky, own == blocks.size, like if lends else None, like.gathered)


class SparseGTH(_Scaled, Elimination):
    def _factorize(self) -> None:
        system, blocks, links = self._system, self._blocks, self._system.matrix.offdiagonal
        pin, analysis = system.pin(), self._analysis or system.matrix.analysis
        recurrent = blocks.ranks.any(
            system.profile.generator.recurrent[blocks.indices() == analysis.last].any()
        )
        # The null vector is right with any recurrent state last, so a guess needs no new analysis.
        if not (analysis.last == pin or (system.guessed and recurrent)):
            analysis = Analysis(blocks, links, blocks.indices() == pin, analysis, analysis.gathered)
        self._analysis, self.last, self._cheap = analysis, analysis.last, analysis.work <= _CHEAP_WORK
        self._eliminate(system, analysis, links.data, blocks.size)

    def _substituted(self) -> Array:
        return self._lu.null_vector()
