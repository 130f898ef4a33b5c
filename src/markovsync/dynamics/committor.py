"""Which of two sets a chain reaches first, and the flux of its passages from one to the other.

This is transition path theory: Metzner, Schütte and Vanden-Eijnden, Multiscale Model. Simul. 7, 1192 (2009).
p·q⁻ is the time that the flux out of the sources spends in each state before it meets either set.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import guards
from ..arrays import Array
from ..errors import InputError
from ..network import (
    STATES,
    TRANSITIONS,
    Columns,
    Network,
    Result,
    internals,
    require_network,
    start_vector,
    state_set,
)
from ..network.start import note_if_between_centres
from ..parallel import Gather, one_blas_thread
from ..progress import note
from ..solve import DEFAULT_METHOD, Policy
from .absorption import Absorption, Exit
from .corrections import each_probability


@dataclass(frozen=True, eq=False)
class Committor(Result):
    """All but `forward` describe the stationary chain, and are NaN if that does not pass between the sets.

    Attributes:
        forward: q⁺, for each local state the chance of reaching the targets before the sources.
        backward: q⁻, the chance of having been in the sources more recently than in the targets.
        flux: p·q⁻·w·q⁺, for each local transition the flux of passages from the sources to the targets.
        total_flux: the number of those passages per unit time.
        rate: total_flux / Σ p·q⁻, their number per unit of the time since the chain was last in the sources.
        residual: as for a FirstPassage.
        error: the largest relative one of any of these numbers, estimated from above.
    """

    forward: Array = field(repr=False)
    backward: Array = field(repr=False)
    flux: Array = field(repr=False)
    total_flux: float
    rate: float
    residual: float
    error: float
    method: str
    network: Network = field(repr=False)

    def _tables(self) -> dict[str, Columns]:
        return {
            STATES: {"forward": self.forward, "backward": self.backward},
            TRANSITIONS: {"flux": self.flux},
        }


@one_blas_thread()
def committor(network: Network, sources: Any, targets: Any, *, method: str = "auto") -> Committor:
    """The committors between two sets of states, given as for `first_passage`, and the rate. Collective.

    >>> walk = ms.Network.from_edges([0, 1, 1, 2, 2, 3], [1, 0, 2, 1, 3, 2])
    >>> ms.committor(walk, 0, 3).forward.round(3)
    array([0.   , 0.333, 0.667, 1.   ])
    """
    require_network(network)
    own, ranks = internals(network), internals(network).ranks
    first, second = state_set(network, sources, "sources"), state_set(network, targets, "targets")
    for given in (sources, targets):
        note_if_between_centres(network, given)
    if shared := ranks.total(first & second):
        raise InputError(f"the sources and the targets must not overlap, but {shared} states are in both")
    inside, arrives = own.at_ends(second)
    if not ranks.any((network.rate > 0)[arrives & ~inside].any()):
        raise InputError("the targets are unreachable: no transition leads into them")
    p, error = _stationary(network, method, first, second)
    gain = Gather(own.state_blocks, network.source).add(network.rate * arrives)
    entry = Gather(own.state_blocks, network.target).add(network.rate * own.at_ends(p * first)[0])
    forward, visits, residual, name = 1.0 * second, p * first, 0.0, "no solve needed"
    between = ~first & ~second
    while ranks.any(between.any()):
        enters = ranks.any(entry[between].any())
        exit = Exit(network, between, method, entry if enters else None)
        if ranks.any((never := exit.trapped()[0]).any()):
            between = between & ~never
            continue
        with Absorption(exit, "the committor") as absorption:
            forward = np.minimum(exit.export(absorption.accumulated(exit.adopt(gain)), forward), 1)
            if enters:
                visits = exit.export(absorption.occupation(exit.adopt(entry)), visits)
            residual, error, name = absorption.residual, error + 2 * absorption.error, absorption.name
        break
    if not ranks.any(p.any()):
        unknown = (np.full(len(p), np.nan), np.full(len(network.rate), np.nan), np.nan, np.nan)
        return Committor(forward, *unknown, residual, float(error), name, network)
    known = (p > guards.UNDERFLOW) | first | second
    backward = np.where(known, np.where(first, 1, np.minimum(visits / np.where(p > 0, p, 1), 1)), np.nan)
    flux = (
        own.at_ends(visits)[0] * network.rate * own.at_ends(forward)[1] * (network.source != network.target)
    )
    total = float(ranks.total(flux[own.at_ends(first)[0]]))
    rate = total / float(ranks.total(visits))
    return Committor(forward, backward, flux, total, rate, residual, float(error), name, network)


def chances_of_entering(network: Network, passing: Array, sets: Array) -> Array:
    """For each row of masks, the chance that the chain from its start leaves the `passing` states there."""
    own, start = internals(network), start_vector(network, None)
    chances = own.ranks.sum(sets @ start)
    if own.ranks.any(start[passing].any()):
        exit = Exit(network, passing, DEFAULT_METHOD, start)
        with Absorption(exit, "the chance of meeting the edge") as absorption:
            visits = exit.export(absorption.occupation(exit.adopt(start)), 0.0)
        arriving = Gather(own.state_blocks, network.target).add(network.rate * own.at_ends(visits)[0])
        chances += own.ranks.sum(sets @ arriving)
    return chances


def _stationary(network: Network, method: str, first: Array, second: Array) -> tuple[Array, float]:
    """p and its error; or zeros, if it does not hold both sets."""
    policy = Policy.of(network, method, one_class=False)
    generator, ranks = policy.generator, policy.generator.ranks
    recurrent, why = generator.export(generator.recurrent), "does not pass between the two sets for ever"
    if not generator.several_classes and all(ranks.any(recurrent[side].any()) for side in (first, second)):
        p, error = each_probability(policy, "the committor")
        if ranks.total((p := generator.export(p))[first]) > guards.UNDERFLOW:
            return p, 2 * error
        why = "is in the sources more rarely than floats can tell"
    note(ranks, f"the chain {why}, so only the forward committor is given")
    return np.zeros(len(first)), 0.0
