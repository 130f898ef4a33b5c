"""Entropy production, and the limit that it sets on a clock's precision.

Schnakenberg's formula is as in Ziener, Maritan and Hinrichsen, arXiv:1505.07719; the uncertainty
relation is that of Barato and Seifert, arXiv:1502.05944.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from .. import guards
from ..arrays import EPS, Array
from ..network import Network, Result, internals, require_network
from ..parallel import Blocks
from ..progress import note
from .distribution import stationary


@dataclass(frozen=True, eq=False)
class Dissipation(Result):
    """What the stationary state costs.

    Attributes:
        entropy_production: Ṡ, in k_B per unit time; inf if a transition has no reverse.
        peclet_bound: Ṡ/|Ω|, which no |Ω/D| exceeds (the uncertainty relation); None without windings.
        one_way: how many recurrent transitions have no reverse.
    """

    entropy_production: float
    peclet_bound: float | None
    one_way: int
    residual: float
    method: str
    network: Network = field(repr=False)


def dissipation(network: Network, section: ArrayLike | None = None, *, method: str = "auto") -> Dissipation:
    """Ṡ = Σ (J₊ − J₋) ln(J₊/J₋) over the pairs of opposite stationary fluxes. Collective.

    The reverse of a transition has the same `channel` and the opposite winding, from `section` or else the
    network. Parallel transitions that agree in both count as one, so give distinct mechanisms their own
    channels, as `mass_action` does. Otherwise Ṡ is only a lower bound.
    """
    require_network(network)
    ranks, generator = internals(network).ranks, internals(network).generator
    winding = network.winding if section is None else internals(network).per_transition("winding", section)
    state = stationary(network, method=method)
    turns = np.zeros(len(network.rate)) if winding is None else winding
    source, target = generator.source, generator.target
    live = (
        (network.rate > 0) & generator.sources.take(generator.recurrent) & ((source != target) | (turns != 0))
    )
    channel = np.zeros(len(turns)) if network.channel is None else network.channel
    columns = (source, target, channel, turns, state.flux)
    counts, fluxes = _pairs(generator.blocks, *(column[live] for column in columns))

    one_way = int(ranks.total(counts[(counts == 0).any(axis=1)]))
    if one_way:
        kind = "reverse" if winding is None else "reverse of the opposite winding"
        kind += "" if network.channel is None else " in their channel"
        note(ranks, f"{one_way} transitions have no {kind}, so the entropy production is infinite")
        return Dissipation(
            math.inf, None if winding is None else math.inf, one_way, state.residual, state.method, network
        )
    if network.channel is not None and (pairing := internals(network).annotations.pairing):
        note(ranks, pairing)
    # A flux that has underflowed carries no entropy to speak of.
    forward, backward = fluxes[(fluxes > 0).all(axis=1)].T
    production = float(ranks.sum((forward - backward) @ (np.log(forward) - np.log(backward))))
    if internals(network).annotations.axes:
        # For ever smaller steps, ln(J₊/J₋) tends to 2(J₊ − J₋)/(J₊ + J₋).
        limit = float(ranks.sum((forward - backward) @ (2 * (forward - backward) / (forward + backward))))
        if production - limit > guards.GRID_ENTROPY_NOTED * production + EPS * ranks.total(forward):
            note(
                ranks,
                f"about {1 - limit / production:.0%} of the entropy production comes from the size of the "
                "grid's steps; take more cells",
            )
    bound = None
    if winding is not None:
        frequency = 2 * math.pi * abs(float(ranks.sum(winding @ state.flux)))
        bound = production / frequency if frequency else (math.inf if production else 0.0)
    return Dissipation(production, bound, 0, state.residual, state.method, network)


def _pairs(blocks: Blocks, *columns: Array) -> tuple[Array, Array]:
    """For each link that this rank collects, the number and the flux of its transitions either way."""
    source, target, channel, turns, flux = columns
    back = np.where(source == target, turns < 0, source > target)
    low, high, channel, turns, back, flux = blocks.send_to_owners(
        np.minimum(source, target),
        np.maximum(source, target),
        channel,
        np.where(back, -turns, turns),
        back,
        flux,
    )
    order = np.lexsort((turns, channel, low.astype(np.int64) * blocks.total + high))
    fresh, turns = np.ones(len(order), dtype=bool), turns[order]
    fresh[1:] = np.diff(turns) > guards.SAME_WINDING * abs(turns[1:])
    for key in (low, high, channel):
        fresh[1:] |= np.diff(key[order]) != 0
    slot, slots = 2 * (np.cumsum(fresh) - 1) + back[order], 2 * int(fresh.sum())
    counts, fluxes = (np.bincount(slot, weights, slots).reshape(-1, 2) for weights in (None, flux[order]))
    return counts, fluxes
