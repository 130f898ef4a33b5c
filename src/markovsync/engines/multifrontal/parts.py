"""The symbolic work on the parts of an LU that one rank holds.

States that are eliminated together form a front: a dense matrix of those pivots and of their boundary,
the later states that they are linked to by then. The fronts form a tree, which follows from the
elimination tree (see the description in T. A. Davis's LDL package).
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from ...arrays import Array
from ..compressed import csr
from ..kernels.compiler import kernel
from ..metis import elimination_order
from .dissection import landmark_order
from .schedule import Fronts, Schedule

# METIS takes about as long for each state as this many multiplications of a few complex factorisations.
_WORTH_METIS = 40_000
_MOST_ARROWS = 20_000_000  # that are kept between factorisations, to save a tenth of their time
_ZEROS = 0.1  # the share of a front that merging may fill with zeros


class Part:
    """`size` states, of which the first `width` are eliminated. The others are kept for a later part.

    What remains of its last front is the dense Schur complement on the kept states.

    Attributes:
        entries, work: the size of both factors, and the multiplications that they take.
        widest: about the size of the largest front.
    """

    fronts: Fronts
    schedule: Schedule

    def _count(self, counts: Array, size: int) -> None:
        """From the entries in each column of L."""
        self.size, self.width, self.widest = size, len(counts), int(counts.max(initial=size - len(counts)))
        self.entries, self.work = 2 * int(counts.sum()), _work(counts)


class Joint(Part):
    """One dense front, in which the kept states of each child have these `places`."""

    def __init__(self, size: int, width: int, places: list[Array]) -> None:
        self.places = places
        self._count(size - np.arange(width), size)
        fronts = _fronts(np.array([0, width]), np.array([size - width]), np.zeros(1, np.int64))
        self.fronts = fronts._replace(boundary=np.arange(width, size, dtype=np.int32))
        self.schedule = Schedule(self.fronts, np.array([-1]), size)


class Leaf(Part):
    """For the pattern of A + Aᵀ, with the `kept` states last. An `order` of the others may be given.

    Attributes:
        order: the states in the order of elimination.
    """

    _kept_arrows: tuple[Array, ...] = ()

    def __init__(self, links: sparse.csr_array, kept: Array, order: Array | None = None) -> None:
        self._links, self._kept, self.work = links, kept, np.inf
        marks = csr((np.ones(links.nnz, bool), links.indices, links.indptr), links.shape)
        pattern = marks + marks.T
        self._pattern = (pattern.indptr, pattern.indices)
        inner = np.delete(np.arange(links.shape[0]), kept)
        if order is not None or not len(inner):
            self._consider(inner if order is None else order)
            return
        if len(kept):  # A hub among them would shorten every distance.
            pattern = pattern[inner][:, inner]
        self._consider(inner[landmark_order(pattern.indptr, pattern.indices)])
        if self.work > _WORTH_METIS * len(inner) and pattern.nnz:
            self._consider(inner[elimination_order(pattern)])

    def _consider(self, inner: Array) -> None:
        given = np.append(inner, self._kept).astype(np.int32)
        order, parent = _postordered_tree(*self._pattern, given)
        counts = _column_counts(*self._pattern, order, parent)
        if len(self._kept):  # Their ancestors are kept too, so the others remain a forest in postorder.
            free = _inverse(given)[order] < len(inner)
            numbers = np.append(np.where(free, np.cumsum(free) - 1, -1), -1).astype(np.int32)
            order = np.append(order[free], given[len(inner) :])
            parent, counts = numbers[parent[free]], counts[free]
        if _work(counts) < self.work:
            self.order, self._parent, self._counts = order, parent, counts
            self._count(counts, len(order))

    @cached_property
    def position(self) -> Array:
        """Each state's place in the `order`."""
        return _inverse(self.order)

    @cached_property
    def fronts(self) -> Fronts:  # type: ignore[override]
        """The last has no pivots. It only adds up what the others leave."""
        pivots = _merge(self._parent, self._counts) if self.width else np.zeros(1, np.int64)
        borders = np.append(self._counts[pivots[1:] - 1] - 1, len(self._kept))
        pivots = np.append(pivots, self.width)
        fronts = _fronts(pivots, borders, np.bincount(self._parents(pivots)[:-1], minlength=len(borders)))
        boundary = _boundaries(*self._pattern, self.order, pivots, fronts.starts, fronts.children[:-1])
        boundary[fronts.starts[-2] :] = np.arange(self.width, self.size)
        return fronts._replace(boundary=boundary)

    def _parents(self, pivots: Array) -> Array:
        """The parent of each front, and −1 for the last."""
        front_of = np.append(np.repeat(np.arange(len(pivots) - 1), np.diff(pivots)), len(pivots) - 2)
        return np.append(front_of[self._parent[pivots[1:-1] - 1]], -1)

    @property
    def arrows(self) -> tuple[Array, ...]:
        """A's entries sorted by the front that takes them: the starts, rows, columns and places in A."""
        if self._kept_arrows:
            return self._kept_arrows
        starts, rows, columns, places = _arrows(self._links.indptr, self._links.indices, self.order)
        arrows = np.append(starts[self.fronts.pivots[:-1]], len(rows)), rows, columns, places
        self._kept_arrows = arrows * (len(rows) <= _MOST_ARROWS)
        return arrows

    @cached_property
    def schedule(self) -> Schedule:  # type: ignore[override]
        return Schedule(self.fronts, self._parents(self.fronts.pivots), self.size)


