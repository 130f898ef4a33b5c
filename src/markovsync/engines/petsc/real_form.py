"""Complex problems in real arithmetic, for a PETSc with real scalars.

A complex vector is read as the real one with its parts interleaved, which is how NumPy stores it, so each
rank keeps its own entries. An entry a + ib of a matrix then acts as the block [[a, −b], [b, a]]. This real
form of A is similar to diag(A, Ā), and its transpose is the real form of A†.
Trilinos's Komplex package solves complex systems through the same equivalent real form.
"""

from collections.abc import Callable

import numpy as np

from ...arrays import Array
from ...errors import SolverError
from ...parallel import Blocks, Ranks
from ..operators import Operator

# Spectra here are often real or symmetric about the real axis. Turned by an angle that is no simple
# fraction of π, they share no eigenvalue with their mirror image.
TURN = np.exp(1.4j)

InvariantSpace = Callable[[Operator, Array, int], Array]
"""Given a real operator, a start and a number: orthonormal rows for at least that many leading values."""


def interleaved(vector: Array) -> Array:
    return np.ascontiguousarray(vector, dtype=complex).view(float)


def entry_blocks(entries: Array) -> Array:
    """The 2×2 block of each complex entry, row by row."""
    return np.stack([entries.real, -entries.imag, entries.imag, entries.real], axis=1).ravel()


def real_operator(operator: Operator) -> Operator:
    blocks = Blocks(operator.blocks.ranks, 2 * operator.blocks.counts)
    return Operator(blocks, lambda vector: interleaved(operator.apply(vector.view(complex))))


def complex_eigenpairs(
    leading: InvariantSpace, operator: Operator, start: Array, count: int
) -> tuple[Array, Array]:
    """The largest pairs of a Hermitian map, from invariant spaces of its real form. Collective."""
    ranks, real_form = operator.blocks.ranks, real_operator(operator)
    # An eigenvector x appears as both x and ix, but Lanczos meets the second only through rounding.
    for wanted in (count, 2 * count):
        basis = complex_span(ranks, leading(real_form, interleaved(start), wanted).view(complex))
        if len(basis) >= count:
            break
    else:
        raise SolverError(f"the real form gave only {len(basis)} of {count} independent eigenvectors")
    projected = ranks.sum(basis.conj() @ np.array([operator.apply(row) for row in basis]).T)
    # Degenerate vectors must be combined alike on all ranks, whatever each one's LAPACK rounds to.
    values, weights = ranks.broadcast(np.linalg.eigh((projected + projected.conj().T) / 2))
    return values[::-1][:count], weights.T[::-1][:count] @ basis


def complex_span(ranks: Ranks, rows: Array) -> Array:
    """An orthonormal basis for rows that are orthonormal only as real vectors.

    Their Gram matrix is 1 + iK with K antisymmetric, so its eigenvalues come as 1 ± k: 2 and 0 for x with
    ix, and 1 for x alone. At least half are kept, and none so small that it would magnify an error.
    """
    squares, weights = ranks.broadcast(np.linalg.eigh(ranks.sum(rows.conj() @ rows.T)))
    kept = squares > 0.5
    return (weights[:, kept] / np.sqrt(squares[kept])).T @ rows
