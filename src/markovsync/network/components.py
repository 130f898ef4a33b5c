"""Strongly connected components and closed classes. Everything here is collective.

One process asks SciPy. Several ranks colour the graph, as in S. Orzan's thesis (Amsterdam, 2004): each
state takes the least of the random priorities of its ancestors. A state that keeps its own is a root, and
its component is what reaches it within its colour. The rest is treated likewise, colour by colour.
"""

import itertools

import numpy as np
from scipy.sparse import csgraph

from ..arrays import Array
from ..engines import Engine, SparseRows
from ..parallel import Blocks, Gather
from .partition import partition
from .search import UNREACHED, spread

_LISTED = 5


def strong_components(links: SparseRows) -> Array:
    """For each local state, the number of one state of its component."""
    blocks, ranks = links.blocks, links.ranks
    if ranks.size == 1:
        component = csgraph.connected_components(links.offdiagonal, connection="strong")[1]
        return np.unique(component, return_index=True)[1][component]
    backward = SparseRows(blocks, links.offdiagonal, links.diagonal).transposed  # not kept with `links`
    component, colour = np.full(blocks.size, -1), np.zeros(blocks.size, np.int64)
    for turn in itertools.count():
        if not ranks.any((unsettled := component < 0).any()):
            break
        drawn = np.random.default_rng([turn, ranks.rank]).integers(
            UNREACHED // blocks.total, size=blocks.size
        )
        priority = np.where(unsettled, drawn * blocks.total + blocks.indices(), UNREACHED)
        colour = spread(links, priority, groups=np.where(unsettled, colour, -1))
        found = spread(backward, np.where(colour == priority, priority, UNREACHED), groups=colour) < UNREACHED
        component[found] = colour[found] % blocks.total
    return component


class Components:
    """Those of a list of transitions. Each array has an entry for each local state.

    Attributes:
        number: the same for the states of one component, and below the count of states.
        sizes: how many states its component has.
        closed: whether no transition leaves that.
    """

    def __init__(self, engine: Engine, blocks: Blocks, source: Array, target: Array) -> None:
        self._ranks, parts, numbers = blocks.ranks, blocks, blocks.indices()
        if (
            blocks.ranks.size > 1
        ):  # In a random order, a search would cross between ranks at every other step.
            parts, numbers = partition(engine, blocks, source, target)
            source, target = (Gather(blocks, ends).take(numbers) for ends in (source, target))
        links = SparseRows.assemble(parts, target, source, np.ones(len(source), bool), np.empty(0))
        component, to_user = strong_components(links), Gather(parts, numbers)
        self.number, self.sizes, self.closed = map(
            to_user.take, (component, *_sizes_and_closed(links, component))
        )

    def largest(self) -> tuple[Array, int]:
        """Which states lie in the largest, or in the first of several; and how many are that large."""
        size = self._ranks.largest(self.sizes)
        first = self._ranks.concatenate(self.number[self.sizes == size][:1])[0]
        return self.number == first, round(self._ranks.total(self.sizes == size) / size)


def recurrent_states(matrix: SparseRows) -> tuple[Array, str]:
    """Which states lie in a closed class of W; and if it has several, a message that says so."""
    blocks, ranks, component = matrix.blocks, matrix.ranks, strong_components(matrix)
    is_root = component == blocks.indices()
    if ranks.total(is_root) == 1:
        return np.ones(blocks.size, dtype=bool), ""
    sizes, closed = _sizes_and_closed(matrix, component)
    if (count := ranks.total(closed & is_root)) > 1:
        largest = np.sort(ranks.concatenate(np.sort(sizes[closed & is_root])[-_LISTED:]))[::-1][:_LISTED]
        listed = ", ".join(map(str, largest)) + (", …" if count > _LISTED else "")
        tie = " (the largest are tied)" if largest[0] == largest[1] > 1 else ""
        return closed, (
            f"the chain has no unique stationary state: it has {count} closed classes, of {listed} "
            f"states{tie}. For the limit from one state, give `stationary` a start: --start STATE "
            f"(in Python, start=){component_advice(ranks.largest(sizes), blocks.total)}"
        )
    return closed, ""


def component_advice(size: float, states: int) -> str:
    """Keeping a component that is only one part among others would answer another question."""
    if 2 * size <= states:
        return ""
    return (
        f". The largest strongly connected component has {size:.0f} of the {states} states; "
        "--largest-component (in Python, network.largest_component()) keeps it, and drops all ways out of it"
    )


def _sizes_and_closed(matrix: SparseRows, component: Array) -> tuple[Array, Array]:
    """Of each local state's component. The matrix has its sources in columns."""
    origin, members = matrix.halo.take(component), Gather(matrix.blocks, component)
    leaving = origin[origin != np.repeat(component, np.diff(matrix.offdiagonal.indptr))]
    exits = Gather(matrix.blocks, leaving).add(np.ones(len(leaving)))
    return members.take(members.add(np.ones(len(component)))).astype(int), members.take(exits == 0)
