"""Rows that stand for two transitions: undirected edges, and steps with a forward and a backward rate."""

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..parallel import Blocks
from .columns import REVERSE

Values = dict[str, Array]
_SHARED = ("rate", "winding", "cost", "channel")


def both_ways(states: Blocks, ends: Array, values: Values, notes: list[str]) -> tuple[Array, Values]:
    """Follow each edge that is "mutual" by its reverse, which has the opposite winding. Collective."""
    mutual = values.pop("mutual") & (ends[:, 0] != ends[:, 1])
    if not (count := states.ranks.sum(int(mutual.sum()))):
        return ends, values
    notes.append(f"read the undirected edges ({count}) both ways")
    if repeats := _repeats(states, ends[mutual]):
        notes.append(f"some undirected edges ({repeats}) join a pair that is already joined: their rates add")
    return _interleaved(ends, values, mutual, {})


def with_reverses(states: Blocks, ends: Array, values: Values, notes: list[str]) -> tuple[Array, Values]:
    """Follow each row that has a reverse rate by the transition back. Collective.

    That has the row's channel and cost, and the opposite winding. A drive or a knob is a change of one
    rate, so the reverse has only those of its own columns.
    """
    ranks = states.ranks
    back = {name.removeprefix(REVERSE): column for name, column in values.items() if name.startswith(REVERSE)}
    values = {name: column for name, column in values.items() if not name.startswith(REVERSE)}
    # A jump from a state to itself differs from its reverse only by a winding.
    moves = (ends[:, 0] != ends[:, 1]) | (values.get("winding", 0) != 0)
    two_way = moves & (back["rate"] > 0)
    count, repeats = ranks.total(two_way), _repeats(states, ends[moves])
    if repeats and (mirrored := _mirrored(states, ends, values, back["rate"])):
        if mirrored < count:
            raise InputError(
                f"some rows ({mirrored} of {count}) repeat another with its direction and its rates swapped. "
                "List each step once, or give distinct mechanisms their own channel"
            )
        notes.append(
            "the reverse of each row has a row of its own, so added none; if those are other mechanisms, "
            "give each its own channel"
        )
        return ends, values
    notes.append(f"followed each row that has a reverse rate ({count}) by the transition back")
    if repeats > _repeats(states, ends[moves & ~two_way]) and "channel" not in values:
        notes.append("several rows join the same states: their rates add, and each is a channel of its own")
        values["channel"] = (Blocks.of_sizes(ranks, len(ends)).indices() + 1.0) * two_way
    if forward := [name for name in values if name not in (*_SHARED, *back)]:
        notes.append(
            f"{', '.join(forward)} change only the forward rates (a column {REVERSE}{forward[0]} would "
            "change the reverse ones)"
        )
        back |= {name: np.zeros(len(ends)) for name in forward}
    values |= {name: np.full_like(back[name], name == "cost") for name in back if name not in values}
    return _interleaved(ends, values, two_way, back)


def _interleaved(ends: Array, values: Values, both: Array, back: Values) -> tuple[Array, Values]:
    rows = np.repeat(np.arange(len(ends)), 1 + both)
    reverse = np.flatnonzero(rows[1:] == rows[:-1]) + 1
    if "winding" in values:
        back = back | {"winding": 0.0 - values["winding"]}
    ends, values = ends[rows], {name: column[rows] for name, column in values.items()}
    ends[reverse] = ends[reverse, ::-1]
    for name, column in back.items():
        values[name][reverse] = column[both]
    return ends, values


def _repeats(states: Blocks, ends: Array) -> int:
    """How many rows join two states that an earlier one has joined, in either direction."""
    low, high = states.send_to_owners(*np.sort(ends, axis=1).T)
    pairs = np.sort((low - states.start).astype(np.int64) * states.total + high)
    return int(states.ranks.sum(np.count_nonzero(pairs[1:] == pairs[:-1])))


def _mirrored(states: Blocks, ends: Array, values: Values, back: Array) -> int:
    """How many rows with a reverse rate have another that says the same from the other end."""
    rate, zeros = values["rate"], np.zeros(len(ends))
    winding = values.get("winding", zeros)
    down = np.where(ends[:, 0] == ends[:, 1], winding < 0, ends[:, 0] > ends[:, 1])
    upward = (np.where(down, back, rate), np.where(down, rate, back), np.where(down, -winding, winding))
    *keys, down, two_way = states.send_to_owners(
        *np.sort(ends, axis=1).T, values.get("channel", zeros), *upward, down, back > 0
    )
    order = np.lexsort(keys)
    fresh = np.ones(len(order), bool)
    fresh[1:] = np.any([np.diff(key[order]) != 0 for key in keys], axis=0)
    step = np.cumsum(fresh) - 1
    downs = np.bincount(step, down[order])
    return int(states.ranks.total(((downs > 0) & (downs < np.bincount(step)))[step] & two_way[order]))
