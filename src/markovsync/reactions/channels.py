"""Which reaction is the reverse of which."""

from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array


class Mechanism(NamedTuple):
    """The two sides of a full equation, fixed species included, and the other species in its rate."""

    name: str
    taken: Hashable
    made: Hashable
    catalysts: Hashable = None


def paired_channels(mechanisms: Sequence[Mechanism], order: Iterable[int]) -> tuple[Array, str]:
    """For each reaction, the position of the first of its channel; and a note on the pairs that are guessed.

    Reverses have opposite equations and, if possible, the same catalysts. Repeats pair up in the given
    `order`, and if their numbers differ they count as one.
    """
    channels, left, guesses = np.arange(len(mechanisms)), list(order), []

    def opposites(exact: bool) -> Iterable[tuple[list[int], list[int]]]:
        alike: dict[tuple[Hashable, ...], list[int]] = {}
        for k in left:
            _, taken, made, catalysts = mechanisms[k]
            alike.setdefault((taken, made, catalysts if exact else None), []).append(k)
        while alike:
            forth = alike.pop(kind := next(iter(alike)))
            yield forth, alike.pop((kind[1], kind[0], kind[2]), [])

    def names(positions: list[int]) -> str:
        return " + ".join(mechanisms[k].name for k in positions)

    for exact in (True, False):
        for forth, back in opposites(exact):
            if not (even := len(forth) == len(back)) and exact:
                continue
            for there, here in (
                [([a], [b]) for a, b in zip(forth, back, strict=True)] if even else [(forth, back)]
            ):
                channels[there + here] = min(there + here)
                if back and (not exact or len(forth) > 1):
                    guesses.append(f"{names(there)} with {names(here)}")
            left = [k for k in left if k not in forth + back]
    if not guesses:
        return channels, ""
    return channels, (
        "the entropy production rests on a guess at which reactions are each other's reverse: it pairs "
        + "; ".join(guesses[:6])
        + "; ..." * (len(guesses) > 6)
    )


def net_turns(change: Array, channels: Array) -> Array:
    """A row for each reaction as a section: it counts +1, and its reverse −1."""
    reverse = (channels[:, None] == channels) & (change @ change.T < 0)
    return np.eye(len(channels)) - reverse
