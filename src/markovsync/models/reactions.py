"""Chemical master equations with mass-action rates, cut off at a box."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, positive_number, real_number, regular_array, whole_number
from ..engines import Engine, select_engine
from ..errors import InputError
from ..network import Annotations, Network, internals
from ..parallel import Blocks, require_memory
from ..progress import note
from ..steady import stationary

Reaction = tuple[Mapping[str, int], Mapping[str, int], float]
_NEGLIGIBLE = 1e-6


class ReactionNetwork(Network):
    """A network from `mass_action`. `replace` keeps what follows; `largest_component` does not.

    Attributes:
        reaction: for each local transition, the position of its reaction in the list.
    """

    reaction: Array
    _shape: dict[str, int]
    _at_edge: Array

    def counts(self, states: ArrayLike) -> dict[str, Array]:
        """The molecules of each species in these states, such as `labels` or `source`. Not collective."""
        return _counts(self._shape, regular_array("states", states))

    @cached_property
    def edge_probability(self) -> float:
        """The stationary probability of the states where the box cuts a reaction off. Collective.

        Results are those of the unbounded system only while it is negligible; a note says if it is not.
        """
        ranks = internals(self).ranks
        total = float(ranks.total(stationary(self).probability[self._at_edge]))
        if total > _NEGLIGIBLE:
            note(ranks, f"the edge of the box holds the probability {total:.2g}: enlarge the box")
        return total

    def replace(self, **columns: ArrayLike | None) -> ReactionNetwork:
        return _with_chemistry(super().replace(**columns), self._shape, self.reaction, self._at_edge)


def mass_action(
    reactions: Sequence[Reaction] | Mapping[str, Reaction],
    box: Mapping[str, int],
    volume: float = 1.0,
    *,
    comm: Any = None,
    engine: str | Engine = "auto",
) -> ReactionNetwork:
    """The master equation of `reactions`, with 0 to `box[species]` molecules of each. Collective.

    A reaction is (reactants, products, k): 2X + Y → 3X is ({"X": 2, "Y": 1}, {"X": 3}, k), and has
    the rate k·x(x − 1)·y/volume². Reactions that would leave the box are dropped. States are numbered
    with the last species of `box` running fastest. A reaction shares its `channel` with the one that has its
    sides exchanged; of several such pairs, the first goes with the first, and so on.

    >>> ms.mass_action([({}, {"X": 1}, 2), ({"X": 1}, {}, 1)], box={"X": 20}).states
    21
    """
    chosen = select_engine(engine, comm)
    with chosen.ranks.together():
        if not isinstance(box, Mapping) or not box:
            raise InputError("box must map each species to its largest count")
        shape = {name: 1 + whole_number(f"box[{name!r}]", most) for name, most in box.items()}
        volume = positive_number("volume", volume)
        names = [str(name) for name in reactions] if isinstance(reactions, Mapping) else None
        reactions = list(reactions.values()) if isinstance(reactions, Mapping) else reactions
        if not isinstance(reactions, Sequence) or not reactions:
            raise InputError("reactions must be a list of (reactants, products, rate constant)")
        checked = [_checked(number, reaction, shape) for number, reaction in enumerate(reactions)]
    chosen.ranks.require_same("the reactions", checked, shape, volume)
    states = math.prod(shape.values())
    require_memory(chosen.ranks, states, states * len(checked))

    mine = Blocks.even(chosen.ranks, states).indices().astype(np.int64)
    counts = _counts(shape, mine)
    rates = np.empty((len(mine), len(checked)))
    steps = np.zeros(len(checked), dtype=np.int64)
    at_edge = np.zeros(len(mine), dtype=bool)
    for number, (reactants, products, constant) in enumerate(checked):
        rate = np.full(len(mine), constant * volume)
        leaves = np.zeros(len(mine), dtype=bool)
        for name, size in shape.items():
            for taken in range(reactants.get(name, 0)):
                rate *= np.maximum(counts[name] - taken, 0) / volume
            change = products.get(name, 0) - reactants.get(name, 0)
            leaves |= counts[name] + change >= size
            steps[number] = steps[number] * size + change
        at_edge |= leaves & (rate > 0)
        rates[:, number] = np.where(leaves, 0, rate)
    row, reaction = np.nonzero(rates)
    network = Network.from_edges(
        mine[row],
        mine[row] + steps[reaction],
        rates[row, reaction],
        channel=_channels(checked)[reaction],
        states=states,
        distributed=True,
        engine=chosen,
    )
    internals(network).annotations = Annotations(
        coordinates={name: partial(_count, shape, network.labels, name) for name in shape},
        elasticities={
            name: partial(np.equal, reaction, k)
            for k, name in enumerate(names or (f"k{k}" for k in range(len(checked))))
        },
    )
    return _with_chemistry(network, shape, reaction, at_edge)


def _channels(reactions: list[Reaction]) -> Array:
    """For each reaction, the position of the first of its pair. Repeats that do not pair up count as one."""
    sides = [
        tuple(frozenset((name, n) for name, n in side.items() if n) for side in r[:2]) for r in reactions
    ]
    channels = np.arange(len(reactions))
    for kind in set(sides):
        forth, back = ([k for k, other in enumerate(sides) if other == way] for way in (kind, kind[::-1]))
        channels[forth] = np.minimum(forth, back) if len(forth) == len(back) else min(forth + back)
    return channels


def _counts(shape: dict[str, int], states: Array) -> dict[str, Array]:
    if states.dtype.kind not in "iu" or ((states < 0) | (states >= math.prod(shape.values()))).any():
        raise InputError(f"states must be integers from 0 to {math.prod(shape.values()) - 1}")
    return dict(zip(shape, np.unravel_index(states, tuple(shape.values())), strict=True))


def _count(shape: dict[str, int], states: Array, species: str) -> Array:
    return _counts(shape, states)[species]


def _checked(number: int, reaction: Any, shape: dict[str, int]) -> Reaction:
    if not (isinstance(reaction, Sequence) and len(reaction) == 3):
        raise InputError(f"reaction {number} must be (reactants, products, rate constant), not {reaction!r}")
    sides = []
    for side in reaction[:2]:
        if not isinstance(side, Mapping):
            raise InputError(f"reaction {number}: {side!r} must map species to numbers of molecules")
        for name in side:
            if name not in shape:
                raise InputError(f"reaction {number}: the species {name!r} is not in the box")
        sides.append({name: whole_number(f"reaction {number}: {name}", n) for name, n in side.items()})
    return sides[0], sides[1], real_number(f"the rate constant of reaction {number}", reaction[2], 0)


def _with_chemistry(
    network: Network, shape: dict[str, int], reaction: Array, at_edge: Array
) -> ReactionNetwork:
    """The same network, sharing its arrays and what it has computed."""
    result = ReactionNetwork.__new__(ReactionNetwork)
    vars(result).update(vars(network), reaction=reaction, _shape=shape, _at_edge=at_edge)
    return result
