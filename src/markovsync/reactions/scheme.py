"""Species, reactions and their rates, wherever they were written down."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Array
from ..errors import InputError

Law = Callable[[Array], Array | float]
"""A value for each of many states, from their counts as floats, with a row for each species."""


@dataclass(frozen=True, eq=False)
class Scheme:
    """States are rows of counts. Nothing here is collective.

    Attributes:
        reactions: their names, for messages.
        needed, change: with a row for each reaction, the molecules that it takes, and its net effect.
        laws: each reaction's rate, wherever it has its molecules.
        channels: for each reaction, a number that it shares with its reverse.
        elasticities: for each knob and each reaction that it affects, ∂ ln rate / ∂ ln knob.
        actions: by name, a winding for each reaction.
        advice: what to add to the message about a rate that is negative.
        rescaled: from a factor for each of some knobs, the laws that this changes, by their positions.
            None if the rates are linear in the knobs.
        pairing: a note for the entropy production, if the `channels` are a guess.
    """

    species: list[str]
    reactions: list[str]
    needed: Array
    change: Array
    laws: list[Law]
    channels: Array
    start: Array | None
    elasticities: dict[str, dict[int, Law]]
    actions: dict[str, Array]
    observables: dict[str, Law] = field(default_factory=dict)
    advice: str = ""
    rescaled: Callable[[Mapping[str, float]], dict[int, Law]] | None = None
    pairing: str = ""

    def rates(self, states: Array) -> Array:
        """With a row for each state. Where a law is not defined, it may give anything."""
        counts, rates = np.ascontiguousarray(states.T, float), np.zeros((len(self.laws), len(states)))
        for rate, law, needed in zip(rates, self.laws, self.needed, strict=True):
            taken = np.flatnonzero(needed)
            if (able := (counts[taken] >= needed[taken, None]).all(axis=0)).any():
                with np.errstate(all="ignore"):
                    rate[:] = np.where(able, law(counts), 0)
        return rates.T

    def checked_rates(self, states: Array) -> Array:
        rates = self.rates(states)
        if (bad := ~(np.isfinite(rates) & (rates >= 0))).any():
            state, reaction = np.unravel_index(bad.argmax(), bad.shape)
            where = ", ".join(f"{name} = {n}" for name, n in zip(self.species, states[state], strict=True))
            raise InputError(
                f"{self.reactions[reaction]} has the rate {rates[state, reaction]:g} at {where}, but a rate "
                f"must be finite and not negative{self.advice * bool(rates[state, reaction] < 0)}"
            )
        return rates


def paired_channels(needed: Array, change: Array) -> Array:
    """For each reaction, the position of the first of its pair. Repeats that do not pair up count as one."""
    sides = [(tuple(taken), tuple(taken + net)) for taken, net in zip(needed, change, strict=True)]
    channels = np.arange(len(sides))
    for kind in set(sides):
        forth, back = ([k for k, other in enumerate(sides) if other == way] for way in (kind, kind[::-1]))
        channels[forth] = np.minimum(forth, back) if len(forth) == len(back) else min(forth + back)
    return channels


def net_turns(change: Array, channels: Array) -> Array:
    """A row for each reaction as a section: it counts +1, and its reverse −1."""
    reverse = (channels[:, None] == channels) & (change @ change.T < 0)
    return np.eye(len(channels)) - reverse
