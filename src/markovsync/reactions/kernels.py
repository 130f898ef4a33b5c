"""A hash set of states, and the steps of a search through them."""

import numpy as np

from ..arrays import Array
from ..engines.kernels.compiler import kernel

_ODD = np.uint64(0x9E3779B97F4A7C15)


class StateSet:
    """Rows of counts, in the order in which they were added. `slots` holds their numbers, or −1."""

    def __init__(self, species: int) -> None:
        self.rows, self.slots, self.count = np.empty((0, species), np.int32), np.empty(0, np.int32), 0
        self.reserve(1)

    def reserve(self, more: int) -> None:
        if self.count + more > len(self.rows):
            held, room = self.rows[: self.count], 2 ** (self.count + more).bit_length()
            self.rows, self.slots = np.empty((room, held.shape[1]), np.int32), np.full(2 * room, -1, np.int32)
            _add(self.slots, self.rows, 0, held)

    def add(self, states: Array) -> Array:
        """Returns those that are new."""
        self.reserve(len(states))
        before, self.count = self.count, _add(self.slots, self.rows, self.count, np.ascontiguousarray(states))
        return self.rows[before : self.count].copy()


@kernel(inline="always")
def _hash(state: Array, shift: int) -> np.uint64:
    mixed = np.uint64(0)
    for count in state:
        mixed = (mixed + np.uint64((count >> shift) + 1)) * _ODD
        mixed ^= mixed >> np.uint64(29)
    return mixed


@kernel(inline="always")
def _slot(slots: Array, rows: Array, state: Array) -> int:
    """Where the state is, or would go."""
    slot = np.int64(_hash(state, 0) & np.uint64(len(slots) - 1))
    while slots[slot] >= 0:
        same = True
        for k in range(len(state)):
            same &= rows[slots[slot], k] == state[k]
        if same:
            break
        slot = (slot + 1) & (len(slots) - 1)
    return int(slot)


@kernel(inline="always")
def _owner(state: Array, shift: int, ranks: int) -> int:
    return int(np.int64(_hash(state, shift) >> np.uint64(33)) % ranks)


@kernel(inline="always")
def _jump(state: Array, change: Array, limits: Array, landing: Array) -> bool:
    """Whether it stays in the box."""
    inside = True
    for k in range(len(state)):
        count = np.int64(state[k]) + change[k]
        landing[k], inside = count, inside and 0 <= count <= limits[k]
    return inside


@kernel()
def _add(slots: Array, rows: Array, count: int, states: Array) -> int:
    for k in range(len(states)):
        slot = _slot(slots, rows, states[k])
        if slots[slot] < 0:
            slots[slot], count = count, count + 1
            for j in range(states.shape[1]):
                rows[count - 1, j] = states[k, j]
    return count


@kernel()
def owners(states: Array, shift: int, ranks: int) -> Array:
    """States that differ only in their last `shift` bits share a rank, so most jumps stay on it."""
    found = np.empty(len(states), np.int32)
    for k in range(len(states)):
        found[k] = _owner(states[k], shift, ranks)
    return found


@kernel()
def guess_ahead(
    batch: tuple[Array, Array, int],
    known: tuple[Array, Array],
    moves: tuple[Array, Array],
    home: tuple[int, int, int],
    most: int,
) -> int:
    """Fill the batch with this rank's unknown states that jumps could lead to, whatever their rates."""
    (slots, rows, count), (change, limits), (shift, rank, ranks) = batch, moves, home
    landing, head = np.empty(rows.shape[1], np.int32), 0
    while head < count < most:
        for reaction in range(len(change)):
            if _jump(rows[head], change[reaction], limits, landing) and _owner(landing, shift, ranks) == rank:
                slot = _slot(slots, rows, landing)
                if slots[slot] < 0 and known[0][_slot(known[0], known[1], landing)] < 0:
                    slots[slot], count = count, count + 1
                    for j in range(len(landing)):
                        rows[count - 1, j] = landing[j]
        head += 1
    return count


@kernel()
def follow(batch: tuple[Array, Array, int], fires: Array, moves: tuple[Array, Array]) -> tuple[Array, Array]:
    """From the batch's first states, along the reactions that fire: which it reaches, and what is next."""
    (slots, rows, first), (change, limits) = batch, moves
    reached, queue, head, tail = np.arange(len(fires)) < first, np.arange(len(fires)), 0, first
    beyond, count = np.empty((fires.size + 1, rows.shape[1]), np.int32), 0
    while head < tail:
        state, head = queue[head], head + 1
        for reaction in range(len(change)):
            if fires[state, reaction] and _jump(rows[state], change[reaction], limits, beyond[count]):
                number = slots[_slot(slots, rows, beyond[count])]
                if number < 0:
                    count += 1
                elif not reached[number]:
                    reached[number], queue[tail], tail = True, number, tail + 1
    return reached, beyond[:count]
