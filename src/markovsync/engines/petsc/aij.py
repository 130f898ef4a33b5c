"""Our rows as PETSc's distributed matrices."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
from petsc4py import PETSc

from ...arrays import Array
from ..matrix import SparseRows
from .objects import REAL_SCALARS, blaming_options, own, require_indices
from .real_form import entry_blocks

_PARTITIONERS = ("ptscotch", "parmetis")


def is_complex(matrix: SparseRows, diagonal: Array) -> bool:
    return np.iscomplexobj(diagonal) or np.iscomplexobj(matrix.offdiagonal.data)


def needs_real_form(matrix: SparseRows, diagonal: Array) -> bool:
    return REAL_SCALARS and is_complex(matrix, diagonal)


def assemble(comm: Any, matrix: SparseRows, diagonal: Array, scale: complex = 1.0) -> Any:
    """`scale` times the matrix with this diagonal: AIJ, or its real form. Collective."""
    blocks, width = matrix.blocks, 1 + needs_real_form(matrix, diagonal)
    require_indices(width * blocks.total, "rows")
    require_indices(width**2 * matrix.ranks.max(matrix.offdiagonal.nnz + blocks.size), "entries on one rank")
    rows = matrix.with_diagonal(diagonal)
    rows.sort_indices()
    pattern = (rows.indptr.astype(PETSc.IntType, copy=False), rows.indices.astype(PETSc.IntType, copy=False))
    entries, sizes = rows.data * scale, (width * blocks.size, width * blocks.total)
    if width == 1:
        return PETSc.Mat().createAIJ((sizes, sizes), csr=(*pattern, entries), comm=comm)
    # BAIJ's LU and ILU invert whole blocks, so they are the complex ones, and an imaginary pivot is safe.
    return PETSc.Mat().createBAIJ((sizes, sizes), 2, csr=(*pattern, entry_blocks(entries)), comm=comm)


@contextmanager
def product(comm: Any, matrix: SparseRows) -> Iterator[Callable[[Array, bool], Array]]:
    """MatMult with a real matrix, or MatMultTranspose."""
    with ExitStack() as owned:
        aij = own(owned, assemble(comm, matrix, matrix.diagonal))
        given, image = (own(owned, vector) for vector in aij.createVecs())

        def apply(vector: Array, transpose: bool) -> Array:
            if REAL_SCALARS and np.iscomplexobj(vector):
                return apply(vector.real, transpose) + 1j * apply(vector.imag, transpose)
            given.array[:] = vector
            (aij.multTranspose if transpose else aij.mult)(given, image)
            return (image.array_r if np.iscomplexobj(vector) else image.array_r.real).copy()

        yield apply


def partition(comm: Any, links: SparseRows) -> Array | None:
    """A rank for each local row, from one of PETSc's parallel partitioners; None if it has none."""
    kind = next(filter(PETSc.Sys.hasExternalPackage, _PARTITIONERS), None)
    if kind is None or not links.blocks.counts.all():
        return None
    with ExitStack() as owned, blaming_options("mat_partitioning_"):
        partitioner, parts = own(owned, PETSc.MatPartitioning().create(comm)), own(owned, PETSc.IS())
        partitioner.setAdjacency(own(owned, assemble(comm, links, np.ones(links.blocks.size))))
        partitioner.setType(kind)
        partitioner.setFromOptions()
        partitioner.apply(parts)
        return parts.getIndices().astype(np.int64)
