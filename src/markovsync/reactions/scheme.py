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
        advice: for some reactions, what to add to the message about a rate that is negative.
        may_run_back: the reactions whose law must not be negative even where only their products are there.
        rescaled: from a factor for each of some knobs, the laws that this changes, by their positions.
            None if the rates are linear in the knobs.
        pairing: a note for the entropy production, if the `channels` are a guess.
        earlier_channels: those that stored jobs of versions 1 and 2 were identified by, if they differ.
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
    advice: dict[int, str] = field(default_factory=dict)
    may_run_back: list[int] = field(default_factory=list)
    rescaled: Callable[[Mapping[str, float]], dict[int, Law]] | None = None
    pairing: str = ""
    earlier_channels: Array | None = None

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
        for k in self.may_run_back:
            # Where the reactants are lacking, a back reaction would otherwise be lost without a word.
            backward = (states >= self.needed[k] + self.change[k]).all(axis=1) & (rates[:, k] == 0)
            rates[backward, k] = np.fmin(self.laws[k](states[backward].T.astype(float)), 0)
        if (bad := ~(np.isfinite(rates) & (rates >= 0))).any():
            state, reaction = np.unravel_index(bad.argmax(), bad.shape)
            where = ", ".join(f"{name} = {n}" for name, n in zip(self.species, states[state], strict=True))
            advice = self.advice.get(int(reaction), "") if rates[state, reaction] < 0 else ""
            raise InputError(
                f"{self.reactions[reaction]} has the rate {rates[state, reaction]:g} at {where}, but a rate "
                f"must be finite and not negative{advice}"
            )
        return rates
