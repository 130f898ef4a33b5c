"""The states that a scheme reaches from its start, found and numbered by all ranks together.

A breadth-first search evaluates the rates of a whole frontier at once. A narrow frontier, as on a line of
states, would waste that. So it is first padded with states that may follow, and the search runs on through
those for as long as the rates allow. In the end the states are sorted by their counts, which makes their
numbers the same on any number of ranks.
"""

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..parallel import Blocks, Ranks
from ..progress import Progress
from .scheme import Scheme

_NARROW, _PADDED, _WIDEST = 400, 4000, 1 << 15  # states in a batch
_SHIFTS = {1: 12, 2: 5, 3: 3, 4: 1}  # by the dimension, for cells of some hundreds of states
_SAMPLES = 64


class TooManyStatesError(InputError):
    """`largest` holds the largest count of each species that was reached by then."""

    largest: Array


def explore(ranks: Ranks, scheme: Scheme, limits: Array, capacity: float) -> Array:
    """This rank's block of the reachable states within the `limits`, in their order. Collective."""
    from .kernels import StateSet, follow, guess_ahead, owners

    assert scheme.start is not None
    width, moves = len(scheme.species), (scheme.change.astype(np.int64), limits.astype(np.int64))
    shift = _SHIFTS.get(int(np.linalg.matrix_rank(scheme.change)), 0)
    known, progress = StateSet(width), Progress(ranks, "the search for the states")
    frontier, found = np.empty((0, width), np.int32), scheme.start[None][: ranks.rank == 0].astype(np.int32)
    while True:
        arrived = _sent(ranks, found, owners(found, shift, ranks.size))
        frontier = np.concatenate([frontier, known.add(arrived)])
        waiting, total = ranks.sum(np.array([len(frontier), known.count]))
        if total > capacity:
            error = TooManyStatesError(f"over {total:.3g} states are reachable, which do not fit in memory")
            error.largest = np.max(ranks.allgather(known.rows[: known.count].max(axis=0, initial=0)), axis=0)
            raise error
        if not waiting:
            return _sorted(ranks, known.rows[: known.count])
        progress.update(f"{total} states")
        batch = StateSet(width)
        first, frontier = len(batch.add(frontier[:_WIDEST])), frontier[_WIDEST:]
        if 0 < first < _NARROW:
            batch.reserve(_PADDED + len(scheme.change))
            home = (shift, ranks.rank, ranks.size)
            batch.count = guess_ahead(
                (batch.slots, batch.rows, first), (known.slots, known.rows), moves, home, _PADDED
            )
        with ranks.together():
            fires = np.ascontiguousarray(scheme.rates(batch.rows[: batch.count]) > 0)
        reached, found = follow((batch.slots, batch.rows, first), fires, moves)
        known.add(batch.rows[first : batch.count][reached[first:]])


class Numbering:
    """The numbers of states, given this rank's block of all of them in their order. Collective."""

    def __init__(self, blocks: Blocks, states: Array) -> None:
        self._blocks, self._type = blocks, _key_type(blocks.ranks, states)
        self._keys = _keys(states, self._type)
        self._firsts = blocks.ranks.concatenate(self._keys[:1])

    def __call__(self, states: Array) -> Array:
        blocks, ranks = self._blocks, self._blocks.ranks
        keys = _keys(states, self._type)
        if ranks.size == 1:
            return np.searchsorted(self._keys, keys)
        owner = np.flatnonzero(blocks.counts)[np.searchsorted(self._firsts, keys, "right") - 1]
        asked = _keys(_sent(ranks, states, owner), self._type)
        counts, numbers = (
            ranks.transpose(np.bincount(owner, minlength=ranks.size)),
            np.empty(len(states), np.int64),
        )
        numbers[np.argsort(owner, kind="stable")] = ranks.exchange(
            blocks.start + np.searchsorted(self._keys, asked), counts
        )
        return numbers


def _key_type(ranks: Ranks, states: Array) -> np.dtype:
    return np.min_scalar_type(ranks.max(int(states.max(initial=0)))).newbyteorder(">")


def _keys(states: Array, kind: np.dtype) -> Array:
    """Bytes that sort as the rows do."""
    return np.ascontiguousarray(states, kind).view(f"S{kind.itemsize * states.shape[1]}").reshape(len(states))


def _sent(ranks: Ranks, states: Array, owner: Array) -> Array:
    if ranks.size == 1:
        return states
    width, ordered = states.shape[1], states[np.argsort(owner, kind="stable")].astype(np.int32)
    return ranks.exchange(ordered.ravel(), width * np.bincount(owner, minlength=ranks.size)).reshape(
        -1, width
    )


def _sorted(ranks: Ranks, states: Array) -> Array:
    """A sample sort, in which each sample stands for as many states."""
    kind = _key_type(ranks, states)
    if ranks.size > 1:
        keys, stride = _keys(states, kind), ranks.sum(len(states)) // (_SAMPLES * ranks.size) + 1
        samples = np.sort(ranks.concatenate(np.sort(keys)[::stride]))
        cuts = samples[len(samples) * np.arange(1, ranks.size) // ranks.size]
        states = _sent(ranks, states, np.searchsorted(cuts, keys, "right"))
    return states[np.argsort(_keys(states, kind))]
