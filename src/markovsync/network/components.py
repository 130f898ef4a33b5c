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
from ..errors import InputError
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


def largest_component_mask(engine: Engine, blocks: Blocks, source: Array, target: Array) -> Array:
    """Which local states lie in the largest strongly connected component: the first, if several are."""
    ranks, parts, numbers = blocks.ranks, blocks, blocks.indices()
    if ranks.size > 1:  # In a random order, a search would cross between ranks at every other step.
        parts, numbers = partition(engine, blocks, source, target)
        source, target = (Gather(blocks, ends).take(numbers) for ends in (source, target))
    links = SparseRows.assemble(parts, source, target, np.ones(len(source), bool), np.empty(0))
    component = Gather(parts, numbers).take(strong_components(links))
    members = Gather(parts, component)
    sizes = members.take(members.add(np.ones(len(component))))
    largest = component[sizes == ranks.largest(sizes)][:1]
    return component == ranks.concatenate(largest)[0]


def recurrent_states(matrix: SparseRows) -> Array:
    """Which states lie in W's closed class. Refuses a chain that has several."""
    blocks, ranks, component = matrix.blocks, matrix.ranks, strong_components(matrix)
    is_root = component == blocks.indices()
    if ranks.total(is_root) == 1:
        return np.ones(blocks.size, dtype=bool)
    origin = matrix.halo.take(component)
    leaving = origin[origin != np.repeat(component, np.diff(matrix.offdiagonal.indptr))]
    closed = is_root & (Gather(blocks, leaving).add(np.ones(len(leaving))) == 0)
    members = Gather(blocks, component)
    if (count := ranks.total(closed)) > 1:
        sizes = members.add(np.ones(blocks.size)).astype(int)
        largest = np.sort(ranks.concatenate(np.sort(sizes[closed])[-_LISTED:]))[::-1][:_LISTED]
        listed = ", ".join(map(str, largest)) + (", …" if count > _LISTED else "")
        raise InputError(
            f"the chain has no unique stationary state: it has {count} closed classes, of {listed} "
            f"states. --largest-component (in Python, network.largest_component()) keeps the largest "
            f"strongly connected component, which has {ranks.largest(sizes):.0f} of the {blocks.total} states"
        )
    return members.take(closed)
