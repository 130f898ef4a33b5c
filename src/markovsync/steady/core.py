"""The states that a chain visits, where they are few beside all that are listed."""

import numpy as np

from .. import guards
from ..arrays import Array
from ..network import Network, internals, subnetwork
from ..solve import Policy
from .edge import without_edge
from .null_vector import zero_mode

_WORTH, _WORTH_WITHOUT_LU = 0.25, 0.5  # of the states


def visited_core(network: Network, policy: Policy) -> tuple[Network, Array] | None:
    """Their strongly connected network and which local states it has; or None. Collective.

    The others have so little probability in all that the flux through them is below the rounding of W.
    """
    ranks, p = policy.generator.ranks, policy.generator.export(zero_mode(policy).p)
    least = guards.UNVISITED / 10
    while ranks.total(p[p < least]) > guards.UNVISITED / 10:
        least /= 10
    kept = np.array(p >= least)
    if not 2 < ranks.total(kept) < (_WORTH if policy.factorises else _WORTH_WITHOUT_LU) * network.states:
        return None
    core = subnetwork(network, kept)[0]
    kept[kept] = connected = internals(core).components().largest()[0]
    if ranks.total(p[~kept]) >= guards.UNVISITED:
        return None
    return without_edge(subnetwork(network, kept)[0] if ranks.any(not connected.all()) else core), kept
