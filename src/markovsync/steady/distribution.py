"""The stationary distribution and its fluxes, as users get them."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import Array, one_of
from ..errors import SolverError, TimeLimitError
from ..network import STATES, TRANSITIONS, Columns, Network, Result, internals, require_network, start_vector
from ..progress import note
from ..solve import METHODS, Policy
from .edge import edge_record, weigh_edge
from .limit import limit_from
from .null_vector import zero_mode


@dataclass(frozen=True, eq=False)
class Stationary(Result):
    """The stationary state. As an array it is `probability`.

    Attributes:
        probability: p, for each local state.
        flux: w·p[source], for each local transition.
        residual: ‖W p‖₁ over the total flux.
        error: an estimate of the summed error of the probabilities, and of the fluxes relative to their
            total. In a metastable chain it is far larger than the residual.
    """

    probability: Array = field(repr=False)
    flux: Array = field(repr=False)
    residual: float
    error: float
    method: str
    network: Network = field(repr=False)

    def _tables(self) -> dict[str, Columns]:
        return {STATES: {"probability": self.probability}, TRANSITIONS: {"flux": self.flux}}

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.probability, dtype=dtype) if copy else np.asarray(self.probability, dtype=dtype)


def stationary(network: Network, *, start: Any = None, method: str = "auto") -> Stationary:
    """The stationary distribution and its fluxes. Transient states get exactly 0. Collective.

    A chain with several closed classes needs a `start`, and the result is the limit of p(t) from there. It is
    a state's label, a probability for each state, or for a reaction network the counts, as {"X": 20}.
    A model's own start is the default.

    >>> ms.stationary(ms.Network.from_edges(["off", "on"], ["on", "off"], [1, 3])).probability
    array([0.75, 0.25])
    """
    require_network(network)
    own = internals(network)
    if start is not None or (own.annotations.start is not None and own.any_generator.several_classes):
        return _from_start(network, start, method)
    policy = Policy.of(network, method)
    generator, mode = policy.generator, zero_mode(policy)
    flux = network.rate * generator.sources.take(mode.p)
    return Stationary(generator.export(mode.p), flux, mode.residual, mode.error, mode.method, network)


def edge_probability(network: Network, method: str = "auto") -> float:
    """The stationary probability of the states where a box cuts transitions off. Collective."""
    own = internals(network)
    edge = own.annotations.edge
    # A grid is judged by the stationary state even if it has no walls.
    if edge is None or not (own.annotations.coarseness or own.ranks.any(edge().any())):
        return 0.0
    if (record := edge_record(own.any_generator)).probability is None:
        p = stationary(network, method=method).probability
        record.probability = weigh_edge(own.any_generator, own.annotations, p)
    return record.probability


def check_box(network: Network, method: str = "auto") -> None:
    """Give the note on the box, for a call that needs no stationary state of its own. Collective."""
    own = internals(network)
    if own.annotations.edge is None or (own.annotations.start is None and own.any_generator.several_classes):
        return
    with suppress(TimeLimitError):  # The caller's own work will meet it, and knows what to salvage.
        try:
            edge_probability(network, method)
        except SolverError as error:
            note(own.ranks, f"the probability at the edge of the box is unknown: {error}")


def stationary_moments(network: Network, method: str, p: Array | None = None) -> dict[str, dict[str, float]]:
    """The "means" and the "deviations" of the network's observables, by name. Collective."""
    ranks, moments = internals(network).ranks, {"means": dict[str, float](), "deviations": dict[str, float]()}
    p = stationary(network, method=method).probability if p is None else p
    for name, values in network.observables.items():
        moments["means"][name] = mean = float(ranks.sum(p @ values))
        moments["deviations"][name] = float(np.sqrt(ranks.sum(p @ (values - mean) ** 2)))
    return moments


def _from_start(network: Network, start: Any, method: str) -> Stationary:
    p, solves = limit_from(network, start_vector(network, start), one_of("method", method, METHODS))
    weigh_edge(internals(network).any_generator, internals(network).annotations, p)
    residual, error = max((s.residual for s in solves), default=0.0), sum(s.error for s in solves)
    name = "; ".join(dict.fromkeys(solve.method for solve in solves)) or "no solve needed"
    return Stationary(
        p, network.rate * internals(network).at_ends(p)[0], residual, float(error), name, network
    )