def _work(counts: Array) -> float:
    return float(np.square(counts, dtype=float).sum())


def _fronts(pivots: Array, borders: Array, children: Array) -> Fronts:
    """Without their boundaries."""
    widths = np.diff(pivots)
    starts, offsets = (
        np.append(0, np.cumsum(v)) for v in (borders, widths * (2 * borders + widths - 1) // 2)
    )
    return Fronts(pivots, starts, np.empty(0, np.int32), children, offsets)


@kernel()
def _inverse(order: Array) -> Array:
    position = np.empty_like(order)
    for k in range(len(order)):
        position[order[k]] = k
    return position


@kernel()
def _postordered_tree(indptr: Array, indices: Array, order: Array) -> tuple[Array, Array]:
    """An equivalent order in which every subtree is consecutive, and each state's parent in it."""
    size, position = len(order), _inverse(order)
    parent, ancestor = np.full(size, -1, np.int32), np.full(size, -1, np.int32)
    for k in range(size):
        for entry in range(indptr[order[k]], indptr[order[k] + 1]):
            node = position[indices[entry]]
            while 0 <= node < k:
                following, ancestor[node] = ancestor[node], k
                if following < 0:
                    parent[node] = k
                node = following
    # Slot −1 stands for the parent of all roots.
    sizes, free = np.ones(size + 1, np.int32), np.full(size + 1, size, np.int32)
    for k in range(size):
        sizes[parent[k]] += sizes[k]
    place = np.full(size + 1, -1, np.int32)
    new_order, new_parent = np.empty_like(order), np.empty_like(parent)
    for k in range(size - 1, -1, -1):
        place[k] = free[k] = free[parent[k]] - 1
        free[parent[k]] -= sizes[k]
        new_order[place[k]], new_parent[place[k]] = order[k], place[parent[k]]
    return new_order, new_parent


@kernel()
def _column_counts(indptr: Array, indices: Array, order: Array, parent: Array) -> Array:
    """The entries in each column of L, in almost linear time however large L is.

    Row i of L is a subtree with the root i. Put +1 at each of its leaves, and −1 at the common ancestors of
    consecutive leaves and above its root. Summed over the subtree of j, that is 1 exactly if j is in it.
    """
    size, position = len(order), _inverse(order)
    counts, first = np.zeros(size + 1, np.int64), np.arange(size + 1)
    for j in range(size):
        counts[j] += first[j] == j
        counts[parent[j]] -= 1
        first[parent[j]] = min(first[parent[j]], first[j])
    latest, ancestor = np.full(size, -1, np.int32), np.arange(size + 1)
    for j in range(size):
        for entry in range(indptr[order[j]], indptr[order[j] + 1]):
            i = position[indices[entry]]
            if i > j:
                node, latest[i] = np.int64(latest[i]), j
                counts[j] += 1
                if node >= 0:  # where j is no leaf, the common ancestor is j itself
                    while ancestor[node] != node:
                        ancestor[node] = ancestor[ancestor[node]]
                        node = ancestor[node]
                    counts[node] -= 1
        if parent[j] >= 0:
            ancestor[j] = parent[j]
    for j in range(size):
        counts[parent[j]] += counts[j]
    return counts[:size]


@kernel()
def _merge(parent: Array, counts: Array) -> Array:
    """Where fronts start. A state joins the front of its last child if that adds few zeros."""
    pivots, fronts, zeros = np.zeros(len(parent) + 1, np.int64), 0, 0
    for k in range(1, len(parent)):
        width = k - pivots[fronts]
        zeros += width * (counts[k] + 1 - counts[k - 1])
        if parent[k - 1] != k or zeros > 2 + _ZEROS * width * counts[k]:
            fronts, zeros = fronts + 1, 0
            pivots[fronts] = k
    pivots[fronts + 1] = len(parent)
    return pivots[: fronts + 2].copy()


@kernel()
def _boundaries(
    indptr: Array, indices: Array, order: Array, pivots: Array, starts: Array, children: Array
) -> Array:
    """Each front's boundary, rising: the later neighbours of its pivots, and its children's boundaries."""
    position, seen = _inverse(order), np.full(len(order), -1, np.int32)
    boundary, waiting, top = np.empty(starts[-1], np.int32), np.empty(len(children), np.int64), 0
    for front in range(len(children)):
        free, after = starts[front], pivots[front + 1]
        top -= children[front]
        for child in waiting[top : top + children[front]]:
            for slot in range(starts[child], starts[child + 1]):
                state = boundary[slot]
                if state >= after and seen[state] != front:
                    seen[state], boundary[free], free = front, state, free + 1
        for k in range(pivots[front], after):
            for entry in range(indptr[order[k]], indptr[order[k] + 1]):
                state = position[indices[entry]]
                if state >= after and seen[state] != front:
                    seen[state], boundary[free], free = front, state, free + 1
        _sort(boundary, starts[front], free)
        waiting[top], top = front, top + 1
    return boundary


@kernel()
def _sort(values: Array, start: int, stop: int) -> None:
    """By insertion, since most boundaries are short, and the long ones consist of a few sorted runs."""
    for k in range(start + 1, stop):
        value, slot = values[k], k
        while slot > start and values[slot - 1] > value:
            values[slot], slot = values[slot - 1], slot - 1
        values[slot] = value


@kernel()
def _arrows(indptr: Array, indices: Array, order: Array) -> tuple[Array, Array, Array, Array]:
    position, free = _inverse(order), np.zeros(len(order) + 2, np.int64)
    for row in range(len(order)):
        for entry in range(indptr[row], indptr[row + 1]):
            free[min(position[row], position[indices[entry]]) + 2] += 1
    free = np.cumsum(free)
    rows, columns = np.empty(len(indices), np.int32), np.empty(len(indices), np.int32)
    places = np.empty(len(indices), np.int64)
    for row in range(len(order)):
        for entry in range(indptr[row], indptr[row + 1]):
            i, j = position[row], position[indices[entry]]
            slot = free[min(i, j) + 1]
            rows[slot], columns[slot], places[slot], free[min(i, j) + 1] = i, j, entry, slot + 1
    return free[:-1], rows, columns, places
