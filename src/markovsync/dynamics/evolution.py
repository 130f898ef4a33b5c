"""The distribution in time, and the means of observables, as users get them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, plain
from ..errors import InputError
from ..network import (
    STATES,
    Annotations,
    Columns,
    Network,
    Result,
    internals,
    note_if_at_edge,
    note_if_noisier,
    start_vector,
)
from ..parallel import one_blas_thread
from ..solve import Policy
from ..steady import limit_from, zero_mode
from .arguments import checked_times, observable_values
from .propagation import propagate
from .uniformisation import FAINTEST


@dataclass(frozen=True, eq=False)
class Evolution(Result):
    """The chain from a start. If `times` is one number, the arrays lack the axis of time.

    Attributes:
        probability: p, with a row for each time and a column for each local state; or None.
        means, deviations: by an observable's name, its mean and its standard deviation at each time. That of
            a complex f is the root of ⟨|f − mean|²⟩.
        error: of the probabilities at any one time, summed over the states.
    """

    times: Any
    probability: Array | None = field(repr=False)
    means: dict[str, Any]
    deviations: dict[str, Any]
    error: float
    method: str
    network: Network = field(repr=False)

    def _tables(self) -> dict[str, Columns]:
        columns = {"time": np.ravel(self.times)}
        for name in self.means:
            columns |= {
                f"mean_{name}": np.ravel(self.means[name]),
                f"deviation_{name}": np.ravel(self.deviations[name]),
            }
        if self.probability is None:
            return {"times": columns}
        rows = self.probability.reshape(np.size(self.times), len(self.network.labels))
        by_state = {STATES: {f"probability_{k}": row for k, row in enumerate(rows)}}
        return {"times": columns} | by_state if self.means else by_state | {"times": columns}


@one_blas_thread()
def evolve(
    network: Network,
    times: ArrayLike,
    start: Any = None,
    *,
    observables: Any = None,
    probability: bool = True,
    method: str = "auto",
) -> Evolution:
    """p(t) = exp(tW) p(0) at each of the times, on any chain, with or without absorbing states. Collective.

    Args:
        start: a state's label, the counts of species, or a probability for each state. By default the
            network's own.
        observables: names, or a dictionary with a real or complex value for each state. By default the
            network's own.
        probability: False keeps only the means and deviations, which saves memory.

    >>> switch = ms.Network.from_edges(["off", "on"], ["on", "off"], [1, 3])
    >>> ms.evolve(switch, [0.25, 1e9], "off", observables="on").means["on"].round(4)  # (1 − exp(−4t))/4
    array([0.158, 0.25 ])
    """
    policy = Policy.of(network, method, one_class=False)
    policy = replace(policy, annotations=Annotations())  # The edge counts at these times, and not for ever.
    generator, ranks, checked = policy.generator, policy.generator.ranks, checked_times(network, times)
    initial, values = start_vector(network, start), _by_name(network, observables)
    if probability and ranks.any(8 * checked.size * len(initial) > policy.profile.memory / 2):
        raise InputError(
            f"the probabilities at {checked.size} times do not fit in memory; ask for fewer times, or with "
            "probability=False only for the means"
        )
    kept = np.empty((checked.size, len(initial))) if probability else None
    means = {key: np.empty(checked.size, f.dtype) for key, f in values.items()}
    deviations = {key: np.empty(checked.size) for key in values}
    edge, noise = internals(network).annotations.edge, internals(network).annotations.added_noise
    (at_edge, noisier), added = np.zeros((2, checked.size)), noise() if noise else None
    cut = np.empty(0, int) if edge is None else np.flatnonzero(edge())

    def keep(k: int, p: Array) -> None:
        p = generator.export(p)
        at_edge[k] = ranks.total(p[cut])
        if added is not None:
            noisier[k] = ranks.sum(added @ p)
        if kept is not None:
            kept[k] = p
        for key, f in values.items():
            means[key][k] = mean = ranks.sum(f @ p)
            deviations[key][k] = np.sqrt(ranks.sum(abs(f - mean) ** 2 @ p))

    error, name = follow(network, policy, initial, checked.ravel(), keep, method)
    note_if_at_edge(ranks, at_edge.max(), f" at t = {checked.flat[at_edge.argmax()]:g}")
    note_if_noisier(ranks, noisier.max(), f" at t = {checked.flat[noisier.argmax()]:g}")
    for moments in (means, deviations):
        moments.update({key: plain(row.reshape(checked.shape)) for key, row in moments.items()})
    shaped = None if kept is None else kept.reshape(*checked.shape, len(initial))
    return Evolution(plain(checked), shaped, means, deviations, error, name, network)


def follow(
    network: Network,
    policy: Policy,
    start: Array,
    times: Array,
    keep: Callable[[int, Array], None],
    method: str,
) -> tuple[float, str]:
    """`propagate` for a distribution in the user's order. `keep` gets internal ones, never negative."""
    generator = policy.generator

    def limit() -> tuple[Array, float]:
        if not generator.several_classes:
            return zero_mode(policy).p, zero_mode(policy).error
        p, solves = limit_from(network, start, method)
        return generator.adopt(p), sum(solve.error for solve in solves)

    return propagate(
        policy, generator.adopt(start), times, lambda k, p: keep(k, np.where(p > FAINTEST, p, 0)), limit
    )


def _by_name(network: Network, observables: Any) -> dict[str, Array]:
    if observables is None or isinstance(observables, str):
        observables = list(network.observables) if observables is None else [observables]
    if not isinstance(observables, Mapping):
        listed = isinstance(observables, list | tuple) and all(isinstance(name, str) for name in observables)
        observables = {name: name for name in observables} if listed else {"observable": observables}
    internals(network).ranks.require_same("the observables' names", list(observables))
    return {str(name): observable_values(network, given) for name, given in observables.items()}
