"""What kind of network this is: the measurements from which the policy chooses."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial, wraps
from typing import TypeVar

import numpy as np

from ..arrays import Array
from ..engines import SparseRows
from ..network import Generator, Paths, depth_and_width
from ..network.search import UNREACHED, spread, undirected
from ..parallel import memory_share

_PATHS_FROM = 1001  # smaller networks keep the user's order, in which paths are not consecutive
_SLOW_RATE, _SLOW_SHARE = 1 / 200, 0.1
_PLANE_FRONTIER = 10  # times √n
_SEARCHES = 4  # on several ranks, for as many pieces of a graph

T = TypeVar("T")


def _once(measure: Callable[[Profile], T]) -> Callable[[Profile], T]:
    """The generator keeps the value, not the profile: a cycle of references would delay freeing W."""
    return wraps(measure)(lambda self: self.generator.remember(measure.__name__, partial(measure, self)))


class Profile:
    """Each measurement is taken when it is first needed, and kept with the generator. All collective."""

    def __init__(self, generator: Generator) -> None:
        self.generator, self.states, self.ranks = generator, generator.states, generator.ranks.size

    @property
    @_once
    def memory(self) -> float:
        """The bytes that each rank may take."""
        return memory_share(self.generator.ranks)

    @property
    @_once
    def links(self) -> int:
        """The entries of W off its diagonal."""
        return self.generator.ranks.sum(self.generator.matrix.offdiagonal.nnz)

    @property
    @_once
    def _shape(self) -> tuple[int, int]:
        return depth_and_width(self.generator.matrix)

    @property
    def depth(self) -> int:
        """The levels of a breadth-first search that ignores directions: about the diameter."""
        return self._shape[0]

    @property
    def width(self) -> int:
        """The size of the largest level, trees left out: about that of an LU's dense core."""
        return self._shape[1]

    @property
    def lu_bytes(self) -> float:
        """Of a complex LU, on all ranks together."""
        return float(self.generator.matrix.analysis.bytes(16).sum())

    @property
    def lu_rank_bytes(self) -> float:
        """The most of those that one rank holds."""
        return float(self.generator.matrix.analysis.bytes(16).max())

    @property
    @_once
    def dimension(self) -> float:
        """2 or 3 if a search from one state spreads no faster than on such a lattice, and else ∞.

        It is far cheaper to measure than `width`.
        """
        plane, space = _PLANE_FRONTIER * self.states**0.5, 4 * self.states ** (2 / 3)
        if self.links < 2 * self.states:  # long paths make any graph spread slowly
            space = 0
        # The links into a transient state may lead to only a corner of the graph.
        most = _frontier(self.generator.matrix, max(plane, space)) if self.irreducible else self.width
        return 2 if most <= plane else 3 if most <= space else math.inf

    @property
    def plane(self) -> bool:
        """Up to some millions of states, a lattice in space can spread as slowly. But it is wider."""
        return self.dimension == 2 and self.width <= plane_width(self.states)

    def plane_but_for(self, hub: Array) -> bool:
        """Whether this is a plane lattice, once one state is taken out.

        That state would shorten every distance. So it also goes last in the matrix's order for an LU.
        """
        from ..engines.multifrontal import PLANE_WORK, analyse

        # A search in space can stay within the full limit, and the order of its LU would take long to find.
        matrix, plane = self.generator.matrix, _PLANE_FRONTIER / 2 * self.states**0.5
        links = matrix.among(~hub)
        if _frontier(links if self.ranks == 1 else undirected(links), plane) > plane:
            return False
        matrix.analysis = analyse(matrix.blocks, matrix.offdiagonal, hub)
        return matrix.analysis.work <= PLANE_WORK * self.states**1.5

    @property
    @_once
    def paths(self) -> Paths | None:
        """The one-way paths, if they make up most of the network."""
        return Paths.find(self.generator.matrix) if self.states >= _PATHS_FROM else None

    @property
    @_once
    def stiff(self) -> bool:
        """Whether so many states are slow that no polynomial of modest degree can tell their modes apart."""
        slow = self.generator.exit_rate < _SLOW_RATE * self.generator.fastest
        return bool(self.generator.ranks.total(slow) >= _SLOW_SHARE * self.states)

    @property
    @_once
    def irreducible(self) -> bool:
        return not self.generator.ranks.any(not self.generator.recurrent.all())

    @property
    @_once
    def imbalance(self) -> float:
        """The largest relative difference between the rates into a state and those out of it."""
        generator = self.generator
        excess = generator.matrix.dot(np.ones(generator.blocks.size))
        return generator.ranks.largest(abs(excess) / generator.exit_rate)


def plane_width(states: int) -> float:
    """The most that a plane lattice of this size has."""
    return 100 + 2.5 * states**0.5


def _frontier(links: SparseRows, limit: float) -> int:
    """About the most states on one level of a search along the rows. It may stop beyond `limit`."""
    from ..network.ordering import frontier

    blocks, ranks = links.blocks, links.ranks
    if ranks.size == 1:
        return frontier(links.offdiagonal.indptr, links.offdiagonal.indices, limit)
    unseen, most = np.diff(links.offdiagonal.indptr) > 0, 0
    for _ in range(_SEARCHES):
        root = ranks.min(blocks.start + int(unseen.argmax()) if unseen.any() else blocks.total)
        if root == blocks.total or most > limit:
            break
        level = spread(links, np.where(blocks.indices() == root, 0, UNREACHED), 1)
        unseen &= level == UNREACHED
        level = level[level < UNREACHED]
        most = max(most, int(ranks.sum(np.bincount(level, minlength=int(ranks.largest(level)) + 1)).max()))
    return max(most, int(ranks.total(unseen)))
