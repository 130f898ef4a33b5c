"""A matrix that is not square, because the lines of its absorbing states are left out."""

from typing import Any

import numpy as np
from scipy import sparse

from .. import guards
from .orientation import TOTALS


def lacks_absorbing(matrix: Any) -> bool:
    """Whether the lines that it has are those of the first states of a generator or a stochastic matrix."""
    if len(matrix.shape) != 2 or matrix.dtype.kind not in "iuf":
        return False
    listed, states = sorted(matrix.shape)
    if listed < 2 or not listed < states <= 2 * listed:
        return False
    lines = sparse.coo_array(matrix if matrix.shape[0] == listed else matrix.T, dtype=float)
    with np.errstate(all="ignore"):
        sums, sizes = (np.bincount(lines.row, data, listed) for data in (lines.data, abs(lines.data)))
        if (lines.diagonal() < 0).any():
            return bool((abs(sums) <= guards.TYPED_SUM * sizes).all())
        # Books also list the absorbing states first, which moves the chances of staying off the diagonal.
        staying = [lines.diagonal(k).sum() for k in (0, states - listed)]
        return staying[0] > staying[1] and any(
            (abs(sums / total - 1) <= guards.TYPED_SUM).all() for total in TOTALS
        )


def squared(matrix: Any, notes: list[str]) -> Any:
    """With lines of zeros for the absorbing states, if that is what it lacks; and else as it is."""
    if not lacks_absorbing(matrix):
        return matrix
    (rows, columns), entries = matrix.shape, sparse.coo_array(matrix, dtype=float)
    notes.append(
        f"the matrix has {rows} rows and {columns} columns: took the last states ({abs(rows - columns)}), "
        f"which have no {'row' if rows < columns else 'column'}, as absorbing"
    )
    return sparse.coo_array((entries.data, (entries.row, entries.col)), (max(rows, columns),) * 2)
