"""Ordering and dividing a symmetric graph that one process holds: by METIS, or by SciPy where that is absent.

Neither choice affects a result beyond rounding, only the time and memory that it takes.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from ..arrays import Array
from .compressed import csr

_CUTS_TRIED, _UNEVEN = 8, 10  # for each halving; and thousandths by which a part may exceed its share


def pymetis() -> Any:
    """The module, or None. It has no wheels for Windows, or for Linux on Arm."""
    try:
        import pymetis
    except ImportError:
        return None
    return pymetis


def elimination_order(pattern: sparse.csr_array) -> Array:
    """One in which an LU fills in little. The pattern has no diagonal."""
    if (metis := pymetis()) is None:
        return _minimum_degree(pattern)
    return np.asarray(metis.nested_dissection(metis.CSRAdjacency(pattern.indptr, pattern.indices))[0])


def divide(links: sparse.csr_array, sizes: Array, count: int) -> Array:
    """A part for each node, so that their `sizes` are shared evenly and little weight is cut.

    Each cut halves a run of parts, as the tree of an LU does.
    """
    if (metis := pymetis()) is None:
        return _by_levels(links, sizes, count)
    found = metis.part_graph(
        count,
        metis.CSRAdjacency(links.indptr, links.indices),
        vweights=sizes,
        eweights=links.data.astype(np.int64) if links.nnz else None,
        recursive=True,
        options=metis.Options(ncuts=_CUTS_TRIED, ufactor=_UNEVEN),
    )
    return np.asarray(found[1], np.int64)


def _minimum_degree(pattern: sparse.csr_array) -> Array:
    """SuperLU's COLAMD orders BᵀB, which has this pattern if B has a row for each link.

    SciPy gives the order only with factors. So each such row also gets a column of its own, which makes B
    triangular, and an incomplete LU drops all but its diagonal. SuperLU's own order for A + Aᵀ would take
    quadratic time on random graphs and around hubs.
    """
    states, links = pattern.shape[0], sparse.triu(pattern, 1, "coo")
    own = np.arange(size := states + links.nnz)
    ends = np.concatenate([own, own[states:], own[states:]]), np.concatenate([own, links.row, links.col])
    incidence = csr((np.where(ends[0] == ends[1], 1.0, 1e-30), ends), (size, size)).tocsc()
    factors = linalg.spilu(
        incidence, drop_tol=1, fill_factor=1, permc_spec="COLAMD", diag_pivot_thresh=0, relax=1, panel_size=1
    )
    return np.argsort(factors.perm_c[:states])


def _by_levels(links: sparse.csr_array, sizes: Array, count: int) -> Array:
    """Each cut separates the nodes that a breadth-first search reaches first from the rest."""
    parts = np.zeros(len(sizes), np.int64)
    if count > 1 and len(sizes):
        order, lower = csgraph.reverse_cuthill_mckee(links, symmetric_mode=True), count // 2
        middles = np.cumsum(sizes[order]) - sizes[order] / 2
        first, second = np.split(order, [np.searchsorted(middles, sizes.sum() * lower / count)])
        parts[first] = _by_levels(links[first][:, first], sizes[first], lower)
        parts[second] = lower + _by_levels(links[second][:, second], sizes[second], count - lower)
    return parts
