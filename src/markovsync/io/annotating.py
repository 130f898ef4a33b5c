"""A model checker's variables, labels, rewards and actions, from rank 0 onto the network."""

from dataclasses import dataclass, field
from functools import partial

from ..arrays import Array
from ..network import Annotations, Column, Network, internals

START = "init"


@dataclass
class ModelColumns:
    """Whole, on the rank that reads.

    Attributes:
        coordinates, observables: a value for each state. The label "init" marks the start.
        action: for each transition, the position of its action in `actions`; or −1.
    """

    coordinates: dict[str, Array] = field(default_factory=dict)
    observables: dict[str, Array] = field(default_factory=dict)
    actions: list[str] = field(default_factory=list)
    action: Array | None = None

    def add(self, name: str, values: Array) -> None:
        """A reward may have the name of a label or a variable."""
        while name in self.observables or name in self.coordinates:
            name += "_reward"
        self.observables[name] = values


def annotate(network: Network, columns: ModelColumns) -> None:
    """Collective. The `columns` count on rank 0 only."""
    own, ranks = internals(network), internals(network).ranks

    def shared(whole: dict[str, Array]) -> dict[str, Column]:
        names, counts = ranks.broadcast(list(whole)), own.state_blocks.counts
        return {name: ranks.scatter(whole.get(name), counts).copy for name in names}

    coordinates, observables, actions = shared(columns.coordinates), shared(columns.observables), {}
    # Reading a file both ways, or at a lag, makes other transitions than it lists.
    fits = columns.action is not None and len(columns.action) == network.transitions
    if names := ranks.broadcast(columns.actions if fits else []):
        action = ranks.scatter(columns.action, own.transition_blocks.counts)
        actions = {name: partial(_indicator, action, k) for k, name in enumerate(names)}
    own.annotations = Annotations(coordinates, observables, {}, dict(actions), observables.get(START))


def _indicator(action: Array, number: int) -> Array:
    return 1.0 * (action == number)
