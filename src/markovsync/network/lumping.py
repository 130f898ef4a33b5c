"""A part of a network, with one more state that stands for all the rest."""

import numpy as np

from ..arrays import Array
from ..parallel import Blocks, Gather
from .network import Network, internals


def lumped(network: Network, kept: Array, back: Array) -> Network:
    """The `kept` local states in their order, and after all of them the hub. Collective.

    Transitions to any other state lead to the hub. It leads `back` to the kept states in proportion to
    these weights, if any is positive, and as fast as the fastest of those states is left.
    """
    own, ranks = internals(network), internals(network).ranks
    blocks = Blocks.of_sizes(ranks, int(kept.sum()) + (ranks.rank == ranks.size - 1))
    hub = blocks.total - 1
    numbers = np.where(kept, blocks.start + np.cumsum(kept) - 1, hub).astype(network.source.dtype)
    source, target = own.at_ends(numbers)
    inside, begins = source != hub, kept & (back > 0)
    returns = back[begins] / ranks.largest(back[begins])
    leaving = Gather(own.state_blocks, network.source).add(network.rate * inside) * begins
    returns *= ranks.largest(leaving) / (ranks.total(returns) or 1.0)
    ends = np.append(source[inside], np.full(len(returns), hub)), np.append(target[inside], numbers[begins])
    return Network(own.engine, blocks.indices(), *ends, rate=np.append(network.rate[inside], returns))
