"""A square sparse matrix whose rows are spread over ranks."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from ..arrays import Array, index_type
from ..parallel import Blocks, Gather
from .compressed import csr

if TYPE_CHECKING:
    from .kernels.product import Product
    from .multifrontal import Analysis

# Below this size, loading the compiled product costs more than a few products save.
_COMPILED_FROM = 5000


class SparseRows:
    """This rank's rows, as a diagonal and a CSR matrix of the rest, with global column numbers."""

    def __init__(self, blocks: Blocks, offdiagonal: sparse.csr_array, diagonal: Array) -> None:
        self.blocks = blocks
        self.ranks = blocks.ranks
        self.offdiagonal = offdiagonal
        self.diagonal = diagonal
        self.same_pattern: SparseRows | None = None
        """A matrix whose `analysis` serves this one too."""

    @classmethod
    def assemble(
        cls, blocks: Blocks, rows: Array, columns: Array, values: Array, diagonal: Array
    ) -> SparseRows:
        """From off-diagonal entries held by any rank. Repeated ones add up. Collective."""
        numbers = index_type(blocks.total)  # the same on all ranks, whatever SciPy has chosen on each
        rows, columns = rows.astype(numbers, copy=False), columns.astype(numbers, copy=False)
        rows, columns, values = blocks.send_to_owners(rows, columns, values)
        entries = (values, (rows - blocks.start, columns))
        return cls(blocks, csr(entries, shape=(blocks.size, blocks.total)), diagonal)

    @cached_property
    def transposed(self) -> SparseRows:
        """Collective."""
        if self.ranks.size == 1:
            return SparseRows(self.blocks, self.offdiagonal.T.tocsr(), self.diagonal)
        entries = self.offdiagonal.tocoo()
        rows = self.blocks.indices()[entries.row]
        return self.assemble(self.blocks, entries.col, rows, entries.data, self.diagonal)

    def side(self, transpose: bool) -> SparseRows:
        """Itself or its transpose. Collective."""
        return self.transposed if transpose else self

    @cached_property
    def halo(self) -> Gather:
        """The entries of a vector that this rank's rows need. Collective."""
        return Gather(self.blocks, self.offdiagonal.indices)

    @cached_property
    def local(self) -> sparse.csr_array:
        """The off-diagonal part with columns numbered as in `halo.extend`. Collective."""
        shape = (self.blocks.size, self.blocks.size + len(self.halo.ghosts))
        return csr((self.offdiagonal.data, self.halo.positions, self.offdiagonal.indptr), shape)

    @cached_property
    def longest_row(self) -> int:
        """Collective."""
        return int(self.ranks.largest(np.diff(self.offdiagonal.indptr)))

    @cached_property
    def product(self) -> Product:
        """The compiled product, for real matrices. Collective."""
        from .kernels.product import Product

        return Product(self.local, self.diagonal, self.halo)

    @cached_property
    def analysis(self) -> Analysis:
        """The order and the size of an LU. Collective."""
        from .multifrontal import analyse

        return self.same_pattern.analysis if self.same_pattern else analyse(self.blocks, self.offdiagonal)

    def dot(self, vector: Array, shift: complex = 0.0) -> Array:
        """(A + shift) vector. Collective."""
        if self.blocks.total >= _COMPILED_FROM:
            return self.product.apply(vector, np.array([-shift]), np.ones(1))
        return self.local @ self.halo.extend(vector) + (self.diagonal + shift) * vector

    def power(self, vector: Array, shift: float, scale: float, count: int) -> Array:
        """(scale · (A + shift))^count vector. Collective."""
        if self.blocks.total >= _COMPILED_FROM:
            return self.product.apply(vector, np.full(count, -shift), np.full(count, scale))
        for _ in range(count):
            vector = scale * self.dot(vector, shift)
        return vector

    def with_diagonal(self, diagonal: Array) -> sparse.csr_array:
        """This rank's rows of the matrix with another diagonal, stored even where it is zero."""
        size = self.blocks.size
        pattern = (self.blocks.indices(), np.arange(size + 1))
        stored = np.where(diagonal == 0, np.finfo(float).tiny, diagonal)
        return self.offdiagonal + csr((stored, *pattern), shape=self.offdiagonal.shape)

    def restricted(self, kept: Array, diagonal: Array) -> SparseRows:
        """With only the `kept` ones of the entries off the diagonal."""
        links = self.offdiagonal
        indptr = np.append(0, np.cumsum(kept))[links.indptr]
        part = csr((links.data[kept], links.indices[kept], indptr), links.shape)
        return SparseRows(self.blocks, part, diagonal)

    def among(self, kept: Array) -> SparseRows:
        """Without the links that touch other local states, which get a regular diagonal. Collective."""
        inside = self.halo.take(kept) & np.repeat(kept, np.diff(self.offdiagonal.indptr))
        return self.restricted(inside, np.where(kept, self.diagonal, -self.ranks.largest(-self.diagonal)))

    def links_on_root(self) -> sparse.csr_array | None:
        """On rank 0, all entries off the diagonal. On one rank, this is no copy. Collective."""
        if self.ranks.size == 1:
            return self.offdiagonal
        lengths, indices, data = map(self.ranks.collect, self._parts())
        return None if self.ranks.rank else self._joined(lengths, indices, data)

    def replicated(self) -> sparse.csr_array:
        """The whole matrix on every rank. Collective."""
        links = self._joined(*map(self.ranks.concatenate, self._parts()))
        return (links + sparse.diags_array(self.ranks.concatenate(self.diagonal))).tocsr()

    def whole(self) -> Any:
        """The same for users, whose programs may rely on a `csr_matrix`, where `*` is the matrix product."""
        return sparse.csr_matrix(self.replicated())  # noqa: TID251

    def _parts(self) -> tuple[Array, Array, Array]:
        rows = self.offdiagonal
        return np.diff(rows.indptr).astype(np.int64), rows.indices.astype(np.int64), rows.data

    def _joined(self, lengths: Array, indices: Array, data: Array) -> sparse.csr_array:
        return csr((data, indices, np.append(0, np.cumsum(lengths))), (self.blocks.total, self.blocks.total))

    def dense(self) -> Array:
        """The same as an array. Collective."""
        return self.replicated().toarray()
