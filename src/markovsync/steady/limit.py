"""The limit of p(t) from a start, in a chain with several closed classes.

Each class gets the probability of ending there, spread as its own stationary distribution.
"""

from typing import NamedTuple

import numpy as np

from .. import guards
from ..arrays import Array
from ..errors import PrecisionError
from ..network import Network, internals, subnetwork
from ..parallel import Blocks, Gather
from ..solve import Policy
from .null_vector import ZeroMode, zero_mode


class Limit(NamedTuple):
    p: Array
    """For each local state, in the user's order."""
    solves: list[ZeroMode]


def limit_from(network: Network, start: Array, method: str) -> Limit:
    """Collective."""
    own, solves = internals(network), []

    def solve(chain: Network) -> Array:
        policy = Policy.of(chain, method)
        solves.append(zero_mode(policy))
        return policy.generator.export(solves[-1].p)

    def within(chain: Network, classes: Array, kept: Array) -> Array:
        """The distribution of each `kept` class. Halving them keeps the work low where there are many."""
        p = np.zeros(len(kept))
        if own.ranks.any(kept.any()):
            part, classes = subnetwork(chain, kept)[0], classes[kept]
            low, high = (
                own.ranks.min(classes.min(initial=network.states)),
                own.ranks.max(classes.max(initial=0)),
            )
            first = classes <= (low + high) // 2
            p[kept] = (
                solve(part) if low == high else within(part, classes, first) + within(part, classes, ~first)
            )
        return p

    components, arriving = own.components(), start
    if own.ranks.any(start[~components.closed].any()):
        restarting, enters = _restarting(network, start, components.closed)
        p = np.zeros(len(start))
        p[~components.closed] = solve(restarting)[: np.count_nonzero(~components.closed)]
        inflow = Gather(own.state_blocks, network.target).add(network.rate * own.at_ends(p)[0] * enters)
        if not own.ranks.total(inflow) > guards.UNDERFLOW * internals(restarting).generator.fastest:
            raise PrecisionError(
                "from this start, reaching a closed class takes longer than a float can count"
            )
        share = own.ranks.total(start[~components.closed]) / own.ranks.total(inflow)
        arriving = start * components.closed + share * inflow
    members = Gather(own.state_blocks, components.number)
    weights = members.take(members.add(arriving))
    spread = within(network, components.number, (weights > 0) & (components.sizes > 1))
    return Limit(weights * np.where(components.sizes > 1, spread, 1), solves)


def _restarting(network: Network, start: Array, closed: Array) -> tuple[Network, Array]:
    """The transient states, and a last one that stands for all classes and leads back to the start.

    Its stationary fluxes into that state are in proportion to the chances of ending along them. Also
    returns which local transitions those are.
    """
    own, ranks = internals(network), internals(network).ranks
    blocks = Blocks.of_sizes(ranks, int((~closed).sum()) + (ranks.rank == ranks.size - 1))
    hub = blocks.total - 1
    numbers = np.where(closed, hub, blocks.start + np.cumsum(~closed) - 1)
    source, target = own.at_ends(numbers)
    kept, begins = source != hub, ~closed & (start > 0)
    back = start[begins] / ranks.total(start[begins]) * ranks.largest(network.rate[kept])
    ends = np.append(source[kept], np.full(len(back), hub)), np.append(target[kept], numbers[begins])
    chain = Network(own.engine, blocks.indices(), *ends, rate=np.append(network.rate[kept], back))
    return chain, kept & (target == hub)
