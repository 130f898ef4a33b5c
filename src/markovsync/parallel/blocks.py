"""Which rank owns which entries of a vector, and access to entries that others own."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array, cleared, index_type
from ..errors import InputError
from .ranks import Pieces, Ranks

_MOST_ON_A_RANK = 2**30  # which leaves room for as many ghosts


class Blocks:
    """A vector cut into one contiguous block for each rank. A block may be empty."""

    def __init__(self, ranks: Ranks, counts: Array | list[int]) -> None:
        self.ranks = ranks
        self.counts = np.asarray(counts, dtype=np.int64)
        self.offsets = np.concatenate([[0], np.cumsum(self.counts)])
        self.total = int(self.offsets[-1])
        self.start, self.stop = (int(end) for end in self.offsets[ranks.rank : ranks.rank + 2])
        self.size = self.stop - self.start
        self.mine = slice(self.start, self.stop)

    @classmethod
    def even(cls, ranks: Ranks, total: int) -> Blocks:
        share, extra = divmod(total, ranks.size)
        return cls(ranks, [share + (rank < extra) for rank in range(ranks.size)])

    @classmethod
    def of_sizes(cls, ranks: Ranks, size: int) -> Blocks:
        """Blocks of the sizes that the ranks have. Collective."""
        return cls(ranks, ranks.allgather(size))

    def indices(self) -> Array:
        """The global numbers of this rank's entries."""
        return np.arange(self.start, self.stop, dtype=index_type(self.total))

    def require_indexable(self, what: str) -> None:
        """The kernels and MPI count one rank's entries in 32 bits. The total has no such limit."""
        if self.counts.max() > _MOST_ON_A_RANK:
            raise InputError(
                f"one rank would hold {self.counts.max():.3g} {what}, but its 32-bit indices allow "
                f"{_MOST_ON_A_RANK:.3g}; use more ranks"
            )

    def owners(self, indices: Array) -> Array:
        owner = np.searchsorted(self.offsets, indices, side="right") - 1
        return owner.astype(np.min_scalar_type(self.ranks.size))

    def send_to_owners(self, indices: Array, *columns: Array) -> list[Array]:
        """Move each record (index, columns…) to the rank that owns the index. Collective."""
        if self.ranks.size == 1:
            return [indices, *columns]
        owner = self.owners(indices)
        order, counts = np.argsort(owner, kind="stable"), np.bincount(owner, minlength=self.ranks.size)
        return [self.ranks.exchange(column[order], counts) for column in (indices, *columns)]


class Route(NamedTuple):
    """The messages that bring ghosts up to date. Only ranks that share entries talk to each other."""

    ranks: Ranks
    exports: Array
    sends: Pieces
    receives: Pieces

    def start(self, block: Array, ghosts: Array) -> Callable[[], object]:
        """The ghosts are there once the result has been called. Collective."""
        return self.ranks.post(block.take(self.exports), self.sends, ghosts, self.receives)


class Gather:
    """A reusable plan to read, or add into, fixed entries of a distributed vector. All collective.

    Entries of other ranks are its ghosts. `positions` indexes the local block followed by the ghosts.
    """

    def __init__(self, blocks: Blocks, indices: Array) -> None:
        self.blocks = blocks
        ranks = blocks.ranks
        if ranks.size == 1:
            self.positions, self.ghosts = indices, indices[:0]
        else:
            remote = np.flatnonzero((indices < blocks.start) | (indices >= blocks.stop))
            self.ghosts, slots = np.unique(indices[remote], return_inverse=True)
            self.positions = (indices - blocks.start).astype(index_type(blocks.total))
            self.positions[remote] = blocks.size + slots
        self.length = blocks.size + len(self.ghosts)
        self.receive_counts = np.diff(np.searchsorted(self.ghosts, blocks.offsets))
        self.send_counts = ranks.transpose(self.receive_counts)
        if ranks.size > 1:
            busiest = max(len(self.ghosts), self.send_counts.sum())
            Blocks.of_sizes(ranks, busiest).require_indexable("entries that it shares with others")
        wanted = ranks.exchange(self.ghosts.astype(np.int64), self.receive_counts, self.send_counts)
        self.exports: Array = wanted - blocks.start
        self.route = Route(ranks, self.exports, _pieces(self.send_counts), _pieces(self.receive_counts))

    @cached_property
    def indices(self) -> Array:
        """Those that it was made for. They take memory only once they are asked for. Not collective."""
        if self.blocks.ranks.size == 1:
            return self.positions
        return np.concatenate([self.blocks.indices(), self.ghosts])[self.positions]

    def extend(self, vector: Array) -> Array:
        """The local block followed by the ghosts."""
        if self.blocks.ranks.size == 1:
            return vector
        extended = np.empty(self.length, vector.dtype)
        extended[: len(vector)] = vector
        if vector.dtype.kind in "biufc":
            self.route.start(vector, extended[len(vector) :])()
        else:
            counts = (self.send_counts, self.receive_counts)
            extended[len(vector) :] = self.blocks.ranks.exchange(vector[self.exports], *counts)
        return extended

    def route_of(self, chosen: Array) -> Route:
        """For a run of consecutive local entries on each rank, given as a mask."""
        extended, size, ranks = self.extend(chosen), self.blocks.size, self.blocks.ranks
        ghosts, sent = np.flatnonzero(extended[size:]), chosen[self.exports]
        counts = np.bincount(np.repeat(np.arange(ranks.size), self.send_counts)[sent], minlength=ranks.size)
        ends = np.searchsorted(self.ghosts[ghosts], self.blocks.offsets)
        receives = _pieces(np.diff(ends), np.append(ghosts, 0)[ends[:-1]])
        return Route(ranks, self.exports[sent], _pieces(counts), receives)

    def take(self, vector: Array) -> Array:
        """vector[indices]."""
        return self.extend(vector).take(self.positions)

    def add(self, values: Array) -> Array:
        """This rank's block of the vector that has each of `values` added at its index."""
        sums = cleared(self.length, np.result_type(values, float))
        np.add.at(sums, self.positions, values.astype(sums.dtype, copy=False))
        return self.fold(sums)

    def fold(self, sums: Array) -> Array:
        """The block of an extended vector, after its ghosts have been added to their owners' entries."""
        if self.blocks.ranks.size == 1:
            return sums
        size = self.blocks.size
        arrived = np.empty(len(self.exports), sums.dtype)
        self.blocks.ranks.post(sums[size:], self.route.receives, arrived, self.route.sends)()
        np.add.at(sums, self.exports, arrived)
        return sums[:size]


def _pieces(counts: Array, starts: Array | None = None) -> Pieces:
    """One for each rank that has a count. By default they follow each other."""
    starts = np.cumsum(counts) - counts if starts is None else starts
    return [(r, slice(int(starts[r]), int(starts[r] + counts[r]))) for r in np.flatnonzero(counts).tolist()]
