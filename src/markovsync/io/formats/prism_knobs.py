"""How the rates of a PRISM model follow its constants, from building it again with other values."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ... import guards
from ...arrays import Array
from ...errors import InputError
from ...network import Column, Network, internals
from .prism_chain import Chain, beyond, explored
from .prism_text import declared, model_type, scaled

_STEP = 1e-5
_LEAST, _MOST = 0.00137, 2.71  # factors, between which a whole power that fits both is trusted
_FAINTEST = 1e-60  # stands for the factor 0, at which Storm would leave transitions out


def add_knobs(network: Network, text: str, box: Mapping[str, int]) -> None:
    """One for each constant of the type double. Collective."""
    own, knobs = internals(network), _Knobs(network, text, box)
    elasticities: dict[str, Column] = {
        name: partial(knobs.elasticity, name)
        for name, (kind, _) in declared(text).items()
        if kind == "double"
    }
    own.annotations = replace(own.annotations, elasticities=elasticities, rescaled=knobs.rescaled)


class _Knobs:
    """Most rates are whole powers of a constant. Once two builds have shown that, it needs no more.

    All methods are collective.
    """

    def __init__(self, network: Network, text: str, box: Mapping[str, int]) -> None:
        self._text, self._box, self._rate = text, box, network.rate
        self._blocks, self._ends = internals(network).transition_blocks, (network.source, network.target)
        self._powers: dict[str, Array | None] = {}
        self._multiply: dict[frozenset[str], bool] = {}
        self._differences: dict[str, Array] = {}

    def elasticity(self, name: str) -> Array:
        if (power := self._power(name)) is not None:
            return power.astype(float)
        if name not in self._differences:
            up, down = (self.rescaled({name: 1 + step}) for step in (_STEP, -_STEP))
            self._differences[name] = (up - down) / (2 * _STEP)
        return self._differences[name]

    def rescaled(self, factors: Mapping[str, float]) -> Array:
        factors = {name: float(factor) or _FAINTEST for name, factor in factors.items() if factor != 1}
        if all(_LEAST <= f <= _MOST and self._power(name) is not None for name, f in factors.items()) and (
            len(factors) < 2 or self._act_alone(set(factors))
        ):
            return self._product(factors)
        return self._built(factors)

    def _power(self, name: str) -> Array | None:
        if name not in self._powers:
            power = None
            with suppress(InputError):  # So far from its value, the constant may make no sense.
                ratio = self._built({name: _MOST})
                whole = np.clip(np.rint(np.log(ratio) / np.log(_MOST)), -50, 50)
                if self._same(ratio, _MOST**whole) and self._same(self._built({name: _LEAST}), _LEAST**whole):
                    power = whole.astype(np.int8)
            self._powers[name] = power
        return self._powers[name]

    def _act_alone(self, names: set[str]) -> bool:
        """Whether their powers multiply. In kʰ at k = 1, they do not."""
        if any(names <= tried and fits for tried, fits in self._multiply.items()):
            return True
        known = [name for name, power in self._powers.items() if power is not None]
        if (tried := frozenset(known)) not in self._multiply:
            factors, self._multiply[tried] = {name: 1.1 + 0.1 * k**0.5 for k, name in enumerate(known)}, False
            with suppress(InputError):
                self._multiply[tried] = self._same(self._built(factors), self._product(factors))
        return self._multiply[tried]

    def _product(self, factors: Mapping[str, float]) -> Array:
        ratio = np.ones(len(self._rate))
        for name, factor in factors.items():
            ratio *= factor ** self.elasticity(name)
        return ratio

    def _same(self, first: Array, second: Array) -> bool:
        return not self._blocks.ranks.any(not np.allclose(first, second, guards.SAME_POWER, 0))

    def _built(self, factors: Mapping[str, float]) -> Array:
        ranks, counts, text = self._blocks.ranks, self._blocks.counts, scaled(self._text, factors)
        found, chain = explored(ranks, text, self._box, "rates"), None
        changed = " and ".join(f"{name} times {factor:.6g}" for name, factor in factors.items())
        other = InputError(f"{' or '.join(factors)} is no knob: with {changed}, there are other transitions")
        with ranks.together():
            if ranks.rank == 0:
                chain = Chain(found, model_type(text)[0] == "dtmc", beyond(found, text, self._box))
                if len(chain.rates) != self._blocks.total:
                    raise other
        for side, own in enumerate(self._ends):
            if ranks.any((ranks.scatter(chain.ends[:, side].copy() if chain else None, counts) != own).any()):
                raise other
        return ranks.scatter(chain.rates if chain else None, counts) / self._rate
