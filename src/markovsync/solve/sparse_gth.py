"""GTH elimination of a sparse generator on rank 0, by the multifrontal LU."""

import numpy as np

from ..arrays import Array
from ..engines.multifrontal import Analysis, MultifrontalLU
from .dense import Elimination
from .system import System


class SparseGTH(Elimination):
    name = "sparse GTH elimination"

    def __init__(self, system: System) -> None:
        matrix, self._ranks, self._counts = system.matrix, system.ranks, system.matrix.blocks.counts
        pin, links, self._lu, analysis = system.pin(), matrix.links_on_root(), None, None
        recurrent = self._ranks.collect(system.profile.generator.recurrent)
        with self._ranks.together():
            if links is not None:
                analysis = matrix.analysis if self._ranks.size == 1 else Analysis(links)
                # The null vector is right with any recurrent state last, so a guess needs no new analysis.
                if not (system.guessed and recurrent[analysis.order[-1]]):
                    analysis = Analysis(links, analysis, pin)
                self._unit = 2.0 ** -np.frexp(system.profile.generator.fastest)[1]
                self._lu = MultifrontalLU(
                    analysis, links.data * self._unit, np.zeros(len(recurrent)), gth=True
                )
        self.last = self._ranks.broadcast(analysis and int(analysis.order[-1]))

    def null_vector(self) -> Array:
        return self._ranks.scatter(self._lu.null_vector() if self._lu else None, self._counts)

    def solve(self, rhs: Array, transpose: bool, tolerance: float = 0, iterations: int = 0) -> Array:
        whole = self._ranks.collect(rhs)
        return self._ranks.scatter(
            self._unit * self._lu.solve(whole, transpose) if self._lu else None, self._counts
        )

    def close(self) -> None:
        if self._lu is not None:
            self._lu.close()
