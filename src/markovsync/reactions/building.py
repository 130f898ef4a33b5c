"""From a scheme and its states to a network that knows its species."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, regular_array
from ..engines import Engine
from ..errors import InputError
from ..network import Annotations, Network, internals
from ..parallel import Blocks, Gather, Ranks, require_memory
from .boxed import UNLIMITED, BoxedNetwork, as_boxed, named_limits
from .exploration import Numbering
from .rate_equations import Beyond
from .scheme import Law, Scheme


class ReactionNetwork(BoxedNetwork):
    """A master equation, from `mass_action` or from SBML. `replace` keeps what follows.

    Attributes:
        reaction: for each local transition, the position of its reaction in the list.
        box: the largest count of each species that has a limit.
    """

    reaction: Array
    _species: list[str]
    _lookup: Callable[[Array], Array]

    def counts(self, states: ArrayLike) -> dict[str, Array]:
        """The molecules of each species in these states, such as `labels`, `source` or `target`.

        Not collective. Of a network with a start, a rank knows only the states in those three.
        """
        numbers = regular_array("states", states)
        if numbers.dtype.kind not in "iu" or ((numbers < 0) | (numbers >= self.states)).any():
            raise InputError(f"states must be integers from 0 to {self.states - 1}")
        return dict(
            zip(self._species, np.moveaxis(self._lookup(numbers), -1, 0).astype(np.int64), strict=True)
        )


def in_box(engine: Engine, scheme: Scheme, limits: Array) -> ReactionNetwork:
    """Every state up to the `limits`, with the last species running fastest. Collective."""
    shape = tuple(int(limit) + 1 for limit in limits)
    require_memory(engine.ranks, states := math.prod(shape), states * len(scheme.laws))
    blocks, lookup = Blocks.even(engine.ranks, states), partial(_unravelled, shape)
    network = _built(
        engine,
        scheme,
        limits,
        blocks,
        lookup(blocks.indices()),
        lambda rows: np.ravel_multi_index(tuple(rows.T), shape),
        np.ones(len(limits), bool),
    )[0]
    vars(network)["_lookup"] = lookup
    return network


def on_states(
    engine: Engine, scheme: Scheme, limits: Array, states: Array, untested: Array
) -> tuple[ReactionNetwork, Array]:
    """From this rank's block of sorted states. Also which species' limit cuts a reaction off in each.

    The `untested` species' limits are the user's word alone.
    """
    blocks = Blocks.of_sizes(engine.ranks, len(states))
    network, cut = _built(engine, scheme, limits, blocks, states, Numbering(blocks, states), untested)
    ends = Gather(blocks, network.target)
    numbers = np.append(blocks.indices(), ends.ghosts)
    order, rows = np.argsort(numbers), np.column_stack([ends.extend(column) for column in states.T])
    vars(network)["_lookup"] = partial(_listed, numbers[order], rows[order])
    return network, cut


def _built(
    engine: Engine,
    scheme: Scheme,
    limits: Array,
    blocks: Blocks,
    states: Array,
    number: Callable[[Array], Array],
    untested: Array,
) -> tuple[ReactionNetwork, Array]:
    with engine.ranks.together():
        rates = scheme.checked_rates(states)
    cut, targets = np.zeros(states.shape, bool), np.zeros(rates.shape, blocks.indices().dtype)
    for k, change in enumerate(scheme.change):
        fires = np.flatnonzero(rates[:, k])
        landing, rising = states[fires], np.flatnonzero(change > 0)
        landing += change.astype(landing.dtype)
        cut[fires[:, None], rising] |= (beyond := states[fires[:, None], rising] > (limits - change)[rising])
        rates[fires[leaves := beyond.any(axis=1)], k] = 0
        targets[fires[~leaves], k] = number(landing[~leaves])
    row, reaction = np.nonzero(rates)
    if not engine.ranks.any(len(row)):
        raise InputError(
            "no reaction can happen, so the network has no transitions; check the start and the box"
        )
    columns = {"rate": rates[row, reaction], "channel": scheme.channels[reaction]}
    network = Network(engine, blocks.indices(), blocks.start + row, targets[row, reaction], **columns)
    row, reaction = row.astype(np.int32), reaction.astype(np.int32)
    earlier = scheme.earlier_channels
    internals(network).annotations = Annotations(
        coordinates={
            name: partial(np.array, column, np.int64)
            for name, column in zip(scheme.species, states.T, strict=True)
        },
        observables={name: partial(_evaluated, law, states) for name, law in scheme.observables.items()},
        elasticities={
            name: partial(_by_reaction, laws, states, row, reaction)
            for name, laws in scheme.elasticities.items()
        },
        actions={name: partial(np.take, turns, reaction) for name, turns in scheme.actions.items()},
        start=None if scheme.start is None else (1.0 * (states == scheme.start).all(axis=1)).copy,
        edge=np.asarray(cut.any(axis=1)).copy,
        rescaled=scheme.rescaled and partial(_rescaled, engine.ranks, scheme, states, row, reaction),
        pairing=scheme.pairing,
        earlier_channels=None if earlier is None else partial(np.take, earlier, reaction),
        beyond=Beyond(scheme, limits, untested & (limits < UNLIMITED)),
    )
    box = named_limits(scheme.species, limits)
    return as_boxed(ReactionNetwork, network, reaction=reaction, box=box, _species=scheme.species), cut


def _evaluated(law: Law, states: Array) -> Array:
    with np.errstate(all="ignore"):
        return np.zeros(len(states)) + law(states.T.astype(float))


def _by_reaction(laws: dict[int, Law], states: Array, row: Array, reaction: Array) -> Array:
    values = np.zeros(len(row))
    for number, law in laws.items():
        values[reaction == number] = _evaluated(law, states[row[reaction == number]])
    return values


def _rescaled(
    ranks: Ranks, scheme: Scheme, states: Array, row: Array, reaction: Array, factors: Mapping[str, float]
) -> Array:
    assert scheme.rescaled is not None
    ratio, switched = np.ones(len(row)), np.zeros(len(scheme.laws), int)
    for number, law in scheme.rescaled(factors).items():
        old, new = _evaluated(scheme.laws[number], states), _evaluated(law, states)
        sources = row[reaction == number]
        ratio[reaction == number] = new[sources] / old[sources]
        switched[number] = (states[(old == 0) & (new > 0)] >= scheme.needed[number]).all(axis=1).any()
    for number in np.flatnonzero(ranks.sum(switched)).tolist():
        raise InputError(
            f"a change of {', '.join(factors)} switches {scheme.reactions[number]} on where its rate is 0, "
            "and the network has no such transition"
        )
    return ratio


def _unravelled(shape: tuple[int, ...], numbers: Array) -> Array:
    return np.stack(np.unravel_index(numbers, shape), axis=-1)


def _listed(known: Array, rows: Array, numbers: Array) -> Array:
    if not np.isin(numbers, known).all():
        raise InputError("this rank knows the counts only of its `labels`, `source` and `target`")
    return rows[np.searchsorted(known, numbers)]
