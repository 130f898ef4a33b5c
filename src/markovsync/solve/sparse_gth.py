"""GTH elimination of a sparse generator on rank 0, by the multifrontal LU."""

import numpy as np

from ..arrays import Array
from ..engines.multifrontal import Analysis, MultifrontalLU
from .gth import Elimination

_CHEAP_WORK = 1e8  # multiplications


class SparseGTH(Elimination):
    name = "sparse GTH elimination"

    def _factorize(self) -> None:
        system, self._ranks, self._counts = self._system, self._blocks.ranks, self._blocks.counts
        pin, links, self._lu = system.pin(), system.matrix.links_on_root(), None
        recurrent, summary = self._ranks.collect(system.profile.generator.recurrent), (0, True)
        with self._ranks.together():
            if links is not None:
                analysis = self._analysis or (
                    system.matrix.analysis if self._ranks.size == 1 else Analysis(links)
                )
                # The null vector is right with any recurrent state last, so a guess needs no new analysis.
                if not (system.guessed and recurrent[analysis.order[-1]]):
                    analysis = Analysis(links, analysis, pin)
                self._analysis, self._unit = analysis, 2.0 ** -np.frexp(system.profile.generator.fastest)[1]
                self._lu = MultifrontalLU(
                    analysis, links.data * self._unit, np.zeros(len(recurrent)), gth=True
                )
                summary = int(analysis.order[-1]), analysis.work <= _CHEAP_WORK
        self.last, self._cheap = self._ranks.broadcast(summary)

    def _substituted(self) -> Array:
        return self._ranks.scatter(self._lu.null_vector() if self._lu else None, self._counts)

    def solve(self, rhs: Array, transpose: bool, tolerance: float = 0, iterations: int = 0) -> Array:
        whole = self._ranks.collect(rhs)
        return self._ranks.scatter(
            self._unit * self._lu.solve(whole, transpose) if self._lu else None, self._counts
        )

    def close(self) -> None:
        if self._lu is not None:
            self._lu.close()
