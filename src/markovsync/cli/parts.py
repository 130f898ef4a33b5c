"""The part that states, transitions and reactions have in the clock, and what a person calls them.

A transition's part is ∂ln Ω/∂ln w, and these sum to 1. A drive h acts through it in proportion to |h·∂Ω/∂w|.
Everything here is collective, and needs no solver.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Array
from ..network import Network, internals
from ..plots.labels import readable
from .analysis import Analysis

Pick = Callable[[Array], list[Any]]
"""From this rank's block of a column to the entries of a few chosen rows, on every rank."""

DECIMALS = 12  # of a share; beyond them it is rounding
_NAMED = 3
_FEW_SPECIES = 6  # Of more, those that are absent are left out.
_WIDTH = 40


def leading(network: Network, size: Array, count: int) -> Pick:
    """The `count` states or transitions of the largest `size`, without any whose size is negative."""
    ranks = internals(network).ranks
    # Entries that differ by rounding tie, and so keep the network's order.
    key = -(size / (ranks.largest(size) or 1.0)).round(DECIMALS).astype(np.float32)
    mine = np.argsort(key, kind="stable")[: min(count, np.count_nonzero(size >= 0))]
    order = np.argsort(ranks.concatenate(key[mine]), kind="stable")[:count]
    return lambda values: ranks.concatenate(values[mine])[order].tolist()


def state_names(network: Network, pick: Pick) -> list[str]:
    """By a model's species or variables, as in "X=3, Y=0"; else by the labels."""
    coordinates = internals(network).annotations.coordinates
    if not coordinates:
        return [readable(label, 3 * _WIDTH) for label in pick(network.labels)]
    few, rows = (
        len(coordinates) <= _FEW_SPECIES,
        zip(*(pick(of()) for of in coordinates.values()), strict=True),
    )
    return [
        ", ".join(f"{name}={n}" for name, n in zip(coordinates, row, strict=True) if few or n) or "all 0"
        for row in rows
    ]


def end_names(network: Network, pick: Pick) -> tuple[list[str], list[str]]:
    """Of the sources, and of the targets."""

    def names(end: int) -> list[str]:
        return state_names(network, lambda values: pick(internals(network).at_ends(values)[end]))

    return names(0), names(1)


def reactions(network: Network) -> tuple[list[str], Array]:
    """The names of a model's reactions or actions, if any, and each local transition's place in them."""
    names, place = ["(unnamed)"], np.zeros(len(network.rate), np.int32)
    for name, column in internals(network).annotations.actions.items():
        turns = column()
        # A reaction's reverse counts −1, and has this name only if it has none of its own.
        place[(turns < 0) & (place == 0)] = len(names) + 1
        place[turns > 0] = len(names)
        names += [name, f"{name} (backward)"]
    return names if len(names) > 1 else [], place


def summed(network: Network, place: Array, count: int, values: Array) -> Array:
    return internals(network).ranks.sum(np.bincount(place, values, count).astype(float))


def shares(network: Network, values: Array) -> Array:
    """Of their total; NaN if they cancel."""
    total, size = (internals(network).ranks.total(v) for v in (values, abs(values)))
    return values / total if abs(total) > 1e-9 * size else np.full(len(values), np.nan)


def effect(analysis: Analysis) -> Array:
    """Each local transition's share in the action of the best protocol."""
    acts = abs(analysis.result("protocol").protocol * analysis.result("frequency").values)
    return np.nan_to_num(shares(analysis.network, acts))


def drivers(analysis: Analysis) -> list[tuple[str, float]]:
    """The reactions, or else transitions, through which the best protocol acts most, with their shares."""
    if analysis.result("protocol") is None or analysis.result("frequency") is None:
        return []
    network, share = analysis.network, effect(analysis)
    names, place = reactions(network)
    if names:
        totals = summed(network, place, len(names), share)
        found = [(readable(names[k], _WIDTH), totals[k]) for k in np.argsort(-totals.round(6), kind="stable")]
    else:
        pick = leading(network, share, _NAMED)
        ends = (
            f"{readable(a, _WIDTH)} → {readable(b, _WIDTH)}"
            for a, b in zip(*end_names(network, pick), strict=True)
        )
        found = list(zip(ends, pick(share), strict=True))
    return [(name, float(part)) for name, part in found[:_NAMED] if part > 0]
