"""What kind of network this is: the measurements from which the policy chooses."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial, wraps
from typing import TypeVar

import numpy as np

from ..arrays import Array
from ..network import Generator, Paths, depth_and_width
from ..parallel import memory_share

_PATHS_FROM = 1001  # smaller networks keep the user's order, in which paths are not consecutive
_SLOW_RATE, _SLOW_SHARE = 1 / 200, 0.1
_PLANE_FRONTIER, _PLANE_WORK = 10, 200  # times √n and n^1.5

T = TypeVar("T")


def _once(measure: Callable[[Profile], T]) -> Callable[[Profile], T]:
    """The generator keeps the value, not the profile: a cycle of references would delay freeing W."""
    return wraps(measure)(lambda self: self.generator.remember(measure.__name__, partial(measure, self)))


class Profile:
    """Each measurement is taken when it is first needed, and kept with the generator. All collective."""

    def __init__(self, generator: Generator) -> None:
        self.generator, self.states, self.ranks = generator, generator.states, generator.ranks.size
        self.embedded = generator.engine.name == "scipy"
        """Whether solvers that are no KSP may be used."""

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
    @_once
    def lu_bytes(self) -> float:
        """Of a complex LU: counted on one rank. On several, that of nested dissection for this width."""
        if self.ranks == 1:
            return self.generator.matrix.analysis.bytes(16)
        return 16.0 * min(self.states**2, 10 * self.states * math.log2(2 + self.width) + 25 * self.width**2)

    @property
    @_once
    def dimension(self) -> float:
        """2 or 3 if a search from one state spreads no faster than on such a lattice, and else ∞.

        On one rank it is far cheaper to measure than `width`, since it stops early on a random graph.
        """
        from ..network.ordering import frontier

        links, plane, space = (
            self.generator.matrix.local,
            _PLANE_FRONTIER * self.states**0.5,
            4 * self.states ** (2 / 3),
        )
        if self.links < 2 * self.states:  # long paths make any graph spread slowly
            space = 0
        # The links within one rank, or into a transient state, may lead to only a corner of the graph.
        whole = self.ranks == 1 and self.irreducible
        most = frontier(links.indptr, links.indices, max(plane, space)) if whole else self.width
        return 2 if most <= plane else 3 if most <= space else math.inf

    def plane_but_for(self, hub: Array) -> bool:
        """On one rank: whether this is a plane lattice, once one state is taken out.

        That state would shorten every distance. So it also goes last in the matrix's order for an LU.
        """
        from ..engines.multifrontal import Analysis
        from ..network.ordering import frontier

        # A search in space can stay within the full limit, and the order of its LU would take long to find.
        matrix, plane = self.generator.matrix, _PLANE_FRONTIER / 2 * self.states**0.5
        links = matrix.among(~hub).offdiagonal
        if frontier(links.indptr, links.indices, plane) > plane:
            return False
        matrix.analysis = Analysis(matrix.offdiagonal, Analysis(links), int(hub.argmax()))
        return matrix.analysis.work <= _PLANE_WORK * self.states**1.5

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
