"""Breadth-first searches of a graph whose rows are spread over ranks. All are collective.

Each rank searches as far as its own states reach before it tells the others. So the number of exchanges
is that of the crossings between ranks along a path, and not the path's length.
"""

import numpy as np
from scipy.sparse import csgraph

from ..arrays import Array
from ..engines import SparseRows, csr
from ..parallel import Gather

UNREACHED = 2**62
_COMPILED_FROM = 1001


def spread(links: SparseRows, values: Array, step: int = 0, groups: Array | None = None) -> Array:
    """The least of value + step · distance, over all states from which the links lead to each state.

    Links lead from a row to its columns. With `groups`, only those within one group count.
    """
    from ..engines.kernels.spreading import spread_locally

    blocks, rows, ghosts = links.blocks, links.local, links.halo.ghosts
    sources = np.flatnonzero(values < UNREACHED)
    values = np.append(values.astype(np.int64), np.full(len(ghosts), UNREACHED))
    groups = values[:0] if groups is None else links.halo.extend(groups)
    work = np.empty_like(values)
    while blocks.ranks.any(len(sources)):
        sources = sources[np.argsort(values[sources])]
        lowered = spread_locally(rows.indptr, rows.indices, groups, sources, step, values, work)
        states, offers = blocks.send_to_owners(ghosts[lowered - blocks.size], values[lowered])
        better = offers < values[states - blocks.start]
        states = states[better].astype(np.int64) - blocks.start
        np.minimum.at(values, states, offers[better])
        sources = np.unique(states)
    return values[: blocks.size]


def reaching(generator: SparseRows, ends: Array, avoided: Array) -> Array:
    """From which states one of the `ends` can be reached without a visit to the `avoided` ones."""
    return spread(generator, np.where(ends, 0, UNREACHED), groups=avoided.astype(np.int64)) == 0


def forest(links: SparseRows, roots: Array) -> tuple[Array, Array]:
    """For a symmetric pattern: each state's distance from the `roots`, a mask, and the entry of its parent.

    A root has the entry −1. Every state must be within reach.
    """
    rows = links.local
    if links.ranks.size == 1 and links.blocks.total < _COMPILED_FROM:
        level = csgraph.dijkstra(rows, indices=np.flatnonzero(roots), unweighted=True, min_only=True)
    else:
        level = spread(links, np.where(roots, 0, UNREACHED), 1)
    level, entry = level.astype(links.blocks.indices().dtype), np.full(len(level), -1)
    upward = np.flatnonzero(links.halo.take(level) < np.repeat(level, np.diff(rows.indptr)))
    found = np.searchsorted(upward, rows.indptr[:-1][~roots])
    entry[~roots] = upward[found]
    return level, entry


def undirected(links: SparseRows) -> SparseRows:
    """The pattern of A + Aᵀ."""
    rows = links.offdiagonal
    marks = csr((np.ones(rows.nnz, bool), rows.indices, rows.indptr), rows.shape)
    backward = SparseRows(links.blocks, marks, links.diagonal).transposed
    return SparseRows(links.blocks, marks + backward.offdiagonal, links.diagonal)


def depth_and_width(matrix: SparseRows) -> tuple[int, int]:
    """Ignoring directions: the number of levels, and the most states on one level that lie on cycles."""
    links, blocks, ranks = undirected(matrix), matrix.blocks, matrix.ranks
    level, entry = forest(links, blocks.indices() == 0)
    has_parent, depth = entry >= 0, int(ranks.largest(level)) + 1
    parent = links.offdiagonal.indices[entry[has_parent]]
    children = Gather(blocks, parent).add(np.ones(len(parent)))
    closes_cycle = np.diff(links.offdiagonal.indptr) > children + has_parent
    upward = (np.ones(len(parent), bool), parent, np.append(0, np.cumsum(has_parent)))
    tree = SparseRows(blocks, csr(upward, links.offdiagonal.shape), matrix.diagonal)
    on_cycle = spread(tree, np.where(closes_cycle, 0, UNREACHED)) == 0
    return depth, int(ranks.sum(np.bincount(level[on_cycle], minlength=depth)).max())
