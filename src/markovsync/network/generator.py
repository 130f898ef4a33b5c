"""The generator W in the numbering that solvers work in.

W holds w at (target, source) and minus the exit rates on its diagonal, so its columns sum to zero.
Vectors in this numbering are called internal; `export` and `adopt` convert from and to the user's.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from ..arrays import Array
from ..engines import Engine, SparseRows, csr
from ..errors import InputError
from ..parallel import Blocks, Gather
from .components import recurrent_states
from .partition import partition

_ORDERED_FROM = 1001  # LAPACK takes the smaller networks, and its speed does not depend on the order
T = TypeVar("T")


class Generator:
    """W, and maps between per-state and per-transition arrays. All methods are collective.

    Attributes:
        recurrent: which local states lie in a closed class.
        several_classes: if there are several, the message for a caller that needs one.
    """

    def __init__(
        self, engine: Engine, user_blocks: Blocks, source: Array, target: Array, rate: Array
    ) -> None:
        self.engine = engine
        self.ranks = engine.ranks
        self.states = user_blocks.total
        self.rate = rate
        self.moves = (rate > 0) & (source != target)
        moves = slice(None) if self.moves.all() else self.moves
        source, target, connected = self._renumber(user_blocks, source, target, moves)
        self.sources, self.targets = Gather(self.blocks, source), Gather(self.blocks, target)
        self.exit_rate = self.sources.add(rate * self.moves)
        self.fastest = self.ranks.largest(self.exit_rate)
        if not 1e-100 < (self.fastest or 1.0) < 1e100:
            raise InputError(f"the largest exit rate is {self.fastest:g}; choose a unit of time nearer to it")
        links = (target[moves], source[moves], rate[moves])
        self.matrix = SparseRows.assemble(self.blocks, *links, -self.exit_rate)
        everywhere = np.ones(self.blocks.size, dtype=bool)
        self.recurrent, self.several_classes = (
            (everywhere, "") if connected else recurrent_states(self.matrix)
        )
        self._derived: dict[Any, Any] = {}
        self._assembled: Callable[[Array, bool], Array] | None = None

    @property
    def source(self) -> Array:
        """Each local transition's, in the internal numbering."""
        return self.sources.indices

    @property
    def target(self) -> Array:
        return self.targets.indices

    def remember(self, key: Any, compute: Callable[[], T]) -> T:
        """Keep a result that depends on W alone."""
        if key not in self._derived:
            self._derived[key] = compute()
        return self._derived[key]

    def _renumber(
        self, user_blocks: Blocks, source: Array, target: Array, moves: Any
    ) -> tuple[Array, Array, bool]:
        """Divide and order the states. Also says whether that has shown them to be strongly connected."""
        ordered, connected = self.states >= _ORDERED_FROM, False
        self.blocks, self._numbers = Blocks.even(self.ranks, self.states), user_blocks.indices()
        if ordered and self.ranks.size > 1:
            self.blocks, self._numbers = partition(
                self.engine, user_blocks, source[moves], target[moves], self.rate[moves]
            )
        ends = (Gather(user_blocks, source), Gather(user_blocks, target))
        if ordered:
            from .ordering import flow_order

            if self.ranks.size > 1:
                source, target = (end.take(self._numbers) for end in ends)
            order, connected = flow_order(self._inner_links(source[moves], target[moves], self.rate[moves]))
            numbers = np.empty(self.blocks.size, self._numbers.dtype)
            numbers[order] = self.blocks.indices()
            self._numbers = Gather(self.blocks, self._numbers).take(numbers)
        source, target = (end.take(self._numbers) for end in ends)
        return source, target, connected and self.ranks.size == 1

    def _inner_links(self, source: Array, target: Array, rate: Array) -> sparse.csr_array:
        """The transitions among this rank's states, with a row for each source."""
        blocks = self.blocks
        if self.ranks.size > 1:
            inner = blocks.owners(source) == blocks.owners(target)
            source, target, rate = blocks.send_to_owners(source[inner], target[inner], rate[inner])
            source, target = source - blocks.start, target - blocks.start
        return csr((rate, (source, target)), shape=(blocks.size, blocks.size))

    @contextmanager
    def assembled(self, engine: Engine) -> Iterator[None]:
        """In this block, `image` multiplies by the engine's own copy of W."""
        if self._assembled is not None:
            yield
            return
        with engine.assembled(self.matrix) as self._assembled:
            try:
                yield
            finally:
                self._assembled = None

    def image(self, vector: Array, transpose: bool = False) -> Array:
        """W or Wᵀ times a vector, for the residual by which a result is judged."""
        if self._assembled:
            return self._assembled(vector, transpose)
        return self.matrix.side(transpose).dot(vector)

    @cached_property
    def _to_user(self) -> Gather:
        return Gather(self.blocks, self._numbers)

    def export(self, vector: Array) -> Array:
        """An internal vector in the user's order."""
        return self._to_user.take(vector)

    def adopt(self, vector: Array) -> Array:
        """A vector in the user's order as an internal one."""
        return self._to_user.add(vector)

    def net_inflow(self, flux: Array) -> Array:
        """What each state gains from a flux on every transition: M[a] x is net_inflow(a · x[source])."""
        flux = flux * (self.source != self.target)
        return self.targets.add(flux) - self.sources.add(flux)

    def difference(self, vector: Array) -> Array:
        """vector[target] − vector[source], the transpose of `net_inflow`."""
        return self.targets.take(vector) - self.sources.take(vector)

    def centre(self, vector: Array) -> Array:
        """The nearest vector of zero sum. Those vectors span all modes but the stationary one."""
        return vector - self.ranks.total(vector) / self.states
