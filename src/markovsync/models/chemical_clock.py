"""The Brusselator's chemical master equation."""

import math
from dataclasses import replace
from typing import Any

from ..arrays import positive_number, whole_number
from ..engines import Engine
from ..network import internals
from ..reactions import Reaction, ReactionNetwork, Reactions, mass_action


def brusselator(
    volume: float,
    a: float = 1.0,
    b: float = 3.0,
    size: int | None = None,
    *,
    comm: Any = None,
    engine: str | Engine = "auto",
) -> ReactionNetwork:
    """∅ → X (a), X → Y (b), 2X + Y → 3X (1) and X → ∅ (1), which cycle for b > 1 + a². Collective.

    Each species has 0 to `size` − 1 molecules, and state x·size + y has x of X and y of Y. The default
    size is a guess, and a note says if it is too small. Windings count turns about the fixed point
    volume·(a, b/a). The drive is on the feed, whose rate becomes a·volume·(1 + ε cos ωt).
    """
    reactions, size = _described(volume, a, b, size)
    network = mass_action(reactions, {"X": size - 1, "Y": size - 1}, volume, comm=comm, engine=engine)
    own = internals(network)
    own.annotations = replace(own.annotations, beyond=None)  # It has one attractor, so none is sought.
    before, after = network.counts(network.source), network.counts(network.target)
    # The section is the vertical half-line above the fixed point, between two columns of states.
    # Y falls only where X > 1, so no cycle goes around a point left of X = 1.
    column, height = max(math.floor(volume * a), 1), math.floor(volume * b / a)
    crossing = (after["X"] > column).astype(float) - (before["X"] > column)
    return network.replace(
        winding=crossing * (before["Y"] + after["Y"] > 2 * height),
        drive=(network.reaction == 0) * network.rate / 2,
    )


def unlisted_brusselator(
    volume: float, a: float = 1.0, b: float = 3.0, size: int | None = None, *, engine: str | Engine = "auto"
) -> tuple[Reactions, int]:
    """Its reactions, with a start beside the fixed point; and how many states `brusselator` lists."""
    reactions, size = _described(volume, a, b, size)
    return Reactions(reactions, {"X": 1.1 * volume * a, "Y": volume * b / a}, volume, engine=engine), size**2


def _described(volume: float, a: float, b: float, size: int | None) -> tuple[dict[str, Reaction], int]:
    volume, a, b = positive_number("volume", volume), positive_number("a", a), positive_number("b", b)
    if size is None:
        # Y climbs to about (b + 1)²/4a before it turns into X, and noise carries it further.
        reach = volume * (a + (b + 1) ** 2 / (4 * a))
        size = math.ceil(reach + 12 * math.sqrt(reach) + 35)
    reactions: dict[str, Reaction] = {
        "a": ({}, {"X": 1}, a),
        "b": ({"X": 1}, {"Y": 1}, b),
        "k2": ({"X": 2, "Y": 1}, {"X": 3}, 1),
        "k3": ({"X": 1}, {}, 1),
    }
    return reactions, whole_number("size", size, math.floor(volume * max(a, b / a)) + 3)
