"""Unbranched one-way paths of states, and the much smaller graph that joins them."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..engines import SparseRows, csr
from ..parallel import Blocks, Gather

_MEAN_LENGTH = 10  # eliminating shorter paths gains too little


class Paths:
    """W cut into paths of consecutive local states, entered only at the first and left only at the last.

    Every state lies in exactly one path. Making this is collective.

    Attributes:
        starts: where each local path begins, and the end of the last.
        feed: for each state, the rate from the state before it; 0 for the first of a path.
        blocks: the ranks' shares of the paths.
        coupling: on those blocks, the rate from the last state of a path (column) into another (row).
    """

    def __init__(self, matrix: SparseRows, continues: Array) -> None:
        ranks, links = matrix.ranks, matrix.offdiagonal
        self.matrix, self.continues = matrix, continues
        firsts = np.flatnonzero(~continues)
        self.starts = np.append(firsts, len(continues))
        self.feed = np.zeros(len(continues))
        self.feed[continues] = links.data[links.indptr[:-1][continues]]
        self.blocks = blocks = Blocks.of_sizes(ranks, len(firsts))
        path_of = blocks.start + np.cumsum(~continues) - 1
        entering = links[firsts].tocoo()
        origin = Gather(matrix.blocks, entering.col).take(path_of)
        rows, loop = entering.row, origin == blocks.indices()[entering.row]
        between = csr((entering.data[~loop], (rows[~loop], origin[~loop])), (blocks.size, blocks.total))
        self.coupling = SparseRows(blocks, between, np.bincount(rows[loop], entering.data[loop], blocks.size))

    @classmethod
    def find(cls, matrix: SparseRows) -> Paths | None:
        """None unless the paths are long on average. Collective."""
        ranks, links, blocks = matrix.ranks, matrix.offdiagonal, matrix.blocks
        continues = np.diff(links.indptr) == 1
        if ranks.total(~continues) > blocks.total / _MEAN_LENGTH:
            return None
        candidates = np.flatnonzero(continues)
        continues[candidates] = links.indices[links.indptr[candidates]] == blocks.start + candidates - 1
        continues[:1] = False
        continues[1:] &= matrix.halo.add(np.ones(links.nnz))[:-1] == 1
        return cls(matrix, continues) if ranks.total(~continues) <= blocks.total / _MEAN_LENGTH else None
