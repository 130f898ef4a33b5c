"""Arrays in memory, as pieces."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from ...arrays import Array
from ...errors import InputError
from ...network import squared
from ..contents import Facts, Piece
from ..text.batch import require_valid

ENTRIES_PER_PIECE = 1 << 20


def real_values(values: Array) -> Array:
    if values.dtype.kind not in "biufc":
        raise InputError(f"expected numbers, but the array holds {values.dtype}")
    if values.dtype.kind == "c" and values.imag.any():
        raise InputError("the entries must be real, but have an imaginary part")
    with np.errstate(all="ignore"):
        return values.real.astype(float)


def begin_matrix(shape: tuple[int, ...], facts: Facts) -> Piece:
    """The piece to yield first, so that the size is checked against memory."""
    if len(shape) != 2 or shape[0] != shape[1] or shape[0] < 0:
        advice = "; give each state a row and a column, also an absorbing one" * (len(shape) == 2)
        raise InputError(f"the matrix must be square, but has shape {tuple(map(int, shape))}{advice}")
    facts.states, facts.matrix = int(shape[0]), True
    return {}


def entries(rows: Array, columns: Array, values: Array, facts: Facts) -> Piece:
    """Checked entries of the matrix that was begun."""
    if not len(values):
        return {}
    ends, rates = np.column_stack([rows, columns]).astype(np.int64), {"rate": real_values(values)}
    if ends.min() < 0 or ends.max() >= facts.states:
        raise InputError("the matrix is damaged: an entry lies outside it")
    first = facts.first_label
    require_valid(rates, lambda k: f"row {rows[k] + first}, column {columns[k] + first} (from {first})", ends)
    return {"ends": ends, **rates}


def dense_entries(block: Array, start: int, facts: Facts, transposed: bool = False) -> Piece:
    """The rows (or columns) from `start` on."""
    block = real_values(block)
    major, minor = np.nonzero(block)
    ends = (minor, major + start) if transposed else (major + start, minor)
    return entries(*ends, block[major, minor], facts)


def matrix_pieces(matrix: Any, facts: Facts) -> Iterator[Piece]:
    """A dense array, or a sparse matrix in COO format."""
    matrix = squared(matrix, facts.notes)
    yield begin_matrix(matrix.shape, facts)
    if sparse.issparse(matrix):
        for start in range(0, matrix.nnz, ENTRIES_PER_PIECE):
            part = slice(start, start + ENTRIES_PER_PIECE)
            yield entries(matrix.row[part], matrix.col[part], matrix.data[part], facts)
    else:
        step = rows_per_piece(len(matrix))
        for start in range(0, len(matrix), step):
            yield dense_entries(matrix[start : start + step], start, facts)


def rows_per_piece(size: int) -> int:
    return max(1, ENTRIES_PER_PIECE // max(size, 1))
