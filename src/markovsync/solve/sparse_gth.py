"""GTH elimination of a sparse generator on rank 0, by the multifrontal LU."""

import numpy as np
from scipy import sparse

from ..arrays import Array
from ..engines import LinearSolver
from ..engines.multifrontal import Analysis, MultifrontalLU
from ..parallel import Blocks
from .gth import Elimination
from .system import System

_CHEAP_WORK = 1e8  # multiplications


class _OnRoot(LinearSolver):
    """Solves with factors that rank 0 holds, of `_unit` times the matrix."""

    _lu: MultifrontalLU | None
    _unit: float
    _blocks: Blocks

    def solve(self, rhs: Array, transpose: bool, tolerance: float = 0, iterations: int = 0) -> Array:
        ranks, solution = self._blocks.ranks, None
        whole = ranks.collect(rhs)
        if self._lu is not None:
            padded = np.append(whole, np.zeros(len(self._lu.pivots) - len(whole)))
            solution = self._unit * self._lu.solve(padded, transpose)[: len(whole)]
        return ranks.scatter(solution, self._blocks.counts)

    def close(self) -> None:
        if self._lu is not None:
            self._lu.close()


class LeakyGTH(_OnRoot):
    """W − σ, as a generator in which each state leaks into one more. So no σ drowns in the exit rates."""

    name = "sparse GTH elimination"

    def __init__(self, system: System) -> None:
        generator, links, self._lu = system.profile.generator, system.matrix.links_on_root(), None
        self._blocks, self._unit = system.matrix.blocks, 2.0 ** -np.frexp(generator.fastest)[1]
        with system.ranks.together():
            if links is not None:
                size = links.shape[0]
                rates = np.append(links.data, np.full(size, -system.shift))
                pattern = (np.append(links.indices, np.arange(size)), np.append(links.indptr, len(rates)))
                leaky = sparse.csr_matrix((rates, *pattern), (size + 1, size + 1))
                analysis = generator.remember(
                    "leaky analysis", lambda: Analysis(leaky, _analysis(system, links), size)
                )
                self._lu = MultifrontalLU(analysis, rates * self._unit, np.zeros(size + 1), gth=True)


class SparseGTH(_OnRoot, Elimination):
    name = "sparse GTH elimination"

    def _factorize(self) -> None:
        system, self._ranks, self._counts = self._system, self._blocks.ranks, self._blocks.counts
        pin, links, self._lu = system.pin(), system.matrix.links_on_root(), None
        recurrent, summary = self._ranks.collect(system.profile.generator.recurrent), (0, True)
        with self._ranks.together():
            if links is not None:
                analysis = self._analysis or _analysis(system, links)
                # The null vector is right with any recurrent state last, so a guess needs no new analysis.
                if not (analysis.order[-1] == pin or (system.guessed and recurrent[analysis.order[-1]])):
                    analysis = Analysis(links, analysis, pin)
                self._analysis, self._unit = analysis, 2.0 ** -np.frexp(system.profile.generator.fastest)[1]
                self._lu = MultifrontalLU(
                    analysis, links.data * self._unit, np.zeros(len(recurrent)), gth=True
                )
                summary = int(analysis.order[-1]), analysis.work <= _CHEAP_WORK
        self.last, self._cheap = self._ranks.broadcast(summary)

    def _substituted(self) -> Array:
        return self._ranks.scatter(self._lu.null_vector() if self._lu else None, self._counts)


def _analysis(system: System, links: sparse.csr_matrix) -> Analysis:
    return system.matrix.analysis if system.ranks.size == 1 else Analysis(links)
