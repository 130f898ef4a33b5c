"""The limit of p(t) from a start, in a chain with several closed classes.

Each class gets the probability of ending there, spread as its own stationary distribution.
"""

from typing import NamedTuple

import numpy as np

from .. import guards
from ..arrays import Array
from ..errors import PrecisionError
from ..network import Network, internals, lumped, subnetwork
from ..parallel import Gather
from ..solve import Policy
from .edge import without_edge
from .null_vector import ZeroMode, zero_mode


class Limit(NamedTuple):
    p: Array
    """For each local state, in the user's order."""
    solves: list[ZeroMode]


def limit_from(network: Network, start: Array, method: str) -> Limit:
    """Collective."""
    own, solves = internals(network), []

    def solve(chain: Network, restarts: bool = False) -> Array:
        policy = Policy.of(chain, method)
        hub = policy.generator.adopt(1.0 * (chain.labels == chain.states - 1)) > 0 if restarts else None
        solves.append(zero_mode(policy, hub=hub))
        return policy.generator.export(solves[-1].p)

    def within(chain: Network, classes: Array, kept: Array) -> Array:
        """The distribution of each `kept` class. Halving them keeps the work low where there are many."""
        p = np.zeros(len(kept))
        if own.ranks.any(kept.any()):
            part, classes = without_edge(subnetwork(chain, kept)[0]), classes[kept]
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
        # In the chain that restarts, the fluxes into the classes are as the chances of ending along them.
        restarting = lumped(network, ~components.closed, start)
        p = np.zeros(len(start))
        p[~components.closed] = solve(restarting, True)[: np.count_nonzero(~components.closed)]
        inflow = Gather(own.state_blocks, network.target).add(network.rate * own.at_ends(p)[0])
        inflow *= components.closed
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
